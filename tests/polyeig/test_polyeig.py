"""polyeig against closed forms and exact determinants."""

import pickle

import jax
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import gpulin as gl
from tests.support.draws import BASES, Draw
from tests.support.eigenpairs import backward_errors, solve
from tests.support.judge import distance
from tests.support.lapack import lapack_calls
from tests.support.matrices import (
    basis,
    determinant,
    evaluated,
    integers,
    polynomial,
    zeros,
)
from tests.support.pencils import random
from tests.support.polynomials import members

ROWS, SIZE = 40, 4
EPS = np.finfo(float).eps


def quadratics(rng):
    return rng.normal(size=(ROWS, 3, SIZE, SIZE))


def turned(rng, c):
    u, v = np.linalg.qr(rng.normal(size=(2, len(c), 1, SIZE, SIZE)))[0]
    return u @ c @ v


def chain(m, damping):
    """Masses, springs and dampers in a row, and their eigenvalues."""
    T = 3 * np.eye(m) - np.eye(m, k=1) - np.eye(m, k=-1)
    mu = 3 - 2 * np.cos(np.arange(1, m + 1) * np.pi / (m + 1))
    large = -(damping * mu + np.sqrt((damping * mu) ** 2 - 20 * mu + 0j)) / 2
    return np.array([5 * T, damping * T, np.eye(m)]), np.r_[large, 5 * mu / large]


def test_a_damped_chain_from_light_to_heavy_damping():
    c, exact = map(np.array, zip(*(chain(SIZE, d) for d in np.logspace(-3, 14, ROWS)), strict=True))
    for values, known in zip(solve(c).values, exact, strict=True):
        assert abs(values[:, None] / known - 1).min(axis=0).max() < 1e-13


def test_one_large_chain_goes_through_lapack():
    c, exact = chain(100, 1.0)
    with lapack_calls() as calls:
        assert distance(solve(c).values, exact) < 1e-13
    assert set(calls) == {"dgetrf", "dgetrs", "dgeev"}  # and no LU for each value


@pytest.mark.parametrize(
    "norms",
    [
        (1, 1, 1),
        (1, 1e14, 1),
        (1e14, 1, 1),
        (1, 1, 1e14),
        (1, 1e-14, 1),
        (1e-7, 1e3, 1e7),
        (1, 0, 1),
        (0, 1, 1),
    ],
)
def test_norms_far_apart(norms, rng):
    found = solve(quadratics(rng) * np.array(norms)[:, None, None])
    assert (np.sort(found.values.conj()) == found.values).all()


@pytest.mark.parametrize("damping", [1, 1e7, 1e14])
@pytest.mark.parametrize(("singular", "count"), [(0, 8), (1, 8), (2, 6)])
def test_a_coefficient_of_low_rank(singular, count, damping, rng):
    c = quadratics(rng) * np.array([1, damping, 1])[:, None, None]
    c[:, singular, 2:] = 0
    solve(turned(rng, c), count)


def test_heavy_damping_beside_a_freedom_without_mass_or_damping(rng):
    c = quadratics(rng) * np.array([1, 1e14, 1])[:, None, None]
    c[:, 1:, 3] = c[:, 1:, :, 3] = 0
    found = solve(c, 6)
    for z, (_, damping, mass) in zip(found.tolist(), c[..., :3, :3], strict=True):
        assert distance(sorted(z, key=abs)[3:], scipy.linalg.eigvals(-damping, mass)) < 1e-9
    # Turned, the large values drown in the rounding, and must not be reported as absent.
    with pytest.warns(RuntimeWarning, match="NOT_CONVERGED"):
        found = gl.polyeig(gl.Monomial(turned(rng, c), matrix=True))
    assert (found.count[found.ok] >= 6).all()


def test_chains_at_infinity_and_lost_degrees(rng):
    c = quadratics(rng)
    c[:, 1:, 3] = c[:, 1:, :, 3] = c[:, 0, 3, 3] = 0
    solve(turned(rng, c), 4)
    c = quadratics(rng)
    c[::2, 2] = c[::4, 1] = 0
    solve(c, np.resize([0, 8, 4, 8], ROWS))


def test_sparse_integer_problems_have_their_exact_count(rng):
    c = rng.integers(-1, 2, (ROWS, 3, SIZE, SIZE)) * (rng.random((ROWS, 3, SIZE, SIZE)) < 0.45)
    degrees = np.array([determinant(members(basis("monomial", 2)), x).degree() for x in c])
    with pytest.warns(RuntimeWarning, match="SINGULAR"):
        found = gl.polyeig(gl.Monomial(c, matrix=True))
    assert len(set(degrees)) > 4 and (found.count == np.maximum(degrees, 0)).all()
    assert (found.status == np.where(degrees < 0, gl.Status.SINGULAR, 0)).all()


@pytest.mark.filterwarnings("ignore:.*problems failed")
def test_exactly_singular_factors_lose_no_copy_of_an_eigenvalue(rng):
    for c in rng.choice([-1.0, 0, 0, 0, 0, 1], (60, ROWS, 3, SIZE, SIZE)):
        assert gl.Status.NOT_CONVERGED not in gl.polyeig(gl.Monomial(c, matrix=True)).status


def test_a_failed_problem_spoils_no_other(rng):
    c = quadratics(rng)
    clean = solve(c)
    (a, b), (p, q) = rng.normal(size=(2, SIZE, 3)), rng.normal(size=(2, 3, SIZE))
    c[0], c[1], c[2, 1, 0, 0], c[3, 1] = [a @ p, a @ q + b @ p, b @ q], 0, np.nan, 1e14 * c[3, 1]
    with pytest.warns(RuntimeWarning, match="3 of 40"):
        found = pickle.loads(pickle.dumps(gl.polyeig(gl.Monomial(c, matrix=True))))
    assert found.status[:4].tolist() == [4, 4, 2, 0] and np.isnan(found.values[:3]).all()
    assert (found.values[4:] == clean.values[4:]).all() and "37 of 40 ok" in repr(found)


def test_rows_and_columns_in_any_units(rng):
    c, units = quadratics(rng), 2.0 ** rng.integers(-40, 40, (2, ROWS, 1, SIZE, 1))
    plain, found = solve(c), solve(units[0] * c * units[1].swapaxes(-1, -2))
    assert_allclose(found.values, plain.values, rtol=1e-8)
    v = found.vectors * units[1][:, 0]
    assert_allclose(
        abs(np.sum(v.conj() * plain.vectors, axis=1)), np.linalg.norm(v, axis=1), rtol=1e-9
    )


def test_a_multiple_eigenvalue_gets_independent_vectors(rng):
    found = solve(turned(rng, rng.normal(size=(ROWS, 3, 1, 1)) * np.eye(SIZE)))
    assert np.linalg.cond(found.vectors[..., :SIZE]).max() < 1.01


def test_rigid_body_modes_are_independent(rng):
    c = quadratics(rng)
    c[:, 0, 2:] = 0
    found = solve(turned(rng, c))
    for z, v in zip(found.values, found.vectors, strict=True):
        rigid = abs(z) < 1e-12
        assert rigid.sum() == 2 and np.linalg.cond(v[:, rigid]) < 1e3


def test_the_reported_measures_follow_their_definitions(rng):
    c = quadratics(rng)
    found = solve(c)
    z, v, u = found.values, found.vectors, found.left_vectors
    size = np.einsum("bnk,bk->bn", abs(z[..., None]) ** np.arange(3), np.linalg.matrix_norm(c))
    slope = np.einsum(
        "bin,bnij,bjn->bn", u.conj(), c[:, None, 1] + 2 * z[..., None, None] * c[:, None, 2], v
    )
    assert_allclose(found.condition, size / abs(z * slope), rtol=1e-9)
    residual = np.linalg.norm(
        np.einsum("bnij,bjn->bni", gl.Monomial(c, matrix=True)(z), v), axis=-1
    )
    assert_allclose(found.backward_error, residual / size, atol=EPS)
    assert found.backward_error.max() > EPS


def test_the_worked_example():
    found = gl.polyeig(gl.Monomial([[[-4, 1], [0, -9]], np.zeros((2, 2)), np.eye(2)], matrix=True))
    assert_allclose(found.values, [-3, -2, 2, 3])
    assert_allclose(found.vectors[:, 3], np.array([-1, 5]) / 26**0.5)


def test_high_degree_in_single_precision_under_jit(rng):
    c = random(rng, np.complex64, 5, 6, 2, 2) * np.float32([1, 1e5, 1, 1, 1e3, 1e-3])[:, None, None]
    found = jax.jit(jax.vmap(lambda c: gl.polyeig(gl.Monomial(c, matrix=True), vectors=False)))(c)
    assert found.ok.all() and found.values.dtype == np.complex64 and found.vectors is None
    weights = np.array(found.values, complex)[..., None] ** np.arange(6)
    least = np.linalg.svdvals(np.einsum("bnk,bkij->bnij", weights, c))[..., -1]
    assert (least < 1e-5 * np.einsum("bnk,bk->bn", abs(weights), np.linalg.matrix_norm(c))).all()


@pytest.mark.parametrize("names", [BASES[k::4] for k in range(4)], ids="+".join)
def test_sums_over_every_basis(names, rng):
    bases = [Draw(5, 0).random(3 + k % 2, name) for k, name in enumerate(names)]
    functions = [f for own in bases for f in members(own)]
    coefs = [integers(rng, 3, len(members(own)), 2, 2) for own in bases]
    first, *rest = map(polynomial, bases, coefs)
    found = gl.polyeig(sum(rest, first)).check()
    for row, c in enumerate(np.concatenate(coefs, axis=1)):
        z = found.values[row]
        assert distance(z, zeros(determinant(functions, c))) < 1e-10
        errors = backward_errors(
            evaluated(functions, z), c, found.vectors[row], found.left_vectors[row]
        )
        assert errors.max() < 10 * len(z) * EPS


def test_samples_of_a_lower_degree_on_nodes_of_their_own(rng):
    c, nodes = (
        rng.normal(size=(ROWS, 3, 2, 2)),
        np.linspace(-1, 1, 7) * rng.uniform(1, 2, (ROWS, 1)),
    )
    c[0, 0] = 0  # so that a value at a node is zero
    c[1, 2, 1] = 0
    samples = np.einsum("bnk,bkij->bnij", nodes[..., None] ** np.arange(3), c)
    nodes[2, 1] = nodes[2, 0]
    with pytest.warns(RuntimeWarning, match="1 INVALID_INPUT"):
        found = gl.polyeig(gl.Lagrange(samples, nodes=nodes, matrix=True))
    assert found.count.tolist() == [4, 3, 0] + [4] * (ROWS - 3)
    for row in (0, 1, *range(3, 12)):
        exact = np.roots(
            np.polysub(*(np.polymul(c[row, ::-1, 0, k], c[row, ::-1, 1, 1 - k]) for k in (0, 1)))
        )
        assert distance(found.tolist()[row], exact) < 1e-8


def test_members_that_vanish_where_the_eigenvalues_are(rng):
    c = quadratics(rng) * np.array([1, 1e14, 1])[:, None, None]
    found = gl.polyeig(gl.Chebyshev(c, matrix=True)).check()
    in_monomials = solve(np.stack([c[:, 0] - c[:, 2], c[:, 1], 2 * c[:, 2]], axis=1))
    assert_allclose(found.values, in_monomials.values, rtol=1e-9)
    c = quadratics(rng)
    c[::2, :2] = c[1::2, 1:] = 0  # x^2 C and (1 - x)^2 C
    found = gl.polyeig(gl.Bernstein(c, matrix=True)).check()
    assert abs(found.values - np.arange(ROWS)[:, None] % 2).max() < 1e-14


def test_a_gyroscopic_system_has_exact_quadruples(rng):
    k, g, mass = rng.normal(size=(3, ROWS, SIZE, SIZE))
    stiffness = np.where(np.arange(ROWS)[:, None, None] % 2, k + k.mT, k @ k.mT)
    c = np.stack(
        [stiffness, (g - g.mT) * np.logspace(-2, 7, ROWS)[:, None, None], mass @ mass.mT], axis=1
    )
    z = solve(c, structure="even").values
    assert (np.sort(-z) == z).all() and (np.sort(z.conj()) == z).all()
    assert not z[::2].real.any() and z[1::2].real.any()  # stable where the stiffness is definite


@pytest.mark.parametrize(
    ("name", "star", "degree", "dtype"),
    [
        ("palindromic", "T", 2, complex),
        ("antipalindromic", "H", 3, complex),
        ("odd", "T", 3, float),
    ],
)
def test_exact_pairs(name, star, degree, dtype, rng):
    c = random(rng, dtype, ROWS, degree + 1, 3, 3)
    c[1::2, 1] *= 1e6
    adjoint = (c.conj() if star == "H" else c).mT
    if name == "odd":
        z = solve(c - (-1) ** np.arange(degree + 1)[:, None, None] * adjoint, structure=name).values
        assert (np.sort(-z) == z).all() and ((z == 0).sum(axis=1) == 1).all()
        return
    c = c + adjoint[:, ::-1] * (-1 if name.startswith("anti") else 1)
    c[0, 0, 0] = c[0, -1, :, 0] = 0  # an eigenvalue at 0, whose partner is infinite
    z = solve(c, 3 * degree - (np.arange(ROWS) == 0), structure=name, star=star).values
    assert (z[0] == 0).sum() == 1
    partners = z[1:].conj() if star == "H" else z[1:]
    assert abs(z[1:, :, None] * partners[:, None] - 1).min(axis=2).max() < 4 * EPS


def test_a_scalar_product_family_has_all_of_roots():
    M0 = np.array([[[-1.0, 0], [0, 4]], [[1, -2], [-2, 4]], [[1, 0], [0, 1]], [[0, 0], [0, 0]]])
    f = gl.ProductFamily(M0, left=gl.Monomial.basis(1), right=gl.Chebyshev.basis(1))
    with pytest.warns(RuntimeWarning, match="1 ZERO_FUNCTION"):
        found = gl.roots(f)
    assert_allclose(
        found.real_in(0, 1).filled(0), [[0.5, 0], [0.5, 0.5], [0, 0], [0, 0]], atol=1e-7
    )
    assert_allclose(found.values[2], [-1j, 1j], atol=1e-15)


def test_a_constant_matrix_has_no_eigenvalues():
    with pytest.warns(RuntimeWarning, match="1 SINGULAR"):
        found = gl.polyeig(gl.Monomial([[np.eye(2)], [np.ones((2, 2))]], matrix=True))
    assert found.vectors.shape == (2, 2, 0) and found.ok.tolist() == [True, False]
