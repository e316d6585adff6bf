"""The numbers, lengths and transforms of SVG."""

import math
import re

import numpy as np

from gpulin._curves.readers.outline import cos_sin_degrees
from gpulin._curves.readers.report import Unreadable

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_LONGEST_QUOTE = 24  # Tuned: enough characters to find a fault, and few enough for one line
_QUANTITY = re.compile(rf"[\s,]*({NUMBER})([a-zA-Z]*|%)(?![a-zA-Z%])")
_PLAIN = re.compile(rf"[\s,]*((?>{NUMBER}))(?![a-zA-Z%])")
_FUNCTION = re.compile(r"[\s,]*([a-zA-Z]+)\s*\(([^()]*)\)")
# Derived: the units of CSS, which has 96 pixels to the inch.
PIXELS = {"": 1.0, "px": 1.0, "in": 96.0, "pt": 96 / 72, "pc": 16.0}
PIXELS |= {"cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6}
MILLIMETRES = {"": 25.4 / 96, "px": 25.4 / 96, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6}
MILLIMETRES |= {"cm": 10.0, "mm": 1.0, "q": 0.25}
_DEGREES = {"": 1.0, "deg": 1.0, "rad": 180 / math.pi, "grad": 0.9, "turn": 360.0}


def unreadable(name: str, text: str, at: int = 0) -> Unreadable:
    return Unreadable(f"its {name} cannot be read at {text[at : at + _LONGEST_QUOTE].strip()!r}")


def _matches(pattern: re.Pattern[str], text: str, name: str) -> list[tuple[str, ...]]:
    groups, at = [], 0
    while match := pattern.match(text, at):
        groups.append(match.groups())
        at = match.end()
    if text[at:].strip(", \t\r\n"):
        raise unreadable(name, text, at)
    return groups


def quantities(text: str, name: str, units: dict[str, float]) -> list[float]:
    terms = _matches(_QUANTITY, text, name)
    for value, unit in terms:
        if unit.lower() not in units or not math.isfinite(float(value) * units[unit.lower()]):
            raise unreadable(name, value + unit)
    return [float(value) * units[unit.lower()] for value, unit in terms]


def leading_numbers(text: str, name: str) -> tuple[list[float], str | None]:
    """The numbers up to the first fault, and that fault."""
    values, at = [], 0
    while (match := _PLAIN.match(text, at)) and math.isfinite(value := float(match[1])):
        values.append(value)
        at = match.end()
    return values, str(unreadable(name, text, at)) if text[at:].strip(", \t\r\n") else None


def length(text: str, name: str, units: dict[str, float]) -> float:
    lengths = quantities(text, name, units)
    if len(lengths) != 1:
        raise unreadable(name, text)
    return lengths[0]


def affine(a: float, b: float, c: float, d: float, e: float, f: float) -> np.ndarray:
    return np.array([[a, c, 0, e], [b, d, 0, f], [0, 0, 1, 0], [0, 0, 0, 1]], float)


def shift(x: float, y: float = 0) -> np.ndarray:
    return affine(1, 0, 0, 1, x, y)


def _function(name: str, text: str, units: dict[str, float]) -> np.ndarray:
    is_angle = name.startswith(("rotate", "skew"))
    match name, quantities(text, "transform", _DEGREES if is_angle else units):
        case "matrix", [a, b, c, d, e, f]:
            return affine(a, b, c, d, e, f)
        case ("translate", [_] | [_, _] as values) | ("translatex", [_] as values):
            return shift(*values)
        case "translatey", [y]:
            return shift(0, y)
        case "scale", [_] | [_, _] as values:
            return affine(values[0], 0, 0, values[-1], 0, 0)
        case "scalex" | "scaley", [k]:
            return affine(k, 0, 0, 1, 0, 0) if name == "scalex" else affine(1, 0, 0, k, 0, 0)
        case "rotate", [_] | [_, _, _] as values:
            (c, s), (x, y) = cos_sin_degrees(values[0]), values[1:] or (0, 0)
            return shift(x, y) @ affine(c, s, -s, c, 0, 0) @ shift(-x, -y)
        case "skewx" | "skewy", [angle]:
            k = math.tan(math.radians(angle))
            return affine(1, 0, k, 1, 0, 0) if name == "skewx" else affine(1, k, 0, 1, 0, 0)
    raise unreadable("transform", f"{name}({text})")


def transform(text: str, units: dict[str, float]) -> np.ndarray:
    matrix = np.eye(4)
    for name, values in _matches(_FUNCTION, "" if text.strip() == "none" else text, "transform"):
        matrix = matrix @ _function(name.lower(), values, units)
    return matrix


def view_box(text: str) -> list[float]:
    box = quantities(text, "viewBox", {"": 1.0})
    if len(box) != 4 or min(box[2:]) < 0:
        raise unreadable("viewBox", text)
    return box


def fit(box: list[float], width: float, height: float, aspect: str) -> np.ndarray:
    """The map from a viewBox onto a viewport, as preserveAspectRatio asks."""
    scales, shares = [width / box[2], height / box[3]], [0.0, 0.0]
    if "none" not in aspect:
        scales = [(max if "slice" in aspect else min)(scales)] * 2
        shares = [0 if f"{k}Min" in aspect else 1 if f"{k}Max" in aspect else 0.5 for k in "xY"]
    x = shares[0] * (width - scales[0] * box[2]) - scales[0] * box[0]
    y = shares[1] * (height - scales[1] * box[3]) - scales[1] * box[1]
    return affine(scales[0], 0, 0, scales[1], x, y)
