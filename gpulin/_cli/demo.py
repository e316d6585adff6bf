"""`gpulin demo`: the main job, on coefficients and on samples, beside the usual way of doing it."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.polynomial import chebyshev

import gpulin as gl

Result = TypeVar("Result")

_PAIRS, _DEGREE = 10_000, 10
_SIGNALS, _SAMPLES = 2_000, 33


def _timed(call: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _by_companions(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Converts to monomials, and takes the eigenvalues of all the companion matrices at once."""
    members = [
        np.pad(chebyshev.cheb2poly(e), (0, _DEGREE))[: _DEGREE + 1] for e in np.eye(_DEGREE + 1)
    ]
    c = p - q @ np.array(members)
    companions = np.tile(np.eye(_DEGREE, k=-1), (len(c), 1, 1))
    companions[:, 0] = -c[:, -2::-1] / c[:, -1:]
    return np.linalg.eigvals(companions)


def _race(
    solve: Callable[[str], gl.Roots], peer_name: str, peer_seconds: float, first: float
) -> None:
    def line(name: str, seconds: float, note: str) -> None:
        print(f"{name:32}{1e3 * seconds:8.1f} ms   {note}")

    def ours(name: str, seconds: float, note: str = "") -> None:
        line(name, seconds, f"{peer_seconds / seconds:.1f} times as fast{note}")

    line("NumPy", peer_seconds, peer_name)
    ours("gpulin, first call", first)
    ours("gpulin, again", _timed(lambda: solve("auto"))[1])
    compiling = _timed(lambda: solve("qz"))[1]
    note = f", after {compiling:.1f} s to compile"
    ours('gpulin by the pencil, "qz"', _timed(lambda: solve("qz"))[1], note)


def _crossings_of_curves() -> bool:
    p, q = np.random.default_rng(0).normal(size=(2, _PAIRS, _DEGREE + 1))
    print(f"Where do {_PAIRS:,} pairs of curves y = p(x) and y = q(x) cross?")
    print(f"p is in the monomial basis and q in Chebyshev's, both of degree {_DEGREE}.\n")

    def solve(method: str) -> gl.Roots:
        return gl.roots(gl.Monomial(p) - gl.Chebyshev(q), method=method)

    found, first = _timed(lambda: solve("auto"))
    theirs, peer_seconds = _timed(lambda: _by_companions(p, q))
    crossings = found.real_in(-1, 1)
    for k, xs in enumerate(crossings.tolist()[:3]):
        print(f"pair {k}: x =", "  ".join(f"{x:+.6f}" for x in xs))
    gaps = abs(found.values[:, :, None] - theirs[:, None, :]).min(axis=2)
    print(f"...\n{crossings.count.sum():,} crossings in [-1, 1], of {found.count.sum():,} roots")
    print(f"problems ok:           {found.ok.sum():,} of {_PAIRS:,}")
    print(f"worst backward error:  {found.backward_error.max():.1e}")
    print(f"furthest from NumPy's: {(gaps / np.maximum(1, abs(found.values))).max():.1e}\n")
    _race(solve, "stacked eigvals", peer_seconds, first)
    return bool(found.ok.all())


def _zeros_of_samples() -> bool:
    rate, phase = np.random.default_rng(1).uniform([2, 0], [9, np.pi], (_SIGNALS, 2)).T[..., None]
    x = chebyshev.chebpts2(_SAMPLES)
    y = np.sin(rate * x + phase)
    print(f"\nWhere are {_SIGNALS:,} sine waves zero, given {_SAMPLES} samples of each?\n")

    def solve(method: str) -> gl.Roots:
        return gl.roots(gl.Lagrange(y, nodes=x), method=method).real_in(-1, 1)

    found, first = _timed(lambda: solve("auto"))
    _, peer_seconds = _timed(
        lambda: [chebyshev.chebroots(c) for c in chebyshev.chebfit(x, y.T, _SAMPLES - 1).T]
    )
    known = (np.pi * np.arange(-3, 5) - phase) / rate
    is_inside = abs(known) <= 1
    is_complete = np.array_equal(found.count, is_inside.sum(axis=1))
    print(f"zeros found:           {found.count.sum():,} of the {is_inside.sum():,} that there are")
    print(f"problems ok:           {found.ok.sum():,} of {_SIGNALS:,}")
    if is_complete:
        print(
            f"worst error:           {abs(found.values[found.mask] - known[is_inside]).max():.1e}\n"
        )
    _race(solve, "chebfit and chebroots", peer_seconds, first)
    return is_complete and bool(found.ok.all())


def demo() -> int:
    return 0 if all([_crossings_of_curves(), _zeros_of_samples()]) else 1
