"""Calls JAX functions on PyTorch tensors, which cross by DLPack. Only imported once there is one.

A derivative is again a JAX function, called the same way, so autograd can go to any order.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import torch

from gpulin._backend import devices
from gpulin._backend.context import concretely
from gpulin._core.arrays import Array, namespace, standard_promotion

Flat: TypeAlias = Callable[..., Sequence[Array]]  # from arrays to a list of arrays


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


def _run(function: Flat, tensors: Sequence[Any]) -> tuple[Any, ...]:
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


def _of_some(function: Flat, arrays: Sequence[Array], moving: Sequence[int]) -> Flat:
    def of_moving(*values: Array) -> Sequence[Array]:
        own = dict(zip(moving, values, strict=True))
        return list(function(*(own.get(k, x) for k, x in enumerate(arrays))))

    return of_moving


@functools.lru_cache(maxsize=256)
def _pullback(function: Flat, count: int, moving: tuple[int, ...]) -> Flat:
    """PyTorch's complex gradients are the conjugates of JAX's."""

    def pull(*arrays: Array) -> Sequence[Array]:
        _, back = jax.vjp(_of_some(function, arrays[:count], moving), *(arrays[k] for k in moving))
        return [x.conj() for x in back([x.conj() for x in arrays[count:]])]

    return jax.jit(standard_promotion()(pull))


@functools.lru_cache(maxsize=256)
def _pushforward(function: Flat, count: int, moving: tuple[int, ...]) -> Flat:
    def push(*arrays: Array) -> Sequence[Array]:
        own = _of_some(function, arrays[:count], moving)
        return jax.jvp(own, tuple(arrays[k] for k in moving), arrays[count:])[1]

    return jax.jit(standard_promotion()(push))


class _Smooth(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(function: Flat, *tensors: Any) -> tuple[Any, ...]:
        return _run(function, tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        ctx.function = inputs[0]
        ctx.save_for_backward(*inputs[1:])
        ctx.save_for_forward(*inputs[1:])

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> tuple[Any, ...]:
        saved = ctx.saved_tensors
        moving = tuple(k for k, is_needed in enumerate(ctx.needs_input_grad[1:]) if is_needed)
        found = _Smooth.apply(_pullback(ctx.function, len(saved), moving), *saved, *gradients)
        return None, *map(dict(zip(moving, found, strict=True)).get, range(len(saved)))

    @staticmethod
    def jvp(ctx: Any, _: None, *tangents: Any) -> tuple[Any, ...]:
        saved = ctx.saved_tensors
        moving = tuple(k for k, tangent in enumerate(tangents) if tangent is not None)
        push = _pushforward(ctx.function, len(saved), moving)
        return _Smooth.apply(push, *saved, *(tangents[k] for k in moving))


class _Constant(torch.autograd.Function):  # type: ignore[misc]
    """Unlike detach(), it also unwraps the tensors of torch.func."""

    @staticmethod
    def forward(function: Flat, *tensors: Any) -> tuple[Any, ...]:
        return _run(function, tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        ctx.mark_non_differentiable(*output)


def call(function: Flat, arrays: Sequence[Array], *, smooth: bool) -> list[Any]:
    """The arrays are tensors, or NumPy's. A smooth function's identity keys its derivatives."""
    xp = namespace(arrays)
    tensors = [xp.asarray(x) for x in arrays]
    if smooth:
        return list(_Smooth.apply(function, *tensors))
    return list(_Constant.apply(function, *(x.detach() for x in tensors)))
