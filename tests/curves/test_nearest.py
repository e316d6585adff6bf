import pickle

import jax.numpy as jnp
import numpy as np
import pytest
import shapely
from scipy.interpolate import BSpline

from gpulin.curves import CurveSet, Nearest
from tests.support import point_oracle

EPS = np.finfo(float).eps
CUSP = [[0, 0], [4, 4], [0, 4], [4, 0]]


def assert_exact(curves, points):
    """The distance is the least of all, and the place is at that distance and on the curve."""
    exact, found = point_oracle.spans_of(curves), curves.nearest(points)
    size = np.ptp(curves._spans.controls[:, :2], axis=0).max()
    for point, xy, distance in zip(points, found.xy, found.distance, strict=True):
        extremes, slack = point_oracle.local_extremes(exact, point), 8 * EPS * (size + distance)
        assert abs(distance - extremes[0, 0]) <= slack
        assert abs(np.hypot(*(xy - point)) - distance) <= slack + 2 * EPS * abs(xy).max()
    slack = 1e-12 * size + 8 * EPS * abs(found.xy).max()
    assert abs(curves.evaluate(found.i, found.s) - found.xy).max() <= slack
    return found


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 7, 12])
@pytest.mark.parametrize("spread", [0, 1])
def test_random_curves_agree_with_exact_roots(rng, degree, spread):
    weights = np.exp(spread * rng.normal(size=(2, degree + 1)))
    curves = CurveSet.from_bezier(rng.random((2, degree + 1, 2)), weights)
    on = curves.evaluate(rng.integers(0, 2, 6), rng.random(6))
    beside = on + rng.normal(size=on.shape) * np.logspace(-15, -3, 6)[:, None]
    points = np.r_[on, beside, rng.uniform(-0.5, 1.5, (12, 2)), 1e12 * rng.normal(size=(3, 2))]
    found, exact = assert_exact(curves, points), point_oracle.spans_of(curves)
    expected = np.array([point_oracle.local_extremes(exact, p)[0] for p in points])
    assert abs(found.xy - expected[:, 1:3]).max() < 1e-13
    assert abs(found.s - expected[:, 3]).max() < 1e-12


def test_degree_50(rng):
    assert_exact(CurveSet.from_bezier(rng.random((51, 2))), rng.uniform(0.3, 0.7, (4, 2)))


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_integer_grids_at_any_scale_and_offset(rng, degree):
    """Here control points coincide, curves run back along themselves, and distances tie."""
    points = np.stack(np.mgrid[-1:4, -1:4], axis=-1).reshape(-1, 2) * 0.75
    for weights in [None] * 4 + [2.0 ** rng.integers(-2, 3, degree + 1)] * 2:
        controls = rng.integers(0, 3, (degree + 1, 2)) * [1.0, rng.random() < 0.7]
        found = assert_exact(CurveSet.from_bezier(controls, weights), points)
        for scale, offset in (2.0**-900, 0), (2.0**900, 0), (1, 2.0**50), (2.0**-30, -1e6):
            moved = CurveSet.from_bezier(controls * scale + offset, weights)
            distance = moved.nearest(points * scale + offset).distance / scale
            np.testing.assert_allclose(distance, found.distance, 0, 16 * EPS)


@pytest.mark.parametrize(
    ("controls", "centre"),
    [
        (CUSP, [2, 3]),
        ([[0, 0], [0, 0], [0, 0], [1, 1]], [0, 0]),
        ([[0, 0], [1e-9, 1e-9], [3e-9, 0], [2e-9, -1e-9], [1, 1]], [1e-9, 0]),
        ([[-1, 1], [0, -1], [1, 1]], [0, 0.5]),  # the centre of curvature at the vertex
        ([[0, 0], [6, 3], [-2, 3], [4, 0]], [2, 1.2]),  # where it crosses itself
        ([[0, 0], [2, 0], [0, 1e-9]], [0.5, 0]),
        ([[1, 2]] * 4, [1, 2]),
        ([[1, 2]] * 2, [1, 2]),
    ],
)
def test_near_cusps_centres_of_curvature_and_degenerate_spans(rng, controls, centre):
    radii = np.r_[0, np.repeat(np.logspace(-15, -1, 8), 3)][:, None]
    assert_exact(CurveSet.from_bezier(controls), centre + radii * rng.normal(size=(25, 2)))


@pytest.mark.parametrize("centre", [0, 5e6])
def test_a_circle_from_its_centre_outwards(svg, rng, centre):
    circle = svg(f'<circle cx="{centre}" cy="{centre}" r="3"/>')
    radius = np.r_[0, 3, np.logspace(-18, 18, 2000)]
    points = centre + radius[:, None] * np.exp(7j * rng.random((2002, 1))).view(float)
    z, found = (points - centre).view(complex)[:, 0], circle.nearest(points)
    slack = 8 * EPS * (3 + centre)
    np.testing.assert_allclose(found.distance, abs(abs(z) - 3), 4 * EPS, slack)
    turn = np.angle(np.exp(1j * found.s) * z.conj())
    assert (abs(turn) * np.minimum(abs(z), 3) <= 4 * slack).all()
    assert_exact(circle, points[:1000:100])


def test_a_foot_just_beside_a_joint_or_a_halving_is_not_taken_for_it(svg):
    angle = np.arange(1, 16)[:, None] * np.pi / 8 + np.outer([1, -1], 10.0 ** -np.r_[6:14]).ravel()
    for radius in 0.5, 3, 40:
        points = radius * np.stack([np.cos(angle), np.sin(angle)], axis=-1)
        np.testing.assert_allclose(svg('<circle r="3"/>').nearest(points).s, angle, 0, 2e-14)


def test_points_beside_an_end_that_a_heavy_weight_makes_fast(rng):
    for weight in 200, 1e5, 3e7:
        curves = CurveSet.from_bezier(CUSP, [1, weight, 0.01, 1])
        assert_exact(curves, np.logspace(-14, -9, 12)[:, None] * rng.uniform(1, 1.1, (12, 2)))


@pytest.mark.parametrize("weight", [1e-200, 1e-20, 1e20, 1e200])
def test_a_conic_with_an_extreme_weight_is_its_chord_or_its_legs(rng, weight):
    corners, points = np.array([[0, 0], [2, 4], [4, 0]]), rng.uniform(-1, 5, (50, 2))
    limit = shapely.LineString(corners if weight > 1 else corners[::2])
    found = CurveSet.from_bezier(corners, [1, weight, 1]).nearest(points)
    expected = shapely.distance(limit, shapely.points(points))
    np.testing.assert_allclose(found.distance, expected, 0, 1e-14)


def test_a_spline_gives_its_knot_value(rng):
    knots, weights = np.r_[[2] * 4, 2.5, 4, 4, 6, [9] * 4], rng.uniform(0.5, 2, (8, 1))
    controls = rng.random((8, 2))
    curves = CurveSet.from_nurbs(controls, knots, weights[:, 0])
    found = assert_exact(curves, rng.random((20, 2)))
    homogeneous = BSpline(knots, np.c_[controls * weights, weights], 3)(found.s)
    np.testing.assert_allclose(homogeneous[:, :2] / homogeneous[:, 2:], found.xy, 0, 1e-14)


def test_many_lines_agree_with_shapely(rng):
    ends = 100 * rng.random((3000, 1, 2)) + rng.normal(size=(3000, 2, 2)) ** 3
    points = rng.uniform(-30, 130, (5000, 2))
    tree = shapely.STRtree(shapely.linestrings(ends))
    (_, i), distance = tree.query_nearest(shapely.points(points), None, True, all_matches=False)
    found = CurveSet.from_bezier(ends).nearest(points)
    assert (found.i == i).all()
    np.testing.assert_allclose(found.distance, distance, 0, 1e-13)


def test_the_tree_drops_no_curve_that_is_nearer(rng):
    controls = [9 * rng.random(2) + rng.normal(size=(n, 2)) for n in rng.integers(1, 7, 60)]
    curves, points = CurveSet.from_bezier(controls), rng.uniform(-3, 12, (500, 2))
    each = np.array([curves[k].nearest(points).distance for k in range(len(curves))])
    found = curves.nearest(points)
    assert (found.i == each.argmin(axis=0)).all()
    np.testing.assert_allclose(found.distance, each.min(axis=0), 0, 1e-14)


def test_ends_and_points_on_a_grid_are_exact():
    path = CurveSet.from_nurbs([[0.1, 0], [7, 0], [10, 9]], [0, 0, 1, 2, 2])
    found = path.nearest([[-3, -1], [10, 20], [0.3, 0], [8, 3], [0.7, -1e-300], [8, -1]])
    assert found.xy.tolist() == [[0.1, 0], [10, 9], [0.3, 0], [8, 3], [0.7, 0], [7, 0]]
    assert found.s[[0, 1, 5]].tolist() == [0, 2, 1]
    assert found.distance[2:5].tolist() == [0, 0, 1e-300]


def test_sizes_that_differ_by_the_whole_range():
    curves = CurveSet.from_bezier([np.multiply(CUSP, 1e299) - 5e299, np.multiply(CUSP, 1e-299)])
    found = curves.nearest([[2e-299, 5e-299], [-3e299, 0], [1e300, 1e300]])
    assert found.i.tolist() == [1, 0, 1]
    np.testing.assert_allclose(found.distance, [2e-299, 2e299, 2**0.5 * 1e300], 1e-14)


def test_the_leading_shape_is_kept_for_any_kind_of_array():
    line, points = CurveSet.from_bezier([[0, 0], [16, 0]]), np.arange(12).reshape(2, 3, 2)
    for given in points, points.tolist(), np.asfortranarray(points, "f4"), jnp.asarray(points):
        found = pickle.loads(pickle.dumps(line.nearest(given)))
        assert isinstance(found, Nearest) and found.i.shape == (2, 3)
        assert (found.xy == points * [1, 0]).all() and (found.distance == points[..., 1]).all()
    one = line.nearest([4, 3], device="cpu")
    assert (one.s.shape, one.xy.shape, one.s, one.xy.flags.writeable) == ((), (2,), 0.25, False)
    assert line.nearest([]).xy.shape == (0, 2) and line.nearest(points[:, :0]).i.shape == (2, 0)


def test_points_that_are_not_finite_and_empty_sets():
    line, points = CurveSet.from_bezier([[0, 0], [4, 0]]), [[np.nan, 0], [1, 2], [0, -np.inf]]
    found, none = line.nearest(points), line[:0].nearest(points)
    assert found.i.tolist() == [-1, 0, -1] and none.i.tolist() == [-1] * 3
    np.testing.assert_equal([found.s, found.distance], [[np.nan, x, np.nan] for x in (0.25, 2)])
    np.testing.assert_equal(none.distance, [np.nan, np.inf, np.nan])
    assert np.isnan([*found.xy[::2].flat, *none.xy.flat, *none.s]).all()


def test_bad_input_is_refused():
    line = CurveSet.from_bezier([[0, 0], [4, 0]])
    for points in 1, [1, 2, 3], np.ones((2, 3)):
        with pytest.raises(ValueError, match=r"shape \[..., 2\]"):
            line.nearest(points)
    with pytest.raises(ValueError, match="beyond 1e"):
        line.nearest([0, 1e301])
    with pytest.raises(TypeError, match="must be real"):
        line.nearest([1j, 2])
    with pytest.raises(ValueError, match="device must be"):
        line[:0].nearest([], device="tpu")
