"""Partial fractions, SciPy's rational approximants, and descending coefficients."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, signal

import gpulin as gl


@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_secular_equation_agrees_with_eigvalsh(offset, rng):
    d, z = offset + rng.normal(size=(3, 200)), rng.normal(size=(3, 200)) * 10 ** -rng.random(200)
    f = 1 - gl.PartialFractions(z**2, poles=d)
    expected = np.linalg.eigvalsh(d[..., None] * np.eye(200) + z[..., None] * z[:, None])
    assert f.degree == 200 and repr(f) == "<Monomial(0) + PartialFractions(200), batch (3,)>"
    for r in gl.roots(f), gl.real_roots(f):
        assert_allclose(r.check().values, expected, rtol=0, atol=2e-14 * abs(expected).max())


def test_more_poles_than_a_sum_may_have_terms():
    n = 4100  # the sum is T'(x) / T(x), for Chebyshev's T of this degree
    poles = np.cos(np.pi * (np.arange(n) + 0.5) / n)
    r = gl.roots(gl.PartialFractions(np.ones(n), poles=poles))
    assert_allclose(r.check().values, np.cos(np.pi * np.arange(n - 1, 0, -1) / n), atol=1e-14)


def test_the_zeros_of_a_filter_from_its_residues():
    b, a = signal.ellip(5, 1, 40, 1, analog=True)
    residues, poles, _ = signal.residue(b, a)
    f = gl.PartialFractions(residues, poles=poles)
    assert_allclose(f([0.5j, 2]), np.polyval(b, [0.5j, 2]) / np.polyval(a, [0.5j, 2]))
    assert_allclose(np.sort(np.imag(gl.roots(f).tolist())), np.sort(np.roots(b).imag))


def test_zero_residues_and_equal_poles():
    f = gl.PartialFractions([[1, 0, 1], [0.5, 0.5, 1]], poles=[[0, 5, 2], [0, 0, 2]])
    assert_allclose(gl.real_roots(f).check().tolist(), [[1], [1]])


def test_the_gradient_of_an_eigenvalue_is_its_eigenvector_squared(rng):
    d, z = rng.normal(size=(2, 30))

    def largest(d):
        return gl.real_roots(1 - gl.PartialFractions(z**2, poles=d)).values[-1]

    with jax.enable_x64(True):
        found = jax.jit(jax.grad(largest))(d)
    assert_allclose(found, np.linalg.eigh(np.diag(d) + np.outer(z, z))[1][:, -1] ** 2, atol=1e-12)


def test_asfunction_takes_aaa():
    x = np.linspace(-4, 4, 400)
    r = gl.real_roots(gl.asfunction(interpolate.AAA(x, np.tan(x))) - 1, -4, 4)
    assert_allclose(r.tolist(), np.pi / 4 + np.pi * np.arange(-1, 2), atol=1e-9)


def test_descending_coefficients(rng):
    c = rng.normal(size=(2, 3, 2, 2))
    assert gl.roots(gl.Monomial([1, -5, 6], descending=True)).tolist() == [2, 3]
    assert_array_equal(gl.Monomial(c, descending=True, matrix=True).coef, c[:, ::-1])
    for descending in False, True:
        assert gl.Monomial(np.poly1d([1, -5, 6]), descending=descending).coef.tolist() == [6, -5, 1]
