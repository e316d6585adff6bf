"""Intersects tables of spans: the broad phase, the kernels, the merging and the result."""

import math
import numbers
import warnings
from collections.abc import Iterable

import numpy as np

from gpulin._backend.launch import check_device
from gpulin._core.status import FailureWarning
from gpulin._curves import broad
from gpulin._curves.assemble import Sets, assemble_hits
from gpulin._curves.hits import Hits
from gpulin._curves.merge.contacts import Merged, merge_events
from gpulin._curves.merge.exact import with_exact_hits
from gpulin._curves.merge.hooks import with_hooks
from gpulin._curves.narrow import find_events
from gpulin._curves.records import Events
from gpulin._curves.spans.table import Spans


def as_distance(tol: object) -> float:
    if tol is None:
        return 0.0
    if isinstance(tol, bool) or not isinstance(tol, numbers.Real):
        raise TypeError(f"tol must be a distance or None, not {type(tol).__name__}")
    if not 0 <= float(tol) < math.inf:
        raise ValueError(f"tol must be finite and not negative, not {tol}")
    return float(tol)


def _two_sets(a: Spans, b: Spans) -> Sets:
    return Sets(spans=Spans.concatenate([a, b]), a=a, b=b)


def _solve(
    sets: Sets, pairs: Iterable[broad.Pairs], tol: float, device: object, joints: bool = True
) -> Hits:
    """Only within one set can a curve meet its own joints, so two sets need no test for them."""
    check_device(device)
    spans = sets.spans
    events, undecided = find_events(spans, pairs, tol, device)
    merged = merge_events(spans, events, tol, joints)
    found = merged.found

    def find_again(pairs: np.ndarray, tol: float | np.ndarray) -> Events:
        events, _ = find_events(spans, [(pairs[0], pairs[1])], tol, device)
        return events

    def find_exactly(pairs: np.ndarray) -> Merged:
        return merge_events(spans, find_again(pairs, 0.0), 0.0, joints)

    if tol:
        loops = broad.turning_back(spans) if spans is sets.a else np.empty(0, np.intp)
        found = with_exact_hits(spans, events, merged, tol, loops, find_exactly)
        if spans is sets.a:
            found = with_hooks(spans, events, found, tol, loops, find_again)
    hits = assemble_hits(sets, found, undecided, tol)
    if len(hits.unresolved):
        x, y = spans.end(undecided.span[0, :1], 0)[0]
        message = (
            f"{len(hits.unresolved)} pairs of curves could not be decided, one of them on the span "
            f"from ({x:.10g}, {y:.10g}). The result of intersect lists such pairs in .unresolved."
        )
        warnings.warn(message, FailureWarning, stacklevel=4)
    return hits


def hits_within(
    spans: Spans, tol: float, device: object, joints: bool = False, groups: np.ndarray | None = None
) -> Hits:
    """`groups` has a number from 0 up for each curve, and only equal ones are paired."""
    sets = Sets(spans=spans, a=spans, b=spans)
    return _solve(sets, broad.within(spans, tol, groups), tol, device, joints)


def hits_between(
    a: Spans, b: Spans, tol: float, device: object, groups: np.ndarray | None = None
) -> Hits:
    """`groups` is as for hits_within, for the curves of a and then those of b."""
    sets = _two_sets(a, b)
    return _solve(sets, broad.between(sets.spans, len(a.count), tol, groups), tol, device)


def hits_row_by_row(a: Spans, b: Spans, tol: float, device: object) -> Hits:
    sets = _two_sets(a, b)
    return _solve(sets, broad.row_by_row(sets.spans, len(a.count), tol), tol, device)
