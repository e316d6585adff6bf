"""`gpulin demo`: the main job, beside the usual way of doing it."""

import time

import numpy as np
from numpy.polynomial import chebyshev

import gpulin as gl

_PAIRS, _DEGREE = 10_000, 10


def _by_numpy(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Converts to monomials, and takes the eigenvalues of all the companion matrices at once."""
    members = [
        np.pad(chebyshev.cheb2poly(e), (0, _DEGREE))[: _DEGREE + 1] for e in np.eye(_DEGREE + 1)
    ]
    c = p - q @ np.array(members)
    companions = np.tile(np.eye(_DEGREE, k=-1), (len(c), 1, 1))
    companions[:, 0] = -c[:, -2::-1] / c[:, -1:]
    return np.linalg.eigvals(companions)


def demo() -> int:
    p, q = np.random.default_rng(0).normal(size=(2, _PAIRS, _DEGREE + 1))
    print(f"Where do {_PAIRS:,} pairs of curves y = p(x) and y = q(x) cross?")
    print(f"p is in the monomial basis and q in Chebyshev's, both of degree {_DEGREE}.\n")

    clock = [time.perf_counter()]
    for _ in range(2):
        found = gl.roots(gl.Monomial(p) - gl.Chebyshev(q))
        clock.append(time.perf_counter())
    theirs = _by_numpy(p, q)
    first, warm, by_numpy = np.diff([*clock, time.perf_counter()])

    crossings = found.real_in(-1, 1)
    for k, xs in enumerate(crossings.tolist()[:3]):
        print(f"pair {k}: x =", "  ".join(f"{x:+.6f}" for x in xs))
    gaps = abs(found.values[:, :, None] - theirs[:, None, :]).min(axis=2)
    print(f"...\n{crossings.count.sum():,} crossings in [-1, 1], of {found.count.sum():,} roots")
    print(f"problems ok:           {found.ok.sum():,} of {_PAIRS:,}")
    print(f"worst backward error:  {found.backward_error.max():.1e}")
    print(f"furthest from NumPy's: {(gaps / np.maximum(1, abs(found.values))).max():.1e}\n")
    print(f"gpulin: {1e3 * warm:6.1f} ms (the first call, which compiles, took {first:.1f} s)")
    print(
        f"NumPy:  {1e3 * by_numpy:6.1f} ms (stacked eigvals), {by_numpy / warm:.1f} times as long"
    )
    return 0 if found.ok.all() else 1
