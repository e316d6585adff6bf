"""The outline of a glyph: TrueType quadratics, CFF cubics, and components."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from fontTools.pens.basePen import BasePen
from fontTools.pens.recordingPen import RecordingPen

from gpulin._curves.readers.drawing import Contents, Drawing
from gpulin._curves.readers.expansion import Expansion
from gpulin._curves.readers.font import Font, glyphs_at, open_font, reading
from gpulin._curves.readers.outline import Pen
from gpulin._curves.readers.report import Report
from gpulin._curves.spans.sources import Source


class _FontPen(BasePen):  # type: ignore[misc]
    """Hands fontTools' drawing on to a Pen, through the methods that a subclass is to define."""

    skipMissingComponents = False

    def __init__(self, glyphs: Any, pen: Pen) -> None:
        super().__init__(glyphs)
        self._moveTo, self._closePath = pen.move, pen.close
        self._lineTo = self._qCurveToOne = self._curveToOne = pen.bezier


def _contours(font: Font, glyphs: Any, name: str) -> Contents:
    def source(glyph: str) -> Source:
        return Source("glyph", font.file, glyph)

    def parts(glyph: str) -> tuple[int, list[tuple[str, int]]]:
        with reading(source(glyph)):
            glyphs[glyph].draw(record := RecordingPen())
        calls = record.value
        inner = [(values[0], 1) for call, values in calls if call == "addComponent"]
        return 1 + sum(len(values) for _, values in calls), inner

    Expansion(parts, source).check(name)
    with reading(source(name)):
        glyphs[name].draw(_FontPen(glyphs, pen := Pen()))
    drawing = Drawing(Report(strict=True))
    drawing.add([outline.raw() for outline in pen.outlines], np.eye(4), source(name))
    return drawing.finish()


def read_glyph(given: Any, name: str, location: Mapping[str, float] | None) -> Contents:
    if not isinstance(name, str):
        raise TypeError(f"name must be a glyph's name or a character, not {type(name).__name__}")
    font = open_font(given)
    with font.lock:
        glyphs = glyphs_at(font, location)
        with reading(font):
            if name not in glyphs and len(name) == 1 and "cmap" in font.tables:
                name = (font.tables.getBestCmap() or {}).get(ord(name), name)
        if name not in glyphs:
            raise ValueError(f"{font} has no glyph {name!r}")
        return _contours(font, glyphs, name)
