"""Measures open curves, and finds the nodes at which their ends meet."""

import functools
import math

import numpy as np

from gpulin._curves.graph import components
from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans

# Tuned: ends join across these gaps in turn, as shares of the drawing's diagonal. The last allows
# for three decimals in a drawing of ten units. Only an end without a partner looks for one, so
# that the two ends of a short curve stay apart.
JOINED_GAPS = (1e-7, 1e-6, 1e-5, 1e-4)
# Tuned: up to this share of every curve that ends there, a gap is closed even between partners.
_SURE_GAP_BY_SIZE = 1e-4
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


class Strands:
    """Open curves, with ends numbered as in graph.py.

    Apart from `xy`, points are x + iy from `corner`, and all lengths are shares of `diagonal`.
    """

    def __init__(self, spans: Spans, corner: np.ndarray, diagonal: float) -> None:
        self.spans, self.corner, self.diagonal = spans, corner, diagonal
        self._end_spans = np.stack([spans.first[:-1], spans.first[1:] - 1], axis=1).ravel()
        self.xy = spans.end(self._end_spans, np.arange(len(self._end_spans)) % 2)
        self.place = self.scaled(self.xy)
        self.radius = spans.spot_radius(self._end_spans, 0) / diagonal  # of each end's rounding
        z, starts = self.scaled(spans.controls[:, :2]), spans.start[spans.first]
        xy = np.stack([z.real, z.imag])
        self.lower, self.upper = (ragged.fold(f, xy, starts) for f in (np.minimum, np.maximum))
        self.size = np.hypot(*(self.upper - self.lower))
        self.has_length = self.size > self.radius[::2]
        self._measure()

    def scaled(self, xy: np.ndarray) -> np.ndarray:
        x, y = ((xy - self.corner) / self.diagonal).T
        return x + 1j * y

    def _measure(self) -> None:
        """The length of each, its centroid, and the area that it sweeps about its start."""
        spans = self.spans
        chords = np.where(spans.degree > 1, _CHORDS, 1)
        at = ragged.owners(chords + 1)
        u = ragged.ranges(0 * chords, chords + 1) / chords[at]
        curve = spans.curve[at]
        z = self.scaled(spans.point(at, u)) - self.place[2 * curve]
        p, q = z[:-1], np.where(curve[1:] == curve[:-1], z[1:], z[:-1])
        starts = np.searchsorted(curve, np.arange(len(spans.count)))
        self.length = np.add.reduceat(abs(q - p), starts)
        self.area = np.add.reduceat((p.conj() * q).imag / 2, starts)
        moment = np.add.reduceat(abs(q - p) * (p + q) / 2, starts)
        self.centroid = self.place[::2] + moment / np.where(self.length > 0, self.length, 1)

    @functools.cached_property
    def angle(self) -> np.ndarray:
        """At which the curve leaves each end."""
        u = np.tile([_LEAVING_PARAMETER, 1 - _LEAVING_PARAMETER], len(self.size))
        return np.angle(self.scaled(self.spans.point(self._end_spans, u)) - self.place)

    def swept(self, ends: np.ndarray, about: np.ndarray) -> np.ndarray:
        """The area that each curve sweeps about another end, when it is entered at `ends`."""
        p, q = self.place[ends] - self.place[about], self.place[ends ^ 1] - self.place[about]
        return np.where(ends % 2, -1, 1) * self.area[ends // 2] + (p.conj() * q).imag / 2

    def is_original(self, node: np.ndarray) -> np.ndarray:
        """Whether each curve is the first of those that take its course between its nodes."""
        a, b = np.sort(node.reshape(-1, 2), axis=1).T
        area = np.where(node[::2] == a, self.area, -self.area)
        # An irrational mix of the centroid's coordinates puts copies next to each other.
        order = np.lexsort((self.centroid.real + math.e * self.centroid.imag, b, a))
        p, q = order[:-1], order[1:]
        ends = self.place.reshape(-1, 2)
        gaps = np.minimum(*(abs(ends[p] - ends[q, ::way]).sum(axis=1) for way in (1, -1)))
        slack = _SAME_MEASURE * self.size[p] + gaps
        is_copy = (a[p] == a[q]) & (b[p] == b[q]) & (a[p] != b[p])
        is_copy &= abs(self.centroid[p] - self.centroid[q]) <= slack
        is_copy &= abs(self.length[p] - self.length[q]) <= slack
        is_copy &= abs(area[p] - area[q]) <= slack * self.size[p]
        is_original = np.zeros(len(order), bool)
        is_original[np.minimum.reduceat(order, np.flatnonzero(np.append(True, ~is_copy)))] = True
        return is_original

    def nodes(self, gaps: tuple[float, ...]) -> np.ndarray:
        """The node of each end, when ends join across each of the gaps in turn."""
        from scipy.spatial import KDTree  # slow to import

        spots, spot = np.unique(self.place, return_inverse=True)
        size, radius, least = np.zeros(len(spots)), np.zeros(len(spots)), np.ones(len(spots))
        np.minimum.at(least, spot, np.repeat(np.where(self.has_length, self.size, 1), 2))
        np.maximum.at(size, spot, np.repeat(self.size, 2))
        np.maximum.at(radius, spot, self.radius)
        xy = np.stack([spots.real, spots.imag], axis=1)
        reach = max(gaps[-1], radius.max())
        distance, other = KDTree(xy).query(xy, _NEIGHBOURS + 1, distance_upper_bound=reach)
        p, k = np.nonzero((distance > 0) & (distance < np.inf))
        links, gap = np.stack([p, other[p, k]]), distance[p, k]
        is_narrow = gap <= _WIDEST_GAP_BY_SIZE * size[links].min(axis=0)
        is_joined = (gap <= radius[links].max(axis=0)) | (
            gap <= _SURE_GAP_BY_SIZE * least[links].min(axis=0)
        )
        node = components(len(spots), links[:, is_joined])
        for widest in gaps:
            is_new = is_narrow & (gap <= widest) & (node[links[0]] != node[links[1]])
            if is_new.any():
                counted = np.repeat(self.is_original(node[spot]), 2)
                is_odd = np.bincount(node[spot], counted) % 2 == 1
                is_joined |= is_new & is_odd[node[links]].any(axis=0)
                node = components(len(spots), links[:, is_joined])
        return node[spot]
