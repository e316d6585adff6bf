"""Whole overlaps, from the stretches that pairs of spans share."""

from typing import NamedTuple

import numpy as np

from gpulin._curves.graph import components, run_starts
from gpulin._curves.records import Event, Events
from gpulin._curves.spans.table import Spans

# Tuned: a stretch may start this many spot radii after the end of the one before, since pairs of
# spans that share less than a spot report only a point.
_WIDEST_BREAK = 2
# Tuned: short spans overlap if they run abreast for this many tolerances. Less makes overlaps of
# more corners and crossings.
_SHORTEST_RUN = 8


class Chains(NamedTuple):
    """Indices of events."""

    starts: np.ndarray
    ends: np.ndarray
    members: np.ndarray  # all that lie in an overlap


def _successions(
    spans: Spans, events: Events, starts: np.ndarray, key: np.ndarray, tol: float
) -> np.ndarray:
    """[2, n]: stretches of which the second goes on from the first, with no jump in a parameter.

    Their middles decide, since the ends of short ones may be moved onto the same joint.
    """
    ends, (_, u_b) = starts + 1, events.u
    s, t = (
        spans.parameter(span[starts], (u[starts] + u[ends]) / 2)
        for span, u in zip(events.span, events.u, strict=True)
    )
    opens = key[starts] + 1j * s  # complex numbers sort by real, then imaginary part
    order = np.argsort(opens)
    after = order.take(np.searchsorted(opens[order], key[ends] + 1j * s, "right"), mode="clip")
    sign = np.sign(u_b[ends] - u_b[starts])
    goes_on = (key[starts[after]] == key[ends]) & (s[after] > s) & (sign * (t[after] - t) > 0)
    gap = abs(events.xy[:, starts[after]] - events.xy[:, ends]).max(axis=0)
    radius = np.maximum(*(spans.spot_radius(span[ends], tol) for span in events.span))
    at = np.flatnonzero(goes_on & (gap <= _WIDEST_BREAK * radius))
    return np.stack([at, after[at]])


def _repeats(events: Events, starts: np.ndarray) -> np.ndarray:
    """[2, n]: stretches that cover one another, where two spans have several anchors at an end."""
    span, u, v = events.span[:, starts], events.u[:, starts], events.u[:, starts + 1]
    lo, hi = np.minimum(u, v), np.maximum(u, v)
    cover = np.maximum(lo[:, 1:], lo[:, :-1]) < np.minimum(hi[:, 1:], hi[:, :-1])
    at = np.flatnonzero((cover & (np.diff(span) == 0) & ~np.diff(v > u)).all(axis=0))
    return np.stack([at, at + 1])


def _counts(
    spans: Spans,
    events: Events,
    starts: np.ndarray,
    key: np.ndarray,
    chain: np.ndarray,
    repeated: np.ndarray,
    tol: float,
) -> np.ndarray:
    """Whether each stretch belongs to an overlap. Those abreast do not if their chain is short."""
    length = np.hypot(*(events.xy[:, starts + 1] - events.xy[:, starts]))
    length[repeated] = 0
    length[events.code[starts] == Event.OVERLAP] = np.inf
    is_long = np.bincount(chain, length)[chain] > _SHORTEST_RUN * tol
    # A seam may cut a short chain off a long one. Along one curve, all corners share a contact.
    is_rest = np.isin(key[starts], key[np.append(starts[is_long], starts[is_long] + 1)])
    return is_long | is_rest & np.not_equal(*spans.curve[events.span[:, starts]])


def whole_overlaps(spans: Spans, events: Events, contact: np.ndarray, tol: float) -> Chains:
    """A chain stops at the seam of a closed curve, and where one curve turns back."""
    at = np.flatnonzero((events.code == Event.OVERLAP) | (events.code == Event.ABREAST))
    if not len(at):
        return Chains(at, at, at)
    starts, (span_a, _), (u_a, u_b) = at[::2], events.span, events.u
    key = 2 * contact  # stretches join at one contact, and in one direction
    key[at] += np.repeat(u_b[starts + 1] > u_b[starts], 2)
    s0, s1 = (spans.parameter(span_a[x], u_a[x]) for x in (starts, starts + 1))
    repeats = _repeats(events, starts)
    links = np.hstack([_successions(spans, events, starts, key, tol), repeats])
    chain = components(len(starts), links)
    kept = _counts(spans, events, starts, key, chain, repeats[1], tol)
    starts, chain, s0, s1 = starts[kept], chain[kept], s0[kept], s1[kept]
    first = run_starts(np.sort(chain))
    earliest, latest = np.lexsort((s0, chain))[first], np.lexsort((-s1, chain))[first]
    return Chains(starts[earliest], starts[latest] + 1, np.append(starts, starts + 1))
