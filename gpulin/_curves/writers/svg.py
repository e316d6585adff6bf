"""An SVG document: its page, its layers and its ids."""

import dataclasses
import math
import re
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from gpulin._curves.spans.sources import Sources
from gpulin._curves.spans.table import Spans
from gpulin._curves.writers.cubics import RELATIVE_ERROR
from gpulin._curves.writers.names import distinct, ids_and_layers, renaming_notes
from gpulin._curves.writers.strokes import box, strokes
from gpulin._curves.writers.svg_shapes import elements
from gpulin._curves.writers.upright import upright

_NAMESPACES = 'xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
_STYLE = 'fill="none" stroke="black" stroke-linecap="round" stroke-linejoin="round"'
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Tuned: relative to the drawing's size. A line is two pixels wide in a picture of 1,000.
_LINE_WIDTH, _MARGIN = 1 / 500, 1 / 100
# Tuned: renderers work in single precision, and with absolute tolerances. They draw well what has a
# size in this range, and lies within this many sizes of the origin.
_SMALLEST, _LARGEST, _FARTHEST = 2.0**-4, 2.0**24, 2.0**10
# Derived: the least step of a page's corners, relative to their size, that single precision holds.
_SINGLE_STEP = 2.0**-23
_LOCAL_SIZE = 2.0**10  # Tuned: the middle of that range
_LEAST_SCALE = 2.0**-20  # Tuned: renderers drop a group that one transform shrinks much more
# Tuned: without a unit, programs draw a pixel for each unit. They cannot draw a page outside this
# range, so it is given a size in ems, about 1,000 pixels, which claims no physical size either.
_FEWEST_PIXELS, _MOST_PIXELS, _EMS = 4, 2**15, 64
_PIXEL = 25.4 / 96  # Derived: in millimetres, by CSS


class _Page(NamedTuple):
    """A point of the drawing is origin + scale * (the point in the file). Both steps are exact."""

    corner: list[float]
    extent: list[float]
    origin: list[float]
    scale: float


def _power_of_two(x: float) -> float:
    """The largest that is at most x."""
    return math.ldexp(0.5, math.frexp(x)[1])


def _page(spans: Spans) -> _Page:
    low, high = box(spans)
    reach = float(abs(np.array([low, high])).max())
    size = float((high - low).max()) or reach or 1.0
    step = _power_of_two(max(_MARGIN * size, _SINGLE_STEP * reach))
    corner = np.floor((low - _MARGIN * size) / step) * step
    far = np.maximum(np.ceil((high + _MARGIN * size) / step) * step, corner + step)
    origin = np.where(abs(corner) > _FARTHEST * size, corner, 0)
    scale = 1.0 if _SMALLEST <= size <= _LARGEST else _power_of_two(size) / _LOCAL_SIZE
    return _Page(corner.tolist(), (far - corner).tolist(), origin.tolist(), scale)


def _size(page: _Page, unit: float | None) -> str:
    longest = max(page.extent)
    if unit is None and _FEWEST_PIXELS <= longest <= _MOST_PIXELS:
        return ""
    if unit is None:
        factor, name = _EMS / longest, "em"
    else:
        factor, name = (1, "px") if unit == _PIXEL else (unit, "mm")
    width, height = (factor * extent for extent in page.extent)
    return f' width="{width!r}{name}" height="{height!r}{name}"'


def _root(page: _Page, unit: float | None) -> str:
    (x, y), (width, height), size = page.corner, page.extent, _size(page, unit)
    line = f'stroke-width="{_LINE_WIDTH * max(page.extent) / page.scale:.3g}"'
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<svg {_NAMESPACES}{size} viewBox="{x!r} {y!r} {width!r} {height!r}" {_STYLE} {line}>\n'
    )


def _transforms(page: _Page) -> list[str]:
    """The attributes of the nested groups that take the file's points to the drawing's."""
    (x, y), scale, inner = page.origin, page.scale, []
    while scale < _LEAST_SCALE:
        scale /= _LEAST_SCALE
        inner.append(f' transform="scale({_LEAST_SCALE!r})"')
    is_plain = page.scale == 1 and x == y == 0
    return ["" if is_plain else f' transform="matrix({scale!r} 0 0 {scale!r} {x!r} {y!r})"', *inner]


def _allowed(name: str) -> str:
    return _NOT_XML.sub("_", name)


def _groups(
    shapes: list[tuple[str, str]], sources: Sources, transforms: list[str]
) -> tuple[list[str], list[str]]:
    """The lines of a group for each layer, and notes on the names that had to change."""
    ids, layers = ids_and_layers(sources)
    members: dict[str | None, list[str]] = {layer: [] for layer in layers}
    named = [layer for layer in members if layer is not None]
    labels = dict(zip(named, distinct(named, _allowed), strict=True))
    given = [name for name in ids if name]
    unique = iter(distinct(given + [labels[layer] or "layer" for layer in named], _allowed))
    for (tag, attributes), name, layer in zip(shapes, ids, layers, strict=True):
        label = f" id={quoteattr(next(unique))}" if name else ""
        members[layer].append(f"<{tag}{label} {attributes}/>\n")
    lines = []
    for layer, inside in members.items():
        label = ""
        if layer is not None:
            label = f' id={quoteattr(next(unique))} inkscape:groupmode="layer"'
            label += f" inkscape:label={quoteattr(labels[layer])}"
        opening = f"<g{label}{'><g'.join(transforms)}>\n"
        lines += [opening, *inside, "</g>" * len(transforms) + "\n"]
    notes = renaming_notes(labels, "layer name", "SVG")
    return lines, notes + renaming_notes({name: _allowed(name) for name in given}, "id", "SVG")


def svg_text(spans: Spans, sources: Sources, unit: float | None) -> tuple[str, list[str]]:
    """The document, and a note on each thing that it could not keep."""
    spans, notes = upright(spans, sources, y_points_down=True)
    spans, curve = strokes(spans)
    page = _page(spans)
    controls = (spans.controls - [*page.origin, 0]) / [page.scale, page.scale, 1]
    spans = dataclasses.replace(spans, controls=controls, rounding=spans.rounding / page.scale)
    shapes, approximated = elements(spans)
    lines, renamings = _groups(shapes, sources[curve], _transforms(page))
    if len(approximated):
        notes.append(
            f"SVG cannot hold {len(np.unique(curve[approximated])):,} of the curves exactly, "
            f"such as {sources[int(curve[approximated[0]])]}. They are written as cubics, within "
            f"{RELATIVE_ERROR:g} of their size. DXF holds them exactly."
        )
    return "".join([_root(page, unit), *lines, "</svg>\n"]), notes + renamings
