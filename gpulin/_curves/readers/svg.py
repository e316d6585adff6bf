"""Walks an SVG document as a renderer would, and collects its curves."""

import re
import urllib.parse
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from gpulin._curves.readers import svg_context, svg_values
from gpulin._curves.readers.drawing import Contents, Drawing
from gpulin._curves.readers.expansion import Expansion, size_of
from gpulin._curves.readers.file import File, Readable, read_file
from gpulin._curves.readers.report import Report, Unreadable
from gpulin._curves.readers.svg_context import Context, keyword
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
_LANGUAGE = "en"  # Tuned: that of the reader, which is fixed so that all machines agree
_URL = re.compile(r"""url\(\s*["']?#([^"')]*)""")
_LONGEST_QUOTED_LINK = 80  # Tuned: enough to recognise a link, which may hold a whole image


class _Shapes(NamedTuple):
    curves: list[Raw]
    fault: str | None


def _tag(element: Element) -> str:
    return element.tag.removeprefix(_SVG)


def _drawn_children(element: Element) -> list[Element]:
    """Without definitions, and without what an editor keeps in a namespace of its own."""
    return [x for x in element if _tag(x) not in _NEVER_DRAWN and _tag(x)[0] != "{"]


def _unmet_condition(element: Element) -> str | None:
    if "requiredExtensions" in element.attrib:
        return "it is shown only by programs with an extension (requiredExtensions)"
    languages = element.get("systemLanguage", _LANGUAGE).lower().split(",")
    if not any(x.strip().partition("-")[0] == _LANGUAGE for x in languages):
        return "it is shown only in another language than English (systemLanguage)"
    return None


def _reason_to_skip(element: Element) -> str | None:
    tag = _tag(element)
    if keyword(element, "display") == "none":
        return "it is hidden (display: none)"
    if tag in SHAPES or tag in _GROUPS or tag == "use":
        return _unmet_condition(element)
    return "text must be converted to paths" if tag in ("text", "flowRoot") else "it is no curve"


class _Reader:
    def __init__(self, file: File, report: Report) -> None:
        self.file, self.report, self.drawing = file, report, Drawing(report)
        self.root, self.lines = read_xml(file)
        if _tag(self.root) != "svg":
            raise ValueError(f"{file} is not SVG: its root element is <{_tag(self.root)}>")
        self.ids = {x.get("id"): x for x in reversed(self.lines)}
        self.top_level = set(self.root)
        self.known_shapes: dict[tuple[object, ...], _Shapes] = {}
        self.circular: set[Element] = set()
        self.clips: set[Element] = set()

    def source(self, element: Element, context: Context | None = None) -> Source:
        layer, path = (context.layer, context.path) if context else (None, ())
        line = self.lines[element]
        return Source(_tag(element), self.file.name, element.get("id"), layer, path, line)

    def target(self, use: Element) -> Element | Unreadable:
        """The element that a <use> shows, or why there is none."""
        href = use.get("href", use.get(_XLINK + "href", "")).strip()
        quoted = repr(href[:_LONGEST_QUOTED_LINK])
        if href and not href.startswith("#"):
            return Unreadable(f"it refers to {quoted}, outside the file, which is not fetched")
        if use in self.circular:
            return Unreadable(f"it refers to itself, through {quoted}")
        missing = Unreadable(f"it refers to {quoted}, which is not in the file")
        return self.ids.get(href[1:], self.ids.get(urllib.parse.unquote(href[1:]), missing))

    def shapes(self, element: Element, context: Context) -> _Shapes:
        tag = _tag(element)
        has_lengths = tag not in ("path", "polyline", "polygon")
        key = (element, context.width, context.height, context.font) if has_lengths else (element,)
        if key not in self.known_shapes:
            try:
                drawn = outlines(tag, element.attrib, lambda k: context.attribute(element, k))
                self.known_shapes[key] = _Shapes([x.raw() for x in drawn.outlines], drawn.fault)
            except Unreadable as error:
                self.known_shapes[key] = _Shapes([], str(error))
        return self.known_shapes[key]

    def parts(self, element: Element, top: Context) -> tuple[int, list[tuple[Element, int]]]:
        if _reason_to_skip(element):
            return 1, []
        if _tag(element) in SHAPES:
            return size_of(self.shapes(element, top).curves), []
        inner = [self.target(element)] if _tag(element) == "use" else _drawn_children(element)
        return 1, [(x, 1) for x in inner if isinstance(x, Element)]

    def named(self, element: Element, context: Context) -> Context:
        """Inkscape marks its layers. Other programs save each as a group at the top."""
        name, layer = element.get("id"), context.layer
        if element.get(_INKSCAPE + "groupmode") == "layer":
            layer = element.get(_INKSCAPE + "label", name)
        elif layer is None and _tag(element) == "g" and element in self.top_level:
            layer = element.get("data-name", name)
        return context._replace(layer=layer, path=(*context.path, name) if name else context.path)

    def children(self, element: Element, context: Context) -> None:
        is_switch, is_chosen = _tag(element) == "switch", False
        for child in _drawn_children(element):
            if is_switch and (is_chosen or _unmet_condition(child)):
                self.report.skip(self.source(child, context), "its <switch> shows another element")
                continue
            if is_switch and element in self.top_level:
                self.top_level.update(child)  # Illustrator wraps its layers like this
            is_chosen = True
            self.visit(child, context)

    def draw(self, element: Element, context: Context) -> None:
        source = self.source(element, context)
        curves, fault = self.shapes(element, context)
        if fault:
            self.report.fault(source, fault, "only what precedes that is read" * bool(curves))
        elif not curves:
            self.report.skip(source, "it has no segment")
        self.drawing.add(curves, context.matrix, source)

    def list_clips(self, element: Element) -> None:
        for name in ("clip-path", "mask"):
            link = _URL.match(element.get(name, "").strip())
            if link and (clip := self.ids.get(link[1])) is not None and clip not in self.clips:
                self.clips.add(clip)
                reason = "it is not applied, so the parts that it hides are read too"
                self.report.skip(self.source(clip), reason)

    def left_out(self, element: Element, context: Context) -> Source:
        return self.source(element, self.named(element, context)._replace(path=context.path))

    def visit(self, element: Element, context: Context, use: Element | None = None) -> None:
        tag, context = _tag(element), svg_context.styled(element, context)
        is_hidden = tag in SHAPES and not context.visible
        if reason := _reason_to_skip(element) or "it is hidden (visibility)" * is_hidden:
            return self.report.skip(self.left_out(element, context), reason)
        try:
            context = svg_context.transformed(element, context)
            if tag in ("svg", "symbol"):
                context = svg_context.viewport(element, use, context)
            elif tag == "use":
                context = context.moved(context.place_of(element))
        except Unreadable as error:
            return self.report.fault(self.left_out(element, context), error)
        self.list_clips(element)
        if tag in SHAPES:
            return self.draw(element, context)
        if tag != "use":
            return self.children(element, self.named(element, context))
        if isinstance(target := self.target(element), Unreadable):
            return self.report.fault(self.source(element, context), target)
        return self.visit(target, self.named(element, context), element)

    def view_box(self) -> list[float] | None:
        try:
            return svg_values.view_box(text) if (text := self.root.get("viewBox")) else None
        except Unreadable as error:
            self.report.fault(self.source(self.root), error, "the file is read without it")
            return None

    def read(self) -> Contents:
        root, box = self.root, self.view_box()
        try:
            apply_styles(root)
        except RecursionError:
            raise ValueError(f"{self.file} has style rules that are nested too deeply") from None
        root.attrib.pop("display", None)  # a sprite sheet hides its root
        top = svg_context.outermost(root, box)
        expansion = Expansion[Element](
            lambda x: self.parts(x, top), self.source, lambda x: _tag(x) == "use"
        )
        expansion.check(root)
        self.circular = expansion.circular
        if reason := _unmet_condition(root):
            self.report.skip(self.source(root), reason)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                self.children(root, top)
        contents = self.drawing.finish(unit_of(root, box))
        if not (contents.source or contents.skipped) and any(_tag(x) in SHAPES for x in self.lines):
            self.report.note("Its shapes are only defined, as in <defs>, and no <use> shows them.")
        return contents


def read_svg(path: Readable, strict: bool) -> Contents:
    file, report = read_file(path), Report(strict)
    contents = _Reader(file, report).read()
    report.warn(file.name, len(contents.source))
    return contents
