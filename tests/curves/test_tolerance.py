"""`tol` only adds, whatever the length of the segments."""

import itertools

import numpy as np
import pytest

from gpulin.curves import CurveSet, Kind, intersect, intersect_pairs
from tests.support.curves import polylines
from tests.support.files import FONTS


def pairs_met(hits):
    o = hits.overlaps
    return set(zip(np.r_[hits.i, o.i].tolist(), np.r_[hits.j, o.j].tolist(), strict=True))


def walks(rng, count, points, degree=1):
    """Splines with steps from 0.001 to 1, in a square of side 3."""
    steps = rng.normal(size=(count, points, 2)) * 10 ** rng.uniform(-3, 0, (count, points, 1))
    controls = rng.uniform(0, 3, (count, 1, 2)) + np.cumsum(steps, axis=1)
    inner = points - degree
    return CurveSet.from_nurbs(controls, np.r_[[0] * degree, : inner + 1, [inner] * degree])


def chained_lines(rng):
    points = np.cumsum(rng.normal(size=(150, 2)) * 10 ** rng.uniform(-3, 0, (150, 1)), axis=0)
    return CurveSet.from_bezier(np.stack([points[:-1], points[1:]], axis=1))


def on_a_grid(rng):
    return CurveSet.from_nurbs(rng.integers(0, 30, (25, 5, 2)) / 10, np.r_[0, :5, 4])


def glyphs(rng):
    contours = sum(CurveSet.from_glyph(FONTS / "STIXGeneral.ttf", letter) for letter in "ag&RQ")
    return contours.transformed(np.eye(2, 3) / 100)


SETS = {
    "polylines": lambda rng: walks(rng, 30, 8),
    "cubic splines": lambda rng: walks(rng, 20, 8, 3),
    "chained lines": chained_lines,
    "on a grid": on_a_grid,
    "glyphs": glyphs,
}


@pytest.mark.parametrize("kind", SETS)
def test_curves_that_meet_go_on_meeting(kind, rng):
    curves = SETS[kind](rng)
    met = [pairs_met(intersect(curves, tol=tol)) for tol in (None, *2.0 ** np.r_[-10:0:1.5])]
    for fewer, more in itertools.pairwise(met):
        assert fewer <= more
    assert len(met[-1]) > len(met[0]) > 10


def distance_between(a, b):
    """Of two polylines that do not cross."""

    def to_segments(points, line):
        start, run = line[:-1], np.diff(line, axis=0)
        offset = points[:, None] - start
        share = np.clip((offset * run).sum(axis=2) / (run * run).sum(axis=1), 0, 1)
        return np.linalg.norm(offset - share[..., None] * run, axis=2).min()

    return min(to_segments(a, b), to_segments(b, a))


def test_polylines_meet_exactly_if_they_come_within_tol(rng):
    steps = rng.normal(size=(2, 1500, 4, 2)) * 10 ** rng.uniform(-1.5, 0.7, (2, 1500, 4, 1))
    a, b = np.cumsum(steps, axis=2)
    sets = [CurveSet.from_nurbs(x, [0, 0, 1, 2, 3, 3]) for x in (a, b)]
    near = np.array([distance_between(p, q) <= 0.5 for p, q in zip(a, b, strict=True)])
    near[intersect_pairs(*sets).i] = True
    assert pairs_met(intersect_pairs(*sets, tol=0.5)) == {(k, k) for k in np.flatnonzero(near)}


def sampled(start, end, step, rng):
    """A straight polyline whose segments are from 0.5 to 1.5 steps long."""
    shares = np.cumsum(rng.uniform(0.5, 1.5, max(round(abs(end - start) / step), 1)))
    z = start + (end - start) * np.r_[0, shares / shares[-1]]
    return np.c_[z.real, z.imag]


@pytest.mark.parametrize("step", [0.3, 1.2, 4, 10, 40])
@pytest.mark.parametrize("degrees", [90, 30, 8, 2])
def test_a_clear_crossing_keeps_its_kind_and_place(step, degrees, rng):
    way = 100 * np.exp(1j * np.radians(degrees))
    a, b = (polylines(*(sampled(-z, z, step, rng) for _ in range(6))) for z in (100, way))
    exact, hits = intersect_pairs(a, b), intersect_pairs(a, b, tol=1)
    assert hits.i.tolist() == list(range(6)) and not len(hits.overlaps)
    assert hits.passes.all() and not hits.kind.any() and abs(hits.xy).max() < 1e-11
    np.testing.assert_allclose([hits.s, hits.t], [exact.s, exact.t], atol=1e-11)


def test_a_crossing_beside_short_segments_stays_a_cross():
    curves = polylines([[20, 5], [20, 19.985], [20, 20.004], [20, 35]], [[5, 20], [35, 20]])
    hits = intersect(curves, tol=0.01)
    assert hits.kind.tolist() == [Kind.CROSS] and abs(hits.xy - 20).max() < 1e-13


@pytest.mark.parametrize("length", [0.1, 0.8, 1.13, 1.4, 3, 7, 9])
def test_a_junction_of_a_short_segment_keeps_its_kind_and_place(length):
    corner = [length * 0.5**0.5] * 2
    hits = intersect(CurveSet.from_bezier([[[0, 0], corner], [corner, [50, corner[1]]]]), tol=1)
    assert hits.xy.tolist() == [corner] and hits.kind.tolist() == [Kind.CROSS]
    assert (hits.s.tolist(), hits.t.tolist()) == ([1], [0])


@pytest.mark.parametrize("step", [0.3, 1.2, 4, 40])
@pytest.mark.parametrize("miss", [-0.8, -0.1, 0.1, 0.8])
def test_an_end_that_misses_slightly_is_a_junction(step, miss, rng):
    a = polylines(*(sampled(-50, 50, step, rng) for _ in range(9)))
    b = polylines(*(sampled(50j, 1j * miss, step, rng) for _ in range(9)))
    hits = intersect_pairs(a, b, tol=1)
    assert hits.t.tolist() == b.domain[:, 1].tolist() and not len(hits.overlaps)
    assert hits.at_end.all() and not hits.kind.any() and not hits.passes.any()


@pytest.mark.parametrize("step", [0.3, 1.2, 2.5, 4, 7, 10, 40])
@pytest.mark.parametrize("gap", [0, 0.01, 0.7])
def test_a_doubled_stretch_is_one_overlap(step, gap, rng):
    a = polylines(sampled(0, 200, step, rng))
    b = polylines(sampled(300 + 1j * gap, 100 - 1j * gap, step, rng))
    hits = intersect(a, b, tol=1)
    o = hits.overlaps
    assert (len(hits), len(o)) == (0, 1) and o.t0 > o.t1
    np.testing.assert_allclose(a.evaluate(0, [o.s0[0], o.s1[0]])[:, 0], [100, 200], atol=3)


@pytest.mark.parametrize("count", [40, 150, 400, 1500])
def test_two_flattenings_of_a_circle_overlap_all_round(count):
    rings = [
        50 * np.exp(1j * (np.linspace(0, 2 * np.pi, n) % (2 * np.pi) + n))
        for n in (count, count + 7)
    ]
    hits = intersect(polylines(*(np.c_[z.real, z.imag] for z in rings)), tol=1)
    o = hits.overlaps
    assert (len(hits), len(o)) == (0, 2) and not o.passes.any()
    assert (o.s1 - o.s0).sum() / (count - 1) > 1 - 6 / (100 * np.pi)  # a spot at each seam


def test_what_is_smaller_than_tol_keeps_its_loops_and_overlaps():
    loop = polylines([[-9, 0], [0.1, 0], [0.1, 0.1], [0, 0.1], [0, -9]])
    knot = CurveSet.from_bezier([[0, 0], [0.3, 0.2], [-0.2, 0.2], [0.1, 0]])
    for curves in loop, knot:
        np.testing.assert_array_equal(intersect(curves, tol=1).xy, intersect(curves).xy)
        assert intersect(curves, tol=1).passes.tolist() == [True]
    o = intersect(CurveSet.from_bezier([[[0, 0], [0.3, 0.1]]] * 2), tol=1).overlaps
    assert np.c_[o.s0, o.s1, o.t0, o.t1].tolist() == [[0, 1, 0, 1]]


@pytest.mark.parametrize(("depth", "kinds"), [(-0.9, [1]), (0.9, [1]), (1.1, [0, 0]), (3, [0, 0])])
def test_a_corner_that_pokes_through_by_less_than_tol_touches(depth, kinds):
    corner = [[-20, 20 - depth], [0, -depth], [20, 20 - depth]]
    hits = intersect(polylines(corner, [[-50, 0], [50, 0]]), tol=1)
    assert hits.kind.tolist() == kinds and hits.passes.sum() == len(kinds) // 2 * 2


@pytest.mark.parametrize("depth", [2.1, 3, 3.9, 5])
def test_a_thin_spike_keeps_both_its_crossings(depth):
    spike, line = polylines([[-5, -100], [0, depth], [5, -100]]), polylines([[-50, 0], [50, 0]])
    hits, x = intersect(spike, line, tol=1), 5 * depth / (100 + depth)
    assert hits.kind.tolist() == [Kind.CROSS] * 2
    np.testing.assert_allclose(hits.xy, [[-x, 0], [x, 0]], atol=1e-13)


def test_short_spans_that_bulge_apart_do_not_overlap():
    halves = [[[0, 0], [0, 4], [7, 4], [7, 0]], [[0, 0], [0, -4], [7, -4], [7, 0]]]
    for tol in np.linspace(0.5, 2, 13):
        hits = intersect(CurveSet.from_bezier(halves), tol=tol)
        assert (len(hits), len(hits.overlaps)) == (2, 0)


@pytest.mark.parametrize("width", [0.05, 0.15, 0.26, 0.3])
def test_a_sliver_goes_on_meeting_itself(width):
    """A corner whose short side is 1 long, and ends at that distance from the other side."""
    tip = np.sqrt(1 - width**2)
    corner = polylines([[50, 0], [0, 0], [tip, width]])
    assert all(pairs_met(intersect(corner, tol=tol)) for tol in np.geomspace(1.01 * width, 9, 25))
