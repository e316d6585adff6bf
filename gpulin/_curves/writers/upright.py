"""Keeps a drawing the right way up: y points down in SVG, and up in DXF and in fonts."""

import dataclasses

from gpulin._curves.spans.sources import Source, Sources
from gpulin._curves.spans.table import Spans
from gpulin._curves.writers.names import is_from_dxf


def _points_down(entity: Source) -> bool | None:
    """Only SVG files record lines. Curves from memory have no up or down."""
    if entity.line:
        return True
    return False if is_from_dxf(entity) or entity.type == "glyph" else None


def has_direction(sources: Sources) -> bool:
    return any(_points_down(entity) is not None for entity in sources._entities)


def upright(spans: Spans, sources: Sources, y_points_down: bool) -> tuple[Spans, list[str]]:
    """The spans for a format, and a note if some of them cannot be upright in it.

    All that a set was made from counts, so its parts fit together when each is written alone.
    """
    directions = set(map(_points_down, sources._entities)) - {None}
    if len(directions) > 1:
        return spans, [
            "The set joins curves from SVG, where y points down, with curves from DXF or a font, "
            "where it points up. All keep their coordinates, so one kind is shown mirrored."
        ]
    if directions <= {y_points_down}:
        return spans, []
    controls = spans.controls * [1, -1, 1] + 0.0  # the sum turns -0.0 into 0.0
    return dataclasses.replace(spans, controls=controls), []
