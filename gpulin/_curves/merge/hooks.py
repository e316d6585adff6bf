"""Keeps a curve's near misses with itself that are smaller than the tolerance.

A tiny hook or spike is all within the tolerance of the place where the curve merely goes on, and so
is no contact of its own. A curve that would then not meet itself is tried at smaller tolerances.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from gpulin._curves.merge.contacts import merge_events
from gpulin._curves.records import Event, Events, Found
from gpulin._curves.spans.table import Spans

# Tuned: how often the tolerance is halved. More find smaller hooks, and each costs a launch.
_MOST_HALVINGS = 12
# Tuned: a span can hide a hook if its chord is below this many spot radii.
_SHORT_CHORD = 2
# Tuned: a hook turns by a right angle or more. This cosine leaves a margin.
_STRAIGHTEST_HOOK = 0.25
# Tuned: the steps along a span from which its speed is bounded. More give a closer bound.
_STEPS = 16
# Derived: the kernels take a stretch of 3 tolerances for one spot (kSpotRadius in distance.h). A
# chord whose end is one tolerance to the side must exceed the square root of 10 for more than that.
_SPOT_CHORD = 3.17

# Takes pairs[2, n], and a tolerance or one for each span, of which a pair gets the smaller.
Find: TypeAlias = Callable[[np.ndarray, float | np.ndarray], Events]


def _least_hook(spans: Spans, loops: np.ndarray) -> np.ndarray:
    """A lower bound on the length in which each span turns by a right angle.

    At the speed v and the acceleration a, that takes a length of about v^2 / a, and this is half
    of it. The velocity is taken from differences, with a margin for what lies between them.
    """
    u, least = (np.arange(-0.5, _STEPS + 1) / _STEPS)[:, None], np.zeros(len(loops))
    for at, controls in spans.by_degree(loops):
        (x, y, w), k = controls.T, np.arange(controls.shape[1])
        bernstein = [math.comb(k[-1], i) for i in k] * u**k * (1 - u) ** k[::-1]
        z = x - x[0] + 1j * (y - y[0])
        with np.errstate(all="ignore"):  # what overflows or has a pole gets no bound
            v = np.diff(bernstein @ (w * z) / (bernstein @ w), axis=0)
            a = np.diff(v, axis=0)
            nearest = v[:-1] + a * np.clip(-(v[:-1] / a).real, 0, 1)
            speed = abs(nearest).min(axis=0) - abs(np.diff(a, axis=0)).max(axis=0) / 2
            least[at] = np.where(speed > 0, speed / abs(a).max(axis=0) * speed / 2, 0)
    return least


def _may_hide_a_hook(spans: Spans, pairs: np.ndarray, loops: np.ndarray, tol: float) -> np.ndarray:
    """Whether two spans of one curve are short and at a sharp angle, or either is in `loops`."""
    both = pairs.ravel()
    chord = np.hypot(*(spans.end(both, 1) - spans.end(both, 0)).T)
    is_short = (chord < _SHORT_CHORD * spans.spot_radius(both, tol)).reshape(2, -1).any(axis=0)
    at = np.flatnonzero(is_short)
    of_a, of_b = (
        [np.arctan2(*spans.point_and_heading(span, 0.0 * span + end)[1].T) for end in (0, 1)]
        for span in pairs[:, at]
    )
    hides = np.isin(pairs[0], loops) | np.isin(pairs[1], loops)
    hides[at] |= np.min([np.cos(a - b) for a in of_a for b in of_b], axis=0) < _STRAIGHTEST_HOOK
    return hides


def _alone(spans: Spans, pairs: np.ndarray, found: Found) -> np.ndarray:
    """The distinct pairs within one curve, of the curves that have not met themselves."""
    i, j = spans.curve[np.hstack([found.hits.span, found.starts.span])]
    a, b = pairs[:, np.equal(*spans.curve[pairs])]
    cells = (a * len(spans) + b)[~np.isin(spans.curve[a], i[i == j])]
    return np.stack(np.divmod(np.unique(cells), len(spans)))


def _slivers(spans: Spans, pairs: np.ndarray, tol: float, find: Find) -> Found:
    """One overlap for each curve, from its pairs at the largest tolerance that leaves them one.

    A sliver overlaps itself only from its width up to a share of its length, and that range may
    lie between two halvings.
    """
    every = np.arange(len(spans))
    largest = np.hypot(*(spans.end(every, 1) - spans.end(every, 0)).T) / _SPOT_CHORD
    events = find(pairs[:, largest[pairs].min(axis=0) < tol], largest)
    starts = np.flatnonzero(events.code == Event.OVERLAP)[::2]
    starts = starts[np.unique(spans.curve[events.span[0, starts]], return_index=True)[1]]
    return Found(events.take(starts[:0]), events.take(starts), events.take(starts + 1))


def with_hooks(
    spans: Spans, events: Events, found: Found, tol: float, loops: np.ndarray, find: Find
) -> Found:
    """`loops` are the spans that may meet themselves."""
    least_hook = np.zeros(len(spans))
    least_hook[loops] = _least_hook(spans, loops)

    def suspects(events: Events, found: Found, loops: np.ndarray, tol: float) -> np.ndarray:
        loops = loops[least_hook[loops] < _SHORT_CHORD * spans.spot_radius(loops, tol)]
        own = _alone(spans, np.hstack([events.span, [loops, loops]]), found)
        curve = spans.curve[own[0]]
        return own[:, np.isin(curve, curve[_may_hide_a_hook(spans, own, loops, tol)])]

    own = first = suspects(events, found, loops, tol)
    if not own.size:
        return found
    parts, halved = [found], math.ldexp(0.5, math.frexp(tol)[1])  # the same ladder for every tol
    for _ in range(_MOST_HALVINGS):
        events, loops = find(own, halved), np.intersect1d(loops, own)
        parts.append(merge_events(spans, events, halved, report_joints=False).found)
        own, halved = suspects(events, parts[-1], loops, halved), halved / 2
        if not own.size:
            break
    found = _joined(*parts)
    return _joined(found, _slivers(spans, _alone(spans, first, found), tol, find))


def _joined(*parts: Found) -> Found:
    return Found(*(Events.concatenate(*x) for x in zip(*parts, strict=True)))
