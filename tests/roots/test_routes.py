"""Ordinary input is settled by the quick stages, and rightly."""

import itertools

import numpy as np
import pytest

import gpulin as gl
from tests.support.draws import BASES, Draw
from tests.support.judge import as_batch
from tests.support.oracle import assert_solved
from tests.support.ordinary import KINDS, raised
from tests.support.routes import Route, routes

TYPES = [np.float64, np.float32]


@pytest.mark.parametrize("basis", BASES)
def test_random_data_needs_only_its_own_method(basis):
    dtype = TYPES[BASES.index(basis) % 2]
    f = as_batch([[Draw(4, row, dtype).random(5, basis)] for row in range(60)], dtype)
    assert np.mean(routes(f) == Route.ITERATION) > 0.9
    assert np.mean(routes(f, "qz") == Route.EIGENVALUES) > 0.9


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("name", KINDS)
def test_ordinary_input_stays_in_the_lanes(name, dtype, rng):
    kind = KINDS[name]
    found = routes(kind.make(kind.draw(rng, 200).astype(dtype)))
    assert np.mean(found <= kind.route) > 0.9 and np.mean(found == Route.RESCUE) < 0.01


@pytest.mark.parametrize("dtype", TYPES)
def test_the_pattern_of_zeros_gives_exact_roots(dtype, rng):
    c = rng.normal(size=(2, 40, 7)).astype(dtype)
    c[..., :2] = c[..., -1] = 0
    x = [0.25, 0.25, 3, 4, 5, 6]
    for f, place, order in [
        (gl.Bernstein(c[0], domain=(0.5, 2)) - gl.Bernstein(c[1], domain=(0.5, 3)), 0.5, 2),
        (gl.Bernstein(c[0], domain=(0.5, 2)) - 0.0, 2, 1),
        (gl.Monomial(c[0]) + gl.Bernstein(c[1]), 0, 2),
        (gl.Newton(c[0], nodes=x) / gl.Chebyshev([9, 1]), 0.25, 2),
        (gl.HermiteInterpolant(c[0], nodes=[-1, 0, 1], counts=[3, 2, 2]), -1, 2),
    ]:
        assert np.mean(routes(f) == Route.ITERATION) > 0.8
        for method in ("qz", "aberth"):
            r = gl.roots(f, method=method)
            assert (np.sum(r.values == place, axis=1) == order).all()
            assert (r.real_in(place, place).count == order).all()


def test_a_raised_curve_has_the_roots_of_the_original(rng):
    rows = raised(rng.normal(size=(20, 3)), 4).tolist()
    problems = [[{"basis": "bernstein", "coef": coef}] for coef in rows]
    for method in ("qz", "aberth"):
        r = gl.roots(as_batch(problems), method=method)
        assert (r.count == 2).all()
        assert_solved(r, problems)


def test_an_exact_drop_of_the_degree_needs_no_rescue(rng):
    x, zeros = np.arange(12.0), np.sort(rng.permuted(np.tile(np.arange(9), (30, 1)), axis=1)[:, :2])
    samples = gl.Lagrange((x - zeros[:, :1] - 0.5) * (x - zeros[:, 1:] - 0.5), nodes=x)
    lines = rng.integers(1, 9, (30, 2))
    cubics = gl.Monomial(np.c_[lines, [[0, 4]] * 30]) - gl.Chebyshev([0, 3, 0, 1])
    for f, expected in ((samples, zeros + 0.5), (cubics, -lines[:, :1] / lines[:, 1:])):
        assert (routes(f) == Route.REFINEMENT).all() and gl.roots(f).tolist() == expected.tolist()


def test_an_exact_tangency_is_one_value_twice_and_needs_no_rescue():
    at = np.arange(-8, 9) / 4
    f = gl.Monomial([np.poly([a, a, 5, -7])[::-1] for a in at]) + gl.Chebyshev([0, 0, 1])
    f -= gl.Monomial([-1, 0, 2])
    assert (routes(f) == Route.REFINEMENT).all()
    assert gl.roots(f).tolist() == [[-7, a, a, 5] for a in at]


def test_a_triple_root_and_a_cancelled_pole_reach_the_rescue():
    assert routes(gl.Monomial([-1, 3, -3, 1])) == Route.RESCUE
    assert routes(gl.Monomial([-1, 0, 1]) / gl.Monomial([-1, 1])) == Route.RESCUE


def test_a_bezier_of_high_degree_needs_no_rescue(rng):
    assert routes(gl.Bernstein(rng.normal(size=501))) != Route.RESCUE


def test_gathering_changes_no_bit(rng):
    y = np.cos(rng.uniform(1, 4, (300, 1)) * np.linspace(0, 1, 14) + rng.normal(size=(300, 1)))
    y[::3], y[1::7, 4] = rng.normal(size=(100, 14)), 0
    whole, order = gl.roots(gl.Lagrange(y, nodes=np.arange(14))), rng.permutation(300)[:77]
    part = gl.roots(gl.Lagrange(y[order], nodes=np.arange(14)))
    np.testing.assert_array_equal(part.values, whole.values[order])
    np.testing.assert_array_equal(part.error, whole.error[order])


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(
    "options",
    [
        {"basis": "jacobi", "alpha": -2.5, "beta": -3.25},
        {"basis": "jacobi", "alpha": -0.99999, "beta": -0.9999},
        {"basis": "gegenbauer", "alpha": -2.999},
        {"basis": "laguerre", "alpha": -4.5},
        {"basis": "recurrence", "a": [0.5] * 8, "b": [0.25] * 8, "c": [-0.75] * 8},
    ],
)
def test_an_unstable_recurrence_is_evaluated_precisely(options, dtype, rng):
    rows = rng.normal(size=(12, 9)).astype(dtype).tolist()
    problems = [[options | {"coef": coef}] for coef in rows]
    f = as_batch(problems, dtype)
    assert np.isin(routes(f), [Route.REFINEMENT, Route.RESCUE]).all()
    assert_solved(gl.roots(f), problems, dtype)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("orders", [(4, 2, 1), (6, 2, 1), (5, 5, 2)])
def test_a_multiple_root_keeps_no_more_values_than_its_order(orders, dtype):
    places = list(itertools.permutations([-1.5, -1, -0.25, 0.75, 1.75, 2.75, 3, 5], 3))
    roots = np.sort(np.repeat(places, orders, axis=1))
    coef = np.array([np.poly(row)[::-1] for row in roots])
    is_exact = (coef.astype(dtype) == coef).all(axis=1)
    f = gl.Monomial(coef[is_exact].astype(dtype))
    assert np.isin(
        routes(f), [Route.REFINEMENT, Route.RESCUE]
    ).all()  # and ok without the pencil's help
    r = gl.roots(f)
    assert is_exact.sum() > 50 and (abs(r.values - roots[is_exact]) <= r.error).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("n", [2, 4, 9])
def test_a_row_does_not_depend_on_its_neighbours(n, dtype, rng):
    """Rows with a zero at either end take another instance of the iteration."""
    c = rng.normal(size=(60, n + 1)).astype(dtype)
    c[rng.random(60) < 0.2, 0] = c[rng.random(60) < 0.2, -1] = 0
    together = gl.roots(gl.Monomial(c)).check().values
    np.testing.assert_array_equal(together, [gl.roots(gl.Monomial(row)).values for row in c])
