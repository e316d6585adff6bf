"""Recognises the spans, and the whole curves, that are arcs of circles and of ellipses."""

from typing import NamedTuple

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import EPS, Spans
from gpulin._curves.writers.degrees import with_unit_ends
from gpulin._curves.writers.strokes import as_complex, shortened

# Derived: the least ratio of an ellipse's axes that AutoCAD takes.
_THINNEST = 1e-6
# Tuned: in tolerances, how far a curve may lie from the ellipse that was fitted to its spans. A fit
# is a few times less accurate than its data. Less turns some circles into polylines.
_FIT_TOLERANCES = 4
# Tuned: the share of the tolerance by which a computed centre, radius or angle may be shortened.
SHORTENING = 1 / 8
# Derived: five points settle a conic.
_SAMPLES = np.linspace(0, 1, 5)
# Tuned: a relative difference up to which a span's range of parameters is taken for its angle.
_SAME_ANGLE = 1e-6


class Ellipses(NamedTuple):
    """The points centre + mean e + skew conj(e), for complex e of size 1. A circle has no skew."""

    centre: np.ndarray
    mean: np.ndarray  # of the two radii
    skew: np.ndarray

    def take(self, index: np.ndarray) -> "Ellipses":
        return Ellipses(*(x[index] for x in self))

    def axes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The major and the minor radius, and the direction of the major one in radians."""
        return self.mean + abs(self.skew), self.mean - abs(self.skew), np.angle(self.skew) / 2

    def on_unit_circle(self, points: np.ndarray) -> np.ndarray:
        """The points under the map that takes the ellipse there, and its major axis to 1."""
        major, minor, direction = self.axes()
        turned = (points - self.centre) * np.exp(-1j * direction)
        return turned.real / major + 1j * (turned.imag / minor)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """To first order."""
        (major, minor, _), e = self.axes(), self.on_unit_circle(points)
        return abs(abs(e) - 1) * abs(e) / np.hypot(e.real / major, e.imag / minor)


class Arcs(NamedTuple):
    """For each span."""

    angle: np.ndarray  # positive from x towards y, and 0 if the span is no arc
    is_circular: np.ndarray
    ellipse: Ellipses


class Conics(NamedTuple):
    """For each curve. The rest has a meaning only where `is_conic`."""

    is_conic: np.ndarray  # whether the curve is one arc, of at most a whole turn
    is_full: np.ndarray
    is_clockwise: np.ndarray  # with y up
    ellipse: Ellipses
    start: np.ndarray  # the angles from the major axis between which it lies, counterclockwise
    end: np.ndarray


def _quadratic_arcs(controls: np.ndarray, bulge: np.ndarray, tolerance: np.ndarray) -> Arcs:
    """In its standard form, an arc's middle weight is the cosine of half its angle."""
    first, handle, last = as_complex(controls).T
    weight, half_chord = with_unit_ends(controls[..., 2])[:, 1], (last - first) / 2
    lift, length = (handle - first) - half_chord, abs(half_chord)
    slope = lift / half_chord
    side, height = -np.sign(slope.imag), abs(slope.imag)

    # The stored bulge has more digits than the points of a short arc can give.
    half = 2 * np.arctan(height * weight / (1 + weight))
    is_known = (bulge != 0) & (abs(np.tan(half / 2) - abs(bulge)) * length <= tolerance)
    half = np.where(is_known, 2 * np.arctan(abs(bulge)), half)
    askew = abs(slope.real) * np.minimum(height + abs(slope.real), 1)
    error = length * (askew + height * abs(weight - 1 / np.hypot(1, height)))
    is_arc = ((weight < 1) | (bulge != 0)) & (height > 0) & (length > 0)
    is_circular = is_arc & (error <= tolerance)

    half = np.where(is_circular, half, np.arccos(np.minimum(weight, 1)))
    sine, cosine = np.sin(half), np.cos(half)
    along = half_chord / sine
    across = np.where(is_circular, -1j * side * along, lift * cosine / sine**2)
    forward, backward = (across - 1j * side * along) / 2, (across + 1j * side * along) / 2
    ellipse = Ellipses(
        centre=first + (half_chord - across * cosine),
        mean=abs(forward),
        skew=np.where(is_circular, 0, backward * (forward / abs(forward))),
    )
    major, minor, _ = ellipse.axes()
    is_arc &= np.isfinite(major) & (minor >= _THINNEST * major)
    return Arcs(np.where(is_arc, 2 * side * half, 0), is_circular & is_arc, ellipse)


def arcs_of(spans: Spans) -> Arcs:
    n, at = len(spans), np.flatnonzero(spans.degree == 2)
    controls = spans.controls[spans.start[at, None] + np.arange(3)]
    found = _quadratic_arcs(controls, spans.bulge[at], spans.rounding[spans.curve[at]])

    def spread(values: np.ndarray) -> np.ndarray:
        whole = np.zeros(n, values.dtype)
        whole[at] = np.where(found.angle != 0, values, 0)
        return whole

    ellipse = Ellipses(*map(spread, found.ellipse))
    return Arcs(spread(found.angle), spread(found.is_circular), ellipse)


def has_angle_parameter(spans: Spans) -> np.ndarray:
    """For each curve: whether it came from a circle, an arc or an ellipse, and not from a path."""
    angle = 4 * np.arctan(abs(spans.bulge))
    is_angle = abs(spans.hi - spans.lo - angle) <= _SAME_ANGLE * angle + EPS * abs(spans.hi)
    return ragged.fold(np.logical_and, is_angle & (angle > 0), spans.first)


def ends_segment(spans: Spans) -> np.ndarray:
    """For each span: whether it is the last of a segment, which for an arc may have several."""
    is_last = (spans.hi % 1 == 0) & ~has_angle_parameter(spans)[spans.curve] | (spans.bulge == 0)
    is_last[spans.first[1:] - 1] = True
    return is_last


def _fitted(spans: Spans, arcs: Arcs) -> Ellipses:
    """For each curve, the mean of its spans' ellipses, whose errors fall as the angle squared."""
    weight = arcs.angle**4
    weight /= np.add.reduceat(weight, spans.first[:-1])[spans.curve]
    centre, mean, skew = (np.add.reduceat(weight * x, spans.first[:-1]) for x in arcs.ellipse)
    error = SHORTENING * spans.rounding
    return Ellipses(
        centre=shortened(centre.real, error) + 1j * shortened(centre.imag, error),
        mean=shortened(mean, error),
        skew=np.where(
            abs(skew) <= spans.rounding,
            0,
            shortened(skew.real, error) + 1j * shortened(skew.imag, error),
        ),
    )


def conics_of(spans: Spans, arcs: Arcs) -> Conics:
    def every(holds: np.ndarray) -> np.ndarray:
        return ragged.fold(np.logical_and, holds, spans.first)

    ellipse, sweep = _fitted(spans, arcs), np.add.reduceat(arcs.angle, spans.first[:-1])
    major, minor, _ = ellipse.axes()
    # A sliver that was cut from an arc may be straight. It keeps its bulge.
    is_sliver = (arcs.angle == 0) & (spans.bulge != 0)
    is_conic = every((arcs.angle * sweep[spans.curve] > 0) | is_sliver) & (
        minor > _THINNEST * major
    )

    # A centre far from a short arc holds fewer of its digits. That is accepted only if the arc was
    # given by its centre, and so never had more.
    tolerance = _FIT_TOLERANCES * spans.rounding
    loss = _FIT_TOLERANCES * EPS * major
    is_conic &= (loss <= spans.rounding) | has_angle_parameter(spans) & (loss < _THINNEST * minor)
    at = np.repeat(np.flatnonzero(is_conic[spans.curve]), len(_SAMPLES))
    points, curve = as_complex(spans.point(at, np.resize(_SAMPLES, len(at)))), spans.curve[at]
    is_conic[curve[~(ellipse.take(curve).distance(points) <= (tolerance + loss)[curve])]] = False

    ends = as_complex(np.array([spans.end(spans.first[:-1], 0), spans.end(spans.first[1:] - 1, 1)]))
    start, end = np.angle(ellipse.on_unit_circle(np.where(sweep < 0, ends[::-1], ends)))
    turn = np.where(abs(ends[1] - ends[0]) <= tolerance, 2 * np.pi, (end - start) % (2 * np.pi))
    is_conic &= abs(turn - abs(sweep)) < np.pi  # or it goes round more than once
    return Conics(is_conic, turn == 2 * np.pi, sweep < 0, ellipse, start, end)
