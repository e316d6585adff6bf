"""Times `clip`, `contains` and `without_overlaps` beside `intersect` and Shapely."""

from pathlib import Path

import matplotlib
import numpy as np
import shapely

from benchmarks.timing import best_times, hardware, print_table
from gpulin.curves import CurveSet, intersect

_GLYPHS = [("DejaVuSerif.ttf", "B"), ("DejaVuSerif.ttf", "@"), ("STIXGeneral.ttf", "&")]
# Tuned: Shapely's polygons then lie within _MARGIN font units of the glyphs, which is checked.
_CHORDS, _MARGIN = 32, 0.25


def _polygon(glyph: CurveSet) -> shapely.Geometry:
    """These glyphs' contours do not cross, so the two rules agree on them."""
    polygon, middles = shapely.Polygon(), []
    for i, (lo, hi) in enumerate(glyph.domain):
        points = glyph.evaluate(i, np.linspace(lo, hi, 2 * _CHORDS * round(hi - lo) + 1))
        polygon ^= shapely.Polygon(points[::2]).simplify(0)
        middles.append(points[1::2])
    assert shapely.dwithin(polygon.boundary, shapely.points(np.vstack(middles)), _MARGIN).all()
    shapely.prepare(polygon)
    return polygon


def _ends(lines: CurveSet) -> np.ndarray:
    return lines.evaluate(np.arange(len(lines))[:, None], lines.domain)


def _lengths(lines: CurveSet) -> np.ndarray:
    return np.linalg.norm(np.diff(_ends(lines), axis=1)[:, 0], axis=1)


def _hatch(polygon: shapely.Geometry, count: int, angle: float) -> np.ndarray:
    """[count, 2, 2]: parallel lines, each of which spans the polygon."""
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    along, across = turn @ shapely.get_coordinates(polygon).T
    heights = np.linspace(across.min(), across.max(), count + 2)[1:-1]
    return np.stack(np.meshgrid([along.min() - 1, along.max() + 1], heights), axis=2) @ turn


def _clip(label: str, glyph: CurveSet, degrees: int, count: int = 10_000) -> list[str]:
    polygon = _polygon(glyph)
    ends = _hatch(polygon, count, np.radians(degrees))
    hatch, strings = CurveSet.from_bezier(ends), shapely.linestrings(ends)
    pieces, theirs = glyph.clip(hatch), shapely.intersection(strings, polygon)
    # Each piece lies in the widened polygon, and each line keeps what lies in the narrowed one.
    wide, narrow = polygon.buffer(_MARGIN), polygon.buffer(-_MARGIN)
    shapely.prepare([wide, narrow])
    rest = glyph.clip(hatch, inside=False)
    assert shapely.covers(wide, shapely.linestrings(_ends(pieces))).all()
    assert not shapely.intersects(narrow, shapely.linestrings(_ends(rest))).any()
    total = _lengths(pieces).sum()
    assert np.isclose(total + _lengths(rest).sum(), _lengths(hatch).sum(), rtol=1e-12)
    own, hits = best_times([lambda: glyph.clip(hatch), lambda: intersect(hatch, glyph)], 15)
    (peer,) = best_times([lambda: shapely.intersection(strings, polygon)], 2)
    times = [f"{1e3 * seconds:.1f}" for seconds in (own, hits, peer)]
    gap = abs(shapely.length(theirs).sum() / total - 1)
    return [f"{label} at {degrees}°", f"{len(pieces):,}", *times, f"{own / hits:.2f}", f"{gap:.0e}"]


def _contains(label: str, glyph: CurveSet, count: int = 1_000_000) -> list[str]:
    polygon = _polygon(glyph)
    points = np.random.default_rng(0).uniform(*np.reshape(polygon.bounds, (2, 2)), (count, 2))
    differ = points[glyph.contains(points) != shapely.contains_xy(polygon, points)]
    assert shapely.dwithin(polygon.boundary, shapely.points(differ), _MARGIN).all()
    calls = [lambda: glyph.contains(points), lambda: shapely.contains_xy(polygon, points)]
    own, peer = best_times(calls, 5)
    return [label, f"{1e3 * own:.0f}", f"{1e3 * peer:.0f}", f"{peer / own:.1f}", f"{len(differ):,}"]


def _without_overlaps(side: int) -> list[str]:
    """Square tiles, each with its own four lines. Shapely's union also cuts them at crossings."""
    corners = np.mgrid[:side, :side].reshape(2, -1).T[:, None] + [[0, 0], [1, 0], [1, 1], [0, 1]]
    ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 2)
    lines, strings = CurveSet.from_bezier(ends), shapely.multilinestrings(ends)
    exact = 2 * side * (side + 1)
    assert _lengths(lines.without_overlaps()).sum() == shapely.union_all(strings).length == exact
    calls = [lines.without_overlaps, lambda: intersect(lines), lambda: shapely.union_all(strings)]
    return [f"{len(lines):,}", f"{exact:,}", *(f"{1e3 * s:.0f}" for s in best_times(calls, 3))]


def main() -> None:
    print(hardware())
    fonts = Path(matplotlib.get_data_path()) / "fonts/ttf"
    glyphs = {f"{c} of {Path(f).stem}": CurveSet.from_glyph(fonts / f, c) for f, c in _GLYPHS}
    times = "`clip`, ms", "`intersect`, ms", "Shapely, ms"
    print_table(
        ["10,000 lines on", "pieces", *times, "`clip` / `intersect`", "Shapely's error in length"],
        (_clip(*named, degrees) for named in glyphs.items() for degrees in (0, 45)),
    )
    print_table(
        ["1,000,000 points in", "`contains`, ms", "Shapely, ms", "times as fast", "answers differ"],
        (_contains(*named) for named in glyphs.items()),
    )
    heads = ["sides of tiles", "sides left", "`without_overlaps`, ms", *times[1:]]
    print_table(heads, map(_without_overlaps, (50, 160)))


if __name__ == "__main__":
    main()
