"""Places on pairs of curves, as points of a space in which near places are near points.

A point is (along a, along b, the pair). The first two wrap round at 1, as closed curves do.
"""

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans

# Derived: exceeds every distance within one pair.
_PAIR_PITCH = 2
# Tuned: each curve has its own pace, so an overlap is only roughly a straight line in this space.
# The distance from that line is therefore divided by this.
_OVERLAP_LENIENCY = 16
# Tuned: the ends of overlaps among which those at one spot are sought. Four meet where both curves
# turn back.
_NEIGHBOURS = 6


def is_closed(spans: Spans, curves: np.ndarray) -> np.ndarray:
    first, last = spans.first[curves], spans.first[curves + 1] - 1
    return (spans.end(first, 0) == spans.end(last, 1)).all(axis=1)


class Ruler:
    """Measures along the curves of a table. A closed curve runs from 0 to 1, an open one to 1/2."""

    def __init__(self, spans: Spans) -> None:
        self.spans = spans
        legs = np.hypot(*np.diff(spans.controls[:, :2], axis=0, append=0).T)
        legs[spans.start[1:] - 1] = 0
        lengths = np.maximum(np.add.reduceat(legs, spans.start[:-1]), np.finfo(float).tiny)
        first, closed = spans.first[:-1], is_closed(spans, np.arange(len(spans.count)))
        self.turn = np.add.reduceat(lengths, first) * np.where(closed, 1, 2)
        self._share = lengths / self.turn[spans.curve]
        before = np.cumsum(self._share) - self._share
        self._before = before - before[first[spans.curve]]

    def along(self, curves: np.ndarray, s: np.ndarray) -> np.ndarray:
        span, u = self.spans.locate(curves, s)
        return self._before[span] + u * self._share[span]


def points(along_a: np.ndarray, along_b: np.ndarray, pair: np.ndarray) -> np.ndarray:
    return np.stack([along_a, along_b, _PAIR_PITCH * pair], axis=-1)


def apart(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """How far it is from p to q along a curve, the shorter way round."""
    return abs(p - q - np.rint(p - q))


def _query(sites: np.ndarray, queries: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree  # slow to import

    wrapped = np.column_stack([sites[:, :2] % 1 % 1, sites[:, 2]])  # -1e-17 % 1 is 1
    tree = KDTree(wrapped, boxsize=[1, 1, sites[:, 2].max() + 2 * _PAIR_PITCH])
    return tree.query(queries, range(1, min(count, len(sites)) + 1))


def coinciding(sites: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """[2, m]: links between sites that are within radius[n, 2] along a and along b."""
    _, near = _query(sites, sites, _NEIGHBOURS)
    is_near = (apart(sites[near, :2], sites[:, None, :2]) <= radius[:, None]).all(axis=2)
    site, rank = np.nonzero(is_near & (sites[near, 2] == sites[:, None, 2]))
    return np.stack([site, near[site, rank]])


def nearest_stretch(starts: np.ndarray, ends: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """For each query, the nearest of the stretches of its pair. A hit is one of no length."""
    distance, end = _query(np.vstack([starts, ends]), queries, 1)
    order = np.lexsort((queries[:, 0], queries[:, 2]))
    keys = queries[order, 2] + 1j * queries[order, 0]
    lo, hi = (np.searchsorted(keys, x[:, 2] + 1j * x[:, 0]) for x in (starts, ends))
    counts = np.maximum(hi - lo, 0)
    stretch, query = ragged.owners(counts), order[ragged.ranges(lo, counts)]
    run, offset = (x[:, :2] for x in ((ends - starts)[stretch], queries[query] - starts[stretch]))
    inside = np.flatnonzero(offset[:, 1] * (run[:, 1] - offset[:, 1]) >= 0)
    (run_a, run_b), (offset_a, offset_b) = run[inside].T, offset[inside].T
    aside = abs(run_a * offset_b - run_b * offset_a) / np.hypot(run_a, run_b)

    query = np.append(np.arange(len(queries)), query[inside])
    stretch = np.append(end[:, 0] % len(starts), stretch[inside])
    best = np.lexsort((np.append(distance, aside / _OVERLAP_LENIENCY), query))
    return stretch[best[np.searchsorted(query[best], np.arange(len(queries)))]]
