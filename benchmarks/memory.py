"""Peak memory and time for 100,000 and a million sums of degree 10, each in a new process."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import gpulin as gl
from benchmarks.timing import best_times, print_row


def _measure(rows: int, method: str) -> tuple[float, float]:
    p, q = np.random.default_rng(0).normal(size=(2, rows, 11))
    (seconds,) = best_times(
        [lambda: gl.roots(gl.Monomial(p) + gl.Chebyshev(q), method=method).check()], 4
    )
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30, 1e6 * seconds / rows


def main() -> None:
    print_row("method", "problems", "peak GiB, all included", "µs a problem", head=True)
    for method in ("qz", "aberth"):
        for rows in (10**5, 10**6):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                peak, each = pool.submit(_measure, rows, method).result()
            print_row(method, f"{rows:,}", f"{peak:.2f}", f"{each:.2f}")


if __name__ == "__main__":
    main()
