"""Keeps a curve's near misses with itself that are smaller than the tolerance.

A tiny hook or spike is all within the tolerance of the place where the curve merely goes on, and so
is no contact of its own. A curve that would then not meet itself is tried at smaller tolerances.
"""

import math
from collections.abc import Callable

import numpy as np

from gpulin._curves.merge.contacts import Merged
from gpulin._curves.records import Events, Found
from gpulin._curves.spans.table import Spans

# Tuned: how often the tolerance is halved. More find smaller hooks, and each costs a launch.
_MOST_HALVINGS = 12
# Tuned: a span can hide a hook if its chord is below this many spot radii.
_SHORT_CHORD = 2
# Tuned: a hook turns by a right angle or more. This cosine leaves a margin.
_STRAIGHTEST_HOOK = 0.25


def _may_hide_a_hook(spans: Spans, pairs: np.ndarray, loops: np.ndarray, tol: float) -> np.ndarray:
    """Whether two spans of one curve are short and at a sharp angle, or either turns back."""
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


def with_hooks(
    spans: Spans,
    events: Events,
    found: Found,
    tol: float,
    loops: np.ndarray,
    find: Callable[[np.ndarray, float], tuple[Events, Merged]],
) -> Found:
    """`loops` are the spans that may meet themselves. find() takes pairs[2, n] and a tolerance."""
    parts, halved = [found], math.ldexp(0.5, math.frexp(tol)[1])  # the same ladder for every tol
    for _ in range(_MOST_HALVINGS):
        i, j = spans.curve[np.hstack([parts[-1].hits.span, parts[-1].starts.span])]
        own = events.span[:, np.equal(*spans.curve[events.span])]
        own = np.hstack([own, np.stack([loops, loops])])
        own = own[:, ~np.isin(spans.curve[own[0]], i[i == j])]
        own = np.stack(np.divmod(np.unique(own[0] * len(spans) + own[1]), len(spans)))
        curve = spans.curve[own[0]]
        suspects = curve[_may_hide_a_hook(spans, own, loops, tol)]
        if not len(suspects):
            break
        loops, tol, halved = loops[np.isin(spans.curve[loops], suspects)], halved, halved / 2
        events, merged = find(own[:, np.isin(curve, suspects)], tol)
        parts.append(merged.found)
    return Found(*(Events.concatenate(*x) for x in zip(*parts, strict=True)))
