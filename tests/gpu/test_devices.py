"""Choosing a device, refusing one, and lowering for CUDA. None of this compiles a kernel."""

import re
import subprocess
import sys
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import devices
from gpulin._pencils.reduce import reduce

F = gl.Monomial([6, -5, 1])


def fake_cupy(built, driver):
    runtime = SimpleNamespace(runtimeGetVersion=lambda: built, driverGetVersion=lambda: driver)
    return SimpleNamespace(cuda=SimpleNamespace(runtime=runtime))


@pytest.mark.parametrize(
    ("plugins", "message"), [([], "no CUDA support"), ([13], "finds no NVIDIA GPU")]
)
def test_asking_for_a_gpu_that_is_not_there(monkeypatch, plugins, message):
    monkeypatch.setattr(devices, "gpus", lambda: ())
    monkeypatch.setattr(devices, "_jax_cuda_versions", lambda: plugins)
    for call in (
        lambda: gl.roots(F, device="gpu"),
        lambda: gl.linalg.eigvals([[1]], [[1]], device="gpu"),
    ):
        with pytest.raises(RuntimeError, match=rf'{message}.*pip install "\.\[cuda13\]"'):
            call()


@pytest.mark.parametrize(
    ("cupy", "message"),
    [
        (None, "CuPy cannot be imported"),
        (fake_cupy(12090, 13000), "CuPy is built for CUDA 12, but JAX for CUDA 13"),
        (fake_cupy(13000, 12040), "the driver has CUDA 12"),
    ],
)
def test_a_broken_installation_is_named(monkeypatch, cupy, message):
    monkeypatch.setattr(devices, "gpus", lambda: ("a GPU",))
    monkeypatch.setattr(devices, "_jax_cuda_versions", lambda: [13])
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    assert re.search(rf"{message}.*pip install", devices.missing_for_gpu())
    monkeypatch.setitem(sys.modules, "cupy", fake_cupy(13000, 13010))
    assert devices.missing_for_gpu() is None


def test_cupy_is_not_imported_for_work_on_the_cpu():
    code = (
        "import sys, gpulin as gl; gl.roots(gl.Monomial([1, 2])); assert 'cupy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def lowered_for_cuda(function, *args):
    return jax.jit(function).trace(*args).lower(lowering_platforms=("cuda",)).as_text()


@pytest.mark.parametrize("method", ["qz", "aberth"])
def test_the_pipeline_lowers_for_cuda(method, monkeypatch):
    monkeypatch.setattr(
        jax, "device_count", lambda: 1
    )  # or the body is lowered for each shard, later

    def solve(y, x):
        f = gl.Lagrange(y, nodes=x) / gl.Chebyshev(y) + gl.Monomial(y) / gl.Bernstein(y)
        return gl.roots(f, method=method).real_in(0, 1), gl.linalg.hessenberg_triangular(
            y[:4], x[:4]
        )

    text = lowered_for_cuda(solve, *jnp.ones((2, 100, 4)))
    targets = set(re.findall(r"custom_call @(\w+)", text))
    assert "xla_buffer_python_gpu_callback" in targets
    assert all(re.match("xla_buffer_python_gpu_callback|cu(da|solver|blas)", t) for t in targets), (
        targets
    )


def test_a_traced_call_cannot_change_its_platform():
    with pytest.raises(RuntimeError, match="device_put"):
        lowered_for_cuda(lambda c: gl.roots(gl.Monomial(c), device="cpu").values, jnp.ones(3))


def test_the_jax_reduction_takes_one_step_for_each_column():
    def loop(n):
        traced = jax.make_jaxpr(lambda a: reduce(a, a, triangular=True, vectors=False))
        (scan,) = [
            e for e in traced(jnp.ones((5, n, n))).eqns if e.primitive.name in ("scan", "while")
        ]
        body = scan.params["jaxpr"]
        assert not re.search(r"\b(scan|while|cond)\[", str(body))
        return scan.params["length"], len(body.eqns)

    assert loop(32) == (30, loop(8)[1])


@pytest.mark.device
def test_arrays_stay_on_their_gpu(gpu):
    import cupy

    c = np.tile([6.0, -5, 1], (100, 1))
    values = gl.roots(gl.Monomial(cupy.asarray(c)) + 0).real_in().values
    assert isinstance(values, cupy.ndarray) and values.dtype == np.float64
    assert (values.get() == [2, 3]).all()
    for solve in (gl.roots, jax.jit(gl.roots)):
        values = solve(gl.Monomial(jax.device_put(c, gpu))).values
        assert values.devices() == {gpu} and np.allclose(values, [2, 3])
