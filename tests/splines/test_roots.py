"""The roots of splines and their sums, against exact arithmetic and SciPy."""

import numpy as np
import pytest
from flint import fmpq_poly
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate

import gpulin as gl
from gpulin._backend import cpu
from tests.support import spline_oracle as oracle
from tests.support.splines import KINDS, by_scipy, series

NAN = np.nan
each_kind = pytest.mark.parametrize("kind", KINDS)


def assert_exact(found, pieces, *ends, slack=1e-12):
    """`found` is one problem. Its errors must cover the truth, and be small for a crossing."""
    places, directions = oracle.roots(pieces, *ends)
    count = int(found.count)
    assert found.ok and found.direction[:count].tolist() == directions, (found, places)
    gaps = abs(found.values[:count] - places)
    assert np.all(gaps <= found.error[:count]), (gaps, found.error)
    if count:
        span = float(pieces[-1].hi - pieces[0].lo)
        assert np.all(gaps <= slack * span + 2 * np.spacing(abs(places)))
        assert np.all(np.diff(found.values[:count]) > 0)


@each_kind
@pytest.mark.parametrize("isa", cpu.instruction_sets())
def test_crossings_agree_with_scipy(kind, isa, rng, monkeypatch):
    monkeypatch.setenv("GPULIN_ISA", isa)
    nodes = np.cumsum(rng.uniform(0.2, 3, 300))
    values = np.concatenate([series(rng, 6, nodes), 20 + rng.normal(size=(5, 300))])
    r = gl.real_roots(gl.Spline(values, nodes=nodes, kind=kind) - 20.5)
    assert r.values.shape == (11, r.count.max()) and r.count.min() > 0
    for row, found, direction in zip(values, r.tolist(), r.direction, strict=True):
        peer = by_scipy(row, nodes, kind)
        assert_allclose(found, peer.solve(20.5, extrapolate=False), rtol=0, atol=1e-9)
        assert_array_equal(direction[: len(found)], np.sign(peer(found, 1)))


@each_kind
@pytest.mark.parametrize("order", [0, 1, 2])
def test_small_integers_with_gaps(kind, order, rng):
    """They are full of samples on the level, tangencies, flat stretches and short runs."""
    values = rng.integers(-2, 3, (120, 11)).astype(float)
    values[rng.random(values.shape) < 0.15] = NAN
    nodes = np.cumsum(rng.integers(1, 4, values.shape), axis=1) - 7.0
    level = 0 if order else 1
    r = gl.real_roots(gl.Spline(values, nodes=nodes, kind=kind).deriv(order) - level)
    for k in range(len(values)):
        pieces = oracle.spline(values[k], nodes[k], kind)
        for _ in range(order):
            pieces = oracle.derivative(pieces)
        assert_exact(r[k], oracle.plus(pieces, -level), slack=1e-9)


@pytest.mark.parametrize(
    ("kind", "values", "roots", "directions"),
    [
        ("linear", [-1, 0, 1], [1], [1]),
        ("linear", [1, 0, 1], [1], [0]),
        ("linear", [0, 1, 0], [0, 2], [1, -1]),
        ("linear", [2, 0, 0, 0, -1], [1], [-1]),
        ("pchip", [1, 0, 0, 0, 3], [1], [0]),
        ("pchip", [0, 0, 1, 0, 0], [0, 3], [1, -1]),
        ("cubic", [0, 0, 0, 0, 0], [0], [0]),
        ("cubic", [9, 1, 1, 9, 25], [1.5], [0]),
        ("cubic", [-8, -1, 0, 1, 8], [2], [1]),
        ("cubic", [-1, 1, NAN, -1, NAN, 0, NAN, 3, 0], [0.5, 5, 8], [1, 0, -1]),
        ("cubic", [NAN, NAN], [], []),
        ("cubic", [0], [0], [0]),
    ],
)
def test_the_rules_on_plain_cases(kind, values, roots, directions):
    r = gl.real_roots(gl.Spline(values, nodes=np.arange(len(values)), kind=kind))
    assert r.ok and r.direction.tolist() == directions
    assert_allclose(r.values, roots, rtol=1e-14)


@each_kind
def test_float32_readings_at_unix_times(kind, rng):
    nodes = 1.8e9 + np.cumsum(rng.uniform(0.5, 1.5, 60))
    values = np.round(series(rng, 20, nodes), 1).astype(np.float32)
    r = gl.real_roots(gl.Spline(values, nodes=nodes, kind=kind) - 20.3)
    assert r.values.dtype == np.float64 and np.isin(r.values, nodes).any()
    for k, row in enumerate(values):
        level = oracle.exact(np.float32(20.3))
        assert_exact(r[k], oracle.plus(oracle.spline(row, nodes, kind), -level))


@each_kind
def test_a_peak_within_a_rounding_of_the_level_is_one_touch(kind):
    top = np.nextafter(np.float32(20), 0)
    values = np.float32([16, 19, top, 19, 16])
    r = gl.real_roots(gl.Spline(values, nodes=np.arange(5.0), kind=kind) - 20)
    assert_allclose(r.values, [2])
    assert r.direction.tolist() == [0]
    wide = gl.Spline(values.astype(float), nodes=np.arange(5.0), kind=kind)
    assert gl.real_roots(wide - 20).count == 0


def test_crossings_that_round_to_one_time_stay_distinct():
    values, nodes = [0, np.nextafter(1, 2), 0], 1.8e9 + np.arange(3)
    r = gl.real_roots(gl.Spline(values, nodes=nodes, kind="linear") - 1)
    assert r.direction.tolist() == [1, -1] and 0 < np.diff(r.values) < 1e-6


def test_a_cubic_rings_through_a_long_stretch_of_samples_on_the_level():
    values, nodes = np.r_[np.full(60, 20.0), 25, 30], np.arange(62)
    pieces = oracle.plus(oracle.spline(values, nodes, "cubic"), -20)
    assert_exact(gl.real_roots(gl.Spline(values, nodes=nodes) - 20), pieces)


@each_kind
@pytest.mark.parametrize(("step", "size"), [(1e-15, 1e-200), (1e100, 1e200), (1e-9, 1e12)])
def test_any_units(kind, step, size, rng):
    values, nodes = rng.normal(size=30) * size, np.cumsum(10 ** rng.uniform(-3, 0, 30)) * step
    found = gl.real_roots(gl.Spline(values, nodes=nodes, kind=kind))
    assert_exact(found, oracle.spline(values, nodes, kind))


@each_kind
def test_an_interval_selects_from_the_whole_answer(kind, rng):
    values, nodes = rng.integers(-1, 2, 25).astype(float), np.arange(25.0)
    lo = rng.integers(-4, 50, 60) / 2
    hi = lo + rng.integers(0, 12, 60) / 2
    f = gl.Spline(values, nodes=nodes, kind=kind)
    r, few = gl.real_roots(f, lo, hi), gl.real_roots(f, lo, hi, at_most=2)
    for k in range(60):
        assert_exact(r[k], oracle.spline(values, nodes, kind), lo[k], hi[k])
    assert_array_equal(few.values, r.values[:, :2])
    assert_array_equal(few.total, r.count)


@pytest.mark.parametrize("other", KINDS)
@each_kind
def test_series_on_two_grids(kind, other, rng):
    a, b = (rng.integers(-3, 4, (25, k)).astype(float) for k in (12, 9))
    a[rng.random(a.shape) < 0.1], b[rng.random(b.shape) < 0.1] = NAN, NAN
    s, t = np.arange(12.0), np.cumsum(rng.integers(1, 5, b.shape), axis=1) / 2 - 1
    r = gl.real_roots(gl.Spline(a, nodes=s, kind=kind) + gl.Spline(b, nodes=t, kind=other) - 1)
    for k in range(25):
        both = oracle.plus(oracle.spline(a[k], s, kind), oracle.spline(b[k], t[k], other))
        assert_exact(r[k], oracle.plus(both, -1), slack=1e-9)


def test_splines_that_share_one_point_or_none():
    f = gl.Spline([[1, 2], [1, 3], [1, 2]], nodes=[0, 1])
    r = gl.real_roots(f - gl.Spline([2, 5], nodes=[[1, 2], [1, 2], [1.5, 2]]))
    assert r.ok.all() and r.tolist() == [[1], [], []]


def chebyshev(coef, lo, hi):
    t = (2 * oracle.X - oracle.exact(lo) - oracle.exact(hi)) / (oracle.exact(hi) - oracle.exact(lo))
    members = [fmpq_poly([1]), t]
    while len(members) < len(coef):
        members.append(2 * t * members[-1] - members[-2])
    return sum(oracle.exact(c) * member for c, member in zip(coef, members, strict=False))


@pytest.mark.parametrize("start", [0, 1.8e9])
@pytest.mark.parametrize(("degree", "samples"), [(1, 40), (5, 40), (16, 2), (17, 5), (60, 3)])
def test_a_series_meets_a_model(degree, samples, start, rng):
    nodes = start + np.linspace(0, 100, samples)
    values, coef = rng.normal(size=(4, samples)), rng.normal(size=(4, degree + 1))
    r = gl.real_roots(gl.Spline(values, nodes=nodes) + gl.Chebyshev(coef, domain=nodes[[0, -1]]))
    for k in range(4):
        model = chebyshev(coef[k], nodes[0], nodes[-1])
        assert_exact(r[k], oracle.plus(oracle.spline(values[k], nodes, "cubic"), model))


def test_samples_on_a_line_are_roots_on_their_knots(rng):
    nodes = np.arange(-10.0, 10)
    values = 3 * nodes + rng.integers(-1, 2, (30, 20))
    r = gl.real_roots(gl.Spline(values, nodes=nodes, kind="pchip") - gl.Monomial([0, 3]))
    for k, row in enumerate(values):
        pieces = oracle.plus(oracle.spline(row, nodes, "pchip"), -3 * oracle.X)
        assert_exact(r[k], pieces, slack=1e-9)


def test_a_polynomial_that_spans_many_decades_within_one_piece():
    wide = gl.Spline([2, 2], nodes=[0, 1e6])
    assert_allclose(gl.real_roots(wide - gl.Monomial(np.eye(11)[10])).values, [2**0.1], rtol=1e-14)


def test_a_narrow_bump_of_high_degree_is_not_missed():
    bump = gl.Bernstein(1 + 100 * np.eye(601)[210])
    r = gl.real_roots(bump - gl.Spline([2, 2], nodes=[0, 1]))
    assert_allclose(r.values, gl.real_roots(bump - 2, 0, 1).tolist(), rtol=1e-11)
    assert r.direction.tolist() == [1, -1]


@pytest.mark.parametrize(
    "model",
    [
        gl.Lagrange([0, 1, -1, 0.5], nodes=[0, 1, 2.5, 4]),
        gl.HermiteInterpolant([0, 1, -1, 0.5], nodes=[0, 4], counts=[2, 2]),
        gl.Newton([0.2, 1, -0.5], nodes=[1, 2]) + 0.1,
        gl.Jacobi([0, 0.3, 0.3], alpha=-0.95, beta=2, domain=(0, 4)) - gl.Laguerre([0.1, 0.2]),
        gl.ProductFamily([[0.5]], left=gl.Monomial.basis(0), right=gl.Chebyshev.basis(0)),
    ],
    ids=repr,
)
def test_models_in_other_bases(model, rng):
    nodes, values = np.linspace(0, 4, 50), rng.normal(size=50)
    # A not-a-knot spline reproduces a cubic.
    expected = interpolate.CubicSpline(nodes, values - model(nodes)).roots(extrapolate=False)
    assert_allclose(gl.real_roots(gl.Spline(values, nodes=nodes) - model).values, expected)


def test_series_of_several_lengths_may_be_padded_with_nan():
    values = [[-1, 1, NAN, NAN], [NAN, 1, -3, NAN], [NAN] * 4, [1, NAN, 0, 1]]
    nodes = [[0, 2, NAN, NAN], [NAN, 5, 9, NAN], [NAN] * 4, [1, NAN, 2, 3]]
    f = gl.Spline(values, nodes=nodes)
    for g in f, f - gl.Spline([0, 0], nodes=[0, 10]):
        assert gl.real_roots(g).check().tolist() == [[1], [6], [], [2]]


def test_a_bad_value_fails_only_its_own_problem():
    values = np.tile([-1.0, 1, 3], (7, 1))
    nodes, level = np.tile([0.0, 1, 2], (7, 1)), np.zeros(7)
    values[1, 2], nodes[2, 1], nodes[3], nodes[4, 0], level[5] = np.inf, 0, [2, 1, 0], NAN, NAN
    values[6] = 1e308, -1e308, 1e308
    with pytest.warns(RuntimeWarning, match="6 of 7 problems failed"):
        r = gl.real_roots(gl.Spline(values, nodes=nodes) - level)
    assert r.status.tolist() == [0, 2, 2, 2, 2, 2, 3] and r.tolist() == [[0.5]] + [[]] * 6
    with pytest.warns(RuntimeWarning, match="1 INVALID_INPUT"):
        assert gl.real_roots(gl.Spline(values[0], nodes=nodes[0]) * [1, NAN]).ok.tolist() == [1, 0]


def test_a_million_samples():
    nodes = np.arange(1_000_000) / 100
    r = gl.real_roots(gl.Spline(np.sin(nodes), nodes=nodes))
    assert_allclose(r.values, np.pi * np.arange(3184), rtol=0, atol=1e-9)


def test_an_empty_batch():
    assert gl.real_roots(gl.Spline(np.zeros((0, 5)), nodes=np.arange(5))).values.shape == (0, 0)
