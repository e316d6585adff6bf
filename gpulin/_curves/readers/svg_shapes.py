"""The outlines of SVG's basic shapes."""

import itertools
import math
from collections.abc import Callable, Mapping

from gpulin._curves.readers.outline import Outline, Pen
from gpulin._curves.readers.report import Unreadable
from gpulin._curves.readers.svg_path import Drawn, arc, path_outlines
from gpulin._curves.readers.svg_values import leading_numbers

SHAPES = frozenset({"path", "line", "polyline", "polygon", "rect", "circle", "ellipse"})


def _rectangle(x: float, y: float, width: float, height: float, rx: float, ry: float) -> Outline:
    """The segments are those of SVG 2's equivalent path."""
    pen, right, bottom = Pen(), x + width, y + height
    rx, ry = (min(rx, width / 2), min(ry, height / 2)) if rx and ry else (0, 0)
    pen.move((x + rx, y))
    for side, corner in [
        ((right - rx, y), (right, y + ry)),
        ((right, bottom - ry), (right - rx, bottom)),
        ((x + rx, bottom), (x, bottom - ry)),
        ((x, y + ry), (x + rx, y)),
    ]:
        pen.bezier(side)
        if rx:
            arc(pen, rx, ry, 0, False, True, corner)
    return pen.outlines[0]


def _polyline(text: str, closed: bool) -> Drawn:
    """Like a path, it is drawn up to an error."""
    values, fault = leading_numbers(text, "points")
    if len(values) % 2 and not fault:
        fault = "its points have an odd number of coordinates"
    points, outline = list(zip(values[::2], values[1::2], strict=False)), Outline()
    for p, q in itertools.pairwise(points + points[:closed]):
        outline.bezier(p, q)
    return Drawn([outline] if outline.segments else [], fault)


def outlines(tag: str, attributes: Mapping[str, str], length: Callable[[str], float]) -> Drawn:
    """`length` reads an attribute, and gives 0 for one that is missing."""
    if tag == "path":
        return path_outlines(attributes.get("d", ""))
    if tag in ("polyline", "polygon"):
        return _polyline(attributes.get("points", ""), tag == "polygon")
    if tag == "line":
        start, end = (length("x1"), length("y1")), (length("x2"), length("y2"))
        return Drawn([Outline().bezier(start, end)])
    given = [k for k in ("rx", "ry") if attributes.get(k, "").strip() not in ("", "auto")]
    radii = [length(k) for k in (["r"] if tag == "circle" else given)] or [0]
    rx, ry = radii[0], radii[-1]
    sizes = (length("width"), length("height")) if tag == "rect" else (rx, ry)
    if min(rx, ry, *sizes) < 0:
        raise Unreadable("it has a negative size")
    if not min(sizes):
        return Drawn([])
    if tag == "rect":
        return Drawn([_rectangle(length("x"), length("y"), *sizes, rx, ry)])
    return Drawn([Outline().ellipse((length("cx"), length("cy")), (rx, 0), (0, ry), 0, math.tau)])
