"""What both formats need of a set: unbroken curves, their box, and short numbers."""

import dataclasses

import numpy as np

from gpulin._curves.spans.build import rounding_once_computed
from gpulin._curves.spans.table import Spans
from gpulin._curves.writers.degrees import lowered

# Tuned: a number is shortened only if that saves this many digits, so that chance seldom does it.
_DIGITS_SAVED = 3
_LARGEST_EXACT_POWER = 22  # Derived: of ten, in double precision


def strokes(spans: Spans) -> tuple[Spans, np.ndarray]:
    """The curves at their lowest degrees and cut at their gaps, and the curve of each stroke.

    A stroke's `rounding` is how far a simpler shape may lie from it, and still stand for it.
    """
    is_last = ~spans.joined
    is_last[spans.first[1:] - 1] = True
    curve = spans.curve[is_last]
    last = np.flatnonzero(is_last)
    first = np.append(0, last + 1)[:-1]
    is_whole = np.bincount(curve, minlength=len(spans.count)) == 1
    joined = spans.joined & (~is_last | is_whole[spans.curve])
    # A closed curve that was cut at one point has two ends there. Cutters want it closed.
    joined[last] |= (first < last) & (spans.end(first, 0) == spans.end(last, 1)).all(axis=1)
    unbroken = dataclasses.replace(
        spans,
        joined=joined,
        count=last + 1 - first,
        rounding=rounding_once_computed(spans)[curve],
    )
    return lowered(unbroken), curve


def as_complex(points: np.ndarray) -> np.ndarray:
    """x + iy, of points or controls."""
    return points[..., 0] + 1j * points[..., 1]


def box(spans: Spans) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest x and y of the control points."""
    points = spans.controls[:, :2] if len(spans) else np.zeros((1, 2))
    return points.min(axis=0), points.max(axis=0)


def shortened(values: np.ndarray, error: np.ndarray) -> np.ndarray:
    """A computed 2.4999999999999996 becomes 2.5, if that is within its error."""
    digits = np.floor(-np.log10(error)) - _DIGITS_SAVED
    scale = 10 ** np.clip(digits, 0, _LARGEST_EXACT_POWER)
    short = np.round(values * scale) / scale + 0.0
    return np.where(abs(short - values) <= error, short, values)
