"""One curve of an entity, in the entity's own coordinates."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from gpulin._curves.readers.report import Unreadable
from gpulin._curves.spans.build import Raw

Point: TypeAlias = Sequence[float]  # x, y and perhaps z

# Tuned: an arc may exceed a multiple of a right angle by this share of one without taking another
# span, so that the digits of a file do not change the count.
_RIGHT_ANGLE_EXCESS = 1e-9
# Tuned: for each right angle, the error up to which an angle is taken for an exact multiple. It is
# a few roundings. More would move points that the file places deliberately.
_RIGHT_ANGLE_ROUNDING = 2e-15


def _xyz(p: Point) -> tuple[float, float, float]:
    return p[0], p[1], p[2] if len(p) > 2 else 0.0


class Outline:
    """Each segment takes the next unit of the parameter, unless it is given a range."""

    def __init__(self) -> None:
        self.controls: list[tuple[float, ...]] = []  # x, y, z, weight
        self.spans: list[tuple[float, ...]] = []  # degree, lo, hi, bulge
        self.segments = 0

    def bezier(self, *points: Point) -> "Outline":
        self.controls += [(*_xyz(p), 1.0) for p in points]
        self.spans.append((len(points) - 1, self.segments, self.segments + 1, 0))
        self.segments += 1
        return self

    def arc(self, start: Point, end: Point, u: Point, v: Point, angle: float) -> "Outline":
        """The segment start + (cos a - 1) u + v sin a, for a from 0 to `angle`, which is at `end`.

        The centre is never formed, so that a nearly straight arc keeps its digits.
        """
        self._arc(_xyz(start), _xyz(end), _xyz(u), _xyz(v), angle, self.segments, self.segments + 1)
        self.segments += 1
        return self

    def ellipse(self, centre: Point, u: Point, v: Point, lo: float, hi: float) -> "Outline":
        """centre + u cos a + v sin a, whose parameter is a."""
        axes = list(zip(_xyz(u), _xyz(v), strict=True))

        def radius(angle: float, perpendicular: bool = False) -> list[float]:
            c, s = _cos_sin(angle)
            c, s = (-s, c) if perpendicular else (c, s)
            return [c * x + s * y for x, y in axes]

        start, end = (
            [c + r for c, r in zip(_xyz(centre), radius(a), strict=True)] for a in (lo, hi)
        )
        self._arc(start, end, radius(lo), radius(lo, perpendicular=True), hi - lo, lo, hi)
        return self

    def _arc(
        self, start: Point, end: Point, u: Point, v: Point, angle: float, lo: float, hi: float
    ) -> None:
        """Rational quadratics of at most a right angle."""
        if not math.isfinite(angle):
            raise Unreadable("it has an arc with a value that is NaN or infinite")
        pieces = max(math.ceil(angle / (math.pi / 2) - _RIGHT_ANGLE_EXCESS), 1)
        step, axes = angle / pieces, list(zip(start, u, v, strict=True))
        weight, reach, here = math.cos(step / 2), math.tan(step / 2), start
        for k in range(pieces):
            c, s = _cos_sin(k * step)
            handle = [p + reach * (c * y - s * x) for p, (_, x, y) in zip(here, axes, strict=True)]
            c, s = _cos_sin((k + 1) * step)
            is_last = k + 1 == pieces
            there = end if is_last else [p + ((c - 1) * x + s * y) for p, x, y in axes]
            self.controls += [(*here, 1.0), (*handle, weight), (*there, 1.0)]
            first, last = (lo + (hi - lo) * m / pieces for m in (k, k + 1))
            self.spans.append((2, first, hi if is_last else last, math.tan(step / 4)))
            here = there

    def raw(self) -> Raw:
        degree, lo, hi, bulge = np.array(self.spans, float).T
        count = np.array([len(degree)])
        return Raw(
            controls=np.array(self.controls, float),
            degree=degree.astype(np.intp),
            lo=lo,
            hi=hi,
            bulge=bulge,
            span_count=count,
        )


def _cos_sin(angle: float) -> tuple[float, float]:
    """Exact at the multiples of a right angle."""
    quarters = round(angle / (math.pi / 2))
    rest = angle - quarters * (math.pi / 2)
    is_exact = abs(rest) < _RIGHT_ANGLE_ROUNDING * abs(quarters)
    c, s = (1.0, 0.0) if is_exact else (math.cos(rest), math.sin(rest))
    return [(c, s), (-s, c), (-c, -s), (s, -c)][quarters % 4]


def cos_sin_degrees(angle: float) -> tuple[float, float]:
    if not math.isfinite(angle):
        raise Unreadable("it has an angle that is NaN or infinite")
    return _cos_sin(math.radians(math.fmod(angle, 360)))


class Pen:
    """Draws subpaths. Each that has a segment becomes an Outline."""

    def __init__(self) -> None:
        self.outlines: list[Outline] = []
        self.start: Point = (0.0, 0.0)
        self.here: Point = self.start
        self._is_open = False

    def move(self, point: Point) -> None:
        self.start, self.here, self._is_open = point, point, False

    def advance(self, end: Point) -> Outline:
        """The outline to which the caller adds a segment from `here` to `end`."""
        if not self._is_open:
            self.outlines.append(Outline())
        self.here, self._is_open = end, True
        return self.outlines[-1]

    def bezier(self, *points: Point) -> None:
        start = self.here
        self.advance(points[-1]).bezier(start, *points)

    def close(self) -> None:
        if not self._is_open or tuple(self.here) != tuple(self.start):
            self.bezier(self.start)
        self._is_open = False
