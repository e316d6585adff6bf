"""The DXF entity of each curve."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import EPS, Spans
from gpulin._curves.writers.conics import (
    SHORTENING,
    Arcs,
    Conics,
    arcs_of,
    conics_of,
    ends_segment,
)
from gpulin._curves.writers.degrees import elevated
from gpulin._curves.writers.strokes import shortened

# Each pair of lines is a group code and its value.
_POINT = " 10\n%r\n 20\n%r\n 30\n0.0\n"
_SECOND_POINT = " 11\n%r\n 21\n%r\n 31\n0.0\n"
_LINE = "100\nAcDbLine\n" + _POINT + _SECOND_POINT
_CIRCLE = "100\nAcDbCircle\n" + _POINT + " 40\n%r\n"
_ARC = _CIRCLE + "100\nAcDbArc\n 50\n%r\n 51\n%r\n"
_ELLIPSE = "100\nAcDbEllipse\n" + _POINT + _SECOND_POINT + " 40\n%r\n 41\n%r\n 42\n%r\n"
_POLYLINE = "100\nAcDbPolyline\n 90\n%d\n 70\n%d\n"
_VERTEX, _BULGE = " 10\n%r\n 20\n%r\n", " 42\n%r\n"
_SPLINE = "100\nAcDbSpline\n 70\n%d\n 71\n%d\n 72\n%d\n 73\n%d\n 74\n0\n"
_KNOT, _WEIGHT = " 40\n%r\n", " 41\n%r\n"
_CLOSED, _RATIONAL = 1, 4  # Derived: DXF's flags

# Tuned: a wider arc keeps a vertex for each span, since its ends are too close to fix its circle.
_WIDEST_BULGE = 1.75 * np.pi
_BULGE_ROUNDING = 4 * EPS  # Tuned: relative, of a bulge that was computed from a sum of angles
# Tuned: programs take knots within 1e-10 for equal, so a spline with any this close is renumbered.
_CLOSEST_KNOTS = 1e-8
# Tuned: programs, and the reader here, take an arc for empty or for whole if its angles are closer
# than about 1e-12 of a turn.
_CLOSEST_ANGLES = 1e-9
# Derived: ezdxf's audit deletes an ellipse whose major axis is within 1e-12 of 0 in x and y.
_SMALLEST_AXIS = 2e-12


class Entity(NamedTuple):
    type: str
    tags: str  # those that follow the handle and the layer


def _lines(spans: Spans, at: np.ndarray) -> Iterator[Entity]:
    ends = np.hstack([spans.end(spans.first[at], which) for which in (0, 1)])
    return (Entity("LINE", _LINE % tuple(row)) for row in ends.tolist())


def _circles(conics: Conics, at: np.ndarray, error: np.ndarray) -> Iterator[Entity]:
    """A clockwise arc is reversed. Many programs ignore the extrusion that could turn it over."""
    centre, radius, _ = conics.ellipse.take(at)
    angles = np.degrees([conics.start[at], conics.end[at]]) % 360
    angles = shortened(angles, np.degrees(error[at] / radius)) % 360
    rows = np.column_stack([centre.real, centre.imag, radius, *angles]).tolist()
    for row, is_full in zip(rows, conics.is_full[at].tolist(), strict=True):
        yield Entity("CIRCLE", _CIRCLE % (*row[:3],)) if is_full else Entity("ARC", _ARC % (*row,))


def _ellipses(conics: Conics, at: np.ndarray, error: np.ndarray) -> Iterator[Entity]:
    ellipse = conics.ellipse.take(at)
    major, minor, direction = ellipse.axes()
    axis = shortened(major * [np.cos(direction), np.sin(direction)], error[at])
    ratio = shortened(minor / major, error[at] / major)
    angles = np.array([conics.start[at], conics.end[at]]) % (2 * np.pi)
    angles = np.where(conics.is_full[at], [[0.0], [2 * np.pi]], angles)
    rows = np.column_stack([ellipse.centre.real, ellipse.centre.imag, *axis, ratio, *angles])
    return (Entity("ELLIPSE", _ELLIPSE % tuple(row)) for row in rows.tolist())


def _polylines(spans: Spans, arcs: Arcs, at: np.ndarray) -> Iterator[Entity]:
    """The spans of one arc become one segment again."""
    starts = np.roll(ends_segment(spans) | ~arcs.is_circular, 1) | ~arcs.is_circular
    segment = np.cumsum(starts) - 1
    starts |= (abs(np.bincount(segment, arcs.angle)) > _WIDEST_BULGE)[segment]
    first = np.flatnonzero(starts)
    bulge = np.tan(np.add.reduceat(arcs.angle, first) / 4)
    rows = np.column_stack([spans.end(first, 0), shortened(bulge, _BULGE_ROUNDING * abs(bulge))])
    bounds = np.searchsorted(first, spans.first)
    lasts, closed = spans.end(spans.first[at + 1] - 1, 1).tolist(), spans.is_closed[at].tolist()
    for lo, hi, last, closes in zip(bounds[at], bounds[at + 1], lasts, closed, strict=True):
        vertices = [
            _VERTEX % (x, y) + (_BULGE % b if b else "") for x, y, b in rows[lo:hi].tolist()
        ]
        vertices += [] if closes else [_VERTEX % tuple(last)]
        yield Entity("LWPOLYLINE", _POLYLINE % (len(vertices), closes) + "".join(vertices))


def _chained(controls: list[list[list[float]]]) -> list[list[float]]:
    """The control points of spans in a row. Each span's weights are scaled to meet those before."""
    chain = controls[0]
    for (_, _, first), *rest in controls[1:]:
        factor = chain[-1][2] / first
        chain += rest if factor == 1 else [[x, y, weight * factor] for x, y, weight in rest]
    return chain


def _spline(controls: list[list[list[float]]], breaks: list[float], closes: bool) -> Entity:
    """Bezier spans of one degree, as a spline whose inner knots have that multiplicity."""
    degree, chain = len(controls[0]) - 1, _chained(controls)
    knots = [_KNOT % knot for knot in breaks]
    is_rational = any(weight != 1 for _, _, weight in chain)
    flags = _CLOSED * closes + _RATIONAL * is_rational
    tags = [_SPLINE % (flags, degree, len(chain) + degree + 1, len(chain))]
    tags += [knots[0], *(knot * degree for knot in knots), knots[-1]]
    tags += [_WEIGHT % weight for _, _, weight in chain] if is_rational else []
    tags += [_POINT % (x, y) for x, y, _ in chain]
    return Entity("SPLINE", "".join(tags))


def _splines(spans: Spans, at: np.ndarray) -> Iterator[Entity]:
    spans = spans.take(at)
    degree = ragged.fold(np.maximum, spans.degree, spans.first)[spans.curve]
    raised: list[list[list[float]]] = [[]] * len(spans)
    for high in np.unique(degree).tolist():
        members = np.flatnonzero(degree == high)
        for places, controls in spans.by_degree(members):
            for k, rows in zip(members[places], elevated(controls, high).tolist(), strict=True):
                raised[k] = rows
    has_room = ragged.fold(np.minimum, spans.hi - spans.lo, spans.first) >= _CLOSEST_KNOTS
    starts, ends, closed = spans.lo.tolist(), spans.hi.tolist(), spans.is_closed.tolist()
    for k, (lo, hi) in enumerate(itertools.pairwise(spans.first.tolist())):
        breaks = (
            [*starts[lo:hi], ends[hi - 1]] if has_room[k] else [*map(float, range(hi - lo + 1))]
        )
        yield _spline(raised[lo:hi], breaks, closed[k])


def entities(spans: Spans) -> list[Entity]:
    """One for each stroke, of the simplest type that holds it."""
    arcs = arcs_of(spans)
    conics, error = conics_of(spans, arcs), SHORTENING * spans.rounding
    gap = abs(np.angle(np.exp(1j * (conics.end - conics.start))))
    is_conic = conics.is_conic & (conics.is_full | (gap > _CLOSEST_ANGLES))
    is_round = conics.ellipse.skew == 0
    is_polyline = ragged.fold(np.logical_and, (spans.degree == 1) | arcs.is_circular, spans.first)
    # A path of several arcs on one circle keeps its vertices, and its direction.
    has_vertices = np.add.reduceat(ends_segment(spans) & (spans.bulge != 0), spans.first[:-1]) > 1
    choices = [
        ((spans.count == 1) & (spans.degree[spans.first[:-1]] == 1), lambda at: _lines(spans, at)),
        (is_conic & is_round & ~has_vertices, lambda at: _circles(conics, at, error)),
        (
            is_conic & ~is_round & (conics.ellipse.mean > _SMALLEST_AXIS),
            lambda at: _ellipses(conics, at, error),
        ),
        (is_polyline, lambda at: _polylines(spans, arcs, at)),
        (np.ones(len(is_round), bool), lambda at: _splines(spans, at)),
    ]
    chosen = np.argmax([holds for holds, _ in choices], axis=0)
    made = [make(np.flatnonzero(chosen == k)) for k, (_, make) in enumerate(choices)]
    return [next(made[k]) for k in chosen.tolist()]
