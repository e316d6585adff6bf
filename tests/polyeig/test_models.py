"""Engineering models in SI units, against the exact roots of their determinants."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import gpulin as gl
from tests.support.eigenpairs import solve
from tests.support.lapack import lapack_calls
from tests.support.models import (
    MODELS,
    beam_matrices,
    errors,
    exact_eigenvalues,
    exact_matrix,
    in_other_units,
    jordan_pencil,
    mechanism,
    network,
)
from tests.support.pencils import with_infinite_blocks


def assert_exact(found, exact):
    assert found.ok and found.count == len(exact)
    assert (errors(found.values[found.mask], exact) <= found.error[found.mask]).all()


@pytest.mark.parametrize("name", MODELS)
def test_the_errors_cover_the_truth_and_are_small(name):
    relative = []
    for seed in range(60):
        c = MODELS[name](np.random.default_rng(seed))
        found = gl.polyeig(list(c))
        assert_exact(found, exact_eigenvalues(c))
        assert (found.backward_error[found.mask] < 200 * len(found.values) * 2.2e-16).all()
        moving = found.mask & (found.values != 0)
        relative += list(found.error[moving] / abs(found.values[moving]))
    # Some of the values are double, and so have only half their digits.
    assert np.quantile(relative, 0.75) < 1e-8 and np.quantile(relative, 0.95) < 1e-5


@pytest.mark.parametrize("name", MODELS)
def test_other_units_change_no_bit(name):
    for seed in range(100, 130):
        rng = np.random.default_rng(seed)
        c = MODELS[name](rng)
        both = np.array([c, in_other_units(rng, c)]).swapaxes(0, 1)
        found = gl.polyeig(list(both))
        fields = [found.values, found.error, found.count, found.status]
        if len(c) == 2:
            pencil = gl.linalg.deflate(both[0], -both[1])
            values = gl.linalg.eigvals(both[0], -both[1]).values
            assert (pencil.order == found.count).all()
            assert (np.isfinite(values).sum(axis=1) == found.count).all()
            fields += [values, pencil.A, pencil.B]
        for x in fields:
            assert_array_equal(*x)


@pytest.mark.filterwarnings("ignore:.*problems failed")
@pytest.mark.parametrize("shape", [(3, 4, 4), (2, 6, 6), (4, 3, 3), (3, 6, 6)])
def test_sparse_integers_alone_in_a_batch_and_in_other_units(shape, rng):
    """They are full of reducible, defective and singular cases."""
    c = rng.choice([-1.0, 0, 0, 0, 0, 0, 1], (300, *shape))
    batch, scaled = (gl.polyeig(gl.Monomial(x, matrix=True)) for x in (c, in_other_units(rng, c)))
    assert_array_equal(batch.values, scaled.values)
    for k, exact in enumerate(map(exact_eigenvalues, c)):
        for found in batch[k], gl.polyeig(list(c[k])):
            if exact is None:
                assert found.status == gl.Status.SINGULAR
            else:
                assert_exact(found, exact)
    assert 0 < batch.ok.sum() < len(c)


def test_many_small_blocks_in_other_units(rng):
    c = np.zeros((3, 60, 60))
    for t, per_row in enumerate([2, 1]):
        for _ in range(per_row):
            c[t, np.arange(60), rng.permutation(30).repeat(2) * 2 + np.arange(60) % 2] = (
                10 ** rng.uniform(0, 7, 60)
            )
    c[2] = np.eye(60)
    for reducible in np.triu(c), c * np.kron(np.eye(10), np.tri(6)):
        assert_array_equal(solve(in_other_units(rng, reducible)).values, solve(reducible).values)


@pytest.mark.filterwarnings("ignore:.*problems failed")
@pytest.mark.parametrize(("dtype", "most_failures"), [(np.float64, 0), (np.float32, 1)])
def test_rounded_mechanisms_gain_no_value_from_their_chains(dtype, most_failures):
    """In float32 a change of unknowns can leave one within rounding of singular, and it says so."""
    failures = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        c = mechanism(rng)
        exact = exact_eigenvalues(c)
        turns, w = np.linalg.qr(rng.normal(size=(2, *c.shape[1:])))[0], abs(exact).max()
        turned = turns[0] @ (c * w ** np.arange(3)[:, None, None]) @ turns[1]
        found = gl.polyeig(list(turned.astype(dtype)))
        failures += not found.ok
        if found.ok:
            assert found.count == len(exact)
            assert errors(found.values[found.mask], exact / w).max() < 1e4 * np.finfo(dtype).eps
    assert failures <= most_failures


@pytest.mark.parametrize("blocks", [[1], [4], [7], [5, 2]])
def test_the_tail_of_a_chain_at_infinity_is_no_eigenvalue(blocks, rng):
    finite = np.array([-2, -0.1, 0.5, 3])
    a, b = np.array([with_infinite_blocks(rng, finite, blocks) for _ in range(20)]).swapaxes(0, 1)
    found = gl.polyeig([a, -b]).check()
    assert (found.count == 4).all()
    assert_allclose(found.values[:, :4], np.tile(finite, (20, 1)), rtol=1e-11)


@pytest.mark.parametrize("order", [2, 3, 8])
def test_the_error_of_a_defective_eigenvalue(order, rng):
    turn = np.linalg.qr(rng.normal(size=(order, order)))[0]
    c = np.array([turn @ (2 * np.eye(order) + np.eye(order, k=1)) @ turn.T, -np.eye(order)])
    found = gl.polyeig(list(c))
    assert_exact(found, exact_eigenvalues(c))
    assert found.error.max() < 100 * 1e-16 ** (1 / order)


@pytest.mark.parametrize("elements", [4, 50])
@pytest.mark.parametrize("penalty", [1e20, 1e30])
def test_a_beam_on_penalty_springs_stays_stable(elements, penalty):
    K, M = beam_matrices(elements, 1.0, 160.0, 0.8)
    lowest = scipy.linalg.eigvalsh(M[2:, 2:], K[2:, 2:])[:-4:-1] ** -0.5
    K[[0, 1], [0, 1]] += penalty
    found = solve(np.array([K, 0 * K, M]))
    assert (abs(found.values.real) <= found.error).all()
    assert_allclose(np.sort(abs(found.values))[:6:2], lowest, rtol=1e-7)
    assert_allclose(np.sort(gl.linalg.eigvals(K, M).values.real)[:3], lowest**2, rtol=1e-7)


def test_a_free_beam_has_its_rigid_modes_at_zero():
    K, M = beam_matrices(8, 1.0, 160.0, 0.8)
    found = solve(np.array([K, 0 * K, M]))
    rigid = found.vectors[:, found.values == 0]
    assert rigid.shape[1] == 4 and np.linalg.matrix_rank(rigid, 1e-6) == 2


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_large_problem_with_a_singular_mass_takes_qz(dtype, rng):
    c = rng.normal(size=(3, 97, 97)) * (
        1 + 1j * rng.normal(size=(3, 97, 97)) if dtype is complex else 1
    )
    c[2, :5] = 0
    with lapack_calls() as calls:
        solve(c, 2 * 97 - 5)
    assert "ggev" in {name[1:] for name in calls}


def assert_vectors(c, found):
    """Of a pencil: each is a null vector, and 0 and infinity have as many as they should."""
    for x, v, u in zip(found.values, found.vectors.T, found.left_vectors.T, strict=True):
        weights = np.array([0, 1] if np.isinf(x) else [1, x])
        P, size = np.tensordot(weights, c, 1), abs(weights) @ np.linalg.matrix_norm(c)
        assert np.isnan(x) or max(abs(P @ v).max(), abs(u.conj() @ P).max()) <= 1e-12 * size
    for x, P in (0, c[0]), (np.inf, c[1]):
        if (vectors := found.vectors[:, found.values == x]).size:
            assert np.linalg.matrix_rank(vectors, 1e-9) == len(P) - exact_matrix(P).rank()


@pytest.mark.filterwarnings("ignore:.*problems failed")
@pytest.mark.parametrize("generate", [network, jordan_pencil])
def test_the_vectors_of_degenerate_pencils(generate):
    for seed in range(300):
        c = generate(np.random.default_rng(seed))
        exact, found, pairs = exact_eigenvalues(c), gl.polyeig(list(c)), gl.linalg.eig(c[0], -c[1])
        if exact is None:
            assert found.status == pairs.status == gl.Status.SINGULAR
            continue
        assert_exact(found, exact)
        assert np.isfinite(pairs.values).sum() == len(exact)
        assert_vectors(c, found), assert_vectors(c, pairs)


@pytest.mark.parametrize("lags", [12, 24, 30])
def test_a_loop_of_lags_over_six_decades_stays_stable(lags):
    rates = 6283 * np.logspace(-6, 0, lags)
    A = (np.roll(np.eye(lags), 1, axis=0) - np.eye(lags)) * rates[:, None]
    A[0, -1] *= -1
    c = np.array([A, -np.eye(lags)])
    found = gl.linalg.eig(A, np.eye(lags))
    assert (errors(found.values, exact_eigenvalues(c)) < 1e-12 * abs(found.values)).all()
    assert_vectors(c, found)


def test_entries_of_any_size(rng):
    for _ in range(100):
        shape = rng.integers(2, 6), *[rng.integers(1, 5)] * 2
        c = rng.normal(size=shape) * 10 ** rng.uniform(-12, 12, shape)
        found = gl.polyeig(list(c))
        assert_exact(found, exact_eigenvalues(c))
        assert (found.error < 1e-10 * abs(found.values)).all()
