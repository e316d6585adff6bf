"""The broad phase: the pairs of spans whose bounding octagons meet, a chunk at a time.

A bounding volume hierarchy is stored level by level, so that NumPy can descend it for many pairs
of nodes at once.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from gpulin._spans import ragged
from gpulin._spans.table import EPS, Spans

Pairs: TypeAlias = tuple[np.ndarray, np.ndarray]

_CHUNK = 2**13  # pairs of nodes, so that the work on them stays in cache
_FIRST_LEVEL = 7  # above it, all pairs of nodes are cheaper than a descent
_LARGEST_PRODUCT = 2**14  # two curves with more pairs of spans get trees of their own
_ALL_EIGHT = np.ones(8, bool).view(np.uint64)[0]


def octagons(spans: Spans, tol: float) -> np.ndarray:
    """[n, 8]: the lower bounds of x, y, x + y and x - y, and then those of their negatives."""
    x, y = spans.controls.T[:2]
    axes = np.stack([x, y, x + y, x - y])
    lower, upper = (ragged.fold(f, axes, spans.start) for f in (np.minimum, np.maximum))
    bounds = np.concatenate([lower, -upper])
    margin = np.maximum(spans.rounding, tol / 2)[spans.curve] * 1.5 + 2 * EPS * abs(bounds)
    return np.ascontiguousarray((bounds - margin).T)


def _mirrored(bounds: np.ndarray) -> np.ndarray:
    return -np.roll(bounds, 4, axis=1)


def _meet(bounds: np.ndarray, mirrored: np.ndarray, p: np.ndarray, q: np.ndarray) -> Pairs:
    below = bounds.take(p, axis=0) <= mirrored.take(q, axis=0)
    kept = np.flatnonzero(below.view(np.uint64) == _ALL_EIGHT)
    return p[kept], q[kept]


class _Tree:
    """Node k has the children 2k and 2k + 1. Leaves that hold nothing have empty octagons."""

    def __init__(self, bounds: np.ndarray, lo: int, hi: int) -> None:
        self.depth = (hi - lo - 1).bit_length()
        leaves = 1 << self.depth
        items = lo + np.arange(leaves) * (hi - lo) // leaves
        centres = (bounds[lo:hi, :2] - bounds[lo:hi, 4:6]).T.take(items - lo, axis=1)
        order = np.arange(leaves)
        for level in range(0, self.depth - 1, 2):  # quarters each node along its longer side
            x, y = centres.take(order, axis=1).reshape(2, 1 << level, -1)
            keys = np.where((np.ptp(x, axis=1) > np.ptp(y, axis=1))[:, None], x, y)
            order = np.take_along_axis(order.reshape(keys.shape), keys.argsort(), 1).ravel()
        self.items = items[order]
        nodes = bounds.take(self.items, axis=0)
        nodes[np.append(False, items[1:] == items[:-1])[order]] = np.inf
        self.levels = [nodes]
        while len(nodes) > 1:
            self.levels.insert(0, nodes := np.minimum(nodes[::2], nodes[1::2]))


def _join(a: _Tree, b: _Tree) -> Iterator[Pairs]:
    """A tree is joined with itself once for each pair of different items."""
    mirrored = [_mirrored(nodes) for nodes in b.levels]
    depth = max(a.depth, b.depth)
    level = max(min(depth, _FIRST_LEVEL) - 1, 0)
    on_a, on_b = (max(level - depth + tree.depth, 0) for tree in (a, b))
    p, q = _meet(a.levels[on_a], mirrored[on_b], *np.divmod(np.arange(1 << on_a + on_b), 1 << on_b))
    stack = [(level, p[p <= q], q[p <= q]) if a is b else (level, p, q)]
    while stack:
        level, p, q = stack.pop()
        if level == depth:
            p, q = a.items[p], b.items[q]
            yield (np.minimum(p, q)[p != q], np.maximum(p, q)[p != q]) if a is b else (p, q)
            continue
        if len(p) > _CHUNK:
            stack.append((level, p[_CHUNK:], q[_CHUNK:]))
            p, q = p[:_CHUNK], q[:_CHUNK]
        # The deeper tree descends alone at first, so that both reach their leaves together.
        on_a, on_b = level + 1 - depth + a.depth, level + 1 - depth + b.depth
        if on_a > 0:
            p, q = np.concatenate([2 * p, 2 * p + 1]), np.concatenate([q, q])
        if on_b > 0:
            p, q = np.concatenate([p, p]), np.concatenate([2 * q, 2 * q + 1])
        p, q = _meet(a.levels[max(on_a, 0)], mirrored[max(on_b, 0)], p, q)
        stack.append((level + 1, p[p <= q], q[p <= q]) if a is b else (level + 1, p, q))


def _turning_back(spans: Spans) -> np.ndarray:
    """The spans that may meet themselves: those with a leg that goes against the chord."""
    curved = np.flatnonzero(spans.degree > 1)
    found = [curved[:0]]
    for at, controls in spans.by_degree(curved):
        legs = np.diff(controls[..., :2], axis=1)
        chord = legs.sum(axis=1, keepdims=True)
        size = abs(chord).max(axis=2, keepdims=True)
        way = chord / np.where(size > 0, size, 1)
        advance = legs[..., 0] * way[..., 0] + legs[..., 1] * way[..., 1]
        found.append(curved[at[(advance < 0).any(axis=1) | (size.ravel() == 0)]])
    return np.concatenate(found)


def within(spans: Spans, tol: float) -> Iterator[Pairs]:
    if len(spans):
        tree = _Tree(octagons(spans, tol), 0, len(spans))
        yield from _join(tree, tree)
        own = _turning_back(spans)
        yield own, own


def between(spans: Spans, curves: int, tol: float) -> Iterator[Pairs]:
    """The first so many curves against the rest."""
    middle = int(spans.first[curves])
    if 0 < middle < len(spans):
        bounds = octagons(spans, tol)
        yield from _join(_Tree(bounds, 0, middle), _Tree(bounds, middle, len(spans)))


def row_by_row(spans: Spans, curves: int, tol: float) -> Iterator[Pairs]:
    """Curve k against curve `curves` + k."""
    if len(spans) == 2 * curves:
        yield np.arange(curves), np.arange(curves, 2 * curves)
        return
    bounds, first = octagons(spans, tol), spans.first.tolist()
    mirrored, products = _mirrored(bounds), spans.count[:curves] * spans.count[curves:]
    for row in np.flatnonzero(products > _LARGEST_PRODUCT):
        yield from _join(*(_Tree(bounds, first[c], first[c + 1]) for c in (row, curves + row)))
    small = np.flatnonzero(products <= _LARGEST_PRODUCT)
    chunk = np.cumsum(products[small]) // (4 * _CHUNK)
    for rows in np.split(small, np.flatnonzero(np.diff(chunk)) + 1):
        k = np.repeat(rows, products[rows])
        p, q = np.divmod(ragged.ranges(0 * rows, products[rows]), spans.count[curves + k])
        yield _meet(bounds, mirrored, spans.first[k] + p, spans.first[curves + k] + q)
