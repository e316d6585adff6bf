"""Walks an SVG document as a renderer would, and collects its curves."""

import contextlib
import math
import urllib.parse
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from gpulin._curves.readers import svg_values as values
from gpulin._curves.readers.drawing import Contents, Drawing, Expansion, size_of
from gpulin._curves.readers.file import File, Readable, read_file
from gpulin._curves.readers.svg_shapes import SHAPES, outlines
from gpulin._curves.readers.svg_style import apply_styles
from gpulin._curves.readers.svg_unit import unit_of
from gpulin._curves.readers.xml import read_xml
from gpulin._curves.spans.build import Raw
from gpulin._curves.spans.sources import Source

_SVG = "{http://www.w3.org/2000/svg}"
_XLINK = "{http://www.w3.org/1999/xlink}"
_INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
_GROUPS = frozenset({"svg", "g", "a", "switch", "symbol"})
_NEVER_DRAWN = frozenset(
    {"defs", "symbol", "title", "desc", "metadata", "style", "script", "view", "cursor", "set"}
    | {"linearGradient", "radialGradient", "pattern", "marker", "clipPath", "mask", "filter"}
    | {"font", "font-face", "color-profile", "animate", "animateMotion", "animateTransform"}
)
_PLACES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}
_DEFAULT_WIDTH, _DEFAULT_HEIGHT = 300, 150  # Derived: the size that CSS gives an image without one
_LONGEST_QUOTED_LINK = 80  # Tuned: enough to recognise a link, which may hold a whole image


class _Context(NamedTuple):
    """What an element inherits."""

    matrix: np.ndarray
    width: float  # of the viewport
    height: float
    font: float = values.DEFAULT_FONT_SIZE
    visible: bool = True
    layer: str | None = None
    path: tuple[str, ...] = ()

    def length(self, text: str, name: str) -> float:
        if name == "r":
            whole = math.hypot(self.width, self.height) / math.sqrt(2)
        else:
            whole = self.width if "x" in name or name == "width" else self.height
        return values.length(text, name, whole, self.font)

    def attribute(self, element: Element, name: str, default: str = "0") -> float:
        text = element.get(name, "").strip()
        return self.length(default if text in ("", "auto") else text, name)


def _tag(element: Element) -> str:
    return element.tag.removeprefix(_SVG)


def _drawn_children(element: Element) -> list[Element]:
    """Without definitions, and without what an editor keeps in a namespace of its own."""
    return [x for x in element if _tag(x) not in _NEVER_DRAWN and _tag(x)[0] != "{"]


def _local_transform(element: Element, context: _Context) -> np.ndarray:
    matrix = values.transform(element.attrib["transform"])
    if words := element.get("transform-origin", "").lower().split():
        x, y = [*words, "center"][:2]
        x, y = (y, x) if x in ("top", "bottom") or y in ("left", "right") else (x, y)
        dx, dy = context.length(_PLACES.get(x, x), "x"), context.length(_PLACES.get(y, y), "y")
        matrix = values.shift(dx, dy) @ matrix @ values.shift(-dx, -dy)
    return matrix


def _inherit(element: Element, context: _Context) -> _Context:
    if "transform" in element.attrib:
        context = context._replace(matrix=context.matrix @ _local_transform(element, context))
    return _inherit_style(element, context)


def _inherit_style(element: Element, context: _Context) -> _Context:
    if size := element.get("font-size"):
        with contextlib.suppress(ValueError):  # a keyword, such as "medium"
            context = context._replace(font=values.length(size, "", context.font, context.font))
    if (visibility := element.get("visibility", "inherit").strip()) != "inherit":
        context = context._replace(visible=visibility not in ("hidden", "collapse"))
    return context


def _viewport(element: Element, use: Element | None, context: _Context) -> _Context:
    """Of a nested <svg> or a <symbol>. The <use> that shows it may set its size."""
    width, height = (
        context.attribute(use if use is not None and use.get(k) else element, k, "100%")
        for k in ("width", "height")
    )
    matrix = context.matrix @ values.shift(*(context.attribute(element, k) for k in "xy"))
    if text := element.get("viewBox"):
        box = values.view_box(text)
        if min(box[2:]):
            matrix = matrix @ values.fit(box, width, height, element.get("preserveAspectRatio", ""))
        width, height = box[2:]
    return context._replace(matrix=matrix, width=width, height=height)


class _Reader:
    def __init__(self, file: File) -> None:
        self.path, self.drawing = file.name, Drawing()
        self.root, self.lines = read_xml(file)
        if _tag(self.root) != "svg":
            raise ValueError(f"{file} is not SVG: its root element is <{_tag(self.root)}>")
        self.ids = {x.get("id"): x for x in reversed(self.lines)}
        self.top_level = set(self.root)
        self.known_shapes: dict[tuple[object, ...], list[Raw]] = {}

    def source(self, element: Element, context: _Context | None = None) -> Source:
        layer, path = (context.layer, context.path) if context else (None, ())
        return Source(_tag(element), self.path, element.get("id"), layer, path, self.lines[element])

    @contextlib.contextmanager
    def reading(self, element: Element) -> Iterator[None]:
        try:
            yield
        except (ValueError, ArithmeticError) as error:
            raise ValueError(f"{self.source(element)}: {error}") from error

    def target(self, use: Element) -> Element | str:
        """The element that a <use> shows, or why there is none."""
        href = use.get("href", use.get(_XLINK + "href", "")).strip()
        if href and not href.startswith("#"):
            quoted = href[:_LONGEST_QUOTED_LINK]
            return f"it refers to {quoted!r}, outside the file, which is not fetched"
        shown = self.ids.get(href[1:], self.ids.get(urllib.parse.unquote(href[1:])))
        return f"it refers to {href!r}, which is not in the file" if shown is None else shown

    def shapes(self, element: Element, context: _Context) -> list[Raw]:
        tag = _tag(element)
        has_lengths = tag not in ("path", "polyline", "polygon")
        key = (element, context.width, context.height, context.font) if has_lengths else (element,)
        if key not in self.known_shapes:
            with self.reading(element):
                drawn = outlines(tag, element.attrib, lambda k: context.attribute(element, k))
            self.known_shapes[key] = [outline.raw() for outline in drawn]
        return self.known_shapes[key]

    def reason_to_skip(self, element: Element) -> str | None:
        tag = _tag(element)
        if element.get("display", "").strip() == "none":
            return "it is hidden (display: none)"
        if "transform" in element.attrib and element.get("transform-box", "view-box") != "view-box":
            return "its transform is relative to its own box, which is not supported"
        if tag in SHAPES or tag in _GROUPS or tag == "use":
            return None
        return (
            "text must be converted to paths" if tag in ("text", "flowRoot") else "it is no curve"
        )

    def parts(self, element: Element, top: _Context) -> tuple[int, list[tuple[Element, int]]]:
        if self.reason_to_skip(element):
            return 1, []
        if _tag(element) in SHAPES:
            return size_of(self.shapes(element, top)), []
        inner = [self.target(element)] if _tag(element) == "use" else _drawn_children(element)
        return 1, [(x, 1) for x in inner if not isinstance(x, str)]

    def named(self, element: Element, context: _Context) -> _Context:
        """Inkscape marks its layers. Other programs save each as a group at the top."""
        name, layer = element.get("id"), context.layer
        if element.get(_INKSCAPE + "groupmode") == "layer":
            layer = element.get(_INKSCAPE + "label", name)
        elif layer is None and _tag(element) == "g" and element in self.top_level:
            layer = element.get("data-name", name)
        return context._replace(layer=layer, path=(*context.path, name) if name else context.path)

    def children(self, element: Element, context: _Context) -> None:
        is_chosen = False
        for child in _drawn_children(element):
            if _tag(element) == "switch" and (is_chosen or "requiredExtensions" in child.attrib):
                self.drawing.skip(self.source(child, context), "its <switch> shows another element")
                continue
            if _tag(element) == "switch" and element in self.top_level:
                self.top_level.update(child)  # Illustrator wraps its layers like this
            is_chosen = True
            self.visit(child, context)

    def visit(self, element: Element, context: _Context, use: Element | None = None) -> None:
        tag, reason = _tag(element), self.reason_to_skip(element)
        if reason:
            named = self.named(element, context)._replace(path=context.path)
            return self.drawing.skip(self.source(element, named), reason)
        with self.reading(element):
            context = _inherit(element, context)
            if tag in ("svg", "symbol"):
                context = _viewport(element, use, context)
            elif tag == "use":
                place = values.shift(*(context.attribute(element, k) for k in "xy"))
                context = context._replace(matrix=context.matrix @ place)
        source = self.source(element, context)
        if tag in SHAPES:
            if not context.visible:
                return self.drawing.skip(source, "it is hidden (visibility)")
            if shapes := self.shapes(element, context):
                return self.drawing.add(shapes, context.matrix, source)
            return self.drawing.skip(source, "it has no segment")
        if tag != "use":
            return self.children(element, self.named(element, context))
        if isinstance(target := self.target(element), str):
            return self.drawing.skip(source, target)
        return self.visit(target, self.named(element, context), element)

    def read(self) -> Contents:
        root = self.root
        with self.reading(root):
            top = _inherit_style(root, _Context(np.eye(4), _DEFAULT_WIDTH, _DEFAULT_HEIGHT))
            size = [top.attribute(root, k, "100%") for k in ("width", "height")]
            width, height = values.view_box(text)[2:] if (text := root.get("viewBox")) else size
        top = top._replace(width=width, height=height)
        try:
            apply_styles(root)
        except RecursionError:
            raise ValueError(f"{self.path} has style rules that are nested too deeply") from None
        root.attrib.pop("display", None)  # a sprite sheet hides its root
        Expansion(lambda element: self.parts(element, top), self.source).check(root)
        with np.errstate(over="ignore", invalid="ignore"):
            self.children(root, top)
        return self.drawing.finish(unit_of(root, values.view_box(text) if text else None))


def read_svg(path: Readable) -> Contents:
    return _Reader(read_file(path)).read()
