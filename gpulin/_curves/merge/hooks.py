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
# Tuned: the steps along a span from which its speed is bounded. More give a closer bound.
_STEPS = 16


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
    least_hook = np.zeros(len(spans))
    least_hook[loops] = _least_hook(spans, loops)
    for _ in range(_MOST_HALVINGS):
        loops = loops[least_hook[loops] < _SHORT_CHORD * spans.spot_radius(loops, tol)]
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
