"""The style properties that decide whether and where an SVG element is drawn."""

import functools
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

_OF_ALL = frozenset(
    {"display", "visibility", "font-size", "transform", "transform-origin", "transform-box"}
    | {"clip-path", "mask"}
)
# Derived: the geometry properties of SVG 2. The ends of a line, and points, are only attributes.
_BOX = frozenset({"x", "y", "width", "height"})
_GEOMETRY = {"circle": {"cx", "cy", "r"}, "ellipse": {"cx", "cy", "rx", "ry"}, "path": {"d"}}
_GEOMETRY |= {"rect": {"rx", "ry", *_BOX}, "svg": {*_BOX}, "symbol": {*_BOX}, "use": {*_BOX}}
_PROPERTIES = _OF_ALL.union(*_GEOMETRY.values())
_RESETS = frozenset({"inherit", "initial", "unset", "revert"})
_INHERITED = {"visibility": "visible", "font-size": "medium"}  # with their initial values
_MEDIA = frozenset({"", "all", "screen", "only screen"})  # Derived: those that always hold here


def _value(tokens: list[Any]) -> str:
    """As the attribute would have it: path("M0 0") becomes M0 0."""
    for token in tokens:
        is_path = token.type == "function" and token.lower_name == "path"
        if is_path and (strings := [x.value for x in token.arguments if x.type == "string"]):
            return str(strings[0]) or "none"
    return str(tinycss2.serialize(x for x in tokens if x.type != "comment")).strip()


def _declarations(source: Any) -> list[tuple[bool, str, str]]:
    declared = []
    for x in tinycss2.parse_blocks_contents(source, skip_comments=True):
        if x.type != "declaration":
            continue
        if x.lower_name == "font":  # its size is the first length in it
            sizes = [token for token in x.value if token.type in ("dimension", "percentage")]
            declared += [(x.important, "font-size", size.serialize()) for size in sizes[:1]]
        elif x.lower_name in _PROPERTIES and (value := _value(x.value)):
            declared.append((x.important, x.lower_name, value))
    return declared


def _rules(sheet: list[Any]) -> Iterator[Any]:
    """Of the rules that begin with @, only a plain @media for the screen is followed."""
    for rule in sheet:
        if rule.type == "qualified-rule":
            yield rule
        elif rule.type == "at-rule" and rule.lower_at_keyword == "media" and rule.content:
            media = tinycss2.serialize(rule.prelude).lower().split(",")
            if any(x.strip() in _MEDIA for x in media):
                yield from _rules(tinycss2.parse_blocks_contents(rule.content))


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _matcher(root: Element) -> Any:
    """None if no rule matters."""
    matcher, is_used = cssselect2.Matcher(), False
    sheets = [x.text or "" for x in root.iter() if _tag(x) == "style"]
    for rule in (rule for sheet in sheets for rule in _rules(tinycss2.parse_stylesheet(sheet))):
        if declared := _declarations(rule.content):
            try:
                selectors = cssselect2.compile_selector_list(rule.prelude)
            except cssselect2.SelectorError:
                continue  # as CSS demands
            for selector in selectors:
                matcher.add_selector(selector, declared)
                is_used = True
    return matcher if is_used else None


def apply_styles(root: Element) -> None:
    """Writes what the style sheets and style attributes say into the elements' attributes."""
    inline, from_sheets = functools.cache(_declarations), {}
    if matcher := _matcher(root):
        for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
            rules = [declared for _, _, pseudo, declared in matcher.match(wrapper) if not pseudo]
            from_sheets[wrapper.etree_element] = [x for declared in rules for x in declared]
    parents = {child: element for element in root.iter() for child in element}
    for element in root.iter():
        declarations = from_sheets.get(element, []) + inline(element.get("style", ""))
        for _, name, value in sorted(declarations, key=lambda x: x[0]):
            if name in _OF_ALL or name in _GEOMETRY.get(_tag(element), ()):
                element.set(name, value)
        for name in _PROPERTIES.intersection(element.attrib):
            if (word := element.attrib[name].strip().lower()) in _RESETS:
                del element.attrib[name]
                if word == "initial" and name in _INHERITED:
                    element.set(name, _INHERITED[name])
                elif word == "inherit" and name not in _INHERITED and element in parents:
                    element.set(name, parents[element].get(name, ""))
