import os
import pickle
import signal

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import gpulin as gl
from gpulin._backend import launch
from gpulin._functions.function import parts_of
from gpulin._roots.task import roots_task


def test_results_are_lazy_and_each_chunk_is_solved_once(rng, monkeypatch):
    p, q, calls = rng.normal(size=(6, 1, 4)), rng.normal(size=(5, 3)), []
    run = launch.replayed  # which sees every chunk first
    monkeypatch.setattr(launch, "replayed", lambda *x: calls.append(1) or run(*x))
    f = gl.Monomial(da.from_array(p, (3, 1, 2))) - gl.Chebyshev(da.from_array(q, (4, 3)))
    lazy = gl.roots(f)
    crossings = lazy.real_in(-1, 1)
    assert isinstance(crossings.filled(0), da.Array) and "lazy" in repr(lazy) and not calls
    values, error, mask, ok = dask.compute(lazy.values, lazy.error, lazy.mask, lazy.ok)
    assert len(calls) == 4
    done = crossings.compute()
    assert len(calls) == 4 + 8
    eager = gl.roots(gl.Monomial(p) - gl.Chebyshev(q))
    assert (abs(values - eager.values) <= error).all() and mask.all() and ok.shape == (6, 5)
    np.testing.assert_allclose(done.values, eager.real_in(-1, 1).values, atol=1e-14)
    assert abs(f(lazy.values).compute()).max() < 1e-9


def test_real_roots_are_lazy_too():
    y = da.from_array(np.float32([[-1, 1, 3], [1, 0, 1], [1, 2, 3]]), (2, 3))
    ends = da.from_array(1.7e9 + np.array([9.0, 9, 9]), 1)
    lazy = gl.real_roots(gl.Lagrange(y, nodes=1.7e9 + np.arange(3)), 1.7e9, ends, at_most=1)
    assert isinstance(lazy.direction, da.Array) and lazy.values.dtype == np.float64
    done = lazy.compute()
    assert done.tolist() == [[1.7e9 + 0.5], [1.7e9 + 1], []]
    assert done.direction.tolist() == [[1], [0], [0]]


def test_failures_show_when_they_are_computed():
    lazy = gl.roots(gl.Monomial(da.from_array(np.array([[1.0, 1], [0, 0]]), 1)))
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        assert lazy.tolist() == [[-1], []]
    with pytest.raises(np.linalg.LinAlgError, match="ZERO_FUNCTION in problem 1"):
        lazy.check()


def test_pencils_and_constants():
    a = da.from_array(np.diag([2.0, 3])[None].repeat(3, 0), 2)
    assert (
        np.sort(gl.linalg.eigvals(gl.Pencil(a, np.eye(2))).values.compute()).tolist()
        == [[2, 3]] * 3
    )
    assert gl.roots(gl.Monomial(da.ones((3, 1), chunks=2))).compute().values.shape == (3, 0)


def test_a_task_that_travels_compiles_once():
    task = roots_task(*parts_of(gl.Monomial([1, 2])).signature(), "auto")
    assert pickle.loads(pickle.dumps(task)) is pickle.loads(pickle.dumps(task))


def kill_once(block, folder, block_id=None):
    if block_id[0] == 5 and not os.path.exists(f"{folder}/killed"):
        os.mkdir(f"{folder}/killed")
        os.kill(os.getpid(), signal.SIGKILL)
    return block


@pytest.mark.filterwarnings("ignore:Port 8787")
def test_a_cluster_survives_a_killed_worker(rng, tmp_path):
    c = rng.normal(size=(1200, 4))
    rows = da.from_array(c, (100, 4)).map_blocks(kill_once, str(tmp_path), meta=c[:0, :0])
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        found = gl.roots(gl.Chebyshev(rows), method="aberth").compute()
    assert (tmp_path / "killed").exists() and found.ok.all()
    np.testing.assert_array_equal(found.values, gl.roots(gl.Chebyshev(c), method="aberth").values)
