"""Polylines from arrays, lists and the geometries of Shapely."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.arrays import point_rows
from gpulin._curves.spans.build import Raw, build, check_controls, slack_of_curves
from gpulin._curves.spans.table import Spans

_name = "curve {}".format


def _is_geometry(item: object) -> bool:
    return hasattr(type(item), "geom_type") and hasattr(type(item), "is_empty")


def _lines(item: Any) -> Iterator[Any]:
    """The vertices of each line and ring in a geometry. Anything else is one polyline."""
    if not _is_geometry(item):
        yield item
    elif item.is_empty:
        return
    elif hasattr(item, "geoms"):
        for part in item.geoms:
            yield from _lines(part)
    else:
        for line in [item.exterior, *item.interiors] if item.geom_type == "Polygon" else [item]:
            yield np.asarray(line.coords)[:, :2]


def _unpacked(points: Any) -> tuple[Any, np.ndarray | None]:
    """The polylines, and if an entry may give several or none, how many each gives."""
    if isinstance(points, Iterator):
        points = list(points)
    if hasattr(type(points), "geom_type") and not isinstance(points.geom_type, str):
        points = list(getattr(points, "geometry", points))  # a series or a table of geometries
    if _is_geometry(points):
        return list(_lines(points)), None
    may_hold_objects = isinstance(points, list | tuple) or (
        getattr(points, "dtype", None) == "O" and np.ndim(points) == 1
    )
    if may_hold_objects and any(map(_is_geometry, points)):
        each = [[] if item is None else list(_lines(item)) for item in points]
        return [line for lines in each for line in lines], np.array(list(map(len, each)))
    return points, None


def _flags(closed: object, count: int) -> np.ndarray:
    flags = np.asarray(closed)
    if flags.shape not in ((), (count,)) or (flags.size and not np.isin(flags, (0, 1)).all()):
        raise ValueError(f"closed must be True, False, or one such for each of the {count} entries")
    return np.broadcast_to(flags.astype(bool), count)


def polyline_spans(points: object, closed: object) -> tuple[Spans, np.ndarray]:
    """The curves, and the entry of `points` that gave each. One vertex alone is a point."""
    lines, given = _unpacked(points)
    xy, sizes = point_rows(lines)
    given = np.ones_like(sizes) if given is None else given
    rows = ragged.owners(given)
    vertices = np.ones((len(xy), 3))
    vertices[:, :2], first = xy, ragged.offsets(sizes)
    check_controls(vertices, sizes, _name)
    returns = (xy[first[:-1]] == xy[first[1:] - 1]).all(axis=1)
    counts = np.maximum(sizes - 1 + (_flags(closed, len(given))[rows] & ~returns), 1)
    curve = ragged.owners(counts)
    segment = ragged.ranges(np.zeros_like(counts), counts)
    ends = first[curve, None] + np.stack([segment, (segment + 1) % sizes[curve]], axis=1)
    raw = Raw(
        controls=vertices.take(ends.ravel(), axis=0),
        degree=np.ones_like(segment),
        lo=segment.astype(float),
        hi=segment + 1.0,
        bulge=np.zeros(len(segment)),
        span_count=counts,
    )
    return build(raw, _name, slack_of_curves(xy, first)), rows
