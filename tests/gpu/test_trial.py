"""The trials of a GPU, and that work on the CPU pays nothing for one. The emulator is the GPU."""

import jax
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import cpu, devices, launch, trial
from gpulin._backend.catalogue import catalogue
from gpulin._backend.cuda import Cuda
from gpulin._cli.main import main

pytestmark = pytest.mark.toolchain


@pytest.fixture
def gpu(emulator, monkeypatch, tracing_afresh):
    """The last CPU device stands for a GPU that has not been tried."""
    gpu = emulator.stand_in_for_a_gpu(monkeypatch.setattr, jax.devices("cpu")[-1])
    monkeypatch.setattr(
        devices, "backend_for", lambda p: cpu.host() if p == "cpu" else Cuda(emulator)
    )
    monkeypatch.setattr(trial, "_refusals", {})
    trial._try.cache_clear()
    yield gpu
    trial._try.cache_clear()


def spoil(emulator, monkeypatch, step):
    """The kernels of one step then leave their first result as zeros."""
    run = emulator._run

    def spoiled(shim, name, grid, block, shared, argument):
        run(shim, name, grid, block, shared, argument)
        if f"{step}_kernel" in name:
            port = argument["call"]["out"][0, 0]
            size = int(port["row_bytes"] * argument["call"]["count"][0])
            emulator.cupy().cuda.runtime.memsetAsync(int(port["data"]), 0, size, None)

    monkeypatch.setattr(emulator, "_run", spoiled)


@pytest.mark.parametrize("step", trial.TRIALS)
def test_a_sound_device_passes_in_every_type_and_size(gpu, step):
    for dtype in catalogue()[step].dtypes:
        for size, rows in (3, 1000), (100, 1):
            trial.require(gpu, step, dtype, size, rows)
    assert trial._try.cache_info().currsize == 3 * len(catalogue()[step].dtypes)


def test_the_trials_give_work_to_every_kernel(gpu, emulator):
    for step in trial.TRIALS:
        for size, rows in (3, 1000), (100, 1):
            trial.require(gpu, step, np.dtype(np.float64), size, rows)
    assert {x.name for x in emulator.launched if x.problems} == set(catalogue())


@pytest.mark.parametrize("step", trial.TRIALS)
def test_a_wrong_kernel_fails_its_trial(gpu, emulator, monkeypatch, step):
    spoil(emulator, monkeypatch, step)
    with pytest.raises(RuntimeError, match=f"in the trial of its '{step}' kernels"):
        trial.require(gpu, step, np.dtype(np.float64), 3, 1000)


def test_a_family_is_tried_once_when_it_is_first_used(gpu, emulator):
    def names(call):
        emulator.launched.clear()
        call().check()
        return [x.name for x in emulator.launched]

    f = gl.Monomial([[6, -5, 1]] * 2)
    chain = ["polish", "refine", "rescue"]
    assert names(lambda: gl.roots(f, device="gpu")) == chain * 2
    assert names(lambda: gl.roots(f + gl.Chebyshev([1, 2]), device="gpu")) == chain
    assert names(lambda: gl.real_roots(f, device="gpu")) == ["real_by_powers"] * 2


def test_a_traced_call_tries_the_device_only_when_it_is_lowered_for_it(gpu, emulator):
    solve = jax.jit(lambda c: gl.roots(gl.Monomial(c)).values.real.sum())
    c = np.float32([6, -5, 1])
    assert solve(c) == pytest.approx(5) and np.isfinite(jax.grad(solve)(c)).all()
    assert not emulator.launched
    solve.trace(c).lower(lowering_platforms=("cuda",))
    assert [x.name for x in emulator.launched] == ["polish", "refine", "rescue", "eigvals"]


def test_only_seconds_of_work_move_a_numpy_batch(gpu, emulator, rng, monkeypatch):
    f = gl.Monomial(rng.normal(size=(4096, 16)))
    expected = gl.roots(f).values
    assert not emulator.launched
    monkeypatch.setenv("GPULIN_THREADS", "1")
    monkeypatch.setattr(launch, "_LEAST_SECONDS_SAVED", 1e-3)
    np.testing.assert_allclose(gl.roots(f).values, expected, rtol=1e-10)
    assert 4096 in [x.problems for x in emulator.launched]


def test_a_broken_device_is_refused_and_numpy_batches_stay_on_the_cpu(gpu, emulator, monkeypatch):
    monkeypatch.setattr(emulator, "_run", lambda *_: 1 / 0)
    monkeypatch.setattr(launch, "_LEAST_SECONDS_SAVED", -np.inf)
    f = gl.Monomial(np.tile([6, -5, 1], (4096, 1)))
    with pytest.warns(RuntimeWarning, match="division by zero") as caught:
        assert all((gl.roots(f).values == [2, 3]).all() for _ in range(2))
    assert len(caught) == 1 and caught[0].filename == __file__
    with pytest.raises(RuntimeError, match="will not use it"):
        gl.real_roots(f, device="gpu")


def test_info_fails_when_a_trial_does(gpu, emulator, monkeypatch, capsys):
    assert main(["info"]) == 0 and "passed its trials" in capsys.readouterr().out
    trial._try.cache_clear()
    spoil(emulator, monkeypatch, "contacts")
    assert main(["info"]) == 1 and "wrong answers" in capsys.readouterr().out
