"""From what spans report to what curves have: one hit for each contact, and whole overlaps.

A contact that reaches from one span into the next holds their joint, so both spans report it there.
Events that report the same contact are linked, and each connected group gets one number.
"""

from typing import NamedTuple

import numpy as np

from gpulin._curves.graph import components, run_starts
from gpulin._curves.merge.chains import whole_overlaps
from gpulin._curves.merge.joints import is_continuation, joints_at, on_ends, passes_through
from gpulin._curves.records import Event, Events, Found
from gpulin._curves.spans.table import Spans

# Derived: each of two counts is at most 2, so they are digits of one sort key in this base.
_KEY_BASE = 4


class Merged(NamedTuple):
    found: Found
    contact: np.ndarray  # the number of each event's contact
    of_hits: np.ndarray  # the event that stands for each hit
    of_overlaps: np.ndarray  # the event at which each overlap starts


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
    """[2, n]: the events that belong to one contact. The two ends of a graze do, and those of a
    stretch abreast belong to the event before them.
    """
    abreast = np.flatnonzero(events.code == Event.ABREAST)
    grazes = np.flatnonzero(events.code == Event.GRAZE).reshape(-1, 2).T
    at_joints = _links_at_joints(spans, events, joints, tol)
    return np.hstack([at_joints, _links_at_cusps(events), grazes, [abreast - 1, abreast]])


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


def _one_hit_for_each_contact(
    spans: Spans, events: Events, contact: np.ndarray
) -> tuple[Events, np.ndarray]:
    """The hits, and their events. A contact is a crossing if all its events are, and at a corner
    the curves pass through.
    """
    curve_ends = on_ends(spans, events).sum(axis=0)
    chosen, event_count = _representatives(spans, events, contact, curve_ends)
    hits = events.take(chosen)
    touches = np.bincount(contact, events.code != Event.CROSS)[contact[chosen]] > 0
    corners = np.flatnonzero((event_count > 1) & ~touches & (curve_ends[chosen] == 0))
    touches[corners] = ~passes_through(spans, hits.take(corners))
    return hits._replace(code=np.where(touches, Event.TOUCH, Event.CROSS).astype(np.int8)), chosen


def merge_events(spans: Spans, events: Events, tol: float, report_joints: bool) -> Merged:
    joints = joints_at(spans, events, tol)
    links = _links(spans, events, joints, tol)
    contact = components(len(events.code), links)
    is_no_hit = np.zeros(len(contact), bool)
    if not report_joints:
        is_no_hit = is_continuation(spans, events, joints)
    chains = whole_overlaps(spans, events, contact, tol)
    is_no_hit[chains.members] = True
    if links.size:
        is_free = np.bincount(contact, is_no_hit)[contact] == 0
        kept = np.flatnonzero(is_free & (events.code != Event.ABREAST))
        hits, chosen = _one_hit_for_each_contact(spans, events.take(kept), contact[kept])
        chosen = kept[chosen]
    else:  # each event is a contact of its own
        chosen = np.flatnonzero(~is_no_hit)
        hits = events.take(chosen) if is_no_hit.any() else events
    return Merged(
        found=Found(hits, events.take(chains.starts), events.take(chains.ends)),
        contact=contact,
        of_hits=chosen,
        of_overlaps=chains.starts,
    )
