"""Sees that `tol` only adds, by comparing what it found with what is there without it.

A *region* is a connected stretch on which two curves are within the tolerance: a contact, or an
overlap with the contacts along it. Wherever the tolerance may have changed a region, its spans are
intersected again without one. A clear crossing found thus replaces whatever the region had.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpulin._curves.graph import components, run_starts
from gpulin._curves.merge.contacts import Merged
from gpulin._curves.merge.joints import joints_at, least_sine, on_ends
from gpulin._curves.records import Event, Events, Found
from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans

# Tuned: the sine from which a crossing that is alone in its region is clear, about 1 degree. A
# smaller one takes more short, noisy copies for crossings.
_CLEAR_SINE = 1 / 64
# Tuned: the same for each of several. Two at a smaller angle are a tangency that was overshot.
# kernels/curves/pair.h has the same number.
_WIDE_SINE = 1 / 4
# Derived: an end or a right-angled corner that overshoots by up to the tolerance has its crossings
# within this many tolerances of itself and of each other.
_OVERSHOOT = 2
# Tuned: a crossing explains a region up to _EXPLAINED (1 / sine + 1) tolerances long, which is
# twice what straight lines need. A longer region is an overlap.
_EXPLAINED = 4


class _Tally(NamedTuple):
    """What each region holds without the tolerance."""

    hits: np.ndarray
    overlaps: np.ndarray
    only: np.ndarray  # the index of its hit, where it has just one
    all_wide: np.ndarray  # whether its hits are all crossings at a wide angle
    is_clear: np.ndarray  # whether they are clear crossings, and nothing else is there
    explained: np.ndarray  # the length of region that they account for


def _stretch_starts(events: Events) -> np.ndarray:
    return np.flatnonzero(events.code >= Event.OVERLAP)[::2]


def _cells(spans: Spans, events: Events) -> np.ndarray:
    """A number for each pair of spans."""
    return events.span[0] * len(spans) + events.span[1]


def _is_beyond_doubt(spans: Spans, events: Events, contact: np.ndarray) -> np.ndarray:
    """What the fast path found alone inside two spans, or at a point that is an end of both."""
    at_ends = (events.u == 0) | (events.u == 1)
    is_sure = ~at_ends.any(axis=0) & (np.bincount(contact)[contact] == 1)
    at = np.flatnonzero(at_ends.all(axis=0))
    a, b = (spans.end(span[at], u[at].astype(int)) for span, u in zip(*events[:2], strict=True))
    is_sure[at] = (a == b).all(axis=1)
    return is_sure & ~events.is_careful


def _nearest_events(spans: Spans, events: Events, exact: Events) -> np.ndarray:
    """For each exact event, the nearest of those in the same pair of spans, or -1."""
    cells, wanted = _cells(spans, events), _cells(spans, exact)
    order = np.argsort(cells, kind="stable")
    lo, hi = (np.searchsorted(cells[order], wanted, side) for side in ("left", "right"))
    owner, event = ragged.owners(hi - lo), order[ragged.ranges(lo, hi - lo)]
    partner = np.arange(len(cells))
    partner[_stretch_starts(events)] += 1
    u, here, there = exact.u[:, owner], events.u[:, event], events.u[:, partner[event]]
    distance = abs(u - np.clip(u, np.minimum(here, there), np.maximum(here, there))).sum(axis=0)
    best, nearest = np.lexsort((distance, owner))[run_starts(owner)], np.full(len(wanted), -1)
    nearest[owner[best]] = event[best]
    return nearest


def _diameters(xy: np.ndarray, region: np.ndarray, count: int) -> np.ndarray:
    """Of the box around each region's points, or 0."""
    order, sizes = np.argsort(region, kind="stable"), np.zeros(count)
    first = run_starts(region[order])
    if len(first):
        lo, hi = (f.reduceat(xy[:, order], first, axis=1) for f in (np.minimum, np.maximum))
        sizes[region[order[first]]] = np.hypot(*(hi - lo))
    return sizes


def _has_a_far_tip(spans: Spans, hits: Events, region: np.ndarray, tol: float) -> np.ndarray:
    """Whether the next hit of the region lies beyond a joint that is no mere overshoot."""
    before, after = joints_at(spans, hits, tol)
    key = (2 * region + [[0], [1]]) * len(spans)
    side, at = np.nonzero((after >= 0) & np.isin(key + after, (key + before)[before >= 0]))
    distance = np.hypot(*(spans.end(after[side, at], 0).T - hits.xy[:, at]))
    return np.isin(np.arange(len(region)), at[distance > _OVERSHOOT * tol])


def _tally(
    spans: Spans, hits: Events, region: np.ndarray, overlaps: np.ndarray, tol: float
) -> _Tally:
    count = len(overlaps)

    def total(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(region, values, count)

    sine = np.where(hits.code == Event.CROSS, least_sine(spans, hits), 0)
    number, all_wide, only = total(None), total(sine < _WIDE_SINE) == 0, np.zeros(count, np.intp)
    only[region] = np.arange(len(region))
    is_spike = total(_has_a_far_tip(spans, hits, region, tol)) > 0
    are_apart = all_wide & (is_spike | (_diameters(hits.xy, region, count) > _OVERSHOOT * tol))
    is_clear = np.where(number == 1, total(sine) >= _CLEAR_SINE, are_apart) & (overlaps == 0)
    explained = _EXPLAINED * tol * total(1 / np.maximum(sine, _CLEAR_SINE) + 1)
    return _Tally(number, overlaps, only, all_wide, is_clear, explained)


def _corrected(
    spans: Spans, hits: Events, region: np.ndarray, exact: Events, tally: _Tally, tol: float
) -> tuple[Events, np.ndarray]:
    """The hits with the kinds that exact ones imply, and which of them are an overshot end."""
    number, ends = tally.hits[region], on_ends(spans, hits).sum(axis=0)
    goes_through = (number % 2 == 1) & tally.all_wide[region] & (tally.overlaps[region] == 0)
    is_cross = goes_through | (hits.code == Event.CROSS) & ((ends > 0) | (number == 1))
    hits = hits._replace(code=np.where(is_cross, Event.CROSS, Event.TOUCH).astype(np.int8))

    at = np.flatnonzero((number == 1) & (tally.overlaps[region] == 0))
    only = exact.take(tally.only[region[at]])
    gains_an_end = ends[at] > on_ends(spans, only).sum(axis=0)
    is_overshot = np.zeros(len(region), bool)
    is_overshot[at] = gains_an_end & (np.hypot(*(hits.xy[:, at] - only.xy)) <= _OVERSHOOT * tol)
    only.code[hits.code[at] == Event.TOUCH] = Event.TOUCH
    for ours, theirs in zip(hits, only, strict=True):
        ours[..., at[~gains_an_end]] = theirs[..., ~gains_an_end]
    return hits, is_overshot


def _chosen(found: Found, hits: np.ndarray, overlaps: np.ndarray) -> Found:
    hits, overlaps = np.flatnonzero(hits), np.flatnonzero(overlaps)
    return Found(found.hits.take(hits), found.starts.take(overlaps), found.ends.take(overlaps))


def with_exact_hits(
    spans: Spans,
    events: Events,
    merged: Merged,
    tol: float,
    loops: np.ndarray,
    find_exactly: Callable[[np.ndarray], Merged],
) -> Found:
    """`loops` are the spans that may meet themselves, and find_exactly() takes pairs[2, n]."""
    starts = _stretch_starts(events)
    count = len(events.code) + 1  # the last region is for what the tolerance has no event for
    region = components(count, merged.contact[np.stack([starts, starts + 1])])
    region = region[np.append(merged.contact, count - 1)]

    def has(region_of_each: np.ndarray) -> np.ndarray:
        return np.bincount(region_of_each, minlength=count) > 0

    of_events, of_hits, of_overlaps = (
        region[:-1],
        region[merged.of_hits],
        region[merged.of_overlaps],
    )
    in_doubt = has(of_events[~_is_beyond_doubt(spans, events, merged.contact)])
    at = np.flatnonzero(in_doubt[of_events])
    doubted = events.take(at)
    cells = np.union1d(_cells(spans, doubted), loops * (len(spans) + 1))
    if not len(cells):
        return merged.found
    exact = find_exactly(np.stack(np.divmod(cells, len(spans)))).found
    of_exact_hits, of_exact_overlaps = (
        region[_nearest_events(spans, events, x)] for x in (exact.hits, exact.starts)
    )
    overlaps = np.bincount(of_exact_overlaps, minlength=count)
    tally = _tally(spans, exact.hits, of_exact_hits, overlaps, tol)

    found, changed = merged.found, np.flatnonzero(in_doubt[of_hits])
    hits, is_overshot = _corrected(
        spans, found.hits.take(changed), of_hits[changed], exact.hits, tally, tol
    )
    from_end_to_end = np.all([on_ends(spans, x).any(axis=0) for x in found[1:]], axis=0)
    is_long = _diameters(doubted.xy, of_events[at], count) > tally.explained
    overlap_stands = has(of_overlaps) & is_long | has(of_overlaps[from_end_to_end])
    is_exact = tally.is_clear & ~overlap_stands & ~has(of_hits[changed[is_overshot]])
    # Spans too short for an overlap within the tolerance keep the one that they have exactly.
    is_exact |= (overlaps > 0) & has(of_events[events.code == Event.ABREAST]) & ~has(of_overlaps)
    # A loop that is smaller than the tolerance is one region with the curve's going on.
    is_exact |= ~has(of_hits) & ~has(of_overlaps)
    is_exact &= in_doubt
    is_exact[region[-1]] = True

    sure = found.hits.take(np.flatnonzero(~in_doubt[of_hits]))
    ours = _chosen(found._replace(hits=hits), ~is_exact[of_hits[changed]], ~is_exact[of_overlaps])
    theirs = _chosen(exact, is_exact[of_exact_hits], is_exact[of_exact_overlaps])
    return Found(
        hits=Events.concatenate(sure, ours.hits, theirs.hits),
        starts=Events.concatenate(ours.starts, theirs.starts),
        ends=Events.concatenate(ours.ends, theirs.ends),
    )
