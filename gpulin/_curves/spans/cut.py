"""Cuts curves into pieces, which keep the parameters of the whole."""

from typing import NamedTuple

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.blossom import restrict
from gpulin._curves.spans.build import rounding_once_computed
from gpulin._curves.spans.parts import Parts
from gpulin._curves.spans.table import Spans

# Derived: more spot radii than the rounding of two points, and of their parameters, can take away.
_SURELY_APART = 2


class Pieces(NamedTuple):
    spans: Spans
    parent: np.ndarray  # the curve of each piece
    parts: Parts  # of the uncut spans, one for each of the new


def extents(controls: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The longer side of the box around each row of control points."""
    xy = controls.T[:2]
    return np.maximum(*(ragged.fold(np.maximum, xy, starts) - ragged.fold(np.minimum, xy, starts)))


def _may_stay(spans: Spans, at: np.ndarray, step: np.ndarray, tol: float) -> np.ndarray:
    """False where a step of the parameter surely leaves its spot, as is plain on a line."""
    every = np.arange(len(spans))
    first, last = spans.controls.take([spans.start[:-1], spans.start[1:] - 1], axis=0)
    is_even = (spans.degree == 1) & (first[:, 2] == last[:, 2])
    speed = is_even * np.maximum(*abs(last - first).T[:2])
    return step * speed[at] <= _SURELY_APART * spans.spot_radius(every, tol)[at]


def _marks(
    spans: Spans, at: np.ndarray, u: np.ndarray, tol: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The span ends and the cuts in order, each spot once, and which of them are cuts."""
    every = np.arange(len(spans))
    is_cut = np.arange(len(at) + 2 * len(every)) < len(at)
    at = np.concatenate([at, every, every])
    u = np.concatenate([u, np.zeros(len(every)), np.ones(len(every))])
    order = np.argsort(at + 1j * u, kind="stable")  # by the real, then the imaginary part
    at, u, is_cut = at[order], u[order], is_cut[order]
    close = np.flatnonzero((at[1:] == at[:-1]) & (is_cut[1:] | is_cut[:-1]))
    close = close[_may_stay(spans, at[close], u[close + 1] - u[close], tol)]
    is_new = np.ones(len(at), bool)
    is_new[close + 1] = ~spans.stays(at[close], u[close], u[close + 1], tol)
    spot = np.cumsum(is_new) - 1
    is_cut = (np.bincount(spot, is_cut) > 0)[spot]
    has_end = (np.bincount(spot, (u == 0) | (u == 1)) > 0)[spot]
    is_repeat = np.append(False, (at[1:] == at[:-1]) & (u[1:] == u[:-1]))
    kept = np.where(has_end, (u == 0) | (u == 1), is_new) & ~is_repeat
    return at[kept], u[kept], is_cut[kept]


def divide(spans: Spans, at: np.ndarray, u: np.ndarray, tol: float) -> tuple[Parts, np.ndarray]:
    """The parts between the parameters u of the spans `at`, and whether each ends at such a cut."""
    at, u, is_cut = _marks(spans, at, u, tol)
    k = np.flatnonzero(u < 1)
    at, u, v, cut_before, cut_after = at[k], u[k], u[k + 1], is_cut[k], is_cut[k + 1]
    first = ragged.offsets(np.bincount(spans.curve[at], minlength=len(spans.count)))
    following = ragged.following(first)
    # A cut on a joint may have been marked on either of its spans.
    cut_after = cut_after | (cut_before[following] & ((v < 1) | spans.joined[at]))
    return Parts(span=at, u=u, v=v), cut_after


def _controls_of(spans: Spans, parts: Parts) -> np.ndarray:
    at, u, v = parts
    start = ragged.offsets(spans.degree[at] + 1)
    controls = spans.controls.take(ragged.ranges(spans.start[at], spans.degree[at] + 1), axis=0)
    partial = np.flatnonzero((u > 0) | (v < 1))
    for places, whole in spans.by_degree(at[partial]):
        k = partial[places]
        part = restrict(whole, u[k], v[k])
        if part.shape[1] == 3:  # an arc goes back to equal weights at its ends
            arcs = spans.bulge[at[k]] != 0
            part[arcs, 1, 2] /= np.sqrt(part[arcs, 0, 2] * part[arcs, 2, 2])
            part[arcs, ::2, 2] = 1
        controls[start[k, None] + np.arange(part.shape[1])] = part
    # Neighbours must share their ends exactly.
    for end, s in enumerate([u[partial], v[partial]]):
        xy, uncut = spans.point(at[partial], s), np.flatnonzero(s == end)
        xy[uncut] = spans.end(at[partial[uncut]], end)
        controls[start[partial + end] - end, :2] = xy
    return controls


def _goes_on(spans: Spans, parts: Parts, first: np.ndarray) -> np.ndarray:
    """Whether the next part starts where each ends. After a curve's last comes its first."""
    following, next_span, last = ragged.following(first), parts.span + 1, first[1:] - 1
    next_span[last] = spans.after[parts.span[last]]
    return (parts.v == 1) & (parts.u[following] == 0) & (parts.span[following] == next_span)


def _before_the_first_break(goes_on: np.ndarray, first: np.ndarray) -> np.ndarray:
    """On a closed curve that is cut but not at its seam, these parts continue the last piece."""
    breaks = ragged.offsets(~goes_on)
    wraps = goes_on[first[1:] - 1] & (np.diff(breaks[first]) > 0)
    return np.repeat(np.where(wraps, breaks[first[:-1]], -1), np.diff(first)) == breaks[:-1]


def _ranges_and_bulges(spans: Spans, parts: Parts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lo, hi = spans.parameter(parts.span, parts.u), spans.parameter(parts.span, parts.v)
    bulge = spans.bulge[parts.span]
    arcs = np.flatnonzero((bulge != 0) & ((parts.u > 0) | (parts.v < 1)))
    share = (hi[arcs] - lo[arcs]) / (spans.hi - spans.lo)[parts.span[arcs]]
    bulge[arcs] = np.tan(np.arctan(bulge[arcs]) * share)
    return lo, hi, bulge


def is_whole(spans: Spans, parts: Parts) -> np.ndarray:
    """For each curve: whether all its spans are among the parts, which are in order."""
    uncut = spans.curve[parts.span[(parts.u == 0) & (parts.v == 1)]]
    return np.bincount(uncut, minlength=len(spans.count)) == spans.count


def _rounding_once_cut(spans: Spans, parts: Parts) -> np.ndarray:
    """For each curve. One that is cut gets new control points, which are rounded."""
    return np.where(is_whole(spans, parts), spans.rounding, rounding_once_computed(spans))


def pieces_of(spans: Spans, parts: Parts, ends_at_cut: np.ndarray | None = None) -> Pieces:
    """The longest curves that parts in order make. Two parts of one span stay apart.

    On a closed curve, the piece that holds the seam runs on beyond the end of the parameters.
    """
    curve = spans.curve[parts.span]
    first = np.flatnonzero(np.diff(curve, prepend=-1, append=len(spans.count)))
    first = first if len(curve) else np.zeros(1, np.intp)
    goes_on = _goes_on(spans, parts, first)
    if ends_at_cut is not None:
        goes_on &= ~ends_at_cut
    lo, hi, bulge = _ranges_and_bulges(spans, parts)
    moved = _before_the_first_break(goes_on, first)
    if moved.any():
        period = spans.hi[spans.first[1:] - 1] - spans.lo[spans.first[:-1]]
        shift = np.where(moved, period[curve], 0)
        order = np.argsort(2 * curve + moved, kind="stable")
        parts, goes_on = parts.take(order), goes_on[order]
        lo, hi, bulge = (lo + shift)[order], (hi + shift)[order], bulge[order]
    is_last = ~goes_on
    is_last[first[1:] - 1] = True
    last = np.flatnonzero(is_last)
    table = Spans(
        controls=_controls_of(spans, parts),
        degree=spans.degree[parts.span],
        lo=lo,
        hi=hi,
        bulge=bulge,
        joined=goes_on & spans.joined[parts.span],
        count=np.diff(last, prepend=-1),
        rounding=_rounding_once_cut(spans, parts)[curve[last]],
    )
    return Pieces(spans=table, parent=curve[last], parts=parts)
