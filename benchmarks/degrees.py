"""Times `roots` and `real_roots` at each degree on one core, beside GSL and beside each other."""

import functools
from collections.abc import Callable

import numpy as np

import gpulin as gl
from benchmarks import peers
from benchmarks.timing import best_times, hardware, one_core, print_table

Make = Callable[[np.ndarray], object]  # a function, from random numbers [2, rows, n + 1]
BASES: dict[str, Make] = {
    "Chebyshev": lambda c: gl.Chebyshev(c[0]),
    "Bernstein": lambda c: gl.Bernstein(c[0], domain=(-1, 1)),
    "Lagrange": lambda c: gl.Lagrange(c[0], nodes=np.polynomial.chebyshev.chebpts2(c.shape[2])),
    "monomial + Chebyshev": lambda c: gl.Monomial(c[0]) + gl.Chebyshev(c[1]),
}


def _beside_gsl(gsl: Callable[[np.ndarray], np.ndarray], n: int) -> list[str]:
    rows = 10**7 // (n + 1) // max(n, 5)
    c = np.random.default_rng(n).normal(size=(rows, n + 1))
    share = 1 if n < 4 else 20  # GSL's time is linear in the batch
    calls = [
        lambda: gl.roots(gl.Monomial(c)).check(),
        lambda: gl.real_roots(gl.Monomial(c), 0, 1).check(),
        lambda: gsl(c[: rows // share]),
    ]
    found = calls[0]().values[:100]
    if not abs(found[..., None] - gsl(c[:100])[:, None]).min(axis=2).max() < 1e-6:
        raise ArithmeticError(f"the roots of degree {n} are not those of GSL")
    *ours, theirs = np.array(best_times(calls, 7)) * [1, 1, share] / rows
    return [*(f"{1e6 * t:.3g}" for t in (*ours, theirs)), *(f"{theirs / t:.3g}" for t in ours)]


def _beside_all_roots(make: Make, n: int) -> tuple[str, str]:
    c = np.random.default_rng(n).normal(size=(2, max(600_000 // n**2, 64), n + 1))
    calls = [lambda: gl.real_roots(make(c), -1, 1), lambda: gl.roots(make(c)).real_in(-1, 1)]
    if (calls[0]().check().count != calls[1]().check().count).any():
        raise ArithmeticError(f"the real roots of degree {n} differ")
    ours, theirs = best_times(calls, 7)
    return f"{1e6 * ours / c.shape[1]:.3g}", f"{theirs / ours:.1f}"


def _print(title: str, names: list[str], degrees: list[int], column: Callable[[int], list]) -> None:
    rows = zip(names, *map(column, degrees), strict=True)
    print_table([title, *(f"degree {n}" for n in degrees)], rows)


def main() -> None:
    with one_core():
        print(hardware())
        if gsl := peers.load_gsl():
            ours = "`roots`", "`real_roots(f, 0, 1)`"
            names = [*(f"{x}, µs" for x in (*ours, "GSL")), *(f"{x}, times as fast" for x in ours)]
            _print(
                "monomials", names, [2, 3, 4, 5, 10, 20, 40], functools.partial(_beside_gsl, gsl)
            )
        else:
            print("GSL's headers are not installed, so its table is left out.")
        names = [f"{name}, {unit}" for name in BASES for unit in ("µs", "times as fast")]
        _print(
            "`real_roots`",
            names,
            [5, 10, 20, 50, 200],
            lambda n: [cell for make in BASES.values() for cell in _beside_all_roots(make, n)],
        )


if __name__ == "__main__":
    main()
