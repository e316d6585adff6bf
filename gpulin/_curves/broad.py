"""The broad phase: the pairs of spans that may meet, a chunk at a time."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import ParamSpec

import numpy as np

from gpulin._curves.partition import Pairs as Pairs
from gpulin._curves.partition import Partition
from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans
from gpulin._curves.trees import AXES, CHUNK, forest_of, join, octagons

_Arguments = ParamSpec("_Arguments")

# Tuned: two curves with more pairs of spans than this get trees, which then cost less than testing
# every pair.
_LARGEST_PRODUCT = 2**14

_ALL_EIGHT = np.ones(2 * AXES, bool).view(np.uint64)[0]  # eight times True, read as one word


@dataclasses.dataclass(frozen=True)
class _Repeatable:
    start: Callable[[], Iterator[Pairs]]

    def __iter__(self) -> Iterator[Pairs]:
        return self.start()


def _repeatable(
    generator: Callable[_Arguments, Iterator[Pairs]],
) -> Callable[_Arguments, Iterable[Pairs]]:
    """Each loop over the result starts afresh, so that limit.py can survey the pairs."""

    @functools.wraps(generator)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Iterable[Pairs]:
        return _Repeatable(functools.partial(generator, *args, **kwargs))

    return call


def turning_back(spans: Spans) -> np.ndarray:
    """The spans that may meet themselves: those with a leg that goes against the chord."""
    x, y = spans.controls.T[:2]
    first, last = spans.start[:-1], spans.start[1:] - 1
    dx, dy = x[last] - x[first], y[last] - y[first]
    size = np.maximum(abs(dx), abs(dy))
    owner = ragged.owners(spans.degree + 1)[:-1]
    along_x, along_y = ((d / np.where(size > 0, size, 1))[owner] for d in (dx, dy))
    advance = (x[1:] - x[:-1]) * along_x + (y[1:] - y[:-1]) * along_y
    advance[last[:-1]] = 0  # from one span to the next
    goes_back = size == 0
    goes_back[owner[advance < 0]] = True
    return np.flatnonzero(goes_back & (spans.degree > 1))


@_repeatable
def within(spans: Spans, tol: float, groups: np.ndarray | None = None) -> Iterator[Pairs]:
    """Every span against every other, and against itself."""
    if len(spans):
        bounds, of_spans = octagons(spans, tol), None if groups is None else groups[spans.curve]
        forest = forest_of(bounds, 0, len(spans), of_spans)
        yield from join(forest, forest, Partition(spans, bounds, tol))
        loops = turning_back(spans)
        yield loops, loops


@_repeatable
def between(
    spans: Spans, curves: int, tol: float, groups: np.ndarray | None = None
) -> Iterator[Pairs]:
    """The spans of the first `curves` curves against all the others."""
    middle = int(spans.first[curves])
    if 0 < middle < len(spans):
        bounds, of_spans = octagons(spans, tol), None if groups is None else groups[spans.curve]
        sides = (0, middle), (middle, len(spans))
        a, b = (forest_of(bounds, lo, hi, of_spans) for lo, hi in sides)
        yield from join(a, b, Partition(spans, bounds, tol))


@_repeatable
def row_by_row(spans: Spans, curves: int, tol: float) -> Iterator[Pairs]:
    """Curve k against curve `curves` + k."""
    if len(spans) == 2 * curves:
        yield np.arange(curves), np.arange(curves, 2 * curves)
        return
    bounds, first = octagons(spans, tol), spans.first.tolist()
    mirrored, products = (
        -np.roll(bounds, AXES, axis=1),
        spans.count[:curves] * spans.count[curves:],
    )
    partition = Partition(spans, bounds, tol)
    for row in np.flatnonzero(products > _LARGEST_PRODUCT):
        a, b = (forest_of(bounds, first[c], first[c + 1]) for c in (row, curves + row))
        yield from join(a, b, partition)
    small = np.flatnonzero(products <= _LARGEST_PRODUCT)
    chunk = np.cumsum(products[small]) // CHUNK
    for rows in np.split(small, np.flatnonzero(np.diff(chunk)) + 1):
        k = np.repeat(rows, products[rows])
        p, q = np.divmod(ragged.ranges(0 * rows, products[rows]), spans.count[curves + k])
        p, q = spans.first[k] + p, spans.first[curves + k] + q
        below = bounds.take(p, axis=0) <= mirrored.take(q, axis=0)
        kept = np.flatnonzero(below.view(np.uint64) == _ALL_EIGHT)
        yield p[kept], q[kept]
