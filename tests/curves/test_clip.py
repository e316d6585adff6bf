import ezdxf
import numpy as np
import pytest
import shapely

from gpulin.curves import CurveSet, intersect
from tests.support.curves import polylines
from tests.support.files import FONTS
from tests.support.outlines import (
    as_lines,
    box,
    circle,
    exploded,
    length,
    region,
    rings,
    samples,
)

pytestmark = pytest.mark.filterwarnings("error")
RULES = ["nonzero", "evenodd"]
lines = CurveSet.from_bezier


def both_sides(outline, curves, rule="nonzero"):
    """Checks that the pieces of each curve follow each other, and change sides at every cut."""
    inner, outer = (outline.clip(curves, inside=side, rule=rule) for side in (True, False))
    pieces, side = inner + outer, np.arange(len(inner) + len(outer)) < len(inner)
    order = np.lexsort((pieces.domain[:, 0], pieces.parent))
    parent, (lo, hi), side = pieces.parent[order], pieces.domain[order].T, side[order]
    goes_on = np.diff(parent) == 0
    assert (hi[:-1] == lo[1:])[goes_on].all() and (side[:-1] != side[1:])[goes_on].all()
    covered = np.bincount(parent, hi - lo, len(curves))
    np.testing.assert_allclose(covered, np.diff(curves.domain)[:, 0], rtol=1e-14)
    return inner, outer


def assert_agrees(outline, closed, curves, rule, margin):
    area, edge = region(closed, rule), as_lines(closed)
    shapely.prepare([area, edge])
    inner, outer = both_sides(outline, curves, rule)
    for pieces, side in (inner, True), (outer, False):
        points = shapely.points(samples(pieces, np.linspace(0.02, 0.98, 9)))
        assert (
            (shapely.contains(area, points) == side) | shapely.dwithin(edge, points, margin)
        ).all()
    return inner, outer


@pytest.mark.parametrize("rule", RULES)
def test_random_curves_agree_with_shapely(rule, rng):
    knots = [0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4]
    for _ in range(6):
        controls = rng.random((22, 7, 2))
        controls[:12, -1] = controls[:12, 0]
        curves = CurveSet.from_nurbs(controls, knots, rng.uniform(0.5, 2, 7))
        assert_agrees(curves[:2], curves[:2], curves[2:], rule, 1e-3)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-7, 0), (0.1, 0.3), (0.37, 5e6)])
def test_grids_leave_no_slivers_at_corners_or_along_edges(rule, scale, offset, rng):
    for _ in range(8):
        polygons, paths = rng.integers(0, 5, (2, 5, 2)), rng.integers(-1, 6, (40, 3, 2))
        paths = paths[np.diff(paths, axis=1).any(axis=2).all(axis=1)]
        curves = polylines(*paths[:20]) + rings(*paths[20:])
        outline, matrix = rings(*polygons), [[scale, 0, offset], [0, scale, offset]]
        exact = assert_agrees(outline, outline, curves, rule, 1e-9)
        moved = both_sides(outline.transformed(matrix), curves.transformed(matrix), rule)
        for expected, found in zip(exact, moved, strict=True):
            assert found.parent.tolist() == expected.parent.tolist()
            np.testing.assert_allclose(found.domain, expected.domain, atol=1e-6)
            assert (np.diff(found.domain) > 1e-4).all()
        assert not shapely.intersects_xy(
            as_lines(outline), *samples(exact[1], np.r_[0.382]).T
        ).any()


@pytest.mark.parametrize("name", ["B", "g", "percent", "ccedilla"])
def test_hatches_through_the_vertices_of_glyphs(name, rng):
    glyph = CurveSet.from_glyph(FONTS / "DejaVuSerif.ttf", name)
    vertices = np.array([p[0] for i in range(len(glyph)) for p, _ in glyph.beziers(i)])
    ways = 3000 * np.array([[1, 0], [0, 1], [1, 1]])[:, None]
    hatch = lines(np.stack([vertices - ways, vertices + ways], axis=2).reshape(-1, 2, 2))
    inner, _ = assert_agrees(glyph, glyph, hatch, "nonzero", 0.5)
    assert (np.diff(inner.domain) > 1e-7).all()
    whole, _ = both_sides(glyph, hatch, "evenodd")
    loose, _ = both_sides(exploded(glyph, rng), hatch, "evenodd")
    np.testing.assert_allclose(loose.domain, whole.domain, atol=1e-9)


@pytest.mark.parametrize("angle", [0, 0.3, 1, 2])
def test_chords_of_a_ring_have_their_exact_lengths(angle, rng):
    ring, heights = circle(5) + circle(3), np.arange(-6, 6.1, 0.5)
    turn = [[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0]]
    hatch = lines([[[-8, y], [8, y]] for y in heights]).transformed(turn)
    wide, narrow = (2 * np.sqrt(np.maximum(r * r - heights**2, 0)) for r in (5, 3))
    for outline in ring, exploded(ring, rng):
        inner, _ = both_sides(outline, hatch, "evenodd")
        found = np.bincount(inner.parent, 16 * np.diff(inner.domain)[:, 0], len(heights))
        np.testing.assert_allclose(found, wide - narrow, atol=1e-12)
        counts = np.bincount(inner.parent, minlength=len(heights))
        assert (counts == np.sign(wide) + np.sign(narrow)).all()


def test_overlapping_contours_do_not_cut_what_stays_inside():
    outline, line = rings(box(0, 0, 4, 4), box(2, 1, 6, 3)), lines([[-1, 2], [7, 2]])
    assert outline.clip(line).domain.tolist() == [[1 / 8, 7 / 8]]
    assert outline.clip(line, rule="evenodd").domain.tolist() == [[1 / 8, 3 / 8], [5 / 8, 7 / 8]]


def test_a_closed_curve_is_not_cut_at_its_seam():
    inner, outer = both_sides(rings(box(0, -9, 9, 9)), circle())
    assert inner.domain.tolist() == [[3, 5]] and outer.domain.tolist() == [[1, 3]]


def test_curves_that_only_touch_or_follow_the_edge_stay_whole():
    curves = circle(1, (1, 0)) + circle(2, start=1) + circle(1, (3, 0)) + circle(3, (1, 0))
    inner, outer = both_sides(circle(2), curves + lines([[[2, 0]], [[3, 0]]]))
    assert inner.parent.tolist() == [0, 1, 4] and outer.parent.tolist() == [2, 3, 5]
    assert length(inner[:2]) == length(curves[:2]) and not len(intersect(outer[0]))


def test_empty_sets():
    disc, empty = circle(), circle()[:0]
    assert [len(x) for x in both_sides(empty, disc)] == [0, 1]
    assert [len(x) for x in both_sides(disc, empty) + both_sides(empty, empty)] == [0] * 4
    assert not len(intersect(disc.clip(empty).without_overlaps()))


def test_pieces_keep_their_kind_layer_and_unit(tmp_path):
    document = ezdxf.new(units=ezdxf.units.CM)
    document.modelspace().add_line((-9, 0), (9, 0), {"layer": "cut"})
    document.modelspace().add_circle((2, 0), 2, {"layer": "mark"})
    document.modelspace().add_arc((2, 0), 2, 100, 200, dxfattribs={"layer": "copy"})
    document.saveas(tmp_path / "a.dxf")
    curves = CurveSet.from_dxf(tmp_path / "a.dxf")
    clipped, cut = circle(2).clip(curves), curves.split(intersect(curves))
    np.testing.assert_allclose(clipped.domain[1], [2 * np.pi / 3, 4 * np.pi / 3], rtol=1e-14)
    for pieces in clipped, cut, curves.without_overlaps():
        assert pieces.unit == 10
        assert [s.layer for s in pieces.source] == [curves.source[k].layer for k in pieces.parent]
        assert all(len(pieces.beziers(k)[0][0]) == 2 for k in np.flatnonzero(pieces.parent == 0))
        arcs, shares = pieces[pieces.parent > 0], np.linspace(0, 1, 7)
        angle = arcs.domain[:, :1] + shares * np.diff(arcs.domain)
        np.testing.assert_allclose(
            samples(arcs, shares) @ [1, 1j], 2 + 2 * np.exp(1j * angle), 0, 1e-14
        )


def test_bad_arguments():
    with pytest.raises(TypeError, match="takes a CurveSet, not list"):
        circle().clip([[0, 0], [1, 1]])
    with pytest.raises(TypeError, match="True or False, not 'outside'"):
        circle().clip(circle(), inside="outside")
    with pytest.raises(ValueError, match="not None"):
        circle().clip(circle(), rule=None)
