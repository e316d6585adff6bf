"""Decides `passes` for the hits and overlaps of a call.

A slight shift of one curve turns each contact into plain crossings, of which there is an odd number
exactly if the curves pass each other there. Each crossing is counted for the nearest contact, so
two closed curves pass an even number of times whatever their contacts are like.
"""

import functools
from typing import NamedTuple

import numpy as np

from gpulin._core.arrays import read_only
from gpulin._curves.graph import components
from gpulin._curves.passes import torus
from gpulin._curves.passes.shifted import shifted_crossings
from gpulin._curves.spans.table import EPS, Spans

# Tuned: two reports of one place are within this many spot radii along the curves, whose pace the
# ruler knows only roughly.
_SPOT_RADII = 2


class Contacts(NamedTuple):
    """Curve i from s0 to s1 meets curve j from t0 to t1. The ends of a hit are the same."""

    i: np.ndarray
    j: np.ndarray
    s0: np.ndarray
    s1: np.ndarray
    t0: np.ndarray
    t1: np.ndarray
    is_cross: np.ndarray
    at_end: np.ndarray  # as in Hits, and false for an overlap

    def take(self, index: np.ndarray) -> "Contacts":
        return Contacts(*(x[index] for x in self))


def _is_end(spans: Spans, curves: np.ndarray, s: np.ndarray) -> np.ndarray:
    """A Bezier curve that comes back to its start has no seam, but here it has no end either."""
    span, u = spans.locate(curves, s)
    is_loose = (u == 0) & (spans.before[span] < 0) | (u == 1) & (spans.after[span] < 0)
    return is_loose & ~torus.is_closed(spans, curves)


def _radius(ruler: torus.Ruler, curves: np.ndarray, tol: float) -> np.ndarray:
    """Of a spot, as the ruler measures. Its sums round by an eps for each curve before."""
    spot = ruler.spans.spot_radius(ruler.spans.first[curves], tol)
    turn = ruler.turn[curves]
    return np.minimum(_SPOT_RADII * spot, turn) / turn + _SPOT_RADII * EPS * (curves + 1)


def _decide(a: Spans, b: Spans, c: Contacts, tol: float, one_set: bool) -> np.ndarray:
    """For all the contacts of some pairs of curves."""
    keys, pair = np.unique(c.i * len(b.count) + c.j, return_inverse=True)
    i, j = np.divmod(keys, len(b.count))
    on_a, on_b = torus.Ruler(a), torus.Ruler(b)

    def place(pair: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        return torus.points(on_a.along(i[pair], s), on_b.along(j[pair], t), pair)

    starts, ends = place(pair, c.s0, c.t0), place(pair, c.s1, c.t1)
    radius = np.column_stack([_radius(on_a, c.i, tol), _radius(on_b, c.j, tol)])
    stops = np.zeros(len(pair), bool)
    least_loop = np.where(c.is_cross, _radius(on_a, c.i, 0.0), radius[:, 0])
    for s, t, at in (c.s0, c.t0, starts), (c.s1, c.t1, ends):
        stops |= _is_end(a, c.i, s) | _is_end(b, c.j, t)
        stops |= one_set & (c.i == c.j) & (torus.apart(at[:, 0], at[:, 1]) <= least_loop)

    # A curve also meets its own shifted copy wherever s = t. That is one more stretch, put last.
    own = np.flatnonzero(one_set & (i == j))
    zeros = np.zeros(len(own))
    starts = np.vstack([starts, torus.points(zeros, zeros, own)])
    ends = np.vstack([ends, torus.points(zeros + 1, zeros + 1, own)])
    crossings = shifted_crossings(a, b, i, j)
    is_mirrored = np.isin(crossings.pair, own) & (crossings.s > crossings.t)
    owners = torus.nearest_stretch(starts, ends, place(*crossings)[~is_mirrored])
    count = np.bincount(owners, minlength=len(starts))

    # A crossing passes. If the shift moved it to a neighbour or removed it, that is undone.
    crosses = np.append(c.is_cross & ~c.at_end & ~stops, np.zeros(len(own), bool))
    others = np.flatnonzero(~crosses)
    if len(others):
        lost = starts[crosses & (count % 2 == 0)]
        np.add.at(count, others[torus.nearest_stretch(starts[others], ends[others], lost)], 1)

    # Overlaps that go on into one another are one contact, whose first part speaks for it.
    parts = np.tile(np.flatnonzero(c.s0 < c.s1), 2)
    links = np.empty((2, 0), np.intp)
    if len(parts):
        half = parts[: len(parts) // 2]
        links = parts[torus.coinciding(np.vstack([starts[half], ends[half]]), radius[parts])]
    whole, passes = components(len(pair), links), np.zeros(len(pair), bool)
    _, first = np.unique(whole, return_index=True)
    passes[first] = (np.bincount(whole, count[: len(pair)]) % 2 == 1) & ~(
        np.bincount(whole, stops) > 0
    )
    return np.where(crosses[: len(pair)], True, passes)


class Passes:
    """Waits until it is asked, since a touch or an overlap then takes another intersection."""

    def __init__(self, a: Spans, b: Spans, tol: float, hits: Contacts, overlaps: Contacts) -> None:
        self._a, self._b, self._tol, self._hits, self._overlaps = a, b, tol, hits, overlaps

    @functools.cached_property
    def _all(self) -> np.ndarray:
        c = Contacts(*map(np.concatenate, zip(self._hits, self._overlaps, strict=True)))
        # Two sets may be the same table too, but then each curve overlaps itself.
        is_own = c.i == c.j
        one_set = self._a is self._b and not (is_own & (c.s0 == c.t0) & (c.s0 < c.s1)).any()
        key, passes = c.i * len(self._b.count) + c.j, c.is_cross & ~c.at_end
        in_doubt = ~passes | one_set & is_own
        at = np.flatnonzero(c.at_end)
        in_doubt[at] = ~(_is_end(self._a, c.i[at], c.s0[at]) | _is_end(self._b, c.j[at], c.t0[at]))
        at = np.flatnonzero(np.isin(key, key[in_doubt]))
        if len(at):
            passes[at] = _decide(self._a, self._b, c.take(at), self._tol, one_set)
        return read_only(passes)

    @property
    def at_hits(self) -> np.ndarray:
        return self._all[: len(self._hits.i)]

    @property
    def along_overlaps(self) -> np.ndarray:
        return self._all[len(self._hits.i) :]
