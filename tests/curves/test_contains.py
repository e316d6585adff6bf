import numpy as np
import pytest
import shapely

from gpulin.curves import CurveSet, intersect
from tests.support.files import FONTS
from tests.support.outlines import as_lines, box, circle, exploded, region, rings, samples, sides

pytestmark = pytest.mark.filterwarnings("error")
RULES = ["nonzero", "evenodd"]
lines = CurveSet.from_bezier


def assert_agrees(outline, closed, points, rule, margin):
    is_far = ~shapely.dwithin(as_lines(closed), shapely.points(points), margin)
    expected = shapely.contains_xy(region(closed, rule), points)
    assert is_far.mean() > 0.5
    assert (outline.contains(points, rule=rule) == expected)[is_far].all()


@pytest.mark.parametrize("rule", RULES)
def test_random_splines_agree_with_shapely(rule, rng):
    for _ in range(8):
        controls = rng.random((2, 7, 2))
        controls[:, -1] = controls[:, 0]
        knots, weights = [0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4], rng.uniform(0.5, 2, 7)
        outline = CurveSet.from_nurbs(controls, knots, weights)
        assert_agrees(outline, outline, rng.random((300, 2)), rule, 1e-3)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (2.0**-30, 0), (1, 2.0**23)])
def test_a_grid_is_right_on_edges_and_level_with_corners(rule, scale, offset, rng):
    points = np.mgrid[-1:6:0.5, -1:6:0.5].reshape(2, -1).T
    for _ in range(10):
        polygons = rng.integers(0, 5, (2, 6, 2))
        on_edge = shapely.intersects_xy(as_lines(rings(*polygons)), points)
        expected = on_edge | shapely.contains_xy(region(rings(*polygons), rule), points)
        found = rings(*(polygons * scale + offset)).contains(points * scale + offset, rule=rule)
        assert (found == expected).all()


@pytest.mark.parametrize("name", ["B", "g", "percent", "ccedilla"])
def test_glyphs_whole_and_in_pieces(name, rng):
    glyph = CurveSet.from_glyph(FONTS / "DejaVuSerif.ttf", name)
    points = rng.uniform([0, -500], [1800, 1600], (500, 2))
    for rule in RULES:
        assert_agrees(glyph, glyph, points, rule, 0.5)
    assert glyph.contains(samples(glyph, rng.random(100))).all()
    hits = intersect(glyph, lines([[[0, y], [2000, y]] for y in range(0, 1500, 100)]))
    assert_agrees(glyph.split(hits), glyph, points, "nonzero", 0.5)
    for gap in (0, 1e-10, 1e-3):
        assert_agrees(exploded(glyph, rng, gap), glyph, points, "evenodd", 0.5)


@pytest.mark.parametrize("rule", RULES)
def test_a_loop_that_crosses_itself_is_the_same_in_any_directions(rule, rng):
    for _ in range(10):
        polygon = rings(rng.random((9, 2)))
        assert_agrees(exploded(polygon, rng), polygon, rng.random((300, 2)), rule, 1e-9)


@pytest.mark.parametrize("gap", [0, 1e-6])
def test_loops_without_a_direction_make_holes(gap, rng):
    nested = [rings(box(-9, -9, 9, 9)), circle(6), circle(3, start=1)]
    points = [[0, 0], [4, 0], [7, 0], [10, 0]]
    for whole in [None, 0, 1, 2] * 3:
        loops = [x if k == whole else exploded(x, rng, gap) for k, x in enumerate(nested)]
        assert sum(loops).contains(points, rule="evenodd").tolist() == [True, False, True, False]
    plate = sides(box(-9, -9, 9, 9))
    for k in range(4):
        plate[k] = plate[k, ::-1].copy()
        assert (lines(plate) + circle(6)).contains(points).tolist() == [0, 0, 1, 0]


def test_lines_that_all_run_one_way_keep_their_direction():
    outer, inner = sides(box(0, 0, 4, 4)), sides(box(1, 1, 3, 3))
    assert lines([*outer, *inner]).contains([2, 2])
    assert not lines([*outer, *inner[:, ::-1]]).contains([2, 2])


@pytest.mark.parametrize("rule", RULES)
def test_strays_copies_and_links_between_loops_are_ignored(rule, rng):
    left, right = sides(box(0, 0, 2, 2)), sides(box(5, 0, 7, 2))
    more = [[[2, 2], [5, 2]], [[0, 0], [-3, 1]], [[-3, 1], [0, 0]], [[7, 0], [7, 0]], left[1]]
    points = [[1, 1], [6, 1], [3, 1], [3, 2], [-1.5, 0.5]]
    for _ in range(5):
        outline = exploded(lines([*left, *right, *more, [[1, -1], [1, 3]]]), rng)
        assert outline.contains(points, rule=rule).tolist() == [1, 1, 0, 0, 0]


@pytest.mark.parametrize("rule", RULES)
def test_tiles_that_share_sides_and_corners(rule, rng):
    cells = np.mgrid[:5, :5].reshape(2, -1).T
    for _ in range(10):
        is_laid = rng.random(len(cells)) < 0.6
        tiles = rings(*(box(x, y, x + 1, y + 1) for x, y in cells[is_laid]))
        assert (exploded(tiles, rng).contains(cells + 0.5, rule=rule) == is_laid).all()


@pytest.mark.parametrize("gap", [1e-7, 1e-6, 1e-5])
def test_doubled_sides_with_gaps(gap, rng):
    square = sides(box(0, 0, 4, 4))
    for _ in range(15):
        outline = exploded(lines([*square, *square[rng.integers(0, 4, 5)]]), rng, gap)
        assert outline.contains([[1, 1], [5, 1]]).tolist() == [True, False]


def test_a_thin_loop_is_not_taken_for_a_doubled_line(rng):
    outline = exploded(rings(box(0, 0, 1, 1e-9)), rng)
    assert outline.contains([[0.5, 5e-10], [0.5, 2e-9]]).tolist() == [True, False]


def test_loops_that_fork_give_their_outer_boundary_and_a_warning(rng):
    outline = exploded(lines([*sides(box(0, 0, 4, 4)), [[0, 0], [4, 4]]]), rng)
    with pytest.warns(RuntimeWarning, match=r"fork at \((0, 0|4, 4)\) and 1 more"):
        assert outline.contains([[1, 3], [3, 1], [2, 2], [5, 1]]).tolist() == [1, 1, 1, 0]


def test_a_gap_beyond_rounding_is_named():
    plate = sides(box(0, 0, 100, 100))
    plate[0, 1, 0] = 99.9
    with pytest.raises(ValueError, match=r"enclose nothing.*loose end at \((99.9|100), 0\)"):
        lines(plate).contains([50, 50])
    with pytest.warns(RuntimeWarning, match=r"leave a gap at \((99.9|100), 0\)"):
        assert not (lines(plate) + circle(5, (20, 20))).contains([50, 50])


def test_one_open_curve_that_comes_back_to_its_start_is_a_loop():
    assert lines([[0, 0], [-8, 4], [8, 4], [0, 0]]).contains([0, 2])
    assert CurveSet.from_polylines([*box(0, 0, 2, 2), [0, 1e-5]]).contains([1, 5e-6])


def test_a_small_open_shape_in_a_large_drawing_stays_open():
    hook = CurveSet.from_nurbs([*box(0, 0, 2, 2), [0, 0.3]], [0, 0, 1, 2, 3, 4, 4])
    assert not (hook + circle(1, (1e5, 0))).contains([1, 1])


@pytest.mark.parametrize(
    "curves", [[[0, 0], [1, 1]], [[[0, 0], [1, 1]]] * 2, sides(box(0, 0, 1, 1))[1:], [[1, 1]]]
)
def test_nothing_closed_is_an_error(curves):
    with pytest.raises(ValueError, match="enclose nothing: none is closed"):
        lines(curves).contains([0.5, 0.5])
    with pytest.raises(ValueError, match="enclose nothing: none is closed"):
        lines(curves).clip(circle())


def test_shapes_and_bad_arguments():
    disc = circle()
    assert disc.contains(np.zeros((3, 4, 2), np.float32)).shape == (3, 4)
    assert disc.contains([0, 0]).shape == () and disc.contains([]).shape == (0,)
    assert disc.contains([[np.nan, 0], [0, np.inf], [1, 0]]).tolist() == [False, False, True]
    assert disc[:0].contains([[0, 0]]).tolist() == [False]
    with pytest.raises(ValueError, match=r"\[\.\.\., 2\], not \(3,\)"):
        disc.contains([0, 0, 0])
    with pytest.raises(ValueError, match="not 'odd'"):
        disc.contains([0, 0], rule="odd")


@pytest.mark.parametrize(
    "plate",
    [
        "M-3 0 L0 0 H100 V100 H0 V0",  # a lead-in
        "M0 0 H100 V100 H0 V0 H2",  # an overcut
        "M-0.5 0 H100 M100 0 V100 M100 100 H0 M0 100 V0",  # a side that overshoots
        "M0 0 H60 M40 0 H100 V100 H0 V0",  # sides that overlap
        "M40 40 H0 V60 H40",  # a part whose shared side was removed
    ],
)
def test_open_curves_that_look_closed_give_a_warning(plate):
    with pytest.warns(RuntimeWarning, match="would form one if they were split"):
        inside = CurveSet.from_path(f"{plate} M40 40 H60 V60 H40 Z").contains([[5, 50], [50, 50]])
    assert inside.tolist() == [False, True]


def test_centre_lines_give_no_warning_and_a_crowd_of_lines_does():
    star = CurveSet.from_bezier([[[-2, -k], [2, k]] for k in (-1, 0, 1, 1)])
    assert (circle(1, (0, 0)) + star).contains([0.1, 0.5])
    hatch = CurveSet.from_bezier([[[0, k], [1, k]] for k in range(1001)])
    with pytest.warns(RuntimeWarning, match="1,001 open curves are on no loop"):
        assert (circle(1, (0, 0)) + hatch).contains([0.1, 0.5])
