"""Cuts curves down to what shows through the clipping polygon of a block reference."""

import dataclasses

import numpy as np

from gpulin._curves.jobs.outline import outline_of
from gpulin._curves.jobs.regions import clip
from gpulin._curves.spans.table import Spans

# Tuned: a curve whose pieces lack no more than this share of its parameter's range shows in full.
_ALL_OF_IT = 1e-9


@dataclasses.dataclass(frozen=True, eq=False)
class Window:
    boundary: Spans  # one closed curve, in the drawing's coordinates
    is_inverted: bool  # whether it shows what is outside


def _ranges(spans: Spans, curve: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(curve, spans.hi - spans.lo, count)


def through(spans: Spans, window: Window) -> tuple[Spans, np.ndarray, np.ndarray]:
    """The pieces that show, the curve of each, and the curves that do not show in full."""
    boundary, count = outline_of(window.boundary), len(spans.count)
    pieces = clip(boundary, spans, inside=not window.is_inverted, by_parity=True, device="cpu")
    shown = _ranges(pieces.spans, pieces.parent[pieces.spans.curve], count)
    is_reduced = shown < (1 - _ALL_OF_IT) * _ranges(spans, spans.curve, count)
    return pieces.spans, pieces.parent, np.flatnonzero(is_reduced)
