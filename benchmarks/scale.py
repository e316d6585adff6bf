"""Times gpulin.curves where boxes are of no help, and on an input with too many hits.

Each drawing has one line across it, whose hits are compared with their closed form.
"""

import functools
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.timing import best_times, hardware, print_row
from gpulin.curves import CurveSet, intersect

_LINES = 4000
# Between the axes and the diagonals, the slowest angles are those just beside them.
_DEGREES = (0, 0.03, 0.05, 0.1, 1, 10, 22.5, 30, 44.95, 45, 60, 90, 123)
_SQUARE = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j, 1])
_CENTRE = 5000 + 3000j


def _xy(z: np.ndarray) -> np.ndarray:
    return np.stack([z.real, z.imag], axis=-1)


def _lines(ends: np.ndarray, degrees: float) -> CurveSet:
    return CurveSet.from_bezier(_xy(ends * np.exp(1j * np.radians(degrees))))


def _hatch(count: int, degrees: float, start: complex = 0) -> CurveSet:
    """Line k is at the height k + 1 before the turn."""
    return _lines(start + 1j * np.arange(1, count + 1)[:, None] + [0, count], degrees)


def _circles(count: int) -> CurveSet:
    """Circle k has the radius k + 1."""
    controls = _xy(_CENTRE + _SQUARE * np.arange(1, count + 1)[:, None])
    return CurveSet.from_nurbs(
        controls, np.r_[0, np.arange(5).repeat(2), 4], [1, 0.5**0.5] * 4 + [1]
    )


def _largest_error(curves: CurveSet, across: CurveSet) -> str:
    """The line across is 1 longer than there are curves, and meets curve k after k + 1."""
    hits, count = intersect(curves + across), len(curves)
    assert not len(intersect(curves)) and not len(hits.unresolved) and not len(hits.overlaps.i)
    assert np.array_equal(hits.i, np.arange(count)) and (hits.j == count).all()
    return f"{abs(hits.t * (count + 1) - (hits.i + 1)).max():.0e}"


def _parallel_lines() -> None:
    sets = [_hatch(_LINES, degrees) for degrees in _DEGREES]
    times = best_times([functools.partial(intersect, curves) for curves in sets], 9)
    print_row(f"angle of {_LINES:,} lines", "ms", "times that at 0°", "largest error", head=True)
    for degrees, curves, seconds in zip(_DEGREES, sets, times, strict=True):
        across = _lines(_LINES / 3 + 1j * np.array([[0, _LINES + 1]]), degrees)
        cells = f"{1e3 * seconds:.1f}", f"{seconds / times[0]:.1f}", _largest_error(curves, across)
        print_row(f"{degrees}°", *cells)


def _concentric_circles() -> None:
    print_row("concentric circles", "ms", "µs a circle", "largest error", head=True)
    for count in (1000, 4000, 16_000, 64_000):
        curves = _circles(count)
        across = CurveSet.from_bezier(_xy(_CENTRE + np.exp(1j) * np.array([[0, count + 1]])))
        (seconds,) = best_times([functools.partial(intersect, curves)], 3)
        cells = f"{1e3 * seconds:.0f}", f"{1e6 * seconds / count:.1f}"
        print_row(f"{count:,}", *cells, _largest_error(curves, across))


def _grid(count: int) -> tuple[str, float, float]:
    """What becomes of count^2 crossings, with the seconds and the GiB that it takes."""
    curves = _hatch(count, 0, -0.5j) + _hatch(count, 90, -(count + 0.5) * 1j)
    start = time.perf_counter()
    try:
        assert len(intersect(curves)) == count**2
        outcome = "all found"
    except ValueError:
        outcome = "refused"
    seconds, unit = time.perf_counter() - start, 1 if sys.platform == "darwin" else 1024
    return outcome, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30


def _many_hits() -> None:
    print_row("crossings of a grid", "outcome", "first call, s", "peak memory, GiB", head=True)
    for count in (1000, 2000, 5000, 10_000, 100_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            outcome, seconds, peak = pool.submit(_grid, count).result()
        print_row(f"{count**2:,}", outcome, f"{seconds:.1f}", f"{peak:.2f}")


def main() -> None:
    print(hardware())
    _many_hits()  # first, since a child process starts with its parent's peak memory
    _parallel_lines()
    _concentric_circles()


if __name__ == "__main__":
    main()
