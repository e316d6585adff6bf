"""Level crossings of sampled series beside SciPy's splines, and a secular equation."""

import functools
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import gpulin as gl
from benchmarks.timing import best_times, hardware, print_row
from tests.support.splines import by_scipy, series

ROWS, PEER_ROWS, LEVEL = 10_000, 200, 20.5
SAMPLES = 200, 2_000


def _data(name: str, samples: int, rows: int = ROWS) -> tuple[np.ndarray, np.ndarray]:
    """Filled a few rows at a time, so that no temporary hides the solver's peak of memory."""
    rng, nodes = np.random.default_rng(0), 1.8e9 + 60.0 * np.arange(samples)
    values = np.empty((rows, samples), np.float32 if "float32" in name else np.float64)
    for block in np.array_split(values, 100):
        is_noise = "noise" in name
        block[:] = 20 + rng.normal(size=block.shape) if is_noise else series(rng, len(block), nodes)
        if "gaps" in name:
            block[rng.random(block.shape) < 0.01] = np.nan
    return values, nodes


def _crossings(values: np.ndarray, nodes: np.ndarray, kind: str) -> gl.RealRoots:
    return gl.real_roots(gl.Spline(values, nodes=nodes, kind=kind) - LEVEL).check()


def _peer(values: np.ndarray, nodes: np.ndarray, kind: str) -> list[np.ndarray]:
    def solve(row: np.ndarray) -> np.ndarray:
        ends = np.flatnonzero(np.diff(np.r_[True, np.isnan(row), True])).reshape(-1, 2)
        runs = (by_scipy(row[a:b].astype(float), nodes[a:b], kind) for a, b in ends if b - a > 1)
        return np.concatenate([run.solve(LEVEL, extrapolate=False) for run in runs])

    return [*map(solve, values)]


def _peak() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _first_call(name: str, samples: int, kind: str) -> tuple[float, float]:
    """Its seconds, and its peak of memory beyond the results, relative to the input."""
    values, nodes = _data(name, samples)
    before, start = _peak(), time.perf_counter()
    r = _crossings(values, nodes, kind)
    seconds, results = time.perf_counter() - start, r.values.nbytes * 2 + r.direction.nbytes
    return seconds, (_peak() - before - results) / values.nbytes


def _secular() -> tuple[float, float]:
    d, z = np.random.default_rng(0).normal(size=(2, 200))
    start = time.perf_counter()
    r = gl.roots(1 - gl.PartialFractions(z**2, poles=d)).check()
    seconds, expected = time.perf_counter() - start, np.linalg.eigvalsh(np.diag(d) + np.outer(z, z))
    return seconds, abs(r.values - expected).max() / abs(expected).max()


def _afresh(function: Callable[..., Any], *arguments: object) -> Any:
    # A spawned process would inherit this one's peak of memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def _levels() -> None:
    heads = "samples", "ns a sample", "times as fast", "first call, ms", "memory / input"
    print_row("10,000 series", *heads, head=True)
    cases = [("smooth", kind) for kind in ("cubic", "pchip", "linear")]
    cases += [(name, "cubic") for name in ("smooth float32", "smooth with gaps", "white noise")]
    for name, kind in cases:
        for samples in SAMPLES:
            first, memory = _afresh(_first_call, name, samples, kind)
            values, nodes = _data(name, samples)
            ours = functools.partial(_crossings, values, nodes, kind)
            peer = functools.partial(_peer, values[:PEER_ROWS], nodes, kind)
            for found, expected in zip(ours()[:PEER_ROWS].tolist(), peer(), strict=True):
                np.testing.assert_allclose(found, np.unique(expected), rtol=0, atol=1e-3)
            own, other = best_times([ours, peer], 3)
            cells = f"{1e9 * own / values.size:.1f}", f"{other * ROWS / PEER_ROWS / own:.0f}"
            print_row(
                f"{name}, {kind}", f"{samples:,}", *cells, f"{1e3 * first:.0f}", f"{memory:.1f}"
            )


def _sums() -> None:
    values, nodes = _data("smooth", 1_000, 2_000)
    f, model = gl.Spline(values, nodes=nodes), np.r_[20, np.full(10, 0.1)]
    others = {
        "a level": f - LEVEL,
        "extrema": f.deriv(),
        "a Chebyshev series of degree 10": f - gl.Chebyshev(model, domain=nodes[[0, -1]]),
        "a spline on another grid": f - gl.Spline(values[0], nodes=nodes + 30),
    }
    calls = [lambda g=g: gl.real_roots(g, at_most=20).check() for g in others.values()]
    level, *times = best_times(calls, 3)
    print_row("cubic splines", "relative cost to a level", head=True)
    for name, seconds in zip([*others][1:], times, strict=True):
        print_row(name, f"{seconds / level:.1f}")


def main() -> None:
    print(hardware())
    seconds, error = _afresh(_secular)
    _levels()
    _sums()
    print(f"\n200 poles: a first call of {1e3 * seconds:.0f} ms, within {error:.0e} of eigvalsh")


if __name__ == "__main__":
    main()
