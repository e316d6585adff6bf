"""Which devices there are, and why a GPU cannot be used."""

import functools
import importlib
import importlib.util
import os
from typing import Any

import jax

from gpulin._backend import cpu
from gpulin._backend.call import Backend
from gpulin._backend.cuda import Cuda

INSTALL = (
    'Run pip install ".[cuda13]" in gpulin\'s checkout, or pip install "WHEEL[cuda13]" with the '
    "path of its wheel. For a CUDA 12 driver, use cuda12."
)


ALIGNMENT = 16  # XLA's runtime for GPUs refuses an array whose address is no multiple of this
_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"


@functools.cache
def start_jax() -> None:
    """If gpulin is the first to need JAX, that takes a GPU's memory only as it needs it.

    By default JAX would take three quarters at once, from PyTorch, CuPy and any other process.
    """
    is_unset = _PREALLOCATE not in os.environ
    os.environ.setdefault(_PREALLOCATE, "false")
    try:
        jax.devices()
    finally:
        if is_unset:
            os.environ.pop(_PREALLOCATE, None)


@functools.cache
def cpu_device() -> Any:
    start_jax()
    return jax.local_devices(backend="cpu")[0]


@functools.cache
def gpus() -> tuple[Any, ...]:
    start_jax()
    try:
        return tuple(jax.local_devices(backend="cuda"))
    except RuntimeError:
        return ()


def backend_for(platform: str) -> Backend:
    return cpu.host() if platform == "cpu" else Cuda()


@functools.cache  # it searches the import path, and every call on a GPU asks
def _jax_cuda_versions() -> tuple[int, ...]:
    return tuple(k for k in (12, 13) if importlib.util.find_spec(f"jax_cuda{k}_plugin"))


def missing_for_gpu() -> str | None:
    """What stands between this installation and a GPU, if anything does."""
    plugins = _jax_cuda_versions()
    if not gpus():
        if not plugins:
            return f"JAX has no CUDA support here. {INSTALL}"
        return (
            f"JAX, built for CUDA {plugins[-1]}, finds no NVIDIA GPU. Check nvidia-smi, "
            f"CUDA_VISIBLE_DEVICES and JAX_PLATFORMS. {INSTALL}"
        )
    try:
        runtime = importlib.import_module("cupy").cuda.runtime
    except ImportError as error:
        return f"CuPy cannot be imported ({str(error).strip()}). {INSTALL}"
    try:
        built, driver = runtime.runtimeGetVersion() // 1000, runtime.driverGetVersion() // 1000
    except RuntimeError as error:
        return f"CuPy cannot start CUDA ({error}). {INSTALL}"
    if built > driver:
        return f"CuPy is built for CUDA {built}, but the driver has CUDA {driver}. {INSTALL}"
    if plugins and built not in plugins:
        return f"CuPy is built for CUDA {built}, but JAX for CUDA {plugins[-1]}. {INSTALL}"
    return None
