"""The curve of one DXF entity, in the coordinates of the block that holds it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpulin._curves.readers.dxf_angles import DEGREES, RADIANS, angles
from gpulin._curves.readers.dxf_splines import spline
from gpulin._curves.readers.outline import Outline, Point
from gpulin._curves.readers.report import Unreadable
from gpulin._curves.spans.build import Raw

CURVES = frozenset({"LINE", "ARC", "CIRCLE", "ELLIPSE", "LWPOLYLINE", "POLYLINE", "SPLINE"})

# Derived: the values that have no default in DXF. ezdxf makes one up, such as a radius of 1.
_NEEDED = {
    "LINE": {"start": "start point", "end": "end point"},
    "CIRCLE": {"center": "centre", "radius": "radius"},
    "ARC": {"center": "centre", "radius": "radius", "end_angle": "end angle"},
    "ELLIPSE": {"center": "centre", "major_axis": "major axis", "ratio": "ratio of its axes"},
}
# Derived: the DXF flag on the frame of a spline-fit polyline, whose other vertices are those drawn.
_FRAME_VERTEX = 16
# Derived: an arc of a smaller bulge leaves its chord by less than a rounding of the chord's length.
_LEAST_BULGE = 2**-60


def _conic(entity: Any) -> Outline | None:
    dxf, kind = entity.dxf, entity.dxftype()
    if kind == "ELLIPSE":
        u, v, (lo, hi) = dxf.major_axis, None, angles(dxf.start_param, dxf.end_param, RADIANS)
        if u.magnitude == 0:
            return None
        v = dxf.extrusion.cross(u).normalize(u.magnitude * dxf.ratio)
    else:
        u, v = (abs(dxf.radius), 0), (0, abs(dxf.radius))
        lo, hi = angles(dxf.start_angle, dxf.end_angle, DEGREES) if kind == "ARC" else (0, math.tau)
    return Outline().ellipse(dxf.center, u, v, lo, hi) if hi > lo else None


def _polyline(points: Sequence[Point], bulges: Sequence[float], closed: bool) -> Outline | None:
    outline = Outline()
    for p, q, bulge in zip(points, [*points[1:], *points[:closed]], bulges, strict=False):
        if abs(bulge) < _LEAST_BULGE:
            outline.bezier(p, q)
            continue
        # The bulge is tan(angle / 4), and is positive for an arc that runs counterclockwise.
        dx, dy, sign = (q[0] - p[0]) / 2, (q[1] - p[1]) / 2, math.copysign(1, bulge)
        cotangent = (1 / bulge - bulge) / 2
        ux, uy = cotangent * dy - dx, -cotangent * dx - dy
        outline.arc(p, q, (ux, uy), (-sign * uy, sign * ux), 4 * math.atan(abs(bulge)))
    return outline if outline.segments else None


def shapes(entity: Any) -> list[Raw]:
    """One curve, or none if the entity has no extent. See frame() for its coordinates."""
    kind, dxf = entity.dxftype(), entity.dxf
    for name, words in _NEEDED.get(kind, {}).items():
        if not dxf.hasattr(name):
            raise Unreadable(f"it has no {words}")
    if kind == "SPLINE":
        return [raw] if (raw := spline(entity)) else []
    outline: Outline | None
    if kind == "LINE":
        outline = Outline().bezier(dxf.start, dxf.end)
    elif kind == "LWPOLYLINE":
        rows = [tuple(map(float, row)) for row in entity.get_points("xyb")]
        points = [(x, y, dxf.elevation) for x, y, _ in rows]
        outline = _polyline(points, [row[2] for row in rows], entity.closed)
    elif kind == "POLYLINE":
        drawn = [v.dxf for v in entity.vertices if not v.dxf.flags & _FRAME_VERTEX]
        points, bulges = [v.location.xyz for v in drawn], [0.0] * len(drawn)
        if entity.is_2d_polyline:
            points, bulges = (
                [(x, y, dxf.elevation[2]) for x, y, _ in points],
                [v.bulge for v in drawn],
            )
        outline = _polyline(points, bulges, entity.is_closed)
    else:
        outline = _conic(entity)
    return [outline.raw()] if outline else []


def frame(entity: Any) -> np.ndarray | None:
    """[4, 4]: from an entity's object coordinates, if it has any of its own, to its block's."""
    kind = entity.dxftype()
    if kind in ("LINE", "ELLIPSE", "SPLINE") or (kind == "POLYLINE" and entity.is_3d_polyline):
        return None
    if entity.dxf.extrusion.xyz == (0, 0, 1):
        return None
    ocs, matrix = entity.ocs(), np.eye(4)
    matrix[:3, :3] = np.transpose([ocs.ux.xyz, ocs.uy.xyz, ocs.uz.xyz])
    return matrix
