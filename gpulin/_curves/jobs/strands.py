"""Measures open curves, and finds the nodes at which their ends meet."""

import functools
import math

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans

# Tuned: ends join across these gaps in turn, as shares of the drawing's diagonal. The last allows
# for three decimals in a drawing of ten units. Beyond the first, only an end without a partner
# looks for one, so that parts which lie side by side stay apart.
JOINED_GAPS = (1e-7, 1e-6, 1e-5, 1e-4)
# Tuned: as a share of the curves at its ends, a wider gap could take the place of a short curve.
_WIDEST_GAP_BY_SIZE = 0.25
# Tuned: the nearest other ends that each one tries. The rest join it through those.
_NEIGHBOURS = 8
# Tuned: the chords that stand for a span in its length and area.
_CHORDS = 8
# Tuned: curves between the same nodes are copies if their measures agree to this share.
_SAME_MEASURE = 1e-4
# Tuned: far enough into a span for curves with one tangent to part, and before they cross.
_LEAVING_PARAMETER = 2**-6


def _components(count: int, links: np.ndarray) -> np.ndarray:
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(links.shape[1], bool), tuple(links)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.intp)


class Strands:
    """Open curves, with ends numbered as in graph.py. Lengths are shares of `diagonal`."""

    def __init__(self, spans: Spans, corner: np.ndarray, diagonal: float) -> None:
        self.spans, self.corner, self.diagonal = spans, corner, diagonal
        self._end_spans = np.stack([spans.first[:-1], spans.first[1:] - 1], axis=1).ravel()
        ends = [spans.end(self._end_spans[k::2], k) for k in (0, 1)]
        self.xy = np.stack(ends, axis=1).reshape(-1, 2)  # of each end, in the drawing's units
        self.place = self._scaled(self.xy)
        xy, starts = self._scaled(spans.controls[:, :2]).T, spans.start[spans.first]
        self.lower, self.upper = (ragged.fold(f, xy, starts) for f in (np.minimum, np.maximum))
        self.size = np.hypot(*(self.upper - self.lower))
        self._measure()

    def _scaled(self, xy: np.ndarray) -> np.ndarray:
        return (xy - self.corner) / self.diagonal

    def _measure(self) -> None:
        """The length of each, its centroid as x + iy, and the area that it sweeps from its start."""
        spans = self.spans
        chords = np.where(spans.degree > 1, _CHORDS, 1)
        at = ragged.owners(chords + 1)
        u = ragged.ranges(0 * chords, chords + 1) / chords[at]
        curve = spans.curve[at]
        z = (self._scaled(spans.point(at, u)) - self.place[2 * curve]) @ [1, 1j]
        p, q = z[:-1], np.where(curve[1:] == curve[:-1], z[1:], z[:-1])
        starts = np.searchsorted(curve, np.arange(len(spans.count)))
        self.length = np.add.reduceat(abs(q - p), starts)
        self.area = np.add.reduceat((p.conj() * q).imag / 2, starts)
        moment = np.add.reduceat(abs(q - p) * (p + q) / 2, starts)
        self.centroid = moment / np.where(self.length > 0, self.length, 1) + self.place[::2] @ [1, 1j]

    @functools.cached_property
    def angle(self) -> list[float]:
        """At which the curve leaves each end."""
        u = np.resize([_LEAVING_PARAMETER, 1 - _LEAVING_PARAMETER], len(self.xy))
        x, y = (self.spans.point(self._end_spans, u) - self.xy).T
        return np.arctan2(y, x).tolist()

    def area_within(self, tour: list[int]) -> float:
        """Positive if the tour runs anticlockwise."""
        ends = np.array(tour)
        z = (self.place[ends] - self.place[ends[0]]) @ [1, 1j]
        swept = np.where(ends % 2, -1, 1) @ self.area[ends // 2]
        return float(swept + (z.conj() * np.roll(z, -1)).imag.sum() / 2)

    def originals(self, node: np.ndarray) -> np.ndarray:
        """For each curve, the first of those that run the same way between the same nodes."""
        a, b = np.sort(node.reshape(-1, 2), axis=1).T
        area = np.where(node[::2] == a, self.area, -self.area)
        # An irrational mix of the centroid's coordinates puts copies next to each other.
        order = np.lexsort((self.centroid.real + math.e * self.centroid.imag, b, a))
        p, q = order[:-1], order[1:]
        slack = _SAME_MEASURE * self.size[p] + self._gaps(p, q)
        is_copy = (a[p] == a[q]) & (b[p] == b[q]) & (a[p] != b[p])
        is_copy &= abs(self.centroid[p] - self.centroid[q]) <= slack
        is_copy &= abs(self.length[p] - self.length[q]) <= slack
        is_copy &= abs(area[p] - area[q]) <= slack * self.size[p]
        is_first = np.append(True, ~is_copy)
        first = np.minimum.reduceat(order, np.flatnonzero(is_first))
        return first[np.cumsum(is_first) - 1][np.argsort(order)]

    def _gaps(self, p: np.ndarray, q: np.ndarray) -> np.ndarray:
        """The sum of the distances between the ends of two curves, in the better direction."""
        z = (self.place @ [1, 1j]).reshape(-1, 2)
        return np.minimum(abs(z[p] - z[q]).sum(axis=1), abs(z[p] - z[q, ::-1]).sum(axis=1))

    def nodes(self, gaps: tuple[float, ...]) -> np.ndarray:
        """The node of each end, when ends join across each of the gaps in turn."""
        from scipy.spatial import KDTree  # slow to import

        spots, spot = np.unique(self.place @ [1, 1j], return_inverse=True)
        size, radius = np.zeros((2, len(spots)))
        np.maximum.at(size, spot, np.repeat(self.size, 2))
        np.maximum.at(radius, spot, self.spans.spot_radius(self._end_spans, 0) / self.diagonal)
        xy = np.stack([spots.real, spots.imag], axis=1)
        reach = max(gaps[-1], radius.max())
        distance, other = KDTree(xy).query(xy, _NEIGHBOURS + 1, distance_upper_bound=reach)
        p, k = np.nonzero((distance > 0) & (distance < np.inf))
        links, gap = np.stack([p, other[p, k]]), distance[p, k]
        is_rounding = gap <= radius[links].max(axis=0)
        is_narrow = gap <= _WIDEST_GAP_BY_SIZE * size[links].min(axis=0)
        is_joined = is_rounding | (is_narrow & (gap <= gaps[0]))
        node = _components(len(spots), links[:, is_joined])
        for widest in gaps[1:]:
            is_new = is_narrow & (gap <= widest) & (node[links[0]] != node[links[1]])
            if is_new.any():
                is_original = self.originals(node[spot]) == np.arange(len(self.size))
                is_odd = np.bincount(node[spot], np.repeat(is_original, 2)) % 2 == 1
                is_joined |= is_new & is_odd[node[links]].any(axis=0)
                node = _components(len(spots), links[:, is_joined])
        return node[spot]
