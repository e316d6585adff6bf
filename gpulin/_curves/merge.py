"""From what spans report to what curves have: one hit for each contact, and whole overlaps.

A contact that reaches from one span into the next holds their joint, so both spans report it there.
Events that report the same contact are linked, and each connected group gets one number.
"""

from typing import NamedTuple

import numpy as np

from gpulin._curves.graph import components, run_starts
from gpulin._curves.joints import is_continuation, joints_at, on_ends, passes_through
from gpulin._curves.records import Event, Events
from gpulin._curves.spans.table import Spans

# Derived: each of two counts is at most 2, so they are digits of one sort key in this base.
_KEY_BASE = 4


class Merged(NamedTuple):
    hits: Events  # each a CROSS or a TOUCH
    starts: Events  # of the overlaps
    ends: Events


def _links_at_joints(spans: Spans, events: Events, joints: np.ndarray, tol: float) -> np.ndarray:
    """[2, n]: events on one joint that lie at one spot of the same other span."""
    end, side, event = np.nonzero(joints >= 0)
    other, u = events.span[1 - side, event], events.u[1 - side, event]
    key = joints[end, side, event] * len(spans) + other
    order = np.lexsort((u, key))
    at = np.flatnonzero(np.diff(key[order]) == 0)
    p, q = order[at], order[at + 1]
    same = spans.stays(other[p], u[p], u[q], tol)
    return np.stack([event[p[same]], event[q[same]]])


def _links_at_cusps(events: Events) -> np.ndarray:
    """[2, n]: ends of overlaps that coincide within a pair of spans, as at a cusp of both."""
    at = np.flatnonzero(events.code == Event.OVERLAP)
    keys = np.vstack([events.u[:, at], events.span[:, at]])
    order = np.lexsort(keys)
    same = np.flatnonzero((np.diff(keys[:, order]) == 0).all(axis=0))
    return at[order[np.stack([same, same + 1])]]


def _links(spans: Spans, events: Events, joints: np.ndarray, tol: float) -> np.ndarray:
    """[2, n]: the events that belong to one contact. The two ends of a graze do."""
    grazes = np.flatnonzero(events.code == Event.GRAZE).reshape(-1, 2).T
    at_joints = _links_at_joints(spans, events, joints, tol)
    return np.hstack([at_joints, _links_at_cusps(events), grazes])


def _successions(
    opens: np.ndarray, closes: np.ndarray, s0: np.ndarray, t1: np.ndarray, along: np.ndarray
) -> np.ndarray:
    """[2, n]: overlaps of which the second goes on from the first, with no jump in a parameter.

    `opens` and `closes` are the contacts of their ends, and `along` whether b runs as a does.
    """
    opens, closes = 2 * opens + along, 2 * closes + along  # the direction must agree as well
    order = np.lexsort((s0, opens))
    after = order[np.minimum(np.searchsorted(opens[order], closes, "right") - 1, len(order) - 1)]
    sign = np.where(along, 1, -1)
    goes_on = (opens[after] == closes) & (s0[after] > s0) & (sign * (t1[after] - t1) > 0)
    return np.stack([np.flatnonzero(goes_on), after[goes_on]])


def _whole_overlaps(spans: Spans, events: Events, contact: np.ndarray) -> tuple[Events, Events]:
    """The starts and ends of chains of overlaps. A chain stops at the seam of a closed curve."""
    at = np.flatnonzero(events.code == Event.OVERLAP)
    starts, ends = at[::2], at[1::2]
    if not len(at):
        return events.take(starts), events.take(ends)
    (span_a, span_b), (u_a, u_b) = events.span, events.u
    s0, s1 = (spans.parameter(span_a[x], u_a[x]) for x in (starts, ends))
    t1 = spans.parameter(span_b[ends], u_b[ends])
    links = _successions(contact[starts], contact[ends], s0, t1, along=u_b[ends] > u_b[starts])
    chain = components(len(starts), links)
    first = run_starts(np.sort(chain))
    earliest, latest = np.lexsort((s0, chain))[first], np.lexsort((-s1, chain))[first]
    return events.take(starts[earliest]), events.take(ends[latest])


def _representatives(
    spans: Spans, events: Events, contact: np.ndarray, curve_ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each contact, the event that stands for it, and how many events it has.

    That is the one on the most ends of curves, then on the most ends of spans, then the earliest.
    """
    span_ends = ((events.u == 0) | (events.u == 1)).sum(axis=0)
    preference = _KEY_BASE**2 * contact - _KEY_BASE * curve_ends - span_ends
    span_a, span_b = events.span
    order = np.lexsort((span_a * len(spans) + span_b, preference))
    first = run_starts(contact[order])
    return order[first], np.diff(first, append=len(order))


def _one_hit_for_each_contact(spans: Spans, events: Events, contact: np.ndarray) -> Events:
    """A contact is a crossing if all its events are, and at a corner the curves pass through."""
    curve_ends = on_ends(spans, events).sum(axis=0)
    chosen, event_count = _representatives(spans, events, contact, curve_ends)
    hits = events.take(chosen)
    touches = np.bincount(contact, events.code != Event.CROSS)[contact[chosen]] > 0
    corners = np.flatnonzero((event_count > 1) & ~touches & (curve_ends[chosen] == 0))
    touches[corners] = ~passes_through(spans, hits.take(corners))
    return hits._replace(code=np.where(touches, Event.TOUCH, Event.CROSS).astype(np.int8))


def merge_events(spans: Spans, events: Events, tol: float, report_joints: bool) -> Merged:
    joints = joints_at(spans, events, tol)
    links = _links(spans, events, joints, tol)
    contact = components(len(events.code), links)
    is_no_hit = events.code == Event.OVERLAP
    if not report_joints:
        is_no_hit |= is_continuation(spans, events, joints)
    if links.size:
        kept = np.flatnonzero(np.bincount(contact, is_no_hit)[contact] == 0)
        hits = _one_hit_for_each_contact(spans, events.take(kept), contact[kept])
    else:  # each event is a contact of its own
        hits = events.take(np.flatnonzero(~is_no_hit)) if is_no_hit.any() else events
    starts, ends = _whole_overlaps(spans, events, contact)
    return Merged(hits=hits, starts=starts, ends=ends)
