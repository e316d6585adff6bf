"""The broad phase for crowded spans: it loses no pair, and gives few that do not meet."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest

from gpulin._curves import broad, partition, trees
from gpulin._curves.narrow import find_events
from gpulin.curves import CurveSet, intersect, intersect_pairs
from tests.support.crowds import CROWDS, circles, hatch, outlines, xy

PLACES = {
    "as drawn": (1, 0),
    "on a survey": (1e-3, 4e6),
    "tiny": (1e-290, 0),
    "huge": (1e290, 1e293),
}


@pytest.fixture
def no_trees(monkeypatch):
    monkeypatch.setattr(trees, "_descend", lambda *_: None)
    monkeypatch.setattr(trees, "CHUNK", 37)  # so that the work stops and goes on many times


def as_set(chunks):
    pairs = [pair for p, q in chunks for pair in zip(p.tolist(), q.tolist(), strict=True)]
    assert len(pairs) == len(set(pairs))
    return set(pairs)


def count_of(chunks):
    return sum(len(p) for p, _ in chunks)


def placed(curves, place):
    scale, shift = PLACES[place]
    return curves.transformed([[scale, 0, shift], [0, scale, -shift / 3]]), scale


def meeting(spans, tol):
    """The pairs in which the kernels find anything, when they are given every pair."""
    events, undecided = find_events(spans, [np.triu_indices(len(spans), 1)], tol, None)
    return set(zip(*np.hstack([events.span, undecided.span]).tolist(), strict=True))


def mixture(rng):
    """Every degree, with and without weights, on a grid so that many touch or are degenerate."""
    degrees = rng.choice([1, 1, 2, 2, 3, 3, 3, 4, 5, 7], 120)
    points = [rng.integers(0, 12, 2) + rng.integers(0, 4, (n + 1, 2)) for n in degrees]
    weights = [rng.choice([0.2, 1, 1, 3], n + 1) ** (k % 2) for k, n in enumerate(degrees)]
    return CurveSet.from_bezier([*points, [[3, 3], [3, 3]]], [*weights, [1, 1]])


@pytest.mark.parametrize("kind", CROWDS)
def test_candidates_are_few_in_a_crowd(kind):
    curves = CROWDS[kind](2000)
    spans = curves._spans
    assert count_of(broad.within(spans, 0.0)) <= 2 * len(spans)
    assert count_of(broad.within(spans, 0.01)) <= 2 * len(spans)
    alternate = (curves[::2] + curves[1::2])._spans
    assert count_of(broad.between(alternate, 1000, 0.0)) <= 2 * len(spans)


@pytest.mark.parametrize("degrees", [0.01, 0.1, 1, 22.5, 44.9, 89, 157])
def test_hatching_at_any_angle_has_few_candidates(degrees):
    assert count_of(broad.within(hatch(4000, degrees)._spans, 0.0)) <= 10 * 4000


def test_lines_of_unequal_length_along_an_axis_leave_the_trees():
    """Their octagons are apart, but those of the nodes above them are not."""
    spans = CROWDS["level ragged hatch"](4000)._spans
    bounds = trees.octagons(spans, 0.0)
    forest, roots = trees.forest_of(bounds, 0, len(spans)), np.zeros((1, 2), int)
    assert trees._descend(forest, forest, roots, partition.Partition(spans, bounds, 0.0)) is None


def test_a_dense_drawing_keeps_to_the_trees(rng):
    spans = CurveSet.from_bezier(rng.random((400, 4, 2)))._spans
    bounds = trees.octagons(spans, 0.0)
    reaches = (bounds[:, None, :4] <= -bounds[:, 4:]).all(axis=2)
    meet = np.triu(reaches & reaches.T, 1).sum()
    assert count_of(broad.within(spans, 0.0)) == meet + len(broad.turning_back(spans))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", CROWDS)
def test_no_pair_of_a_crowd_is_lost(kind, place, no_trees):
    count = 8 if kind in ("outlines", "polygons") else 24
    curves = CROWDS[kind](count)
    curves, scale = placed(curves + curves[::5] + hatch(count, 100)[::4], place)
    for tol in (0.0, 1.001 * scale):
        assert meeting(curves._spans, tol) <= as_set(broad.within(curves._spans, tol))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("tol", [0, 0.25])
def test_no_pair_of_a_mixture_is_lost(place, tol, rng, no_trees):
    curves, scale = placed(mixture(rng), place)
    spans, tol = curves._spans, tol * scale
    expected, found = meeting(spans, tol), as_set(broad.within(spans, tol))
    assert len(expected) > 300 and expected <= found
    across = as_set(broad.between(spans, 50, tol))
    assert {(p, q) for p, q in expected if p < 50 <= q} <= across
    assert all(p < 50 <= q for p, q in across)


def test_no_pair_is_lost_among_spans_of_every_size(rng, no_trees):
    """All start at the origin, and their sizes and weights are beyond what a power can take."""
    points = np.ldexp(rng.normal(size=(150, 4, 2)), rng.integers(-1060, 990, (150, 1, 1)))
    points[:, 0] = 0
    weights = np.ldexp(1.0, rng.integers(-200, 200, (150, 4)) * rng.integers(0, 2, (150, 1)))
    spans = CurveSet.from_bezier(points, weights)._spans
    assert as_set([np.triu_indices(150, 1)]) <= as_set(broad.within(spans, 0.0))


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_a_line_that_ends_exactly_on_a_curve_is_kept(degree, rng, no_trees):
    """The points have few enough bits that they are exact, also at this offset."""
    controls = 2**30 + rng.integers(0, 2**12, (300, degree + 1, 2))
    t = [Fraction(int(k), 16) for k in rng.integers(0, 17, 300)]
    basis = [
        [comb(degree, i) * u**i * (1 - u) ** (degree - i) for i in range(degree + 1)] for u in t
    ]
    exact = (np.array(basis)[:, :, None] * controls.astype(object)).sum(axis=1)
    ends = exact.astype(float)
    assert (ends == exact).all()
    lines = np.stack([ends, ends + rng.integers(-3, 4, (300, 2)) / 2**20], axis=1)
    spans = (CurveSet.from_bezier(controls) + CurveSet.from_bezier(lines))._spans
    assert {(k, 300 + k) for k in range(300)} <= as_set(broad.between(spans, 300, 0.0))


@pytest.mark.parametrize("family", [hatch, circles])
def test_neighbours_overlap_just_within_the_tolerance(family):
    curves = family(600)[3:]
    overlaps = intersect(curves, tol=1.0001).overlaps
    assert as_set([np.unique([overlaps.i, overlaps.j], axis=1)]) == {(k, k + 1) for k in range(596)}
    assert not len(intersect(curves, tol=0.9999).overlaps.i)


def test_a_ray_crosses_each_circle_at_its_radius():
    centre = 5e5 + 4e6j
    ray = CurveSet.from_bezier(xy(centre + np.array([[0, 3000 * np.exp(1j)]])))
    hits = intersect(circles(2000, centre) + ray)
    np.testing.assert_array_equal(hits.i, np.arange(2000))
    np.testing.assert_allclose(3000 * hits.t, np.arange(1, 2001), rtol=0, atol=1e-7)


def test_only_equal_groups_are_paired(rng, no_trees):
    spans = mixture(rng)._spans
    groups, every = 3 * rng.integers(0, 5, len(spans)), meeting(spans, 0.0)
    for cut, found in (
        (None, as_set(broad.within(spans, 0.0, groups))),
        (9, as_set(broad.between(spans, 9, 0.0, groups))),
    ):
        wanted = {(p, q) for p, q in every if groups[p] == groups[q] and (not cut or p < cut <= q)}
        assert wanted and wanted <= found
        assert all(groups[p] == groups[q] for p, q in found)


def test_thousands_of_stacked_groups_stay_apart():
    """Each has two circles, which cross twice."""
    pair = circles(1) + circles(1, 1 + 0.3j)
    copies, groups = np.tile([0, 1], 3000), np.arange(6000) // 2
    hits = intersect(pair[copies], groups=groups)
    np.testing.assert_array_equal(hits.i, 2 * (np.arange(6000) // 2))
    np.testing.assert_array_equal(hits.j, hits.i + 1)


def test_a_full_stack_loses_no_pair(rng, no_trees, monkeypatch):
    monkeypatch.setattr(partition, "_SPARE_TASKS", 4)
    spans = mixture(rng)._spans
    assert meeting(spans, 0.0) <= as_set(broad.within(spans, 0.0))


def test_two_long_interleaved_paths_row_by_row():
    """Two slanted zigzags, one shifted along the other."""
    k = np.arange(2001)
    zigzag = np.exp(0.4j) * (4000 * (k % 2) + 1j * k)
    beside = zigzag + np.exp(0.4j) * np.where(k < 2000, 0.5j, -0.5j)
    a, b = (CurveSet.from_nurbs(xy(z[None]), np.r_[0, k, 2000]) for z in (zigzag, beside))
    assert count_of(broad.row_by_row((a + b)._spans, 1, 0.0)) < 10 * 4000
    hits, expected = intersect_pairs(a, b), intersect(a, b)
    assert len(hits) and np.array_equal(hits.s, expected.s)


def test_two_targets_that_nearly_touch_have_few_candidates():
    """The control points of each reach far into the other."""
    spans = (circles(4000) + circles(4000, 8001 * np.exp(1.2j)))._spans
    assert count_of(broad.within(spans, 0.0)) <= 1.1 * len(spans)


def test_high_degrees_are_parted_too():
    spans = outlines(300, 5)._spans
    assert count_of(broad.within(spans, 0.0)) <= 4 * len(spans)
