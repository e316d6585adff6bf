"""What an SVG element inherits: its map, its viewport and the sizes of the relative units."""

import contextlib
import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from gpulin._curves.readers import svg_values as values
from gpulin._curves.readers.report import Unreadable

# Derived: the font sizes that browsers give to the keywords of CSS, in pixels and in ems.
_MEDIUM = 16.0
_FONT_SIZES = {"xx-small": "9", "x-small": "10", "small": "13", "medium": "16", "large": "18"}
_FONT_SIZES |= {"x-large": "24", "xx-large": "32", "xxx-large": "48"}
_FONT_SIZES |= {"larger": "1.2em", "smaller": f"{1 / 1.2}em"}
_DEFAULT_SIZE = 300.0, 150.0  # Derived: the size that CSS gives an image without one
_PLACES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}


class Context(NamedTuple):
    matrix: np.ndarray
    width: float = _DEFAULT_SIZE[0]  # of the viewport
    height: float = _DEFAULT_SIZE[1]
    font: float = _MEDIUM
    root_font: float = _MEDIUM
    page: tuple[float, float] = _DEFAULT_SIZE  # the size of the root element
    visible: bool = True
    layer: str | None = None
    path: tuple[str, ...] = ()

    def units(self) -> dict[str, float]:
        """ex, ch and ic have the sizes that CSS prescribes where the font is not known."""
        em, across, down = self.font, self.page[0] / 100, self.page[1] / 100
        of_font = {"em": em, "ex": em / 2, "ch": em / 2, "ic": em, "rem": self.root_font}
        of_page = {"vw": across, "vi": across, "vh": down, "vb": down}
        extremes = {"vmin": min(across, down), "vmax": max(across, down)}
        return values.PIXELS | of_font | of_page | extremes

    def length(self, text: str, name: str) -> float:
        if name == "r":
            whole = math.hypot(self.width, self.height) / math.sqrt(2)
        elif name == "font-size":
            whole = self.font
        else:
            whole = self.width if "x" in name or name == "width" else self.height
        return values.length(text, name, self.units() | {"%": whole / 100})

    def attribute(self, element: Element, name: str, default: str = "0") -> float:
        text = element.get(name, "").strip()
        return self.length(default if text in ("", "auto") else text, name)

    def moved(self, matrix: np.ndarray) -> "Context":
        return self._replace(matrix=self.matrix @ matrix)

    def place_of(self, element: Element) -> np.ndarray:
        return values.shift(self.attribute(element, "x"), self.attribute(element, "y"))


def keyword(element: Element, name: str) -> str:
    return element.get(name, "").strip().lower()


def styled(element: Element, context: Context) -> Context:
    if size := keyword(element, "font-size"):
        with contextlib.suppress(Unreadable):  # CSS passes over a value that is not valid
            context = context._replace(
                font=context.length(_FONT_SIZES.get(size, size), "font-size")
            )
    if (visibility := keyword(element, "visibility")) in ("visible", "hidden", "collapse"):
        context = context._replace(visible=visibility == "visible")
    return context


def transformed(element: Element, context: Context) -> Context:
    if keyword(element, "transform") in ("", "none"):
        return context
    if keyword(element, "transform-box") not in ("", "view-box"):
        raise Unreadable("its transform is relative to its own box, which is not supported")
    matrix = values.transform(element.attrib["transform"], context.units())
    if words := keyword(element, "transform-origin").split():
        x, y = [*words, "center"][:2]
        x, y = (y, x) if x in ("top", "bottom") or y in ("left", "right") else (x, y)
        dx, dy = context.length(_PLACES.get(x, x), "x"), context.length(_PLACES.get(y, y), "y")
        matrix = values.shift(dx, dy) @ matrix @ values.shift(-dx, -dy)
    return context.moved(matrix)


def viewport(element: Element, use: Element | None, context: Context) -> Context:
    """Of a nested <svg> or a <symbol>. The <use> that shows it may set its size."""
    width, height = (
        context.attribute(use if use is not None and use.get(k) else element, k, "100%")
        for k in ("width", "height")
    )
    context = context.moved(context.place_of(element))
    if text := element.get("viewBox"):
        box, aspect = values.view_box(text), element.get("preserveAspectRatio", "")
        if min(box[2:]):
            context = context.moved(values.fit(box, width, height, aspect))
        width, height = box[2:]
    return context._replace(width=width, height=height)


def outermost(root: Element, box: list[float] | None) -> Context:
    """A size that is relative or not valid is that of the viewBox."""
    top = styled(root, Context(np.eye(4)))
    width, height = box[2:] if box else _DEFAULT_SIZE
    top = top._replace(root_font=top.font, width=width, height=height)
    with contextlib.suppress(Unreadable):
        width = top.attribute(root, "width", "100%")
    with contextlib.suppress(Unreadable):
        height = top.attribute(root, "height", "100%")
    top = top._replace(page=(width, height))
    return top if box else top._replace(width=width, height=height)
