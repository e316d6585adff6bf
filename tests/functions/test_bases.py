"""Every basis, alone and beside every other, against exact arithmetic."""

import itertools

import numpy as np
import pytest
from scipy import special

import gpulin as gl
from tests.support.draws import BASES, Draw
from tests.support.judge import as_batch, distance
from tests.support.oracle import assert_solved, backward_errors, exact_roots, exact_values

PAIRS = list(itertools.combinations_with_replacement(BASES, 2))


def draw(seed, rows, build, dtype=np.float64):
    return [build(Draw(seed, row, dtype)) for row in range(rows)]


@pytest.mark.parametrize("name", BASES)
def test_evaluation_is_exact_to_rounding(name):
    problems = draw(1, 3, lambda d: [d.random(7, name, is_complex=True)])
    x = np.array([-1.25, 0.1, 0.3 + 0.7j, 40.0, *problems[0][0].get("nodes", [])[:2]])
    exact = [exact_values(terms, x) for terms in problems]
    np.testing.assert_allclose(as_batch(problems)(x), exact, rtol=1e-11)


@pytest.mark.parametrize(
    ("make", "member"),
    [
        (gl.ChebyshevU, special.eval_chebyu),
        (gl.HermiteH, special.eval_hermite),
        (gl.HermiteE, special.eval_hermitenorm),
        (lambda c: gl.Laguerre(c, alpha=0.3), lambda j, x: special.eval_genlaguerre(j, 0.3, x)),
        (lambda c: gl.Gegenbauer(c, alpha=1.7), lambda j, x: special.eval_gegenbauer(j, 1.7, x)),
        (
            lambda c: gl.Jacobi(c, alpha=-0.25, beta=-0.75),
            lambda j, x: special.eval_jacobi(j, -0.25, -0.75, x),
        ),
    ],
)
def test_families_are_normalized_as_in_scipy(make, member):
    x = np.array([-0.8, 0.35, 1.9])
    np.testing.assert_allclose(make(np.eye(6))(x), member(np.arange(6)[:, None], x), rtol=1e-13)


@pytest.mark.parametrize("name", BASES)
def test_one_polynomial_has_the_backward_error_that_it_reports(name):
    problems = draw(2, 4, lambda d: [d.random(9, name)])
    result = gl.roots(as_batch(problems))
    assert_solved(result, problems)
    for terms, values, reported in zip(problems, result.values, result.backward_error, strict=True):
        np.testing.assert_allclose(reported, backward_errors(terms, values), atol=1e-14)


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_every_pair_of_bases(first, second):
    """The pencil is judged too, since polishing could find the roots without it."""
    seed = PAIRS.index((first, second))
    dtype = np.float32 if seed % 4 == 3 else np.float64
    problems = draw(
        seed,
        3,
        lambda d: [d.random(5, first), d.random(4, second, is_complex=seed % 3 == 2)],
        dtype,
    )
    f = as_batch(problems, dtype)
    assert_solved(gl.roots(f), problems, dtype)
    found = gl.linalg.eigvals(gl.linearize(f)).values
    for terms, values in zip(problems, found, strict=True):
        exact = [complex(*z) for z in exact_roots(terms)]
        assert np.isinf(values[5:]).all()
        assert distance(values[:5], exact) < 1e4 * np.finfo(dtype).eps


def test_no_step_of_an_evaluation_leaves_the_range():
    assert gl.Monomial([1] + [0] * 40)(1e100) == 1
    assert gl.Monomial([1e-200, 0, 1e200])(0) == 1e-200
    assert gl.Chebyshev([0, 0, 0, 0, 1e-300])(1e100) == pytest.approx(8e100)
    np.testing.assert_allclose(gl.Lagrange([1e-200, 1e200], nodes=[0, 1])([0, 1]), [1e-200, 1e200])


def test_complex_nodes_and_domains(rng):
    circle = np.exp(2j * np.pi * np.arange(7) / 7).tolist()
    terms = [
        {"basis": "lagrange", "coef": rng.normal(size=7).tolist(), "nodes": circle},
        {"basis": "chebyshev", "coef": rng.normal(size=5).tolist(), "domain": [-1j, 1 + 1j]},
    ]
    for method in ("qz", "aberth"):
        assert_solved(gl.roots(as_batch([terms]), method=method), [terms])


def test_a_reversed_domain_mirrors_the_roots(rng):
    c = rng.normal(size=6)
    forward, backward = gl.roots(gl.Bernstein(c, domain=[(0, 1), (1, 0)])).check().values
    assert distance(forward, 1 - backward) < 1e-13


def test_hundreds_of_nodes_on_a_wide_interval_do_not_overflow():
    x = 50 - 50 * np.cos(np.pi * np.arange(301) / 300)
    f = gl.Lagrange((-1.0) ** np.arange(301), nodes=x)
    known = 50 - 50 * np.cos(np.pi * (np.arange(300) + 0.5) / 300)
    np.testing.assert_allclose(gl.roots(f).check().values, known, atol=1e-11)
    np.testing.assert_allclose(f(known), 0, atol=1e-9)
