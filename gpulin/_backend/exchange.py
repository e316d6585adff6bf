"""Moves NumPy and CuPy arrays into JAX and back, in 64 bits whatever JAX's own flag says."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend.context import concretely
from gpulin._backend.devices import ALIGNMENT, cpu_device, start_jax
from gpulin._backend.programs import Smooth
from gpulin._core.arrays import Array, is_cupy, is_traced, namespace
from gpulin._core.tensors import is_torch


def import_array(x: Array) -> Array:
    """A CuPy array as a JAX array on the same device. Call it with 64-bit types on."""
    if not is_cupy(x):
        return x
    start_jax()
    with x.device:
        x = namespace([x]).ascontiguousarray(x)
        return jnp.from_dlpack(x.copy() if x.data.ptr % ALIGNMENT else x)


def export_array(x: Array, xp: Any, device: Any) -> Array:
    """A result, which is on the host or on `device`, as an array of the caller's library."""
    if xp is jnp:
        return jax.device_put(x, device)
    if xp is np:
        return x if isinstance(x, np.ndarray) else np.array(x)
    if isinstance(x, np.ndarray):
        return xp.asarray(x)
    # XLA would use a freed buffer again at once, even with CuPy's work on it still queued.
    shared = xp.from_dlpack(x)
    with shared.device:
        own = shared.copy()
        xp.cuda.get_current_stream().synchronize()
    return own


@functools.lru_cache(maxsize=256)
def _flat(function: Callable[..., Any], static: tuple[Any, ...], shape: Any) -> Callable[..., Any]:
    return lambda *leaves: jax.tree.leaves(function(*static, *jax.tree.unflatten(shape, leaves)))


def call_in_jax(function: Callable[..., Any], static: tuple[Any, ...], *trees: Any) -> Any:
    """function(*static, *trees) on any concrete or traced arrays, in the caller's kind of array.

    It returns one array, or a tuple of several.
    """
    leaves, shape = jax.tree.flatten(trees)
    if any(map(is_torch, leaves)):
        from gpulin._backend import autograd

        results = autograd.call(Smooth(_flat(function, static, shape)), leaves)
        return results[0] if len(results) == 1 else tuple(results)
    if is_traced(leaves):
        return function(*static, *trees)
    xp = namespace(leaves)
    with concretely(), jax.default_device(cpu_device()) if xp is np else contextlib.nullcontext():
        result = function(*static, *jax.tree.map(import_array, trees))
        return result if xp is jnp else jax.tree.map(lambda x: export_array(x, xp, None), result)
