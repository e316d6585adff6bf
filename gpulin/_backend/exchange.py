"""Moves NumPy and CuPy arrays into JAX and back, in 64 bits whatever JAX's own flag says."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._core.arrays import Array, is_cupy, is_traced, namespace


@functools.cache
def cpu_device() -> Any:
    return jax.local_devices(backend="cpu")[0]


@contextlib.contextmanager
def concretely() -> Iterator[None]:
    """Runs JAX at once and with 64-bit types, even while a caller is being traced."""
    with jax.enable_x64(True), jax.core.eval_context():
        yield


def import_array(x: Array) -> Array:
    """A CuPy array as a JAX array on the same device. Call it with 64-bit types on."""
    return jnp.from_dlpack(namespace([x]).ascontiguousarray(x)) if is_cupy(x) else x


def export_array(x: Array, xp: ModuleType, device: Any) -> Array:
    """A result, which is on the host or on `device`, as an array of the caller's library."""
    if xp is jnp:
        return jax.device_put(x, device)
    if xp is np:
        return x if isinstance(x, np.ndarray) else np.array(x)
    return xp.asarray(x) if isinstance(x, np.ndarray) else xp.from_dlpack(x)


def call_in_jax(function: Callable[..., Array], *trees: Any) -> Array:
    """Calls a JAX function on any arrays, and returns the caller's kind of array."""
    leaves = jax.tree.leaves(trees)
    if is_traced(leaves):
        return function(*trees)
    xp = namespace(leaves)
    place = jax.default_device(cpu_device()) if xp is np else contextlib.nullcontext()
    with concretely(), place:
        result = function(*jax.tree.map(import_array, trees))
        return result if xp is jnp else jax.tree.map(lambda x: export_array(x, xp, None), result)
