"""Calls JAX functions on plain PyTorch tensors, which cross by DLPack."""

import contextlib
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import torch

from gpulin._backend import devices
from gpulin._backend.context import concretely
from gpulin._backend.programs import Flat
from gpulin._core.arrays import Array


def _current(x: Any) -> contextlib.AbstractContextManager[Any]:
    """PyTorch hands over a CUDA tensor only while its device is the current one."""
    return torch.cuda.device(x.device) if x.is_cuda else contextlib.nullcontext()


def _to_jax(x: Any) -> Array:
    x = x.detach().resolve_conj().resolve_neg()
    if x.device.type != "cpu" and not (x.is_cuda and devices.gpus()):
        x = x.cpu()
    with _current(x):
        x = x.contiguous()
        return jnp.from_dlpack(x.clone() if x.data_ptr() % devices.ALIGNMENT else x)


def run_in_jax(function: Flat, tensors: Sequence[Any]) -> tuple[Any, ...]:
    first = tensors[0]
    with concretely():
        devices.start_jax()
        arrays = [*map(_to_jax, tensors)]
        with jax.default_device(arrays[0].device):
            results = jax.block_until_ready(function(*arrays))
    with _current(first):
        # A copy may be changed in place, which JAX's own buffer may not.
        copies = tuple(torch.from_dlpack(x).to(first.device, copy=True) for x in results)
        if first.is_cuda:  # XLA will use its buffers again as soon as `results` has gone
            torch.cuda.current_stream().synchronize()
    return copies
