"""The broad phase: the pairs of spans that may meet, a chunk at a time.

Trees of bounding octagons find them. kernels/cpu/hierarchy.cc builds and descends the trees, and
has the layout of their arrays. Where that takes more than linear work, partition.py takes over.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from gpulin._backend.library import library
from gpulin._curves.partition import partitioned_pairs
from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import EPS, Spans

Pairs: TypeAlias = tuple[np.ndarray, np.ndarray]

# Tuned: the pairs in a chunk. More take more memory, and fewer calls.
_CHUNK = 2**15
# Tuned: two curves with more pairs of spans than this get trees, which then cost less than testing
# every pair.
_LARGEST_PRODUCT = 2**14
# Tuned: the trees are given up after this many visits to pairs of nodes, in all and for each span.
# About there the partition starts to save more than it costs.
_FREE_VISITS, _VISITS_PER_SPAN = 2**14, 128
# Tuned: what a pair costs the narrow phase, in visits.
_VISITS_PER_PAIR = 16
# Derived: a distance d changes x + y by up to d times the square root of 2, which this exceeds.
_DIAGONAL_STRETCH = 1.5
# Derived: covers the roundings of forming x + y and of subtracting the margin.
_BOUND_ROUNDING = 2 * EPS

_AXES = 4  # x, y, x + y and x - y
_ALL_EIGHT = np.ones(2 * _AXES, bool).view(np.uint64)[0]  # eight times True, read as one word
# The structs of the same names in hierarchy.cc.
TREE_ITEM = np.dtype([("centre", float, 2), ("number", np.int64)])
TREE_NODE = np.dtype([("bounds", float, 2 * _AXES), ("link", np.int64)])


def octagons(spans: Spans, tol: float) -> np.ndarray:
    """[n, 8]: the lower bounds of x, y, x + y and x - y, and then those of their negatives."""
    x, y = spans.controls.T[:2]
    axes = np.stack([x, y, x + y, x - y])
    lower, upper = (ragged.fold(f, axes, spans.start) for f in (np.minimum, np.maximum))
    bounds = np.concatenate([lower, -upper])
    reach = np.maximum(spans.rounding, tol / 2)[spans.curve]  # each of two spans goes half the way
    margin = reach * _DIAGONAL_STRETCH + _BOUND_ROUNDING * abs(bounds)
    return np.ascontiguousarray((bounds - margin).T)


class _Forest(NamedTuple):
    """A tree for each group."""

    nodes: np.ndarray  # of TREE_NODE
    roots: np.ndarray
    groups: np.ndarray  # of the trees, rising
    numbers: np.ndarray  # of the spans, tree by tree
    starts: np.ndarray  # of each tree's numbers, and the end of the last


def _forest(bounds: np.ndarray, lo: int, hi: int, groups: np.ndarray | None = None) -> _Forest:
    """For the spans from lo up to hi. `groups` has a number for every span."""
    if groups is None:
        numbers, starts, names = np.arange(lo, hi), np.array([0, hi - lo]), np.zeros(1, np.intp)
    else:
        numbers = lo + np.argsort(groups[lo:hi], kind="stable")
        starts = np.r_[0, 1 + np.flatnonzero(np.diff(groups[numbers])), hi - lo]
        names = groups[numbers[starts[:-1]]]
    items, nodes = np.empty(hi - lo, TREE_ITEM), np.empty(2 * (hi - lo) - len(names), TREE_NODE)
    addresses = (x.ctypes.data for x in (bounds, numbers, starts, items, nodes))
    library().gpulin_build_hierarchy(*addresses, len(names))
    roots = 2 * starts[:-1] - np.arange(len(names))
    return _Forest(nodes=nodes, roots=roots, groups=names, numbers=numbers, starts=starts)


def tree_of(spans: Spans, tol: float = 0.0) -> np.ndarray:
    """The nodes of one tree, with the root first, or none if there is no span."""
    if not len(spans):
        return np.empty(0, TREE_NODE)
    return _forest(octagons(spans, tol), 0, len(spans)).nodes


def _descend(a: _Forest, b: _Forest, roots: np.ndarray) -> deque[Pairs] | None:
    """The pairs of octagons that meet under roots[n, 2], or None if they are too crowded."""
    count = len(a.numbers) + (0 if a is b else len(b.numbers))
    levels = len(a.nodes).bit_length() + len(b.nodes).bit_length()
    stack, waiting = np.empty((len(roots) + levels, 2), np.int64), np.array([len(roots)])
    stack[: len(roots)] = roots
    visits, chunks = np.array([_FREE_VISITS + _VISITS_PER_SPAN * count]), deque[Pairs]()
    while waiting[0] and visits[0] > 0:
        pairs = np.empty((2, _CHUNK), np.int64)
        addresses = (x.ctypes.data for x in (a.nodes, b.nodes, stack, waiting, visits, pairs))
        found = library().gpulin_join_hierarchies(*addresses, _CHUNK)
        chunks.append((pairs[0, :found], pairs[1, :found]))
        visits -= _VISITS_PER_PAIR * found
    return None if waiting[0] or visits[0] <= 0 else chunks


def _join(spans: Spans, bounds: np.ndarray, tol: float, a: _Forest, b: _Forest) -> Iterator[Pairs]:
    """The pairs of one group that may meet. A forest with itself gives each pair once."""
    _, in_a, in_b = np.intersect1d(a.groups, b.groups, assume_unique=True, return_indices=True)
    chunks = _descend(a, b, np.transpose([a.roots[in_a], b.roots[in_b]]))
    if chunks is None:
        numbers, shift = np.r_[a.numbers, b.numbers], 0 if a is b else len(a.numbers)
        runs = np.hstack([a.starts[in_a[:, None] + [0, 1]], b.starts[in_b[:, None] + [0, 1]] + shift])
        yield from partitioned_pairs(spans, bounds, tol, numbers, runs, _CHUNK)
    while chunks:
        yield chunks.popleft()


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


def within(spans: Spans, tol: float, groups: np.ndarray | None = None) -> Iterator[Pairs]:
    """Every span against every other, and against itself."""
    if len(spans):
        bounds, of_spans = octagons(spans, tol), None if groups is None else groups[spans.curve]
        forest = _forest(bounds, 0, len(spans), of_spans)
        yield from _join(spans, bounds, tol, forest, forest)
        loops = turning_back(spans)
        yield loops, loops


def between(
    spans: Spans, curves: int, tol: float, groups: np.ndarray | None = None
) -> Iterator[Pairs]:
    """The spans of the first `curves` curves against all the others."""
    middle = int(spans.first[curves])
    if 0 < middle < len(spans):
        bounds, of_spans = octagons(spans, tol), None if groups is None else groups[spans.curve]
        sides = (0, middle), (middle, len(spans))
        yield from _join(spans, bounds, tol, *(_forest(bounds, lo, hi, of_spans) for lo, hi in sides))


def row_by_row(spans: Spans, curves: int, tol: float) -> Iterator[Pairs]:
    """Curve k against curve `curves` + k."""
    if len(spans) == 2 * curves:
        yield np.arange(curves), np.arange(curves, 2 * curves)
        return
    bounds, first = octagons(spans, tol), spans.first.tolist()
    mirrored, products = (
        -np.roll(bounds, _AXES, axis=1),
        spans.count[:curves] * spans.count[curves:],
    )
    for row in np.flatnonzero(products > _LARGEST_PRODUCT):
        forests = (_forest(bounds, first[c], first[c + 1]) for c in (row, curves + row))
        yield from _join(spans, bounds, tol, *forests)
    small = np.flatnonzero(products <= _LARGEST_PRODUCT)
    chunk = np.cumsum(products[small]) // _CHUNK
    for rows in np.split(small, np.flatnonzero(np.diff(chunk)) + 1):
        k = np.repeat(rows, products[rows])
        p, q = np.divmod(ragged.ranges(0 * rows, products[rows]), spans.count[curves + k])
        p, q = spans.first[k] + p, spans.first[curves + k] + q
        below = bounds.take(p, axis=0) <= mirrored.take(q, axis=0)
        kept = np.flatnonzero(below.view(np.uint64) == _ALL_EIGHT)
        yield p[kept], q[kept]
