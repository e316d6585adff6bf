"""Collects the contours of glyphs: TrueType quadratics, CFF cubics, and components."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from fontTools.pens.basePen import BasePen

from gpulin._curves.readers.outline import Point
from gpulin._curves.spans import ragged
from gpulin._curves.spans.build import Raw

Contour = list[tuple[Point, ...]]  # the control points of each segment


class GlyphPen(BasePen):  # type: ignore[misc]
    """fontTools draws on it through the methods that BasePen leaves to a subclass."""

    skipMissingComponents = False

    def __init__(self, glyphs: Any, before_components: Callable[[], object]) -> None:
        super().__init__(glyphs)
        self.contours: list[Contour] = []
        self._before_components = before_components
        self._start: Point = (0, 0)
        self._here: Point = (0, 0)

    def _moveTo(self, point: Point) -> None:
        self._start = self._here = point
        self.contours.append([])

    def _segment(self, *points: Point) -> None:
        self.contours[-1].append((self._here, *points))
        self._here = points[-1]

    _lineTo = _qCurveToOne = _curveToOne = _segment

    def _closePath(self) -> None:
        if not self.contours[-1] or tuple(self._here) != tuple(self._start):
            self._segment(self._start)

    def addComponent(self, name: str, transformation: Any) -> None:
        self._before_components()
        super().addComponent(name, transformation)


def raw_of(contours: list[Contour]) -> Raw:
    """Each segment takes the next unit of its contour's parameter."""
    flatten = itertools.chain.from_iterable
    counts = np.fromiter(map(len, contours), np.intp)
    sizes = np.fromiter(map(len, flatten(contours)), np.intp)
    controls = np.ones((sizes.sum(), 3))
    controls[:, :2] = np.fromiter(flatten(flatten(flatten(contours))), float).reshape(-1, 2)
    lo = ragged.ranges(np.zeros_like(counts), counts).astype(float)
    bulge = np.zeros(len(lo))
    return Raw(
        controls=controls, degree=sizes - 1, lo=lo, hi=lo + 1, bulge=bulge, span_count=counts
    )
