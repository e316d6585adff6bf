"""Checks raw spans, finds their joints, and gives each curve its tolerance."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import EPS, Spans

# Tuned: the careful path's memory for a pair grows with the square of the degree.
MAX_DEGREE = 50
# Tuned: leaves room below the largest double for sums and differences of coordinates.
MAX_COORDINATE = 1e300
# Tuned: the default tolerance, relative to a curve's largest span, and what inexact data adds to
# it, relative to their coordinates. Less lets rounding part curves that were drawn to meet, and
# more joins hits that are distinct.
_SPAN_ROUNDING, _COORDINATE_ROUNDING = 16 * EPS, 8 * EPS
# Tuned: a gap of up to this many tolerances between spans is closed, and makes a joint. A wider
# limit closes more curves, and moves their ends further.
_WIDEST_JOINT = 4

OUT_OF_RANGE = f"has a coordinate that is NaN, infinite or beyond {MAX_COORDINATE:g}"

Namer: TypeAlias = Callable[[int], str]  # says which curve a message is about


class Raw(NamedTuple):
    """As in Spans. The controls may have a z before the weight until they are placed."""

    controls: np.ndarray
    degree: np.ndarray
    lo: np.ndarray
    hi: np.ndarray
    bulge: np.ndarray
    span_count: np.ndarray  # for each curve


def refuse(bad: np.ndarray, counts: np.ndarray, name: Namer, fault: str) -> None:
    """Raises for the first curve that has a bad entry, given the number of entries of each."""
    if bad.any():
        first = bad.reshape(len(bad), -1).any(axis=1).argmax()
        raise ValueError(f"{name(int(np.searchsorted(np.cumsum(counts), first, 'right')))} {fault}")


def check_controls(controls: np.ndarray, counts: np.ndarray, name: Namer) -> None:
    weights = controls[:, -1]
    fault = "has a weight that is not a positive number"
    refuse(~((weights > 0) & (weights < np.inf)), counts, name, fault)
    if len(controls) and not -MAX_COORDINATE <= controls.min() <= controls.max() <= MAX_COORDINATE:
        refuse(~(abs(controls[:, :-1]) <= MAX_COORDINATE), counts, name, OUT_OF_RANGE)


def check_degrees(degree: np.ndarray, counts: np.ndarray, name: Namer) -> None:
    refuse(degree > MAX_DEGREE, counts, name, f"has a degree above the limit of {MAX_DEGREE}")


def scale_weights(weights: np.ndarray, starts: np.ndarray) -> None:
    """In place: equal weights become 1, and others are brought near 1 by a power of two."""
    if (weights != 1).any():
        least, most = (ragged.fold(f, weights, starts) for f in (np.minimum, np.maximum))
        weights /= np.repeat(
            np.where(least == most, most, np.ldexp(0.5, np.frexp(most)[1])), np.diff(starts)
        )


def slack_of(reach: np.ndarray) -> np.ndarray:
    """The error of control points of up to this size that were computed, or read from decimals."""
    return _COORDINATE_ROUNDING * reach


def slack_of_curves(controls: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """That error for each curve, given where its controls[:, x y ...] start."""
    return slack_of(ragged.fold(np.maximum, np.maximum(*abs(controls.T[:2])), starts))


def rounding_once_computed(spans: Spans) -> np.ndarray:
    """For each curve, if its control points are computed anew."""
    return spans.rounding + slack_of_curves(spans.controls, spans.start[spans.first])


def _spans(raw: Raw, joined: np.ndarray, rounding: np.ndarray) -> Spans:
    return Spans(
        controls=raw.controls,
        degree=raw.degree,
        lo=raw.lo,
        hi=raw.hi,
        bulge=raw.bulge,
        joined=joined,
        count=raw.span_count,
        rounding=rounding,
    )


def _only(raw: Raw, kept: np.ndarray) -> Raw:
    """The spans that a mask picks."""
    return Raw(
        controls=raw.controls[np.repeat(kept, raw.degree + 1)],
        degree=raw.degree[kept],
        lo=raw.lo[kept],
        hi=raw.hi[kept],
        bulge=raw.bulge[kept],
        span_count=np.diff(ragged.offsets(kept)[ragged.offsets(raw.span_count)]),
    )


def _with_joints(raw: Raw, rounding: np.ndarray, is_point: np.ndarray) -> Spans:
    """Where a span ends close to the start of the next, its end is moved there, in place."""
    controls, chained = raw.controls, _spans(raw, np.ones(len(raw.degree), bool), rounding)
    ends, starts = chained.start[1:] - 1, chained.start[chained.after]
    gap = abs(controls[ends, :2] - controls[starts, :2]).max(axis=1)
    joined = (gap <= _WIDEST_JOINT * rounding[chained.curve]) & ~is_point[chained.curve]
    controls[ends[joined], :2] = controls[starts[joined], :2]
    return _spans(raw, joined, rounding)


def build(raw: Raw, name: Namer, slack: np.ndarray | None) -> Spans:
    """Takes over the arrays. Without slack, each curve is one span with exact data and no seam."""
    start, first = ragged.offsets(raw.degree + 1), ragged.offsets(raw.span_count)
    check_degrees(raw.degree, raw.span_count, name)
    check_controls(raw.controls, np.diff(start[first]), name)
    scale_weights(raw.controls[:, 2], start)
    xy = raw.controls.T[:2]
    extent = np.maximum(*(ragged.fold(np.maximum, xy, start) - ragged.fold(np.minimum, xy, start)))
    largest = ragged.fold(np.maximum, extent, first)
    rounding = _SPAN_ROUNDING * largest
    if slack is None:
        return _spans(raw, np.zeros(len(raw.degree), bool), rounding)

    # A span of no length is left out, unless its curve is a point.
    rounding += slack
    is_point = largest <= rounding
    kept = extent > np.repeat(rounding, raw.span_count)
    kept[first[:-1][is_point]] = True
    return _with_joints(_only(raw, kept), rounding, is_point)


def transformed(spans: Spans, matrix: np.ndarray, name: Namer) -> Spans:
    """Under the affine map [2, 3]. Joints stay joints."""
    linear, shift = matrix[:, :2], matrix[:, 2]
    controls, starts = spans.controls.copy(), spans.start[spans.first]
    with np.errstate(over="ignore", invalid="ignore"):
        # A matrix product could round equal points differently, and so open a joint.
        controls[:, :2] = (controls[:, None, :2] * linear).sum(axis=2) + shift
        reach = (abs(spans.controls[:, :2]) @ abs(linear.T) + abs(shift)).max(axis=1, initial=0)
    check_controls(controls, np.diff(starts), name)
    slack = slack_of(ragged.fold(np.maximum, reach, starts))
    rounding = spans.rounding * np.linalg.norm(linear, 2) + slack
    return dataclasses.replace(spans, controls=controls, rounding=rounding)
