"""Times polyeig beside a loop of scipy.linalg.eig on ready companion pencils."""

import functools
import subprocess
import sys
import time

import numpy as np

import gpulin as gl
from benchmarks.timing import best_times, hardware, print_row

_ROWS = 10_000


def _random(rows: int, m: int) -> np.ndarray:
    return np.random.default_rng(m).normal(size=(rows, 3, m, m))


def _rotor(stiffer: float) -> np.ndarray:
    """A disc on bearings in SI units, up to 2,000 rad/s. Equal bearings give double eigenvalues."""
    K, M = np.diag([1e6, 1e6 * stiffer, 3e4, 3e4 * stiffer]), np.diag([20, 20, 0.3, 0.3])
    G = np.pad([[0, 0.5], [-0.5, 0]], (2, 0))
    return np.array([[K, 1e-5 * K + spin * G, M] for spin in np.linspace(0, 2000, _ROWS)])


def _constrained() -> np.ndarray:
    """The last unknown is a multiplier, which leaves a chain at infinity."""
    c = _random(_ROWS, 4)
    c[:, 1:, 3] = c[:, 1:, :, 3] = c[:, 0, 3, 3] = 0
    return c


def _companions(c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows, _, m, _ = c.shape
    a, b = np.tile(np.eye(2 * m, k=-m), (rows, 1, 1)), np.tile(np.eye(2 * m), (rows, 1, 1))
    a[:, :m, :m], a[:, :m, m:], b[:, :m, :m] = -c[:, 1], -c[:, 0], c[:, 2]
    return a, b


def _pencils() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    a, b = np.random.default_rng(0).normal(size=(2, 2_000, 10, 10))
    chain = 2 * np.eye(400) - np.eye(400, k=1) - np.eye(400, k=-1)
    return {
        "2,000 dense, of size 10": (a, b),
        "the same with a zero row in B": (a, b * (np.arange(10) > 0)[:, None]),
        "2,000 companion pencils of size 8": _companions(_random(2_000, 4)),
        "1 tridiagonal, of size 400": (chain[None], np.eye(400)[None]),
    }


def _loop(a: np.ndarray, b: np.ndarray, vectors: bool) -> list[object]:
    import scipy.linalg  # here, so that a first call of gpulin must import it too

    return [scipy.linalg.eig(x, y, right=vectors) for x, y in zip(a, b, strict=True)]


def _ours(c: np.ndarray, vectors: bool) -> gl.Eigenpairs:
    return gl.polyeig(gl.Monomial(c, matrix=True), vectors=vectors).check()


def _first_call(solver: str) -> float:
    c = _random(_ROWS, 4)
    pencils, start = _companions(c), time.perf_counter()
    _ours(c, True) if solver == "gpulin" else _loop(*pencils, vectors=False)
    return time.perf_counter() - start


def _in_fresh_process(solver: str) -> float:
    command = [sys.executable, "-m", "benchmarks.matrices", solver]
    return min(float(subprocess.check_output(command)) for _ in range(3))


def main() -> None:
    print(hardware())
    heads = ["µs a problem", "times as fast"]
    heads += [f"with vectors: {name}" for name in heads]
    print_row("quadratic problems", *heads, "worst backward error / eps", head=True)
    cases = {f"{k:,} of size {m}": _random(k, m) for k, m in [(_ROWS, 4), (1_000, 16), (1, 200)]}
    cases |= {
        "a rotor at 10,000 speeds": _rotor(1.2),
        "the same with double eigenvalues": _rotor(1),
        "10,000 with a constraint": _constrained(),
    }
    for name, c in cases.items():
        cells = []
        for vectors in (False, True):
            loop = functools.partial(_loop, *_companions(c), vectors)
            ours, theirs = best_times([functools.partial(_ours, c, vectors), loop], 5)
            cells += [f"{1e6 * ours / len(c):,.1f}", f"{theirs / ours:.1f}"]
        worst = np.nanmax(_ours(c, False).backward_error) / np.finfo(float).eps
        print_row(name, *cells, f"{worst:.0f}")
    print()
    print_row("`linalg.eigvals`", "µs a pencil", "times as fast", head=True)
    for name, (a, b) in _pencils().items():
        calls = functools.partial(gl.linalg.eigvals, a, b), functools.partial(_loop, a, b, False)
        ours, theirs = best_times(calls, 3)
        print_row(name, f"{1e6 * ours / len(a):,.1f}", f"{theirs / ours:.1f}")
    ours, theirs = map(_in_fresh_process, ("gpulin", "scipy"))
    print(f"\nA first call on 10,000 of size 4: {ours:.2f} s, and {theirs:.2f} s for the loop")


if __name__ == "__main__":
    print(_first_call(sys.argv[1])) if sys.argv[1:] else main()
