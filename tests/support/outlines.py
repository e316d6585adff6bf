"""Outlines, and what Shapely and plain geometry say about them once they are flattened."""

import numpy as np
import shapely

from gpulin.curves import CurveSet
from tests.support.curves import polylines


def rings(*polygons):
    return polylines(*(np.vstack([points, points[:1]]) for points in polygons))


def box(x0, y0, x1, y1):
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], float)


def sides(points):
    """[n, 2, 2]: the lines of a polygon."""
    return np.stack([points, np.roll(points, -1, axis=0)], axis=1)


def circle(radius=1.0, centre=(0, 0), start=0.0, quarters=4):
    """Its parameter grows by 1 in each quarter, anticlockwise from the angle `start`."""
    k = np.arange(2 * quarters + 1)
    z = radius * np.exp(1j * (start + k % 8 * np.pi / 4)) * np.where(k % 2, 2**0.5, 1)
    knots = np.r_[0, np.repeat(np.arange(quarters + 1), 2), quarters]
    return CurveSet.from_nurbs(np.c_[z.real, z.imag] + centre, knots, np.where(k % 2, 0.5**0.5, 1))


def exploded(curves, rng, gap=0.0):
    """Each span as a curve of its own, in any order and direction, and moved by up to `gap`."""
    spans = [span for i in range(len(curves)) for span in curves.beziers(i)]
    spans = [(spans[k], rng.choice([-1, 1])) for k in rng.permutation(len(spans))]
    points = [p[::way] + rng.uniform(-gap, gap, p.shape) for (p, _), way in spans]
    return CurveSet.from_bezier(points, [w[::way] for (_, w), way in spans])


def flattened(curves, chords=64):
    """For each curve, the vertices of a polyline with this many chords to a curved span."""
    spans = curves._spans
    counts = np.where(spans.degree > 1, chords, 1) + 1
    at = np.repeat(np.arange(len(spans)), counts)
    u = np.concatenate([np.empty(0), *(np.linspace(0, 1, n) for n in counts)])
    return np.split(spans.point(at, u), np.searchsorted(at, spans.first[1:]))[:-1]


def as_lines(curves, chords=64):
    return shapely.MultiLineString(flattened(curves, chords))


def length(curves, chords=64):
    return sum(np.hypot(*np.diff(points, axis=0).T).sum() for points in flattened(curves, chords))


def region(outline, rule, chords=64):
    """The faces into which Shapely cuts the plane, kept by the angle that the edge sweeps."""
    closed = [np.vstack([points[:-1], points[:1]]) for points in flattened(outline, chords)]
    loops = [points @ [1, 1j] for points in closed]
    noded = shapely.get_parts(shapely.union_all(shapely.MultiLineString(closed)))
    faces = shapely.get_parts(shapely.polygonize(noded))
    faces = faces[shapely.area(faces) > 1e-13 * shapely.area(faces).sum()]
    z = shapely.get_coordinates(shapely.point_on_surface(faces)) @ [[1], [1j]]
    turns = sum(np.angle((x[1:] - z) / (x[:-1] - z)).sum(axis=1) for x in loops) / (2 * np.pi)
    number = np.rint(turns).astype(int)
    return shapely.union_all(faces[(number % 2 if rule == "evenodd" else number) != 0])


def samples(curves, shares):
    """[n, len(shares), 2]: the points at these shares of each curve's domain."""
    lo, hi = curves.domain.T[:, :, None]
    return curves.evaluate(np.arange(len(curves))[:, None], np.minimum(lo + shares * (hi - lo), hi))
