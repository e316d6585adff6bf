"""The values and the derivatives of splines, and the splines that SciPy makes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate

import gpulin as gl
from tests.support import spline_oracle as oracle
from tests.support.splines import KINDS, by_scipy

NAN = np.nan
each_kind = pytest.mark.parametrize("kind", KINDS)


def by_both_twins(f, x):
    """NumPy's points go to the kernel, and JAX's do not."""
    with jax.enable_x64(True):
        return f(x), np.asarray(f(jnp.asarray(x)))


@each_kind
@pytest.mark.parametrize("order", [0, 1, 3])
def test_values_with_gaps_are_those_of_exact_arithmetic(kind, order, rng):
    values, nodes = rng.normal(size=(30, 12)), np.cumsum(rng.uniform(0.1, 2, (30, 12)), axis=1)
    values[rng.random(values.shape) < 0.2] = NAN
    x = np.linspace(-1, 16, 40)
    expected = np.full((30, 40), NAN)
    for k in range(30):
        pieces = oracle.spline(values[k], nodes[k], kind)
        for _ in range(order):
            pieces = oracle.derivative(pieces)
        for lo, hi, p in pieces:
            inside = (x >= float(lo)) & (x <= float(hi))
            expected[k, inside] = [float(p(oracle.exact(t))) for t in x[inside]]
    nodes[::2][np.isnan(values[::2])] = NAN
    for found in by_both_twins(gl.Spline(values, nodes=nodes, kind=kind).deriv(order), x):
        assert_allclose(found, expected, rtol=1e-9, atol=1e-10)


@each_kind
def test_a_spline_gives_back_its_samples_exactly(kind, rng):
    values, nodes = np.float32(rng.normal(size=9)), 1.8e9 + np.cumsum(rng.uniform(0.1, 2, 9))
    values[[3, 5]] = NAN
    for found in by_both_twins(gl.Spline(values, nodes=nodes, kind=kind), nodes):
        assert_array_equal(found, values, strict=True)
    assert np.isnan(by_both_twins(gl.Spline(values, nodes=nodes[::-1], kind=kind), nodes)).all()


def test_the_values_of_a_sum_broadcast():
    f = gl.Spline([0, 1, 8, 27], nodes=[0, 1, 2, 3]) - gl.Chebyshev([0, 1]) - [[1], [2]]
    x = np.array([[0.5, 2.5, NAN], [3, 4, 0]])
    for found in by_both_twins(f, x):
        assert_allclose(found, np.where(x <= 3, x**3 - x, NAN) - [[[1]], [[2]]])
    assert f(2).tolist() == [[5], [4]] and f([]).shape == (2, 1, 0)


@each_kind
def test_gradients_agree_with_differences_of_scipys_roots(kind, rng):
    values, nodes = rng.normal(size=14), np.cumsum(rng.uniform(0.5, 2, 14))
    values[6] = NAN

    def total(values, nodes, level):
        f = gl.Spline(values, nodes=nodes, kind=kind) - level
        return (gl.real_roots(f, at_most=12).filled(0.0) ** 2).sum()

    def by_peer(values, nodes, level):
        runs = (by_scipy(values[run], nodes[run], kind) for run in (np.s_[:6], np.s_[7:]))
        return sum((run.solve(level, extrapolate=False) ** 2).sum() for run in runs)

    data = values, nodes, np.array(0.1)
    with jax.enable_x64(True):
        found = jax.jit(jax.grad(total, (0, 1, 2)))(*data)
    for k, gradient in enumerate(found):
        for place in np.ndindex(gradient.shape):
            moved = [[x.copy() for x in data] for _ in range(2)]
            moved[0][k][place] += 1e-6
            moved[1][k][place] -= 1e-6
            slope = (by_peer(*moved[0]) - by_peer(*moved[1])) / 2e-6
            assert_allclose(np.asarray(gradient)[place], slope, rtol=1e-5, atol=1e-5)


@each_kind
def test_gradients_where_the_spline_itself_is_noise(kind, rng):
    """At the level 0 its value is a rounding error, whose exponent must not scale the slope."""
    values, nodes = rng.normal(size=(500, 6)), np.cumsum(rng.uniform(0.5, 2, 6))

    def moved(shift):
        f = gl.Spline(values, nodes=nodes + shift, kind=kind)
        return gl.real_roots(f, at_most=2).filled(shift)

    with jax.enable_x64(True):
        assert_allclose(jax.jit(jax.jacfwd(moved))(0.0), 1)


def test_a_corner_and_the_start_of_a_flat_stretch_move_with_their_knots():
    def places(values, nodes):
        f = gl.Spline(values, nodes=nodes, kind="linear")
        return jnp.stack(
            [gl.real_roots(g, at_most=2).values[k] for k, g in enumerate([f, f.deriv()])]
        )

    data = jnp.array([-1.0, 0, 0, 3, 1]), jnp.arange(5.0)
    by_values, by_nodes = jax.jacrev(places, (0, 1))(*data)
    assert_array_equal(by_values, np.zeros((2, 5)))
    assert_array_equal(by_nodes, np.eye(5)[[1, 3]])


def test_rows_without_a_root_or_with_bad_data_put_no_nan_into_a_shared_gradient():
    values = jnp.array([[-1, 3, 4], [1, 2, 3], [NAN, NAN, NAN], [1, np.inf, -1], [0, 0, 0]])

    def total(nodes):
        f = gl.Spline(values, nodes=nodes, kind="linear")
        return gl.real_roots(f, at_most=2).filled(0.0).sum()

    assert_allclose(jax.jit(jax.grad(total))(jnp.arange(3.0)), [0.75, 0.25, 0])


def test_two_derivatives_by_a_factor_of_a_spline_with_a_gap():
    def root(a):  # of a x - 1
        f = a * gl.Spline(np.float32([0, 1, 2, NAN, 7]), nodes=np.arange(5)) - 1
        return gl.real_roots(f, at_most=1).values[0]

    assert_allclose([jax.grad(root)(2.0), jax.hessian(root)(2.0)], [-1 / 4, 2 / 8], rtol=1e-5)


def test_jit_and_vmap_need_at_most_and_keep_the_nodes_in_float64(rng):
    values, nodes = np.float32(rng.normal(size=(5, 30))), 1.8e9 + np.arange(30)

    def solve(values, **options):
        return gl.real_roots(gl.Spline(values, nodes=nodes) - 0.5, **options)

    eager = solve(values)
    for transform in jax.jit, jax.vmap:
        assert_array_equal(transform(lambda y: solve(y, at_most=3))(values).total, eager.count)
        with pytest.raises(TypeError, match="Give at_most"):
            transform(solve)(values)
    assert solve(jnp.asarray(values)).direction.tolist() == eager.direction.tolist()


def scipy_splines(rng):
    x, y = np.cumsum(rng.uniform(0.5, 2, 20)), rng.normal(size=20)
    cubic = interpolate.CubicSpline(x, y, bc_type="natural")
    falling = interpolate.PPoly([cubic(x[:0:-1], k) / [1, 1, 2][k] for k in (2, 1, 0)], x[::-1])
    return {
        "natural": cubic,
        "akima": interpolate.Akima1DInterpolator(x, y),
        "bpoly": interpolate.BPoly.from_derivatives(x, rng.normal(size=(20, 3))),
        "bspline": interpolate.make_interp_spline(x, y, k=5),
        "unclamped": interpolate.BSpline(x, y[:16], 3),
        "steps": interpolate.make_interp_spline(x, y, k=0),
        "repeated ends": interpolate.PPoly.from_spline(interpolate.splrep(x, y)),
        "descending with jumps": falling,
        "descending bpoly": interpolate.BPoly(rng.normal(size=(4, 19)), x[::-1]),
    }


@pytest.mark.parametrize("name", scipy_splines(np.random.default_rng(0)))
def test_asfunction_takes_scipys_splines(name, rng):
    peer = scipy_splines(rng)[name]
    ends = peer.t[[peer.k, -1 - peer.k]] if hasattr(peer, "t") else np.sort(peer.x[[0, -1]])
    f, x = gl.asfunction(peer), np.linspace(*ends, 20_001)[1:-1]
    assert np.isnan(f(ends + np.array([-1e-9, 1e-9]))).all()
    for order in 0, 1:
        y = peer(x, order) - 0.1
        for found in by_both_twins(f.deriv(order) - 0.1, x):
            assert_allclose(found, y, atol=1e-10)
        r = gl.real_roots(f.deriv(order) - 0.1, x[0], x[-1])
        changes = np.flatnonzero(np.diff(np.sign(y)))
        assert_allclose(r.values, x[changes], atol=x[1] - x[0])
        assert_array_equal(r.direction, np.sign(y[changes + 1]))


@pytest.mark.parametrize("make", [interpolate.CubicSpline, interpolate.make_interp_spline])
def test_a_root_on_a_knot_of_scipys_spline_appears_once(make, rng):
    x, y = np.cumsum(rng.uniform(0.5, 2, 40)), 20 + rng.integers(-1, 2, (3, 50, 40)) / 10
    found = gl.real_roots(gl.asfunction(make(x, y, axis=2)) - 20)
    own = gl.real_roots(gl.Spline(y, nodes=x) - 20)
    assert_array_equal(found.direction, own.direction)
    assert_allclose(found.values, own.values, atol=1e-9)


def test_asfunction_takes_a_smoothing_spline(rng):
    x = np.linspace(0, 10, 80)
    peer = interpolate.UnivariateSpline(x, np.sin(x + 1) + rng.normal(size=80) / 20, s=0.2)
    assert_allclose(gl.real_roots(gl.asfunction(peer)).values, peer.roots())


def test_the_extrema_of_scipys_pchip_are_its_samples(rng):
    x, y = np.cumsum(rng.uniform(0.5, 2, 60)), 1e5 + rng.normal(size=60)
    r = gl.real_roots(gl.asfunction(interpolate.PchipInterpolator(x, y)).deriv(), x[1], x[-2])
    assert_array_equal(r.values, x[1:-1][np.diff(np.sign(np.diff(y))) != 0])


def test_what_a_spline_cannot_do_is_refused_with_the_remedy():
    f, line = gl.Spline([1, 2, 3], nodes=[0, 1, 2]), gl.Monomial([1, 1])
    for call, error, text in [
        (lambda: gl.roots(f - 1), TypeError, "Use gpulin.real_roots"),
        (lambda: gl.polyeig(f), TypeError, "takes no spline"),
        (lambda: gl.linearize(f), TypeError, "takes no spline"),
        (lambda: f / line, TypeError, "no ratio"),
        (lambda: f + gl.PartialFractions([1], poles=[2]), TypeError, "no ratio"),
        (lambda: f(1j), TypeError, "must be real"),
        (lambda: gl.Spline([1j, 2], nodes=[0, 1]), TypeError, "must be real"),
        (lambda: gl.Spline([1, 2], nodes=[0, 1], kind="akima"), ValueError, "pchip"),
        (lambda: gl.Spline(np.ones((5, 2)), nodes=np.arange(5)), ValueError, r"values\.T"),
        (lambda: gl.Spline(np.broadcast_to(1.0, 2**28), nodes=[0]), ValueError, "above the limit"),
        (lambda: gl.real_roots(f, at_most=10**9), ValueError, "at_most must be"),
    ]:
        with pytest.raises(error, match=text):
            call()
