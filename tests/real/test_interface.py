"""The arguments of `real_roots`, its result, and JAX's transformations of it."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import cpu
from gpulin._functions.function import parts_of
from gpulin._real.counted import counted_real_roots
from gpulin._real.task import FastTask
from tests.support.real_oracle import is_careful

CUBIC = gl.Monomial([-6, 11, -6, 1])  # with the roots 1, 2 and 3
MIXED = np.array([[-6, 11, -6, 1], [-3, 7, -5, 1], [1, 0, 1, 0.0]])  # then 1, 1 and 3; then none


@pytest.mark.parametrize("at_most", [0, 1, 3, 5])
def test_at_most_keeps_the_first_and_counts_all(at_most):
    r = gl.real_roots(gl.Monomial(MIXED), at_most=at_most)
    assert r.values.shape == r.direction.shape == r.error.shape == (3, at_most)
    assert r.tolist() == [[1, 2, 3][:at_most], [1, 3][:at_most], []]
    assert r.total.tolist() == [3, 2, 0] and (r.count == np.minimum(r.total, at_most)).all()


def test_the_ends_broadcast_with_the_batch():
    r = gl.real_roots(CUBIC, np.array([[0], [1.5]]), [1.5, 2, np.inf])
    assert r.tolist() == [[[1], [1, 2], [1, 2, 3]], [[], [2], [2, 3]]]
    assert gl.real_roots(CUBIC, np.zeros((0, 2))).values.shape == (0, 2, 3)


@pytest.mark.parametrize("make", [gl.Monomial, gl.Bernstein])
def test_a_bad_value_fails_only_its_own_problem(make):
    c = np.array([[-1, 2], [0, 0], [1, np.nan], [1, np.inf], *[[-1, 2]] * 4])
    lo, q = [0, 0, 0, 0, np.nan, 2, 0, 0], gl.Monomial([[1]] * 6 + [[0], [1]])
    with pytest.warns(RuntimeWarning, match="5 of 8 problems failed"):
        assert gl.real_roots(make(c), lo, 1).status.tolist() == [0, 1, 2, 2, 2, 2, 0, 0]
    with pytest.warns(RuntimeWarning, match="6 of 8 problems failed"):
        r = gl.real_roots(make(c) / q, lo, 1)
    assert r.status.tolist() == [0, 1, 2, 2, 2, 2, 2, 0] and (r.total == r.ok).all()


def test_a_root_that_float32_cannot_hold_fails_only_inside_the_interval():
    f = gl.Monomial(np.float32([-1e20, 1e20, -1e-25]))
    assert gl.real_roots(f, 0, 2).check().tolist() == [1]
    with pytest.warns(RuntimeWarning, match="NOT_CONVERGED"):
        assert gl.real_roots(f).tolist() == [1]


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (([1, 2],), {}, TypeError, "Name the basis"),
        ((gl.Monomial([1j, 1]),), {}, TypeError, "real_in"),
        ((gl.Lagrange([1, 2], nodes=[0, 1j]),), {}, TypeError, "real coefficients, nodes"),
        ((gl.Monomial(np.ones((2, 2, 2)), matrix=True),), {}, TypeError, "polyeig"),
        ((CUBIC, 2, 1), {}, ValueError, "lo <= hi"),
        ((CUBIC, np.nan, [1, 2]), {}, ValueError, "NaN"),
        ((CUBIC, None), {}, TypeError, "np.inf"),
        ((CUBIC, 1j), {}, TypeError, "lo must be real"),
        ((CUBIC, [0, 1], [1, 2, 3]), {}, ValueError, "do not broadcast"),
        ((CUBIC,), {"at_most": -1}, ValueError, "at_most"),
        ((CUBIC,), {"at_most": 10**9}, ValueError, "at_most"),
        ((CUBIC,), {"at_most": 1.5}, TypeError, "at_most"),
        ((CUBIC,), {"device": "tpu"}, ValueError, "device"),
        ((CUBIC,), {"progress": "yes"}, TypeError, "progress"),
    ],
)
def test_bad_arguments(arguments, options, error, message):
    with pytest.raises(error, match=message):
        gl.real_roots(*arguments, **options)


@pytest.mark.parametrize(
    ("make", "dtype"),
    [
        (gl.Monomial, np.float32),
        (gl.Bernstein, np.float32),
        (lambda c: gl.Chebyshev(c, domain=(1.7e9, 1.8e9)), np.float64),
        (lambda c: gl.Lagrange(c, nodes=[0, 1, 2]), np.float64),
        (lambda c: gl.Lagrange(c, nodes=np.float32([0, 1, 2])), np.float32),
        (lambda c: gl.Lagrange(jnp.asarray(c), nodes=[0, 1, 2]), np.float32),
    ],
)
def test_values_are_as_precise_as_the_nodes(make, dtype):
    r = gl.real_roots(make(np.float32([1, -3, 1.5])))
    assert r.values.dtype == r.error.dtype == dtype and r.count == 2


def test_a_result_pickles_and_prints():
    r = pickle.loads(pickle.dumps(gl.real_roots(gl.Monomial(MIXED))))
    assert isinstance(r, gl.RealRoots) and r.filled(0)[1].tolist() == [1, 3, 0]
    assert "5 real roots, 3 of 3 ok" in repr(r)


def test_progress(capsys):
    gl.real_roots(gl.Monomial(MIXED[[0] * 50]), progress=True)
    assert "50.0/50.0" in capsys.readouterr().err


@pytest.mark.parametrize("make", [gl.Monomial, gl.Bernstein])
def test_jit_and_vmap_take_both_paths(make, rng, monkeypatch):
    """In chunks of 7 rows, and of fewer for the careful path."""
    fast = FastTask(parts_of(make(MIXED)).signature(), 2, MIXED.dtype)
    chunk = {fast.row_bytes: 7}
    monkeypatch.setattr(
        cpu.Host, "chunk_rows", lambda self, row_bytes, _=False: chunk.get(row_bytes, 3)
    )
    c, hi = rng.normal(size=(30, 4)), rng.uniform(1, 4, 30)
    c[rng.random(30) < 0.6] = [-3, 7, -5, 1] if make is gl.Monomial else [1, 2, 0, 0]
    expected = gl.real_roots(make(c), 0, hi, at_most=2)
    assert 12 < is_careful(make(c), 0, hi).sum() < 25
    with jax.enable_x64(True):
        found = jax.jit(jax.vmap(lambda c, hi: gl.real_roots(make(c), 0, hi, at_most=2)))(c, hi)
    for ours, theirs in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-14)


def test_the_careful_path_keeps_subnormal_float32_data_under_jit():
    c = np.float32([1, -2, 1]) * np.float32(2.0**-140)
    r = jax.jit(lambda c: gl.real_roots(gl.Monomial(c)))(c)
    assert r.ok and r.tolist() == [1] and r.values.dtype == np.float32


@pytest.mark.parametrize("at_most", [None, 2])
def test_crossings_move_by_the_implicit_function_theorem(at_most):
    def loss(c):
        return gl.real_roots(gl.Monomial(c), at_most=at_most).filled(0).sum()

    def moved(c, x):
        return -(x ** np.arange(4)) / np.polynomial.Polynomial(c).deriv()(x)

    first = sum(moved(MIXED[0], x) for x in [1.0, 2.0, 3.0][:at_most])
    expected = [first, moved(MIXED[1], 3.0), np.zeros(4)]  # the touch at 1 adds nothing
    with jax.enable_x64(True):
        for derivative in jax.grad, jax.jacfwd:
            np.testing.assert_allclose(derivative(loss)(MIXED), expected, atol=1e-12)


def test_a_gradient_to_nodes_shared_by_several_intervals():
    def loss(nodes):
        f = gl.Lagrange(jnp.array([-1.0, 3.0]), nodes=nodes)
        return gl.real_roots(f, jnp.array([0.0, 0.1, 5.0])).filled(0).sum()

    assert jax.grad(loss)(jnp.array([0.0, 2.0])).tolist() == pytest.approx([1.5, 0.5])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("make", [gl.Monomial, gl.Chebyshev, gl.Bernstein])
def test_the_commands_and_the_transformer_count_as_real_in_does(make, dtype, rng):
    """Small integers give tangencies, zero functions and roots on the ends."""
    c = rng.integers(-2, 3, (3000, 5)) / 10
    c[::2, 0] += np.finfo(dtype).eps * rng.normal(size=1500) * 10 ** rng.uniform(-2, 2, 1500)
    c[0] = 0
    f = make(c.astype(dtype))
    for lo, hi in (0, 1), (-np.inf, np.inf), (-0.5, 0.5):
        with pytest.warns(RuntimeWarning, match="ZERO_FUNCTION"):
            found = counted_real_roots(f, lo, hi, "auto", None)
        with pytest.warns(RuntimeWarning):
            expected = gl.roots(f).real_in(lo, hi)
        assert (found.count == expected.count).all() and (found.status == expected.status).all()
        assert found.values.dtype == dtype and (found.error != expected.error)[expected.mask].any()
        assert (abs(found.values - expected.values) <= expected.error)[expected.mask].all()
