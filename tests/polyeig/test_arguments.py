"""Lists of matrices, `tol`, float32, and what a first call has to do."""

import subprocess
import sys

import jax
import numpy as np
import pytest
import scipy.sparse
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import gpulin as gl
from gpulin._backend import cpu
from gpulin._pencils.stages import QzResult
from gpulin._polyeig import task

K, C, M = np.array([[2, -1], [-1, 2]]), 0.2 * np.eye(2), np.eye(2)
EXACT = np.sort(np.r_[np.roots([1, 0.2, 1]), np.roots([1, 0.2, 3])].imag)


@pytest.mark.parametrize(
    "kind", [np.array, np.ndarray.tolist, scipy.sparse.csr_array, scipy.sparse.coo_matrix]
)
def test_a_list_of_matrices(kind):
    assert_allclose(np.sort(gl.polyeig((kind(K), C, kind(M))).values.imag), EXACT)
    assert_allclose(np.sort(gl.linalg.eigvals(kind(K), kind(M)).values), [1, 3])
    assert gl.polyeig([[kind(K), kind(M)], C]).count.tolist() == [2, 2]


def test_the_batches_of_a_list_broadcast_and_keep_their_labels():
    stiffness = xr.DataArray([K, 4 * K], {"case": ["soft", "hard"]}, ("case", "row", "column"))
    table = gl.polyeig([stiffness, 0 * K, M]).to_frame()
    assert_allclose(abs(table.value["hard"]).max(), 12**0.5)
    found = jax.jit(lambda k: gl.polyeig([k, C, M]))(np.array([K, K], float))
    assert_allclose(np.sort(found.values.imag), [EXACT, EXACT], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: gl.polyeig([]), ValueError, "ascending coefficients"),
        (lambda: gl.polyeig([K, 0, M]), ValueError, r"0 \* K"),
        (lambda: gl.polyeig([K, np.eye(3)]), ValueError, r"\(2, 2\), \(3, 3\)"),
        (lambda: gl.polyeig([np.ones((2, 3))] * 2), ValueError, "square"),
        (lambda: gl.polyeig(np.array([K, C, M])), TypeError, "matrix=True"),
        (lambda: gl.polyeig([K, None]), TypeError, "coefficient 1 must hold"),
        (lambda: gl.polyeig([scipy.sparse.eye(10**6)] * 2), ValueError, "above the limit"),
        (lambda: gl.polyeig([K, M], tol=-1), ValueError, "relative size"),
        (lambda: gl.linalg.eig(K, M, tol=np.nan), ValueError, "relative size"),
        (lambda: gl.linalg.deflate(K, M, tol="small"), TypeError, "tol must be a number"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize(("tol", "count"), [(None, 4), (0, 4), (1e-13, 4), (1e-8, 3)])
def test_tol_says_which_mass_is_zero(is_turned, tol, count, rng):
    u, v = np.linalg.qr(rng.normal(size=(2, 4, 4)))[0] if is_turned else [np.eye(4)] * 2
    a, b = u @ np.diag([1.0, 2, 3, 4]) @ v, u @ np.diag([1, 1, 1, 1e-10]) @ v
    found = gl.polyeig([a, -b], tol=tol).check()
    assert found.count == count == gl.linalg.deflate(a, b, tol=tol).order
    assert np.isfinite(gl.linalg.eigvals(a, b, tol=tol).values).sum() == count
    assert_allclose(found.values[:count], [1, 2, 3, 4e10][:count], rtol=1e-4)
    assert gl.polyeig([a, 0 * a, b], tol=tol).count == 2 * count


def test_a_small_tol_finds_a_value_that_the_deflation_lost():
    a, b = np.eye(2), np.array([[1, 1], [1, 1 + 2.0**-48]])
    assert gl.polyeig([a, -b]).count == 1
    found = gl.polyeig([a, -b], tol=2.0**-53).check()
    assert found.count == 2 and abs(found.values[1] - 2.0**49) <= found.error[1]


def test_tol_says_which_problem_is_singular(rng):
    c = rng.normal(size=(3, 4, 3)) @ rng.normal(size=(3, 4)) + 1e-9 * rng.normal(size=(3, 4, 4))
    assert gl.polyeig(list(c)).count == 8
    with pytest.warns(RuntimeWarning, match="SINGULAR"):
        assert gl.polyeig(list(c), tol=1e-6).count == 0


def test_float32_gives_the_rounded_values_of_its_numbers(rng):
    c = rng.normal(size=(3, 50, 4, 4)).astype(np.float32)
    narrow, wide = gl.polyeig(list(c)), gl.polyeig(list(c.astype(float)))
    assert_array_equal(narrow.values, wide.values.astype(np.complex64))
    assert (abs(narrow.values - wide.values) <= narrow.error).all()
    with pytest.warns(RuntimeWarning, match="NOT_CONVERGED"):
        beyond = gl.polyeig([np.diag(np.float32([2, 1e30])), np.diag(np.float32([1, 1e-30]))])
    assert beyond.tolist() == [-2]


def test_a_value_that_is_proposed_twice_hides_no_other(monkeypatch):
    def twice(kernels, a, b, n, **options):
        return QzResult(np.full((1, n), 0.5 + 0j), np.ones((1, n)), None)

    monkeypatch.setattr(task, "eigenvalues", twice)
    assert_allclose(gl.polyeig([[[3.0]], [[-4]], [[1]]]).check().values, [1, 3])


@pytest.mark.parametrize("isa", cpu.instruction_sets())
def test_every_instruction_set(isa, monkeypatch):
    monkeypatch.setenv("GPULIN_ISA", isa)
    assert_allclose(np.sort(gl.polyeig([K, C, M]).values.imag), EXACT)
    assert gl.polyeig([M, 2 * M, M]).tolist() == [-1] * 4


def test_a_first_call_compiles_nothing():
    code = """
import jax, numpy as np, gpulin as gl
events = []
jax.monitoring.register_event_duration_secs_listener(lambda name, _, **more: events.append(name))
c = np.random.default_rng(0).normal(size=(3, 50, 3, 3))
c[2, 0, 0] = c[2, 0, 1]
gl.polyeig(list(c)).tracked(), gl.polyeig(list(np.float32(c + c.mT)[:1]), structure="even")
gl.linalg.eig(c[0], c[2]), gl.linalg.deflate(c[0], c[2])
print(len(events), end=" ")
gl.polyeig(gl.Chebyshev(c[:, 0], matrix=True))
print(len(events) > 0)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0 True"
