"""f.deriv(), against NumPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpulin as gl

DOMAIN = np.array([[-1.5, 2], [0, 3]])
NODES = np.array([[0.3, -1, 1.7, 0.9, 2.5, -0.4], [0, 1, 2, 3, 4, 5]])
OPTIONS = {
    gl.Monomial: {},
    gl.Chebyshev: {"domain": DOMAIN},
    gl.ChebyshevU: {"domain": DOMAIN},
    gl.Legendre: {"domain": (1, 4)},
    gl.Gegenbauer: {"alpha": [0.3, 2], "domain": DOMAIN},
    gl.Jacobi: {"alpha": [0.3, 2], "beta": -0.5, "domain": DOMAIN},
    gl.Laguerre: {"alpha": 1.5},
    gl.HermiteH: {},
    gl.HermiteE: {},
    gl.Recurrence: {"a": [1, 2, 0.5, 1, 3], "b": NODES, "c": 0.7, "domain": DOMAIN},
    gl.Bernstein: {"domain": DOMAIN},
    gl.Newton: {"nodes": NODES[:, :5]},
    gl.Lagrange: {"nodes": NODES},
    gl.HermiteInterpolant: {"nodes": NODES[:, :3], "counts": [2, 1, 3]},
}


@pytest.mark.parametrize("basis", OPTIONS, ids=lambda basis: basis.__name__)
def test_a_derivative_stays_in_its_basis(basis, rng):
    f, x = basis(rng.normal(size=6), **OPTIONS[basis]), np.cos(np.linspace(0, np.pi, 6))
    fits = np.polynomial.polynomial.polyfit(x, np.atleast_2d(f(x)).T, 5)
    for order in 1, 2:
        g = f.deriv(order)
        assert type(g) is basis and g.degree == 5 - order and g.shape == f.shape
        expected = np.polynomial.polynomial.polyval(
            x, np.polynomial.polynomial.polyder(fits, order)
        )
        assert_allclose(np.atleast_2d(g(x)), expected, rtol=1e-9, atol=1e-9)


def test_sums_constants_and_high_orders():
    f = gl.Monomial([[1, 2, 3]]) - gl.Bernstein([0, 1], domain=(0, 4)) + 7
    assert_array_equal(f.deriv()([0, 1]), [[1.75, 7.75]])
    assert_array_equal(f.deriv(10**9)([0, 1]), [[0, 0]])
    assert_array_equal(f.deriv(0)([0, 1]), f([0, 1]))
    assert_array_equal(gl.HermiteInterpolant([0, 2], nodes=[0, 1], counts=[1, 1]).deriv().coef, [2])


def test_flat_samples_have_no_extrema_made_of_noise():
    flat = gl.Lagrange(np.full(9, 20.1), nodes=np.linspace(0, 1, 9) ** 2)
    assert not flat.deriv().coef.any()


def test_extrema_of_float32_samples_at_unix_times():
    t = np.cos(np.linspace(0, np.pi, 14)) * 30 + 30
    f = gl.Lagrange(np.float32(np.sin(t / 10)), nodes=1.8e9 + t)
    r = gl.real_roots(f.deriv(), 1.8e9, 1.8e9 + 60)
    assert f.deriv().coef.dtype == np.float32 and r.direction[:2].tolist() == [-1, 1]
    assert_allclose(np.array(r.tolist()) - 1.8e9, [5 * np.pi, 15 * np.pi], atol=1e-4)


def test_matrix_and_complex_coefficients(rng):
    c = rng.normal(size=(3, 4, 2, 2)) * (1 + 2j)
    found = gl.Chebyshev(c, matrix=True).deriv().coef
    assert_allclose(found, np.polynomial.chebyshev.chebder(c, axis=1))


def test_an_extremum_can_be_differentiated():
    def vertex(c):
        return gl.real_roots(gl.Monomial(c).deriv()).values[0]

    assert_allclose(jax.jit(jax.grad(vertex))(jnp.array([5.0, 3, 2])), [0, -1 / 4, 3 / 8])


def test_what_has_no_derivative_is_refused():
    x = gl.Monomial([0, 1])
    for f in 1 / x, gl.PartialFractions([1], poles=[0]):
        with pytest.raises(TypeError, match="no ratio"):
            f.deriv()
    for m in -1, 1.5, True:
        with pytest.raises(ValueError, match="m must be"):
            x.deriv(m)
