"""How events lie on the joints and the ends of curves. A joint is where one span goes on into the
next, and has the number of the span after it.
"""

import numpy as np

from gpulin._curves.records import Events
from gpulin._curves.spans.table import Spans

# Tuned: a quick test passes events within this many spot radii of a joint to Spans.stays(), which
# decides. A larger number passes more, and is safer against the rounding of the events' points.
_SCREENING_RADII = 2


def joints_at(spans: Spans, events: Events, tol: float) -> np.ndarray:
    """[end, side, n]: the joint at that end of an event's span if the event is on it, else -1."""
    span, u = events.span.ravel(), events.u.ravel()
    joints = np.full((2, len(span)), -1)
    if not spans.joined.any():
        return joints.reshape(2, 2, -1)
    every, (event_x, event_y) = np.arange(len(spans)), events.xy
    radius = spans.spot_radius(every, tol)[events.span].max(axis=0) * _SCREENING_RADII
    for end, joint in enumerate([np.where(spans.before < 0, -1, every), spans.after]):
        x, y = spans.end(every, end).T
        distance = np.maximum(abs(x[events.span] - event_x), abs(y[events.span] - event_y))
        at = np.flatnonzero(distance <= radius)
        at = at[spans.stays(span[at], u[at], np.full(len(at), float(end)), tol)]
        joints[end, at] = joint[span[at]]
    return joints.reshape(2, 2, -1)


def is_continuation(spans: Spans, events: Events, joints: np.ndarray) -> np.ndarray:
    """Whether an event is only a curve going on, or a Bezier curve coming back to its start."""
    on_a, on_b = joints[:, None, 0], joints[None, :, 1]
    continues = ((on_a == on_b) & (on_a >= 0)).any(axis=(0, 1))
    (a, b), (s, t) = events.span, events.u
    at = np.flatnonzero((a == b) & (s == 0) & (t == 1))
    continues[at] |= (spans.end(a[at], 0) == spans.end(a[at], 1)).all(axis=1)
    return continues


def on_ends(spans: Spans, events: Events) -> np.ndarray:
    """[side, n]: whether an event is on an end of the curve. A closed curve has none."""
    first, last = events.u == 0, events.u == 1
    if spans.joined.any():
        first &= spans.before[events.span] < 0
        last &= spans.after[events.span] < 0
    return first | last


def _heading_angles(spans: Spans, events: Events, end: int, neighbour: np.ndarray) -> np.ndarray:
    """[side, n]: the direction of travel. At this end of a span, it is that of its neighbour."""
    span, u = events.span.ravel(), events.u.ravel()
    on_joint = (u == end) & (neighbour[span] >= 0)
    span, u = np.where(on_joint, neighbour[span], span), np.where(on_joint, 1 - u, u)
    _, heading = spans.point_and_heading(span, u)
    return np.arctan2(heading[:, 1], heading[:, 0]).reshape(2, -1)


def least_sine(spans: Spans, events: Events) -> np.ndarray:
    """Of the angle between the curves. At a corner, it is the least between their sides."""
    sides = [_heading_angles(spans, events, *x) for x in ((0, spans.before), (1, spans.after))]
    return np.min([abs(np.sin(a - b)) for a, _ in sides for _, b in sides], axis=0)


def passes_through(spans: Spans, events: Events) -> np.ndarray:
    """At a joint: whether b comes from one side of a and leaves on the other."""
    a_from, b_from = _heading_angles(spans, events, 0, spans.before) + np.pi
    a_to, b_to = _heading_angles(spans, events, 1, spans.after)
    a_leaves, b_comes, b_leaves = (np.stack([a_to, b_from, b_to]) - a_from) % (2 * np.pi)
    return (b_comes < a_leaves) != (b_leaves < a_leaves)
