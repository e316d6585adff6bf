"""`passes`, against closed forms, the sides in exact arithmetic, and parity."""

import pickle
from fractions import Fraction

import jax
import numpy as np
import pytest

from gpulin.curves import CurveSet, Kind, intersect, intersect_pairs
from tests.support.curves import polylines
from tests.support.files import FONTS


def passings(hits, count):
    """For each of the pairs of intersect_pairs."""
    o = hits.overlaps
    return np.bincount(np.r_[hits.i[hits.passes], o.i[o.passes]], minlength=count)


def closed(points):
    return np.vstack([points, points[:1]])


@pytest.mark.parametrize("power", range(1, 8))
@pytest.mark.parametrize("tol", [None, 1e-6])
def test_a_power_passes_its_tangent_if_it_is_odd(power, tol):
    x = np.linspace(-1, 1, power + 1) * power
    graph = CurveSet.from_bezier(np.c_[x, (-1.0) ** np.arange(power + 1)])
    hits = intersect(graph, CurveSet.from_bezier([[-9, 0], [9, 0]]), tol=tol)
    assert hits.passes.tolist() == [power % 2 == 1]


def test_a_tangent_joint_and_an_overlap_pass(svg):
    hits = intersect(
        svg('<path d="M0 30A10 10 0 0 1 10 20A10 10 0 0 0 20 10H40V50H0Z"/><path d="M-10 20H60"/>')
    )
    assert hits.kind.tolist() == [Kind.TOUCH, Kind.CROSS] and hits.passes.all()
    hits = intersect(svg('<path d="M0 0H20V5H10V10H0Z"/><path d="M-5 5H25"/><path d="M-5 0H25"/>'))
    assert hits.passes.tolist() == [True] and hits.overlaps.passes.tolist() == [True, False]


def test_ends_joints_and_copies_do_not_pass(svg):
    level, square = [[0, 0], [9, 0]], closed([[0, 2], [1, 2], [1, 3], [0, 3]])
    ending = (
        [[1, 0], [1, 1]],
        [[2, -1], [2, 0]],
        [[3, 1], [3, 0], [4, 0]],
        [[5, -1], [5, 0], [6, 0]],
    )
    hits = intersect(polylines(level, *ending, square), joints=True)
    assert (len(hits), len(hits.overlaps)) == (8, 2)
    assert not hits.passes.any() and not hits.overlaps.passes.any()
    hits = intersect(svg('<circle r="3"/><circle r="3" transform="rotate(40)"/>'))
    assert hits.overlaps.passes.tolist() == [False, False]


@pytest.mark.parametrize(("leaves", "expected"), [(1, 0), (-1, 1)])
def test_an_overlap_through_a_seam_passes_once_or_not_at_all(leaves, expected):
    square = closed([[2, 0], [4, 0], [4, 4], [0, 4], [0, 0]])
    hits = intersect(polylines(square, [[1, 1], [1, 0], [3, 0], [3, leaves]]))
    assert len(hits.overlaps) == 2 and hits.overlaps.passes.sum() == expected


def test_a_curve_passes_itself():
    arms = [[-2, 0], [2, 0], [2, 2], [1, 2], [1, 0], [0, 0]]
    for last, expected in ([0, 1], False), ([0, -1], True):
        assert intersect(polylines([*arms, last])).overlaps.passes.tolist() == [expected]
    for last, expected in ([0, 1], False), ([0, -1], True):
        assert intersect(polylines([*arms[:4], [1, 0], [0.5, last[1]]])).passes.tolist() == [
            expected
        ]


def test_a_bezier_curve_that_closes_is_passed_at_its_start():
    drop = CurveSet.from_bezier([[0, 0], [1, 1], [-1, 1], [0, 0]])
    for line, expected in ([[0, -1], [0, 2]], 2), ([[-1, 0], [1, 0]], 0):
        assert intersect(drop, CurveSet.from_bezier(line)).passes.sum() == expected


def is_inside(polygon, point):
    x, y = point
    edges = zip(polygon[:-1].tolist(), polygon[1:].tolist(), strict=True)
    return sum(
        (q > y) != (s > y) and x < p + (y - q) * Fraction(r - p, s - q) for (p, q), (r, s) in edges
    ) % 2 == 1  # fmt: skip


def test_a_line_passes_a_polygon_where_its_side_changes(rng):
    """Star-shaped polygons on a grid, against lines through many of their vertices."""
    ways = np.array([[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]])
    polygons = [closed(np.roll(ways * rng.integers(1, 4, (8, 1)), k, axis=0)) for k in range(300)]
    lines = rng.integers(-2, 3, (300, 1, 2)) + rng.choice(ways, (300, 1)) * [[-8], [8]]
    hits = intersect_pairs(CurveSet.from_bezier(lines), polylines(*polygons))
    o, step = hits.overlaps, Fraction(1, 10**4)
    assert hits.kind.sum() > 30 and o.passes.sum() > 10 and (~o.passes).sum() > 10
    for k, (start, end) in enumerate(lines.astype(object)):
        own, shared = hits.i == k, o.i == k
        rows = np.c_[hits.s, hits.s, hits.passes][own].tolist()
        merged = []
        for s0, s1, passes in sorted(rows + np.c_[o.s0, o.s1, o.passes][shared].tolist()):
            if merged and s0 - merged[-1][1] < 1e-9:  # at the seam
                merged[-1][1:] = s1, merged[-1][2] + passes
            else:
                merged.append([s0, s1, passes])
        for s0, s1, passes in merged:
            sides = Fraction(s0) - step, Fraction(s1) + step
            before, after = (is_inside(polygons[k], start + s * (end - start)) for s in sides)
            assert passes == (before != after)


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (0.1, 1e4), (2.0**-500, 0)])
def test_closed_curves_on_a_grid_pass_an_even_number_of_times(degree, scale, offset, rng):
    count, spans = 300, 5 if degree == 1 else 3
    knots = np.r_[0, np.repeat(range(spans + 1), degree), spans]
    points = rng.integers(0, 4, (2, count, spans * degree + 1, 2)) * scale + offset
    points[:, :, -1] = points[:, :, 0]
    hits = intersect_pairs(*(CurveSet.from_nurbs(x, knots) for x in points))
    assert not (passings(hits, count) % 2).any()
    touches = hits.passes[hits.kind == Kind.TOUCH]
    assert hits.passes[hits.kind == Kind.CROSS].all()
    assert touches.any() or (degree == 1 and hits.overlaps.passes.any())


@pytest.mark.parametrize("tol", [None, 0.5, 12])
@pytest.mark.parametrize("font", ["DejaVuSans.ttf", "STIXGeneralItalic.ttf"])
def test_glyphs_pass_an_even_number_of_times(font, tol):
    contours = sum(CurveSet.from_glyph(FONTS / font, letter) for letter in "BDEHPRbdghnmpqo8&")
    hits = intersect(contours, tol=tol)
    o, n = hits.overlaps, len(contours)
    pairs = np.r_[(hits.i * n + hits.j)[hits.passes], (o.i * n + o.j)[o.passes]]
    assert o.passes.sum() > 10 and not (np.bincount(pairs[pairs // n != pairs % n]) % 2).any()


def test_passes_survives_pickling_and_jax():
    hits = intersect(polylines([[0, 0], [3, 0]], [[1, -1], [1, 0], [2, 0], [2, 1], [3, -1]]))
    for copy in pickle.loads(pickle.dumps(hits)), jax.tree.map(lambda x: x, hits):
        assert copy.passes.tolist() == copy.overlaps.passes.tolist() == [True]
        assert not copy.passes.flags.writeable
