"""The crossings of pairs of curves after one of each pair is shifted into general position."""

import dataclasses
from typing import NamedTuple

import numpy as np

from gpulin._curves import broad
from gpulin._curves.graph import components
from gpulin._curves.merge.contacts import merge_events
from gpulin._curves.narrow import find_events
from gpulin._curves.records import Event
from gpulin._curves.spans.build import rounding_once_computed
from gpulin._curves.spans.table import Spans

# Tuned: the shifts, in roundings of the data, as x + iy. The first is small, so that it disturbs
# no other feature. A pair that it leaves with a doubtful contact takes the next. The directions
# are far from those that drawings favour.
_SHIFTS = 2.0 ** np.array([7, 10, 13]) * np.exp(1j * np.array([0.4301, 2.0344, 4.2207]))


class Crossings(NamedTuple):
    pair: np.ndarray
    s: np.ndarray
    t: np.ndarray


def _contacts(
    a: Spans, b: Spans, i: np.ndarray, j: np.ndarray, shift: complex
) -> tuple[Crossings, np.ndarray]:
    """The contacts of the sorted pairs (i, j), and the pairs with any that is no plain crossing."""
    (of_a, i), (of_b, j) = np.unique(i, return_inverse=True), np.unique(j, return_inverse=True)
    spans, j = Spans.concatenate([a.take(of_a), b.take(of_b)]), j + len(of_a)
    count, resolution = len(spans.count), rounding_once_computed(spans)
    size = np.zeros(count)
    np.maximum.at(size, j, np.maximum(resolution[i], resolution[j]))
    moves = np.repeat(size, np.diff(spans.start[spans.first]))[:, None] * [
        shift.real,
        shift.imag,
        0,
    ]
    spans, keys = dataclasses.replace(spans, controls=spans.controls + moves), i * count + j

    def key(span: np.ndarray | broad.Pairs) -> np.ndarray:
        return spans.curve[span[0]] * count + spans.curve[span[1]]

    def wanted(pairs: broad.Pairs) -> broad.Pairs:
        found = key(pairs)
        kept = keys.take(np.searchsorted(keys, found), mode="clip") == found
        return pairs[0][kept], pairs[1][kept]

    candidates = broad.between(spans, len(of_a), 0.0, components(count, np.stack([i, j])))
    events, undecided = find_events(spans, map(wanted, candidates), 0.0, None)
    hits, starts, _ = merge_events(spans, events, 0.0, report_joints=True).found
    span, u = np.hstack([hits.span, starts.span]), np.hstack([hits.u, starts.u])
    doubtful = np.hstack([hits.span[:, hits.code != Event.CROSS], starts.span, undecided.span])
    found = Crossings(np.searchsorted(keys, key(span)), *map(spans.parameter, span, u))
    return found, np.unique(np.searchsorted(keys, key(doubtful)))


def shifted_crossings(a: Spans, b: Spans, i: np.ndarray, j: np.ndarray) -> Crossings:
    """Of curve i of a with curve j of b. The pairs are sorted, and `pair` counts in them.

    What is doubtful under every shift is a very shallow crossing, since a shift ends a tangency.
    """
    left, parts = np.arange(len(i)), []
    for shift in _SHIFTS:
        found, doubtful = _contacts(a, b, i[left], j[left], shift)
        kept = ~np.isin(found.pair, doubtful) | (shift == _SHIFTS[-1])
        parts.append(Crossings(left[found.pair[kept]], found.s[kept], found.t[kept]))
        if not len(left := left[doubtful]):
            break
    return Crossings(*map(np.concatenate, zip(*parts, strict=True)))
