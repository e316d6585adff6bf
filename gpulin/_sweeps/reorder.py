"""Finds an order of the slots on the host, and applies it, for every kind of array."""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import jax
import numpy as np

from gpulin._backend.call import INT, Row
from gpulin._backend.exchange import call_in_jax
from gpulin._backend.lazy import map_chunks
from gpulin._core.arrays import Array, is_lazy, is_traced, namespace, to_host
from gpulin._core.tensors import is_torch

Rule: TypeAlias = Callable[..., np.ndarray]  # from arrays of NumPy, to int32 in the first's shape


def _on_host(rule: Rule, *arrays: Array) -> list[np.ndarray]:
    return [rule(*map(to_host, arrays))]


def _called_back(rule: Rule, *arrays: Array) -> Array:
    shape = [jax.ShapeDtypeStruct(arrays[0].shape, INT)]
    call, fixed = functools.partial(_on_host, rule), jax.lax.stop_gradient(arrays)
    return jax.pure_callback(call, shape, *fixed, vmap_method="broadcast_all")[0]


def order_by(rule: Rule, arrays: Sequence[Array], batch_rank: int) -> Array:
    """rule(*arrays), which treats each entry of the first `batch_rank` axes by itself."""
    if is_lazy(arrays[0]):
        ranks, row = [x.ndim - batch_rank for x in arrays], Row(arrays[0].shape[batch_rank:], INT)
        return map_chunks(functools.partial(_on_host, rule), arrays, ranks, [row])[0]
    if is_traced(arrays):
        return call_in_jax(
            _called_back, (rule,), *(x.detach() if is_torch(x) else x for x in arrays)
        )
    return namespace(arrays).asarray(_on_host(rule, *arrays)[0])


def _of_chunk(x: Array, order: Array) -> list[Array]:
    return [reordered(x, order)]


def reordered(x: Array, order: Array) -> Array:
    """x[..., n] in that order. It may have more axes than the order, before its last."""
    if is_lazy(x):
        rank = x.ndim - order.ndim + 1
        return map_chunks(_of_chunk, [x, order], [rank, 1], [Row(x.shape[-rank:], x.dtype)])[0]
    order = order[(..., *[None] * (x.ndim - order.ndim), slice(None))]
    if is_torch(x):
        return x.gather(-1, order.long().expand(x.shape))
    return namespace([x, order]).take_along_axis(x, order, axis=-1)


def used_first(values: np.ndarray) -> np.ndarray:
    """The order that closes the gaps between the slots in use."""
    return np.argsort(np.isnan(values), axis=-1, kind="stable").astype(np.int32)
