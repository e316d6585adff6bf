"""Choosing a device, refusing one, and lowering for CUDA. None of this compiles a kernel."""

import contextlib
import os
import re
import subprocess
import sys
import textwrap
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import devices, exchange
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


def in_a_new_process(code):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("XLA_PYTHON_CLIENT")}
    start = "import os, sys, jax, numpy as np, gpulin as gl\n"
    subprocess.run(
        [sys.executable, "-c", start + textwrap.dedent(code)], check=True, env=environment
    )


def test_numpy_work_starts_neither_jax_nor_cupy():
    in_a_new_process("""
        f = gl.Chebyshev(np.random.default_rng(0).normal(size=(20_000, 11)))
        gl.roots(f).real_in(-1, 1), gl.real_roots(f, device="cpu")
        assert not jax._src.xla_bridge.backends_are_initialized() and "cupy" not in sys.modules
    """)


@pytest.mark.parametrize(("given", "used"), [(None, "false"), ("true", "true")])
def test_jax_that_gpulin_starts_takes_memory_only_as_it_needs_it(given, used):
    """JAX's plug-in for CUDA reads the variable when the plug-ins are found."""
    in_a_new_process(f"""
        name, bridge, seen = "XLA_PYTHON_CLIENT_PREALLOCATE", jax._src.xla_bridge, []
        os.environ.update({{name: {given!r}}} if {given!r} else {{}})
        bridge._discover_and_register_pjrt_plugins = lambda: seen.append(os.environ.get(name))
        gl.roots(gl.Monomial([1, 2, 3]), method="qz")
        assert seen[0] == {used!r} and os.environ.get(name) == {given!r}
    """)


@pytest.mark.parametrize("f", [gl.Chebyshev([1, 2, 3]), F + gl.Legendre([1, 1, 2])], ids=repr)
def test_work_on_the_cpu_does_not_touch_the_default_device(f, tracing_afresh):
    with jax.default_device(jax.devices("cpu")[1]), jax.transfer_guard_device_to_device("disallow"):
        before = set(map(id, jax.live_arrays("cpu")))
        gl.roots(f, method="qz")
        made = [x for x in jax.live_arrays("cpu") if id(x) not in before]
    assert made and {x.device for x in made} == {jax.devices("cpu")[0]}


def test_a_cupy_view_is_aligned_on_its_way_in(monkeypatch):
    class View(np.ndarray):
        device = contextlib.nullcontext()
        data = property(lambda x: SimpleNamespace(ptr=x.ctypes.data))

    library = SimpleNamespace(ascontiguousarray=lambda x: x)
    monkeypatch.setattr(exchange, "is_cupy", lambda x: True)
    monkeypatch.setattr(exchange, "namespace", lambda arrays: library)
    monkeypatch.setattr(jnp, "from_dlpack", lambda x: x)
    whole = np.arange(9.0).view(View)
    assert exchange.import_array(whole) is whole
    moved = exchange.import_array(whole[1:])
    assert moved.data.ptr % 16 == 0 and (moved == whole[1:]).all()


def lowered_for_cuda(function, *args):
    return jax.jit(function).trace(*args).lower(lowering_platforms=("cuda",)).as_text()


@pytest.mark.parametrize("method", ["qz", "aberth"])
def test_the_pipeline_lowers_for_cuda(method):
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
