"""Trees of bounding octagons, and the pairs of spans that they find.

kernels/cpu/hierarchy.cc builds and descends the trees, and has the layout of their arrays. Where
the descent would be mostly wasted, partition.py takes over.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpulin._backend.library import library
from gpulin._curves.partition import Pairs, Partition
from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import EPS, Spans

# Tuned: the pairs in a chunk. More take more memory, and fewer calls.
CHUNK = 2**15
# Tuned: the trees are given up after this many visits to pairs of nodes, in all and for each span.
# About there the partition starts to save more than it costs.
_FREE_VISITS, _VISITS_PER_SPAN = 2**14, 128
# Tuned: what a pair costs the narrow phase, in visits.
_VISITS_PER_PAIR = 32
# Tuned: what a pair earns if the partition would keep it. So the trees go on while about a third
# of their pairs are such, as in a dense drawing.
_VISITS_PER_KEPT_PAIR = 112
# Tuned: enough to tell that share to a few percent.
_SAMPLED_PAIRS = 2**8
# Tuned: the trees' pairs are held until they are complete, so their number is limited too, in all
# and for each span. Each takes 16 bytes.
_FREE_HELD_PAIRS, _HELD_PAIRS_PER_SPAN = 2**22, 16
# Derived: a distance d changes x + y by up to d times the square root of 2, which this exceeds.
_DIAGONAL_STRETCH = 1.5
# Derived: covers the roundings of forming x + y and of subtracting the margin.
_BOUND_ROUNDING = 2 * EPS

AXES = 4  # x, y, x + y and x - y
# The structs of the same names in hierarchy.cc.
TREE_ITEM = np.dtype([("centre", float, 2), ("number", np.int64)])
TREE_NODE = np.dtype([("bounds", float, 2 * AXES), ("link", np.int64)])


def octagons(spans: Spans, tol: float) -> np.ndarray:
    """[n, 8]: the lower bounds of x, y, x + y and x - y, and then those of their negatives."""
    x, y = spans.controls.T[:2]
    axes = np.stack([x, y, x + y, x - y])
    lower, upper = (ragged.fold(f, axes, spans.start) for f in (np.minimum, np.maximum))
    bounds = np.concatenate([lower, -upper])
    reach = np.maximum(spans.rounding, tol / 2)[spans.curve]  # each of two spans goes half the way
    margin = reach * _DIAGONAL_STRETCH + _BOUND_ROUNDING * abs(bounds)
    return np.ascontiguousarray((bounds - margin).T)


class Forest(NamedTuple):
    """A tree for each group."""

    nodes: np.ndarray  # of TREE_NODE
    roots: np.ndarray
    groups: np.ndarray  # of the trees, rising
    numbers: np.ndarray  # of the spans, tree by tree
    starts: np.ndarray  # of each tree's numbers, and the end of the last


def forest_of(bounds: np.ndarray, lo: int, hi: int, groups: np.ndarray | None = None) -> Forest:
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
    return Forest(nodes=nodes, roots=roots, groups=names, numbers=numbers, starts=starts)


def _estimate_kept(partition: Partition, chunks: list[Pairs]) -> int:
    """About how many of these pairs the partition would give too."""
    count = sum(len(p) for p, _ in chunks)
    stride = count // _SAMPLED_PAIRS + 1
    sample = np.hstack([(p[::stride], q[::stride]) for p, q in chunks])
    return count * partition.count_kept(*sample) // max(sample.shape[1], 1)


def _descend(a: Forest, b: Forest, roots: np.ndarray, partition: Partition) -> list[Pairs] | None:
    """The pairs of octagons that meet under roots[n, 2], or None if the partition would do better.

    The work is allowed for by the number of spans, and by the pairs that are worth finding.
    """
    count = len(a.numbers) + (0 if a is b else len(b.numbers))
    levels = len(a.nodes).bit_length() + len(b.nodes).bit_length()
    stack, waiting = np.empty((len(roots) + levels, 2), np.int64), np.array([len(roots)])
    stack[: len(roots)] = roots
    visits, room = np.array([_FREE_VISITS + _VISITS_PER_SPAN * count]), _HELD_PAIRS_PER_SPAN * count
    chunks: list[Pairs] = []
    judged = 0
    while waiting[0]:
        pairs = np.empty((2, CHUNK), np.int64)
        addresses = (x.ctypes.data for x in (a.nodes, b.nodes, stack, waiting, visits, pairs))
        found = library().gpulin_join_hierarchies(*addresses, CHUNK)
        chunks.append((pairs[0, :found], pairs[1, :found]))
        visits, room = visits - _VISITS_PER_PAIR * found, room - found
        if visits[0] <= 0:
            visits += _VISITS_PER_KEPT_PAIR * _estimate_kept(partition, chunks[judged:])
            judged = len(chunks)
        if visits[0] <= 0 or room < -_FREE_HELD_PAIRS:
            return None
    return chunks


def join(a: Forest, b: Forest, partition: Partition) -> Iterator[Pairs]:
    """The pairs of one group that may meet. A forest with itself gives each pair once."""
    _, in_a, in_b = np.intersect1d(a.groups, b.groups, assume_unique=True, return_indices=True)
    chunks = _descend(a, b, np.transpose([a.roots[in_a], b.roots[in_b]]), partition)
    if chunks is not None:
        return iter(chunks)
    of_a, of_b = a.starts[np.c_[in_a, in_a + 1]], b.starts[np.c_[in_b, in_b + 1]]
    runs = np.hstack([of_a, of_b if a is b else of_b + len(a.numbers)])
    return partition.pairs(np.r_[a.numbers, b.numbers], runs, CHUNK)
