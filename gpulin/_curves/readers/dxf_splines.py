"""The curve of a DXF spline, from its control points or else from its fit points."""

from typing import Any

import numpy as np
from ezdxf.math import fit_points_to_cad_cv, open_uniform_knot_vector

from gpulin._curves.readers.report import Unreadable
from gpulin._curves.spans.build import MAX_COORDINATE, MAX_DEGREE, OUT_OF_RANGE, Raw
from gpulin._curves.spans.nurbs import from_splines

_FIT_DEGREE = 3  # Derived: CAD programs fit cubics, whatever degree the entity names
# Tuned: fit points this close, relative to the spline's size, are one that was written twice.
_SAME_POINT = 1e-9


def _controls(points: Any, weights: Any = ()) -> np.ndarray:
    if len(weights) not in (0, len(points)):
        raise Unreadable(f"it has {len(weights)} weights for {len(points)} control points")
    controls = np.ones((len(points), 4))
    controls[:, :3], controls[:, 3] = [tuple(p) for p in points], weights if len(weights) else 1
    return controls


def _spans(controls: np.ndarray, knots: Any) -> Raw:
    sizes, lengths = np.array([len(controls)]), np.array([len(knots)])
    try:
        return from_splines(controls, sizes, np.array(knots, float), lengths, lambda _: "it")
    except ValueError as error:
        raise Unreadable(str(error)) from None


def _periodic_fit(points: np.ndarray) -> Raw:
    """The cubic on chord lengths that is smooth at every point. The last point is the first."""
    from scipy.interpolate import CubicSpline

    lengths = np.cumsum(np.append(0, np.hypot.reduce(np.diff(points, axis=0), axis=1)))
    knots = lengths / lengths[-1]
    slopes = CubicSpline(knots, points - points[0], bc_type="periodic")(knots, 1)
    third = np.diff(knots)[:, None] / 3
    starts, ends = points[:-1], points[1:]
    beziers = np.stack([starts, starts + third * slopes[:-1], ends - third * slopes[1:], ends], 1)
    return Raw(
        controls=_controls(beziers.reshape(-1, 3)),
        degree=np.full(len(starts), _FIT_DEGREE),
        lo=knots[:-1],
        hi=knots[1:],
        bulge=np.zeros(len(starts)),
        span_count=np.array([len(starts)]),
    )


def _fitted(entity: Any, is_closed: bool) -> Raw | None:
    points = np.array([tuple(p) for p in entity.fit_points])
    if not (abs(points) <= MAX_COORDINATE).all():
        raise Unreadable(f"it {OUT_OF_RANGE}")
    least = _SAME_POINT * np.ptp(points, axis=0).max()
    points = points[np.append(True, abs(np.diff(points, axis=0)).max(axis=1) > least)]
    if len(points) < 2:
        return None
    tangents = [entity.dxf.get(k) for k in ("start_tangent", "end_tangent")]
    has_tangents = all(x is not None and not x.is_null for x in tangents)
    returns = bool(abs(points[-1] - points[0]).max() <= least)
    if is_closed and not (returns and has_tangents):
        return _periodic_fit(np.vstack([points[:-1] if returns else points, points[:1]]))
    if len(points) == 2 and not has_tangents:
        return _spans(_controls(points), [0, 0, 1, 1])
    tool = fit_points_to_cad_cv(points.tolist(), tangents if has_tangents else None)
    return _spans(_controls(tool.control_points), tool.knots())


def spline(entity: Any) -> Raw | None:
    """None if it has no extent."""
    is_closed = bool(entity.dxf.flags & (entity.CLOSED | entity.PERIODIC))
    count, knots, degree = len(entity.control_points), np.array(entity.knots), entity.dxf.degree
    if not count:
        return _fitted(entity, is_closed) if len(entity.fit_points) else None
    controls = _controls(entity.control_points, entity.weights)
    if len(knots) == count + degree + 1:
        return _spans(controls, knots)
    if not 1 <= degree <= MAX_DEGREE:
        raise Unreadable(f"it has the degree {degree}, which is not from 1 to {MAX_DEGREE}")

    # A periodic spline may list each point once, with the knots of one period or with none.
    # Programs differ on which knot belongs to which point, so only even knots settle the shape.
    steps = np.diff(knots) if len(knots) else np.ones(count)
    is_even = len(steps) == count and np.allclose(steps, steps[0], atol=0)
    if is_closed and is_even and (len(knots) or (controls[0] != controls[-1]).any()):
        start = knots[0] if len(knots) else 0
        knots = start + steps[0] * np.arange(-degree, count + degree + 1)
        return _spans(controls[np.arange(count + degree) % count], knots)
    if len(knots) or count <= degree:
        raise Unreadable(f"it has {len(knots)} knots for {count} points of degree {degree}")
    return _spans(controls, open_uniform_knot_vector(count, degree + 1, normalize=True))
