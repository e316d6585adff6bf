"""Checks every glyph of a font for overlaps in one call, beside a loop over the glyphs."""

from pathlib import Path

import matplotlib
import numpy as np
from fontTools.ttLib import TTFont

from benchmarks.timing import best_times, hardware, print_row
from gpulin.curves import CurveSet, Hits, intersect


def _places(hits: Hits, first: int = 0) -> np.ndarray:
    """A row for each hit and each overlap. `first` is the number of the set's curve 0."""
    o = hits.overlaps
    rows = np.c_[hits.i, hits.j, hits.s, hits.t], np.c_[o.i, o.j, o.s0, o.t0]
    return np.vstack(rows) + np.array([first, first, 0, 0])


def _race(name: str) -> None:
    font = TTFont(Path(matplotlib.get_data_path()) / "fonts/ttf" / name)
    glyphs = [CurveSet.from_glyph(font, glyph) for glyph in font.getGlyphOrder()]
    counts = [len(glyph) for glyph in glyphs]
    whole, groups = sum(glyphs[1:], glyphs[0]), np.repeat(np.arange(len(glyphs)), counts)

    def at_once() -> Hits:
        return intersect(whole, groups=groups)

    def in_a_loop() -> list[Hits]:
        return [intersect(glyph) for glyph in glyphs]

    ours = _places(at_once())
    theirs = np.vstack(list(map(_places, in_a_loop(), np.cumsum([0, *counts]))))
    assert sorted(ours.tolist()) == sorted(theirs.tolist())
    once, loop = best_times([at_once, in_a_loop], 3)
    found = len(np.unique(groups[ours[:, 0].astype(int)]))
    times = f"{once:.3f}", f"{loop:.2f}", f"{loop / once:.0f}"
    print_row(Path(name).stem, f"{len(glyphs):,}", found, *times)


def main() -> None:
    print(hardware())
    heads = "font", "glyphs", "with contours that meet", "one call, s", "loop, s", "times as fast"
    print_row(*heads, head=True)
    for name in "DejaVuSans.ttf", "STIXGeneral.ttf":
        _race(name)


if __name__ == "__main__":
    main()
