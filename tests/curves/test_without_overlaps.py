import numpy as np
import pytest
import shapely

from gpulin.curves import CurveSet, intersect
from tests.support.curves import part, polylines
from tests.support.files import FONTS
from tests.support.outlines import as_lines, box, circle, exploded, length, rings, samples, sides

pytestmark = pytest.mark.filterwarnings("error")
lines = CurveSet.from_bezier


def cleaned(curves, tol=None, margin=1e-9):
    """Checks that no overlap is left, and that every point is within `margin` of one that is."""
    once = curves.without_overlaps(tol=tol)
    assert not len(intersect(once, tol=tol).overlaps)
    left = as_lines(once)
    shapely.prepare(left)
    assert shapely.dwithin(
        left, shapely.points(samples(curves, np.linspace(0, 1, 41))), margin
    ).all()
    return once


def test_the_first_copy_stays_whole():
    ends = [[0, 4], [4, 0], [0, 4], [3, 6], [5, 9], [-2, 12], [1, 2]]
    once = cleaned(lines([[[a, 2 * a], [b, 2 * b]] for a, b in ends]))
    assert once.parent.tolist() == [0, 3, 4, 5, 5]
    x = samples(once, np.r_[0, 1])[..., 0]
    np.testing.assert_allclose(x, [[0, 4], [4, 6], [6, 9], [-2, 0], [9, 12]], atol=1e-14)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-7, 0), (0.1, 0.3), (0.37, 5e6)])
@pytest.mark.parametrize("tol", [0, 1e-4])
def test_walks_on_a_grid_keep_the_length_of_their_union(scale, offset, tol, rng):
    for _ in range(8):
        paths = rng.integers(0, 4, (12, 4, 2))
        paths = paths[np.diff(paths, axis=1).any(axis=2).all(axis=1)]
        curves = polylines(*paths[:4]) + rings(*paths[4:])
        steps = np.vstack([np.stack([p[:-1], p[1:]], 1) for p in paths])
        steps = np.vstack([steps, paths[4:, [-1, 0]]])
        units = set()
        for p, q in steps:  # each is cut at the grid's points, where all overlaps end
            on = np.linspace(p, q, np.gcd(*(q - p)) + 1).round().tolist()
            units |= {tuple(sorted(map(tuple, on[k : k + 2]))) for k in range(len(on) - 1)}
        exact = sum(np.hypot(*np.subtract(*unit)) for unit in units)
        moved = curves.transformed([[scale, 0, offset], [0, scale, offset]])
        once = cleaned(moved, tol * scale, (1e-7 + tol) * scale)
        assert length(once) / scale == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_parts_of_one_curve_cover_their_union_once(degree, rng):
    for _ in range(5):
        whole = np.c_[np.arange(degree + 1), rng.normal(size=degree + 1)]
        ends = np.array([rng.choice(17, 2, replace=False) for _ in range(4)])
        once = cleaned(lines([part(whole, *x / 16) for x in ends]), margin=2e-3)
        covered = {k for x in ends for k in range(x.min(), x.max())}
        widths = abs(np.diff(samples(once, np.r_[0, 1])[..., 0]))
        assert widths.sum() == pytest.approx(degree * len(covered) / 16, rel=1e-12)


def test_circles_with_different_starts_and_arcs_on_them(rng):
    mirror = [[1, 0, 0], [0, -1, 0]]
    for a, b, c in rng.uniform(0, 6, (10, 3)):
        whole = circle(start=a) + circle(start=b).transformed(mirror) + circle(start=c, quarters=3)
        assert cleaned(whole, margin=1e-3).domain.tolist() == [[0, 4]]
        once = cleaned(whole[::-1], margin=1e-3)
        assert once.parent.tolist() == [0, 1]
        assert length(once, 2000) == pytest.approx(2 * np.pi, rel=1e-7)


def test_a_curve_that_retraces_itself_keeps_its_first_pass():
    assert cleaned(polylines([[0, 0], [4, 0], [1, 0], [1, 2]])).domain.tolist() == [[0, 1], [2, 3]]
    assert cleaned(rings(np.tile(box(0, 0, 1, 1), (3, 1)))).domain.tolist() == [[0, 4]]
    assert cleaned(circle(quarters=7), margin=1e-3).domain.tolist() == [[0, 4]]
    np.testing.assert_allclose(cleaned(lines([[0, 0], [2, 2], [0, 0]])).domain, [[0, 0.5]])
    zigzag = cleaned(lines([[0, 0], [9, 0], [-6, 0], [3, 0]]))
    assert length(zigzag, 2000) == pytest.approx(3, rel=1e-6)


def test_a_glyph_is_kept_and_its_pieces_go(rng):
    glyph = CurveSet.from_glyph(FONTS / "DejaVuSerif.ttf", "ampersand")
    for gap, tol in (0, None), (1e-3, 1e-2):
        once = (glyph + exploded(glyph, rng, gap)).without_overlaps(tol=tol)
        assert once.domain.tolist() == glyph.domain.tolist()
        once = cleaned(exploded(glyph, rng, gap) + glyph, tol, 0.5)
        assert length(once) == pytest.approx(length(glyph), rel=1e-5)


def test_near_copies_go_only_within_tol_of_one_that_stays():
    comb = lines([[[0, 0.6 * k], [100, 0.6 * k]] for k in range(7)])
    assert len(comb.without_overlaps()) == 7
    assert cleaned(comb, 1, 1).parent.tolist() == [0, 2, 4, 6]


@pytest.mark.parametrize("tol", [1e-3, 1e-2])
def test_noisy_copies_lose_nothing(tol, rng):
    for _ in range(10):
        paths = rng.integers(0, 3, (10, 3, 2)) + rng.uniform(-tol, tol, (10, 3, 2))
        cleaned(polylines(*paths), tol, 1.001 * tol)


def test_near_copies_of_curves_that_are_shorter_than_tol():
    chords = sides(circle().evaluate(0, np.arange(400) / 100))
    once = lines([*chords, *(chords + 1e-5)]).without_overlaps(tol=0.05)
    assert once.parent.tolist() == list(range(400)) and length(once) == length(lines(chords))


def test_what_is_not_doubled_is_unchanged(rng):
    curves = lines(rng.random((30, 4, 2))) + circle() + circle(2, (1, 0)) + lines([[[1, 0]]])
    assert curves.without_overlaps()._spans.equals(curves._spans)
    assert len(curves[:0].without_overlaps(tol=1)) == 0


def test_thousands_of_copies():
    once = lines([[[0, 0], [1, 2]], [[1, 2], [0, 0]]] * 2000).without_overlaps()
    assert once.parent.tolist() == [0]


@pytest.mark.parametrize("tol", [-1, np.nan, np.inf])
def test_a_bad_tol_is_refused(tol):
    with pytest.raises(ValueError, match="tol must be finite and not negative"):
        circle().without_overlaps(tol=tol)
