"""Builds Hits from merged events: spans become curves, and the rows are sorted."""

from typing import NamedTuple

import numpy as np

from gpulin._core.arrays import read_only
from gpulin._curves.hits import Cuts, Hits, Kind, Origin, Overlaps, Unresolved
from gpulin._curves.merge.joints import on_ends
from gpulin._curves.records import REASONS, Event, Events, Found, UndecidedPairs
from gpulin._curves.spans.table import EPS, Spans

# Derived: on an arc of the bulge q, the angle runs at most q / atan(q) times as fast as the span's
# parameter. Up to a right angle, 1 + q / 4 is above that.
_BULGE_DIVISOR = 4


class Sets(NamedTuple):
    """The curves of a call. Within one set, all three are the same table."""

    spans: Spans  # those of a, followed by those of b
    a: Spans
    b: Spans

    @property
    def first_curve_of_b(self) -> int:
        return len(self.spans.count) - len(self.b.count)

    @property
    def first_span_of_b(self) -> int:
        return len(self.spans) - len(self.b)


class _OnCurves(NamedTuple):
    """Events in the user's terms: curve i of a at s, and curve j of b at t."""

    i: np.ndarray
    j: np.ndarray
    s: np.ndarray
    t: np.ndarray


def _on_curves(sets: Sets, events: Events) -> _OnCurves:
    i, j = sets.spans.curve[events.span]
    s, t = map(sets.spans.parameter, events.span, events.u)
    return _OnCurves(i=i, j=j - sets.first_curve_of_b, s=s, t=t)


def _order(sets: Sets, rows: _OnCurves) -> np.ndarray:
    """As lexsort((t, s, j, i)), which is slow, and so is used only on pairs that are unsorted."""
    pair = rows.i * len(sets.spans.count) + rows.j
    order = np.argsort(pair, kind="stable")
    is_same = np.diff(pair[order]) == 0
    group = np.append(0, np.cumsum(~is_same))[: len(order)]
    is_unsorted = np.zeros(len(order), bool)
    is_unsorted[group[1:][is_same & (np.diff(rows.s[order]) <= 0)]] = True
    at = np.flatnonzero(is_unsorted[group])
    order[at] = order[at][np.lexsort((rows.t[order[at]], rows.s[order[at]], group[at]))]
    return order


def _sorted(order: np.ndarray, **columns: np.ndarray) -> dict[str, np.ndarray]:
    return {name: read_only(x.take(order, axis=0)) for name, x in columns.items()}


def _error(spans: Spans, hits: Events, rows: _OnCurves) -> np.ndarray:
    """The larger of the two errors, in the curves' parameters and with the rounding of those."""
    width, bulge = (spans.hi - spans.lo)[hits.span], spans.bulge[hits.span]
    of_s, of_t = hits.error * width * (1 + bulge / _BULGE_DIVISOR)
    return np.maximum(of_s + EPS * abs(rows.s), of_t + EPS * abs(rows.t))


def _hit_columns(sets: Sets, hits: Events) -> dict[str, np.ndarray]:
    rows = _on_curves(sets, hits)
    kind = np.full(len(hits.code), Kind.CROSS, np.int8)
    kind[hits.code == Event.TOUCH] = Kind.TOUCH
    return _sorted(
        _order(sets, rows),
        **rows._asdict(),
        xy=hits.xy.T,
        kind=kind,
        at_end=np.logical_or(*on_ends(sets.spans, hits)),
        error=_error(sets.spans, hits, rows),
    )


def _overlaps(sets: Sets, starts: Events, ends: Events) -> tuple[Overlaps, np.ndarray]:
    """Also the points of their ends, as Origin holds them."""
    start, end = _on_curves(sets, starts), _on_curves(sets, ends)
    order = _order(sets, start)
    columns = _sorted(order, i=start.i, j=start.j, s0=start.s, s1=end.s, t0=start.t, t1=end.t)
    return Overlaps._make(**columns), np.vstack([starts.xy, ends.xy])[:, order]


def _unresolved(sets: Sets, undecided: UndecidedPairs) -> Unresolved:
    rows = np.vstack([sets.spans.curve[undecided.span], undecided.code])
    i, j, codes = np.unique(rows, axis=1) if rows.size else rows  # it is slow even on nothing
    reason = np.array([REASONS[code] for code in codes], str)
    j = j - sets.first_curve_of_b
    return Unresolved._make(i=read_only(i), j=read_only(j), reason=read_only(reason))


def _cuts(sets: Sets, found: Found) -> tuple[Cuts, Cuts]:
    everything = found.hits, found.starts, found.ends
    span_a, span_b = np.hstack([events.span for events in everything])
    u_a, u_b = np.hstack([events.u for events in everything])
    span_b = span_b - sets.first_span_of_b
    return Cuts(spans=sets.a, at=span_a, u=u_a), Cuts(spans=sets.b, at=span_b, u=u_b)


def assemble_hits(sets: Sets, found: Found, undecided: UndecidedPairs, tol: float) -> Hits:
    overlaps, overlap_ends = _overlaps(sets, found.starts, found.ends)
    return Hits._make(
        **_hit_columns(sets, found.hits),
        overlaps=overlaps,
        unresolved=_unresolved(sets, undecided),
        _origin=Origin(sides=_cuts(sets, found), tol=tol, overlap_ends=overlap_ends),
    )._with_passes()
