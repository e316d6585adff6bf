"""Sets of curves: the broad phase, joints, splines, pieces and bad input."""

import itertools
import pickle

import jax
import numpy as np
import pytest
from scipy.interpolate import BSpline

from gpulin.curves import CurveSet, Kind, intersect, intersect_pairs
from tests.support.curve_oracle import exact_intersections
from tests.support.curves import agree, answer, curve, polylines
from tests.support.files import FONTS


def rows(hits):
    return np.c_[hits.i, hits.j, hits.s, hits.t]


def overlaps(hits):
    o = hits.overlaps
    return np.c_[o.i, o.j, o.s0, o.s1, o.t0, o.t1].round(9).tolist()


@pytest.mark.parametrize("count", [1, 2, 3, 37, 300])
def test_the_broad_phase_loses_no_pair(count, rng):
    sizes = 10.0 ** rng.uniform(-1.5, 0.5, (count, 1, 1))
    curves = CurveSet.from_bezier(
        rng.random((count, 1, 2)) + sizes * rng.normal(size=(count, 3, 2))
    )
    i, j = np.triu_indices(count, 1)
    every = intersect_pairs(curves[i], curves[j])
    expected = np.c_[i[every.i], j[every.i], every.s, every.t]
    np.testing.assert_array_equal(rows(intersect(curves)), expected)
    cut = count // 5
    across = expected[(expected[:, 0] < cut) & (expected[:, 1] >= cut)] - [0, cut, 0, 0]
    np.testing.assert_array_equal(rows(intersect(curves[:cut], curves[cut:])), across)


def test_pairs_of_long_and_short_polylines(rng):
    a, b = (polylines(*(rng.normal(size=(n, 2)) for n in (3, 150, 9))) for _ in "ab")
    every = intersect(a, b)
    np.testing.assert_array_equal(rows(intersect_pairs(a, b)), rows(every)[every.i == every.j])


@pytest.mark.parametrize("font", ["DejaVuSans.ttf", "STIXGeneralItalic.ttf"])
def test_overlapped_glyphs_agree_with_the_oracle(font):
    letters = [CurveSet.from_glyph(FONTS / font, letter) for letter in "g&H8é"]
    text = sum(x.transformed([[1, 0, 128 * k], [0, 1, 0]]) for k, x in enumerate(letters))
    pieces = [points for k in range(len(text)) for points, _ in text.beziers(k)]
    hits, compared = intersect(CurveSet.from_bezier(pieces)), 0
    for (i, a), (j, b) in itertools.combinations(enumerate(pieces), 2):
        if (a.min(axis=0) <= b.max(axis=0)).all() and (b.min(axis=0) <= a.max(axis=0)).all():
            exact = exact_intersections(curve(a), curve(b))
            assert agree(answer(hits, i, j), exact, 1e-9)
            compared += len(exact["points"])
    assert compared == len(hits) > 150

    # The whole contours have the same points, each once, but for their own joints.
    whole, owner = (
        intersect(text),
        np.repeat(range(len(text)), [len(text.beziers(k)) for k in range(len(text))]),
    )
    others = np.c_[owner[hits.i], owner[hits.j], hits.xy.round(6)][owner[hits.i] != owner[hits.j]]
    o = whole.overlaps
    ends = [np.c_[o.i, o.j, text.evaluate(o.i, s).round(6)] for s in (o.s0, o.s1)]
    found = np.c_[whole.i, whole.j, whole.xy.round(6)].tolist()
    assert len(set(map(tuple, found))) == len(found)
    assert set(map(tuple, found)) == set(map(tuple, others)) - set(map(tuple, np.vstack(ends)))


def test_polylines_on_a_grid_against_exact_arithmetic(rng):
    """Every place where two polylines meet is one hit, or lies in an overlap."""
    lines = [rng.integers(0, 4, (5, 2)) for _ in range(60)]
    lines = [x for x in lines if np.diff(x, axis=0).any(axis=1).all() and (x[0] != x[-1]).any()]
    a, b = polylines(*lines[:-1]), polylines(*lines[1:])
    hits = intersect_pairs(a, b)
    for k, (p, q) in enumerate(itertools.pairwise(lines)):
        points, covered, length = set(), set(), 0
        for m, n in itertools.product(range(4), repeat=2):
            exact = exact_intersections(curve(p[m : m + 2]), curve(q[n : n + 2]))
            points |= {(m + s, n + t) for s, t in exact["points"]}
            for s0, s1, t0, t1 in exact["overlaps"]:
                covered |= {(m + s0, n + t0), (m + s1, n + t1)}
                length += s1 - s0
        found = answer(hits, k, k)
        assert agree(found, found | {"points": list(points - covered)}, 1e-12)
        assert np.sum(np.diff(found["overlaps"][:, :2])) == pytest.approx(length)


def test_a_corner_crosses_or_touches():
    level = polylines([[-2, 0], [0, 0], [2, 0]])
    corners = polylines([[-1, 1], [0, 0], [1, 1]], [[-1, 1], [0, 0], [-1, -1]])
    hits = intersect(level, corners)
    assert rows(hits).tolist() == [[0, 0, 1, 1], [0, 1, 1, 1]]
    assert hits.kind.tolist() == [Kind.TOUCH, Kind.CROSS] and not hits.at_end.any()


def test_joints_and_seams_are_hits_only_on_request():
    bow = polylines([[0, 0], [2, 2], [2, 2], [2, 0], [0, 2], [0, 0]])
    assert rows(intersect(bow)).tolist() == [[0, 0, 0.5, 3.5]]
    assert len(intersect(bow, joints=True)) == 5
    drop = CurveSet.from_bezier([[0, 0], [1, 1], [-1, 1], [0, 0]])
    assert len(intersect(drop)) == 0 and rows(intersect(drop, joints=True)).tolist() == [
        [0, 0, 0, 1]
    ]


def test_overlaps_run_on_across_joints():
    a, b = [[0, 0], [2, 0], [4, 0], [4, 4]], [[6, 6], [4, 2], [4, 0], [3, 0], [1, 0], [0, 5]]
    hits = intersect(polylines(a, b))
    assert overlaps(hits) == [[0, 1, 0.5, 2.5, 4, 1]] and len(hits) == 0
    assert overlaps(intersect(polylines([[0, 0], [2, 0], [1, 0]]))) == [[0, 0, 0.5, 1, 2, 1]]


@pytest.mark.parametrize("tol", [None, 1e-9, 1e-4])
def test_circles_against_closed_forms(svg, tol, rng):
    """Tangent points on, beside and far from the joints of the quarters, and on the seam."""
    angles = np.r_[0, np.pi / 2, 1e-9, -1e-7, np.pi + 1e-5, 1e-3, 1e-2, rng.uniform(0, 6, 20)]
    gap = (tol or 0) * rng.uniform(-0.9, 0.9, len(angles))
    circle = svg('<circle r="3"/>')
    for distance, radius in [(5, 2), (2, 1), (-1, 4), (0.01, 2.99)]:
        centres = (distance + gap) * np.exp(1j * angles)
        others = svg(
            "".join(f'<circle cx="{z.real}" cy="{z.imag}" r="{radius}"/>' for z in centres)
        )
        hits = intersect(circle, others, tol=tol)
        assert hits.j.tolist() == list(range(len(angles))) and not len(hits.overlaps)
        assert hits.kind.all() and not hits.at_end.any()
        reach = np.sqrt(4 * (tol or 1e-13) / abs(distance))
        assert abs(np.exp(1j * hits.s) - np.exp(1j * angles)).max() < reach
    hits = intersect(circle, svg('<circle cx="4" cy="3" r="4"/>'), tol=tol)
    np.testing.assert_allclose(hits.s, [np.pi / 2, 2 * np.pi + np.arctan2(-7, 24)], atol=1e-14)


def test_arcs_of_one_circle_overlap(svg):
    curves = svg('<circle r="3"/><circle r="3" transform="rotate(40)"/><circle r="3"/>')
    turn, whole = np.radians(40), 2 * np.pi
    expected = [[0, 1, 0, turn, whole - turn, whole], [0, 1, turn, whole, 0, whole - turn]]
    hits = intersect(curves)
    np.testing.assert_allclose(
        overlaps(hits)[:3], [*expected, [0, 2, 0, whole, 0, whole]], atol=1e-9
    )
    assert len(hits) == 0


def test_noisy_copies_of_a_polyline_overlap_once_within_tol(rng):
    line = np.c_[np.arange(200), rng.normal(size=200)]
    hits = intersect(polylines(line, line + rng.uniform(-6e-7, 6e-7, line.shape)), tol=1e-6)
    assert len(hits) == 0
    np.testing.assert_allclose(overlaps(hits), [[0, 1, 0, 199, 0, 199]], atol=1e-5)


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("clamped", [True, False])
def test_splines_agree_with_scipy(degree, clamped, rng):
    points, weights = np.c_[np.arange(9), rng.normal(size=9)], rng.uniform(0.5, 2, 9)
    knots = np.sort(rng.uniform(10, 20, 10 + degree))
    if clamped:
        knots[:degree], knots[10:] = knots[degree], knots[9]
    knots[6] = knots[7] if degree in (2, 3) else knots[6]
    spline = BSpline(knots, np.c_[points * weights[:, None], weights], degree)
    curves = CurveSet.from_nurbs([points], [knots], [weights])
    assert curves.domain.tolist() == [[knots[degree], knots[9]]]
    s = np.linspace(*curves.domain[0], 50)
    exact = spline(s)[:, :2] / spline(s)[:, 2:]
    np.testing.assert_allclose(curves.evaluate(0, s), exact, atol=1e-13)
    hits = intersect(curves, CurveSet.from_bezier([[[x, -9], [x, 9]] for x in exact[:, 0]]))
    np.testing.assert_allclose(hits.s, s, atol=1e-11)


def test_a_spline_with_a_jump_has_ends_there():
    broken = CurveSet.from_nurbs([[0, 0], [1, 0], [1, 1], [2, 1]], [0, 0, 1, 1, 2, 2])
    hits = intersect(broken, CurveSet.from_bezier([[1, -1], [1, 3]]))
    assert hits.t.tolist() == [0.25, 0.5] and hits.at_end.all()


def test_pieces_meet_only_at_their_ends(svg, rng):
    curves = svg('<circle r="1"/><ellipse rx="2" ry=".5"/><path d="M-2 0H0V2A1 2 0 0 0 0-1z"/>')
    curves += CurveSet.from_bezier(rng.normal(size=(12, 5, 2)), rng.uniform(0.5, 2, (12, 5)))
    curves += polylines([[-3, 0], [-1.5, 0]], [[7, 7], [8, 8]])
    hits = intersect(curves)
    pieces = curves.split(pickle.loads(pickle.dumps(hits)))
    again = intersect(pieces)
    assert len(again) > 2 * len(hits) > 100 and len(again.overlaps) == 1
    for k, s in ((again.i, again.s), (again.j, again.t)):
        assert (s[:, None] == pieces.domain[k]).any(axis=1).all()

    parent = np.array([list(curves.source).index(source) for source in pieces.source])
    np.testing.assert_allclose(
        np.bincount(parent, np.ptp(pieces.domain, axis=1)), np.ptp(curves.domain, axis=1)
    )
    s = pieces.domain @ [0.3, 0.7]
    wrapped = s % curves.domain[parent, 1]
    np.testing.assert_allclose(
        pieces.evaluate(range(len(s)), s), curves.evaluate(parent, wrapped), atol=1e-12
    )


def test_a_closed_curve_is_not_cut_at_its_seam(svg):
    circle, lines = svg('<circle r="1"/>'), CurveSet.from_bezier([[[0, -2], [0, 2]]] * 2)
    hits = intersect(circle, lines)
    np.testing.assert_allclose(circle.split(hits).domain / np.pi, [[0.5, 1.5], [1.5, 2.5]])
    assert lines.split(hits).domain.tolist() == [[0, 0.25], [0.25, 0.75], [0.75, 1]] * 2
    with pytest.raises(ValueError, match="other curves"):
        lines[0].split(hits)


def test_empty_sets():
    none, one = CurveSet.from_bezier([]), CurveSet.from_bezier([[0, 0], [1, 1]])
    for hits in (
        intersect(none),
        intersect(none, one),
        intersect_pairs(none, none),
        intersect(one),
    ):
        assert hits.xy.shape == (0, 2) and len(hits.overlaps) == len(hits.unresolved) == 0
    assert len(none.split(intersect(none))) == 0 and len(one.split(intersect(one))) == 1
    assert len(CurveSet.from_nurbs([], []) + one) == 1


def test_hits_are_frozen_pytrees_with_a_short_summary():
    points = np.array([[[0.0, 0], [2, 2]], [[0, 2], [2, 0]]])
    curves = CurveSet.from_bezier(jax.numpy.asarray(points))
    hits = jax.tree.map(lambda x: x, intersect(curves))
    assert repr(hits).splitlines() == [
        "Hits: 1 cross, 0 touch, 0 overlap, 0 unresolved",
        "  0 at 0.5 and 1 at 0.5 cross in (1, 1)",
    ]
    with pytest.raises(AttributeError, match="frozen"):
        hits.s = None


LINE = [[0, 0], [1, 1]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CurveSet.from_bezier([LINE, [[0, np.nan], [1, 1]]]), "curve 1 has a coordinate"),
        (lambda: CurveSet.from_bezier([LINE, LINE], [None, [1, 0]]), "curve 1 has a weight"),
        (lambda: CurveSet.from_bezier([LINE, LINE], [[1, 1], [1]]), "curve 1 needs one weight"),
        (lambda: CurveSet.from_bezier(np.zeros((3, 4, 3))), r"shape \[curves, points, 2\]"),
        (lambda: CurveSet.from_bezier([LINE, []]), "curve 1 must have points"),
        (lambda: CurveSet.from_bezier(np.ones((52, 2))), "degree above the limit of 50"),
        (lambda: CurveSet.from_bezier([[1j, 0], [1, 1]]), "must be real"),
        (lambda: CurveSet.from_nurbs([LINE], [[0, 1, 1]]), "curve 0 needs n \\+ degree"),
        (lambda: CurveSet.from_nurbs([LINE], [[0, 1, 0, 1]]), "knots that decrease"),
        (lambda: CurveSet.from_nurbs([LINE], [[0, 1, 1, 2]]), "no range"),
        (lambda: CurveSet.from_nurbs([LINE], [[0, 0, 1, np.nan]]), "knot that is NaN"),
        (lambda: intersect(np.zeros((1, 2, 2))), "must be a CurveSet"),
        (lambda: intersect(polylines(LINE), tol=-1), "tol must be finite"),
        (lambda: intersect(polylines(LINE), device="tpu"), "device must be"),
        (lambda: intersect_pairs(polylines(LINE), polylines(LINE, LINE)), "a has 1 curves"),
        (lambda: polylines(LINE).evaluate(0, 2), "domain"),
        (lambda: polylines(LINE).transformed(np.eye(2)), "matrix must be"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
