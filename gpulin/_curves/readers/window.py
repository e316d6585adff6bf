"""Cuts curves down to what shows through the clipping polygon of a block reference."""

import dataclasses

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.cut import cut
from gpulin._curves.spans.table import Spans

# Tuned: a point this close to the polygon, relative to its coordinates, is on it, and so shows.
_ON_THE_EDGE = 1e-12
# Tuned: roots of one span that are closer than this are a tangency that rounding has parted.
_SAME_ROOT = 1e-7


@dataclasses.dataclass(frozen=True, eq=False)
class Window:
    corners: np.ndarray  # [n, 2], in the drawing's coordinates
    is_inverted: bool  # whether it shows what is outside

    def edges(self) -> list[tuple[np.ndarray, np.ndarray]]:
        pairs = zip(self.corners, np.roll(self.corners, -1, axis=0), strict=True)
        return [(a, b) for a, b in pairs if (a != b).any()]

    def shows(self, points: np.ndarray) -> np.ndarray:
        is_inside, is_on = np.zeros((2, len(points)), bool)
        margin = _ON_THE_EDGE * abs(self.corners).max()
        for a, b in self.edges():
            along, across = _seen_from(a, b, points)
            is_on |= (abs(across) <= margin) & (along >= 0) & (along <= np.hypot(*(b - a)))
            straddles = (a[1] > points[:, 1]) != (b[1] > points[:, 1])
            is_inside ^= straddles & ((across > 0) == (b[1] > a[1]))
        return np.asarray(is_on | (is_inside != self.is_inverted))


def _seen_from(a: np.ndarray, b: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far the points lie along the line from a to b, and to its left."""
    (c, s), (x, y) = (b - a) / np.hypot(*(b - a)), (points - a).T
    return c * x + s * y, c * y - s * x


def _roots(ordinates: np.ndarray) -> list[float]:
    """Of a polynomial in Bernstein form, within (0, 1)."""
    from scipy.interpolate import BPoly, PPoly

    scaled = ordinates[:, None] / abs(ordinates).max()
    roots = PPoly.from_bernstein_basis(BPoly(scaled, [0, 1])).roots(extrapolate=False)
    return [u for u in roots if _SAME_ROOT < u < 1 - _SAME_ROOT]


def _marks(spans: Spans, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """In order: each span's ends, and where it meets the line of an edge that is near it."""
    xy, weights = spans.controls[:, :2], spans.controls[:, 2]
    marks = [[0.0, 1.0] for _ in range(len(spans))]
    for a, b in window.edges():
        along, across = _seen_from(a, b, xy)
        low, high = (
            ragged.fold(f, np.stack([along, across]), spans.start) for f in (np.minimum, np.maximum)
        )
        is_near = (low[1] < 0) & (high[1] > 0) & (high[0] >= 0) & (low[0] <= np.hypot(*(b - a)))
        for k in np.flatnonzero(is_near):
            rows = slice(spans.start[k], spans.start[k + 1])
            marks[k] += _roots(across[rows] * weights[rows])
    at = ragged.owners(np.array([len(x) for x in marks]))
    u = np.concatenate([sorted(x) for x in marks])
    is_new = abs(np.diff(u, prepend=-1)) > _SAME_ROOT
    return at[is_new], u[is_new]


def through(spans: Spans, window: Window) -> tuple[Spans, np.ndarray, np.ndarray]:
    """The pieces that show, the curve of each, and the curves that do not show in full."""
    at, marks = _marks(spans, window)
    k = np.flatnonzero(marks < 1)
    at, u, v = at[k], marks[k], marks[k + 1]
    middle, curve = (u + v) / 2, spans.curve[at]
    shows = window.shows(spans.point(at, middle))
    first = ragged.offsets(np.bincount(curve))
    before = np.arange(len(at)) - 1
    before[first[:-1]] = np.where(spans.joined[spans.first[1:] - 1], first[1:] - 1, first[:-1])
    changes = shows != shows[before]
    pieces, parent = cut(spans, at[changes], u[changes], 0)

    # A piece shows as the part does in which its first span has its middle.
    heads = pieces.first[:-1]
    keys = curve + 1j * spans.parameter(at, u)  # sorted by the real, then the imaginary part
    inner = parent + 1j * (pieces.lo[heads] + pieces.hi[heads]) / 2
    kept = np.flatnonzero(shows[np.searchsorted(keys, inner, "right") - 1])
    return pieces.take(kept), parent[kept], np.unique(curve[~shows])
