"""The outlines of SVG path data."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from gpulin._curves.readers.outline import Outline, Pen, Point, cos_sin_degrees
from gpulin._curves.readers.report import Unreadable
from gpulin._curves.readers.svg_values import NUMBER, unreadable

# Tuned: from this ratio of the chord to the diameter, a few roundings below 1, an arc is half an
# ellipse. Otherwise a rounding of the chord would move the centre by its square root.
_HALF_ELLIPSE = 1 - 2**-50

_NUMBER, _FLAG = rf"[\s,]*((?>{NUMBER}))", r"[\s,]*([01])"
# Derived: what each argument of a command is. x and y are the ones that can be relative.
_AXES = {"M": "xy", "L": "xy", "H": "x", "V": "y", "C": "xyxyxy", "S": "xyxy", "Q": "xyxy"}
_AXES |= {"T": "xy", "A": "nnnffxy"}
_ARGUMENTS = {
    letter: re.compile("".join(_FLAG if axis == "f" else _NUMBER for axis in axes))
    for letter, axes in _AXES.items()
}
_COMMAND = re.compile(r"[\s,]*([MLHVCSQTAZmlhvcsqtaz])")


class Drawn(NamedTuple):
    outlines: list[Outline]
    fault: str | None = None  # at which the outlines stop


def arc(pen: Pen, rx: float, ry: float, turn: float, large: bool, sweep: bool, end: Point) -> None:
    """SVG 2, appendix B.2, on the unit circle that the ellipse is an image of."""
    start, (c, s) = pen.here, cos_sin_degrees(turn)
    dx, dy = (end[0] - start[0]) / 2, (end[1] - start[1]) / 2
    x, y = ((c * dx + s * dy) / rx, (c * dy - s * dx) / ry) if rx and ry else (0, 0)
    half = math.hypot(x, y)
    if not half:
        return pen.bezier(end)
    if not math.isfinite(half):
        raise Unreadable("it has an arc whose radius is too small to compute with")
    x, y, sign = x / half, y / half, 1 if sweep else -1
    if half > _HALF_ELLIPSE:
        rx, ry, half = rx * half, ry * half, 1
    rest = math.sqrt((1 - half) * (1 + half)) * (-1 if large else 1)
    ux, uy = sign * rest * y - half * x, -sign * rest * x - half * y
    u, v = (
        (c * rx * a - s * ry * b, s * rx * a + c * ry * b)
        for a, b in ((ux, uy), (-sign * uy, sign * ux))
    )
    pen.advance(end).arc(start, end, u, v, 2 * math.atan2(half, rest))
    return None


def _commands(data: str) -> Iterator[tuple[str, list[float]]]:
    """One for each segment. Raises on coming to a fault."""
    at = 0
    while (command := _COMMAND.match(data, at)) and (at or command[1] in "Mm"):
        letter, at = command[1], command.end()
        if letter in "Zz":
            yield letter, []
            continue
        while match := _ARGUMENTS[letter.upper()].match(data, at):
            values, at = [float(x) for x in match.groups()], match.end()
            if not all(map(math.isfinite, values)):
                raise Unreadable("its path data has a number that is too large")
            yield letter, values
            letter = {"M": "L", "m": "l"}.get(letter, letter)
        if at == command.end():
            raise unreadable("path data", data, command.start())
    if data[at:].strip(", \t\r\n\f") and data.strip() != "none":
        raise unreadable("path data", data, at)


def _draw(data: str, pen: Pen) -> None:
    previous, handle = "", pen.here
    for letter, values in _commands(data):
        kind, (x, y) = letter.upper(), pen.here
        if kind != letter and values:
            origin = {"x": x, "y": y}
            values = [v + origin.get(k, 0) for k, v in zip(_AXES[kind], values, strict=True)]
        points: list[Point] = list(zip(values[::2], values[1::2], strict=False))
        match kind:
            case "M":
                pen.move(points[0])
            case "Z" if previous != "Z":
                pen.close()
            case "H":
                pen.bezier((values[0], y))
            case "V":
                pen.bezier((x, values[0]))
            case "A":
                rx, ry, turn, large, sweep, *end = values
                arc(pen, abs(rx), abs(ry), turn, bool(large), bool(sweep), end)
            case "L":
                pen.bezier(*points)
            case "C" | "Q" | "S" | "T":
                if previous + kind in ("CS", "SS", "QT", "TT"):
                    points.insert(0, (2 * x - handle[0], 2 * y - handle[1]))
                elif kind in "ST":
                    points.insert(0, (x, y))
                pen.bezier(*points)
                handle = points[-2]
        previous = kind


def path_outlines(data: str) -> Drawn:
    """Data with an error are drawn up to it, as SVG 2 demands."""
    pen = Pen()
    try:
        _draw(data, pen)
    except Unreadable as error:
        return Drawn(pen.outlines, str(error))
    return Drawn(pen.outlines)
