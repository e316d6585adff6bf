"""The contours of one glyph of a font, of several, or of all."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from fontTools.pens.recordingPen import RecordingPen

from gpulin._curves.readers.drawing import Contents
from gpulin._curves.readers.expansion import MOST_COPIES, Circle, Expansion, TooLarge
from gpulin._curves.readers.font import Font, glyphs_at, open_font, reading
from gpulin._curves.readers.glyph_pen import Contour, GlyphPen, raw_of
from gpulin._curves.readers.report import Report, quietly
from gpulin._curves.spans import ragged
from gpulin._curves.spans.build import build, slack_of_curves
from gpulin._curves.spans.sources import Source, Sources

# Tuned: the points that components may add in one call. A font that composes its 11,172 Hangul
# syllables has about a million, and each takes some 200 bytes while it is read.
_MOST_COMPOSED = 5 * MOST_COPIES


class _Reader:
    def __init__(self, font: Font, glyphs: Any) -> None:
        self.font, self.glyphs = font, glyphs
        self.expansion = Expansion(self.parts, self.source)
        self.checked: set[str] = set()
        self.composed = 0

    def source(self, name: str) -> Source:
        return Source("glyph", self.font.file, name)

    def parts(self, name: str) -> tuple[int, list[tuple[str, int]]]:
        self.glyphs[name].draw(record := RecordingPen())
        inner = [(values[0], 1) for call, values in record.value if call == "addComponent"]
        return 1 + sum(len(values) for _, values in record.value), inner

    def check(self, name: str) -> None:
        if name not in self.checked:
            self.checked.add(name)
            self.composed += self.expansion.check(name)[0]
        if self.composed > _MOST_COMPOSED:
            raise TooLarge(
                f"the components of {self.font} expand beyond {_MOST_COMPOSED:,} points. "
                "Read fewer glyphs at a time."
            )

    def contours(self, name: str) -> list[Contour]:
        pen = GlyphPen(self.glyphs, lambda: self.check(name))
        self.glyphs[name].draw(pen)
        return [contour for contour in pen.contours if contour]

    def read(self, names: list[str], report: Report) -> Contents:
        contours: list[Contour] = []
        counts = np.zeros(len(names), np.intp)
        for k, name in enumerate(names):
            try:
                drawn = self.contours(name)
            except TooLarge:
                raise
            except Exception as error:  # fontTools raises errors of every type on a damaged table
                is_circle = isinstance(error, Circle)
                reason = "its components lead in a circle" if is_circle else "its data is damaged"
                report.fault(self.source(name), f"it cannot be read, since {reason}")
            else:
                counts[k] = len(drawn)
                contours += drawn
        raw, parts = raw_of(contours), ragged.ranges(np.zeros_like(counts), counts)
        sources = Sources(list(map(self.source, names)), ragged.owners(counts), parts)
        starts = ragged.offsets(raw.degree + 1)[ragged.offsets(raw.span_count)]
        spans = build(raw, lambda k: str(sources[k]), slack_of_curves(raw.controls, starts))
        return Contents(spans=spans, source=sources, skipped=tuple(report.skipped), unit=None)


def _listed(name: object) -> list[str]:
    names = list(name) if isinstance(name, Iterable) and not isinstance(name, str) else [name]
    for x in names:
        if not isinstance(x, str):
            raise TypeError(
                f"name must be a glyph's name, a character or a list of them, and {x!r} is neither"
            )
    return list(map(str, names))


def _resolved(font: Font, glyphs: Any, names: list[str]) -> list[str]:
    """The glyph of each name or character, once."""
    characters: dict[int, str] = {}
    if any(name not in glyphs and len(name) == 1 for name in names):
        with reading(font):
            characters = (font.tables.getBestCmap() or {}) if "cmap" in font.tables else {}
    names = [x if x in glyphs or len(x) != 1 else characters.get(ord(x), x) for x in names]
    for name in names:
        if name not in glyphs:
            raise ValueError(f"{font} has no glyph {name!r}")
    return list(dict.fromkeys(names))


def read_glyphs(given: Any, name: object, location: Mapping[str, float] | None) -> Contents:
    """A glyph that was asked for by name must be read. Of a whole font, the others still are."""
    asked = None if name is None else _listed(name)
    font, report = open_font(given), Report(strict=asked is not None)
    with font.lock, quietly("fontTools"):
        glyphs = glyphs_at(font, location)
        names = font.tables.getGlyphOrder() if asked is None else _resolved(font, glyphs, asked)
        contents = _Reader(font, glyphs).read(names, report)
    if asked is None:
        report.warn(font.file, len(contents.source))
    return contents
