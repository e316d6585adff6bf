"""Each stage against LAPACK."""

import jax
import numpy as np
import pytest
import scipy.linalg

import gpulin as gl
from gpulin._backend import cpu
from gpulin._linalg import task
from gpulin._pencils import stages
from gpulin._pencils.reduce import reduce
from tests.support.judge import distance
from tests.support.lapack import lapack_calls
from tests.support.pencils import (
    TYPES,
    adjoint,
    assert_eigenvalues,
    assert_reduced,
    random,
    with_infinite_blocks,
)


@pytest.mark.parametrize("isa", cpu.INSTRUCTION_SETS)
@pytest.mark.parametrize("dtype", TYPES)
def test_reduction_and_qz(rng, dtype, isa, monkeypatch):
    if isa not in cpu.instruction_sets():
        pytest.skip(f"this CPU has no {isa}")
    monkeypatch.setenv("GPULIN_ISA", isa)
    for n in (1, 2, 3, 4, 9, 24):
        a, b = random(rng, dtype, 2, 19, n, n)
        assert_reduced(a, b, *gl.linalg.hessenberg_triangular(a, b))
        with lapack_calls() as calls:
            assert_eigenvalues(a, b, gl.linalg.eigvals(a, b))
        assert not calls


@pytest.mark.parametrize("dtype", TYPES)
def test_a_tiny_batch_goes_to_lapack(rng, dtype):
    a, b = random(rng, dtype, 2, 1, 7, 7)
    with lapack_calls() as calls:
        assert_eigenvalues(a, b, gl.linalg.eigvals(a, b))
    assert calls == [scipy.linalg.get_lapack_funcs("ggev", [a]).typecode + "ggev"]


@pytest.mark.parametrize("dtype", TYPES)
def test_the_jax_reduction_matches_its_twin(rng, dtype):
    a, b = random(rng, dtype, 2, 6, 9, 9)
    b[1] = np.triu(b[1], 1)
    b[2, 4] = 0
    a[3], b[3] = np.triu(a[3]), np.eye(9)
    b[4:] = np.triu(b[4:])
    with jax.enable_x64(True):
        run = jax.jit(lambda a, b: reduce(a, b, triangular=False, vectors=True))
        good, results = jax.tree.map(np.asarray, run(a, b))
    assert good[[0, 2, 3, 4, 5]].all()
    rows = good.ravel()
    assert_reduced(a[rows], b[rows], *(x[rows] for x in results))
    # The first column of Z fixes the form, up to signs.
    for ours, theirs in zip(results, gl.linalg.hessenberg_triangular(a, b), strict=True):
        np.testing.assert_allclose(abs(ours[0]), abs(theirs[0]), atol=1e4 * np.finfo(dtype).eps)


@pytest.mark.parametrize("blocks", [[1], [1, 1, 1], [2], [3, 1], [2, 2]])
def test_deflation_leaves_the_finite_eigenvalues(rng, blocks):
    finite = np.array([-2, 0, 0.5, 3])
    a, b = np.array([with_infinite_blocks(rng, finite, blocks) for _ in range(9)]).swapaxes(0, 1)
    pencil = gl.linalg.deflate(a, b)
    assert (pencil.order == 4).all()
    assert (pencil.A[:, 4:] == np.eye(len(a[0]))[4:]).all() and not pencil.B[:, 4:].any()
    for x, y, values in zip(pencil.A, pencil.B, gl.linalg.eigvals(pencil).values, strict=True):
        assert distance(scipy.linalg.eigvals(x[:4, :4], y[:4, :4]), finite) < 1e-12
        assert distance(values[:4], finite) < 1e-12 and np.isinf(values[4:]).all()


def test_order_hides_the_rest_of_a_pencil():
    pencil = gl.Pencil(np.diag([2.0, 3, np.nan]), np.eye(3), order=[0, 1, 2])
    values = np.sort(gl.linalg.eigvals(pencil).values.real)
    assert values.tolist() == [[np.inf] * 3, [2, np.inf, np.inf], [2, 3, np.inf]]


@pytest.mark.parametrize("dtype", [np.float64, np.complex128])
def test_a_cyclic_shift_breaks_its_stalemate(dtype):
    a = np.tile(np.roll(np.eye(6, dtype=dtype), 1, axis=0), (8, 1, 1))
    with lapack_calls() as calls:
        result = gl.linalg.eigvals(a, np.eye(6)).check()
    assert not calls
    for values in result.values:
        assert distance(values, np.exp(2j * np.pi * np.arange(6) / 6)) < 1e-14


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_scale_does_not_matter(rng, scale):
    a, b = rng.normal(size=(2, 8, 5, 5))
    plain, scaled = gl.linalg.eigvals(a, b), gl.linalg.eigvals(a * scale, b * scale)
    assert max(map(distance, scaled.values, plain.values)) < 1e-12


def test_bad_pencils_get_a_status_and_harm_no_other(rng):
    a, b = rng.normal(size=(2, 9, 4, 4))
    clean = gl.linalg.eigvals(a, b)
    a[1, 2, 3], b[4, 0, 0] = np.nan, np.inf
    a[6, :, 1] = b[6, :, 1] = 0
    with pytest.warns(RuntimeWarning, match="3 of 9"):
        found = gl.linalg.eigvals(a, b)
    assert found.status.tolist() == [0, 2, 0, 0, 2, 0, gl.Status.SINGULAR, 0, 0]
    assert np.isnan(found.values[~found.ok]).all()
    assert (found.values[found.ok] == clean.values[found.ok]).all()


def test_lapack_takes_over_where_qz_gives_up(rng, monkeypatch):
    monkeypatch.setattr(stages, "_MOST_STALLED_SWEEPS", 1)
    a, b = rng.normal(size=(2, 12, 6, 6))
    with lapack_calls() as calls:
        result = gl.linalg.eigvals(a, b)
    assert calls == ["dggev"] * 12
    assert_eigenvalues(a, b, result)


def test_a_singular_pencil_is_so_alone_and_in_a_batch(rng):
    """Each is a block of one column too many, beside one of one row too many, mixed by integers."""
    a = scipy.linalg.block_diag(np.eye(2, 3), np.eye(3, 2), 2)
    b = scipy.linalg.block_diag(np.eye(2, 3, 1), np.eye(3, 2, -1), 1)
    left, right = rng.integers(-1, 2, (2, 200, 6, 6))
    a, b = left @ a @ right, left @ b @ right
    with pytest.warns(RuntimeWarning, match="SINGULAR"):
        statuses = [*gl.linalg.eigvals(a, b).status, *(x.status for x in map(gl.linalg.eig, a, b))]
    assert set(map(int, statuses)) == {gl.Status.SINGULAR}
    assert not gl.linalg.deflate(a, b).A[:, 0, 0].any()


@pytest.mark.parametrize("dtype", TYPES)
def test_a_graded_pencil_keeps_its_values(rng, dtype):
    a, b = random(rng, dtype, 2, 9, 8, 8)
    units = np.logspace(0, -10, 8, dtype=np.float32)
    found = gl.linalg.eigvals(*(x * units * units[:, None] for x in (a, b)))
    for x, y, values in zip(a, b, found.values, strict=True):
        assert distance(values, scipy.linalg.eigvals(x, y)) < 1e4 * np.finfo(dtype).eps


def test_only_a_pencil_that_is_not_plain_is_tested(rng, monkeypatch):
    tested, real = [], task._tested
    monkeypatch.setattr(task, "_tested", lambda *x: tested.append(len(x[1].a)) or real(*x))
    a, b = rng.normal(size=(2, 20, 4, 4)) * 10.0 ** rng.integers(-9, 9, (20, 4, 1))
    a[0, 0, 0] *= 1e20
    b[1, 0] = 0
    assert np.isinf(gl.linalg.eigvals(a, b).values).sum() == 1 and tested == [2]


@pytest.mark.parametrize("dtype", TYPES)
def test_eig_has_the_vectors_of_finite_infinite_and_multiple_values(rng, dtype):
    a, b = random(rng, dtype, 2, 9, 5, 5)
    b[0, :2] = 0
    turn = np.linalg.qr(a[1])[0]
    a[1], b[1] = turn @ np.diag([1, 1, 1, 2, 3]) @ adjoint(turn), np.eye(5)
    found = gl.linalg.eig(a, b)
    np.testing.assert_array_equal(found.values, gl.linalg.eigvals(a, b).values)
    assert np.isinf(found.values[0]).sum() == 2 and found.vectors.dtype == found.alpha.dtype
    alpha, beta = found.alpha[:, None], found.beta[:, None]
    for x, y, v, z in (
        (a, b, found.vectors, alpha),
        (adjoint(a), adjoint(b), found.left_vectors, alpha.conj()),
    ):
        assert (abs(x @ v * beta - y @ v * z) < 50 * np.finfo(dtype).eps * (beta + abs(z))).all()
        np.testing.assert_allclose(np.linalg.norm(v, axis=1), 1, rtol=1e-6)
        assert np.linalg.cond(v[0]) < 1e3 and np.linalg.cond(v[1]) < 1.01


def test_empty_pencils_and_batches():
    assert gl.linalg.eigvals(np.zeros((3, 0, 0)), np.zeros((0, 0))).values.shape == (3, 0)
    assert gl.linalg.eig(np.zeros((3, 0, 0)), np.zeros((0, 0))).vectors.shape == (3, 0, 0)
    assert gl.linalg.deflate(np.zeros((0, 2, 2)), np.eye(2)).A.shape == (0, 2, 2)
