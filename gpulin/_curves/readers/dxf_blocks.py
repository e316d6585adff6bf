"""Where a block reference places its block, and how it clips it."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from ezdxf.xclip import XClip

from gpulin._curves.readers.outline import cos_sin_degrees
from gpulin._curves.readers.report import Unreadable
from gpulin._curves.readers.window import Window
from gpulin._curves.spans.build import MAX_COORDINATE, OUT_OF_RANGE
from gpulin._curves.spans.polylines import polyline_spans


def grid(insert: Any) -> tuple[int, int]:
    dxf = insert.dxf
    return (
        max(dxf.column_count, 1) if dxf.column_spacing else 1,
        max(dxf.row_count, 1) if dxf.row_spacing else 1,
    )


def placements(insert: Any, base: Any) -> Iterator[np.ndarray]:
    """From a block's coordinates to the object coordinates of its reference, for each copy."""
    dxf = insert.dxf
    c, s = cos_sin_degrees(dxf.rotation)
    rotation, scale = np.eye(4), np.diag([dxf.xscale, dxf.yscale, dxf.zscale, 1.0])
    rotation[:2, :2], rotation[:3, 3] = [[c, -s], [s, c]], dxf.insert.xyz
    corner = -scale[:3, :3] @ base.xyz
    for column, row in itertools.product(*map(range, grid(insert))):
        scale[:3, 3] = np.add(corner, (column * dxf.column_spacing, row * dxf.row_spacing, 0))
        yield rotation @ scale


def _polygon(points: Any) -> np.ndarray:
    """Two points are opposite corners of a rectangle."""
    corners = np.array([(p.x, p.y) for p in points]).reshape(-1, 2)
    if len(corners) != 2:
        return corners
    (x0, y0), (x1, y1) = corners
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def windows(insert: Any, matrix: np.ndarray) -> tuple[Window, ...]:
    """The XCLIP boundary, if there is one, under the map from the block to the drawing."""
    if not insert.has_extension_dict or not (clip := XClip(insert)).is_clipping_enabled:
        return ()
    path, spatial_filter = clip.get_block_clipping_path(), clip.get_spatial_filter()
    assert spatial_filter is not None
    # A rectangle is upright where it was drawn, which is not in the block if that was turned.
    points, to_block = spatial_filter.boundary_vertices, spatial_filter.inverse_insert_matrix
    if path.is_inverted_clip:
        (from_block := to_block.copy()).inverse()
        points = tuple(from_block.transform_vertices(path.inner_polygon()))
    corners = _polygon(to_block.transform_vertices(_polygon(points).tolist()))
    corners = corners @ matrix[:2, :2].T + matrix[:2, 3]
    if not (abs(corners) <= MAX_COORDINATE).all():
        raise Unreadable(f"its XCLIP boundary {OUT_OF_RANGE}")
    if not len(corners) or not (boundary := polyline_spans(corners, True)[0]).joined.all():
        raise Unreadable("its XCLIP boundary has no area")
    return (Window(boundary, path.is_inverted_clip),)
