"""Sums of many terms: the answers are right, and the program does not grow with them."""

import itertools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from numpy.polynomial import chebyshev

import gpulin as gl
from gpulin._backend.call import Kernels
from gpulin._backend.cpu import host
from gpulin._functions.evaluate import evaluate
from gpulin._functions.function import parts_of
from gpulin._functions.spec import FunctionData, split_parameters
from gpulin._pencils.assemble import assemble
from gpulin._pencils.choice import choose_pencil
from gpulin._pencils.frame import Frame
from gpulin._pencils.monomial_scale import monomial_scale
from gpulin._pencils.plan import make_plan
from gpulin._roots.tangent import pulled_back
from tests.support.draws import Draw
from tests.support.judge import as_batch, distance
from tests.support.oracle import assert_solved, exact_roots, exact_values
from tests.support.routes import Route, routes

M, T, L = "monomial", "chebyshev", "lagrange"


def ratio(d, top, bottom):
    return {"num": d.random(*top), "den": d.random(*bottom)}


SUMS = {  # from a draw and a number of repeats
    "monomial fractions": lambda d, n: [ratio(d, (0, M), (1, M)) for _ in range(n)],
    "polynomials": lambda d, n: [d.random(3, L, is_complex=True) for _ in range(n)],
    "degrees in turn": lambda d, n: [d.random(k, T) for _ in range(n) for k in (1, 3, 0, 2)],
    "all kinds": lambda d, n: [
        term
        for _ in range(n)
        for term in (ratio(d, (1, "newton"), (1, L)), d.random(2, "bernstein"))
    ],
}


def draws(shared, rows=3):
    for row in range(rows):
        d = Draw(5, row)
        d.place = d.shape if shared else d.value
        yield d


def arguments(f):
    return parts_of(f).specs, *jax.tree.map(np.atleast_2d, parts_of(f).data)


def pencil_of(specs, coefs, parameters):
    """As method="qz" builds it, but in the user's variable."""
    kernels, pencil = Kernels(host(), np.int32([3])), choose_pencil(specs, for_roots=True)
    frame = Frame(jnp.zeros((1, 1)), jnp.ones((1, 1)))
    plan = make_plan(
        kernels, specs, pencil, split_parameters(specs, parameters), frame, coefs[0].dtype
    )
    return assemble(pencil, plan, coefs, monomial_scale(specs, coefs))


def operations(function, f):
    """How many the program has, but for those that put its arguments side by side."""
    with jax.enable_x64(True):
        text = jax.jit(function, static_argnums=0).lower(*arguments(f)).as_text()
    names = re.findall(r"stablehlo\.(\w+)|\bcall @", text)
    return sum(name != "concatenate" for name in names)


def values_of(specs, coefs, parameters):
    return evaluate(specs, coefs[0].dtype, coefs, parameters, np.zeros(2))


def gradient_of(specs, coefs, parameters):
    z = jnp.ones(2, complex)
    return pulled_back(specs, tuple(range(len(parameters))), FunctionData(coefs, parameters), z, z)


@pytest.mark.parametrize(
    ("function", "name"),
    [*itertools.product([pencil_of, values_of], SUMS), (gradient_of, "all kinds")],
)
def test_the_program_does_not_grow(function, name):
    few, many = (as_batch([SUMS[name](d, n) for d in draws(False)]) for n in (20, 60))
    assert operations(function, many) == operations(function, few)


@pytest.mark.parametrize("name", SUMS)
@pytest.mark.parametrize("shared", [True, False])
def test_pencils_and_values(name, shared):
    problems = [SUMS[name](d, 9) for d in draws(shared)]
    f, x = as_batch(problems), np.array([-0.3, 0.4, 7])
    pencil, values = gl.linearize(f), f(x)
    for row, terms in enumerate(problems):
        exact = [complex(*z) for z in exact_roots(terms)]
        by_lapack = sorted(scipy.linalg.eigvals(pencil.A[row], pencil.B[row]), key=abs)
        assert distance(by_lapack[: len(exact)], exact) < 1e-10
        np.testing.assert_allclose(values[row], exact_values(terms, x), rtol=1e-12)


@pytest.mark.parametrize("name", ["degrees in turn", "all kinds"])
def test_roots(name):
    problems = [SUMS[name](d, 9) for d in draws(False)]
    assert_solved(gl.roots(as_batch(problems), method="qz"), problems)


def test_a_secular_equation_and_its_gradient(rng):
    """1 + sum w / (d - x) vanishes at the eigenvalues of diag(d) + v v^T, where v^2 = w."""
    d, w = np.arange(100.0), rng.uniform(0.5, 1, 100)
    exact = np.linalg.eigvalsh(np.diag(d) + np.sqrt(np.outer(w, w)))

    def solve(w):
        f = 1 + sum(v / gl.Monomial([k, -1.0]) for k, v in zip(d, w, strict=True))
        return gl.roots(f, method="qz").values.real

    with jax.enable_x64(True):
        found, back = jax.vjp(solve, list(jnp.asarray(w)))
        (gradient,) = back(jnp.eye(100)[40])
    np.testing.assert_allclose(found, exact, rtol=1e-12)
    gaps = d - exact[40]
    np.testing.assert_allclose(gradient, -1 / gaps / np.sum(w / gaps**2), rtol=1e-9)


@pytest.mark.parametrize(
    ("poles", "route"),
    [
        (1.7e9 + 60 * np.arange(200), Route.ITERATION),
        (1.7e12 + np.arange(60), Route.RESCUE),
        (np.float32(1e4 + np.arange(20)), Route.RESCUE),
        (np.sort(np.random.default_rng(2).uniform(0, 1, 200)).astype(np.float32), Route.RESCUE),
    ],
)
def test_other_fractions_cancel_no_root_between_two_poles(poles, route):
    one = poles.dtype.type(1)
    f = sum(one / gl.Monomial(np.array([-pole, one])) for pole in poles)
    found = gl.roots(f).check().real_in().tolist()
    assert np.searchsorted(poles, found).tolist() == list(range(1, len(poles)))
    assert routes(f) == route


@pytest.mark.parametrize("mode", [jax.jacrev, jax.jacfwd, jax.hessian])
def test_derivatives_where_only_some_nodes_move(rng, mode):
    """Each term is a + b (x - node), so the one root is known."""
    c, nodes = rng.uniform(1, 2, (2, 10, 2)), rng.normal(size=10)

    def by_roots(c, some):
        every = [some[k // 2] if k % 2 else nodes[k] for k in range(10)]
        f = sum(gl.Newton(c[:, k], nodes=every[k][None]) for k in range(10))
        return gl.roots(f).values[:, 0].real.sum()

    def by_formula(c, some):
        every = jnp.asarray(nodes).at[1::2].set(some)
        return jnp.sum((c[..., 1] @ every - c[..., 0].sum(axis=1)) / c[..., 1].sum(axis=1))

    with jax.enable_x64(True):
        found, expected = (jax.jit(mode(f, (0, 1)))(c, nodes[1::2]) for f in (by_roots, by_formula))
    for x, y in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(x, y, atol=1e-13)


def test_huge_terms_that_all_vanish_keep_their_slope():
    sizes = 1e300 * np.arange(1, 11)
    f = sum((gl.Monomial([-s, s]) for s in sizes[1:]), gl.Monomial([-sizes[0], sizes[0]]))
    with jax.enable_x64(True):
        assert jax.grad(f)(1.0) == pytest.approx(sizes.sum(), rel=1e-14)


def test_shared_and_batched_coefficients_in_one_group(rng):
    c = [rng.normal(size=(3, 4) if k % 3 else 4) for k in range(9)]
    pencil = gl.linearize(sum(map(gl.Chebyshev, c)), strong=True)
    for a, b, total in zip(pencil.A, pencil.B, sum(c), strict=True):
        assert distance(scipy.linalg.eigvals(a, b), chebyshev.chebroots(total)) < 1e-12


def test_matrix_terms(rng):
    c, x = rng.normal(size=(9, 3, 2, 2)), np.array([0.3, 2])
    terms = [gl.Chebyshev(own, matrix=True) for own in c]
    f, total = sum(terms[1:], terms[0]), c.sum(axis=0)
    np.testing.assert_allclose(f(x), chebyshev.chebval(x, total).transpose(2, 0, 1), rtol=1e-13)
    rows = [[chebyshev.Chebyshev(total[:, i, j]) for j in (0, 1)] for i in (0, 1)]
    exact = (rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]).roots()
    assert distance(gl.polyeig(f).values, exact) < 1e-12


@pytest.mark.parametrize("count", [1, 9])
def test_the_pencil_of_product_families(rng, count):
    grids, c = rng.normal(size=(count, 3, 2)), rng.normal(size=3)
    sides = {"left": gl.Chebyshev.basis(2), "right": gl.Monomial.basis(1)}
    f = sum((gl.ProductFamily(grid, **sides) for grid in grids), gl.Chebyshev(c))
    with jax.enable_x64(True):
        a, b = jax.jit(pencil_of, static_argnums=0)(*arguments(f))
    constant, linear = grids.sum(axis=0).T
    exact = chebyshev.chebroots(chebyshev.chebadd(c + constant, chebyshev.chebmulx(linear)))
    assert distance(scipy.linalg.eigvals(a[0], b[0]), exact) < 1e-12


@pytest.mark.parametrize("axis_type", [jax.sharding.AxisType.Auto, jax.sharding.AxisType.Explicit])
def test_a_sharded_batch(rng, axis_type):
    mesh = jax.make_mesh((4,), ("rows",), (axis_type,), devices=jax.devices("cpu"))
    w, x = rng.uniform(1, 2, (8, 9)).astype(np.float32), np.float32([0.5, 9])

    def values(w):
        return sum(w[:, k] / gl.Monomial(np.float32([k, -1])) for k in range(9))(x)

    sharded = jax.device_put(w, jax.NamedSharding(mesh, jax.P("rows")))
    by_hand = jax.shard_map(values, mesh=mesh, in_specs=jax.P("rows"), out_specs=jax.P("rows"))
    for found in (jax.jit(values)(sharded), jax.jit(by_hand)(sharded)):
        np.testing.assert_allclose(found, w @ (1 / (np.arange(9)[:, None] - x)), atol=1e-5)
