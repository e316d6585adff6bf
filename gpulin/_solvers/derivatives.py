"""Ties roots to their data under JAX's transformations. motion.py has the mathematics.

The usual case, a first backward pass to the coefficients, runs in a kernel. To get there, the
motion is a linear primitive whose transpose is that kernel. The other rules are the JAX code's own.
"""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from gpulin._backend.call import INT, Kernels, Request, Row, Step
from gpulin._core.arrays import (
    Array,
    DType,
    complex_type,
    join_rows,
    standard_promotion,
    working_type,
)
from gpulin._functions.pieces import Forms, needs_matrix_route, split_given
from gpulin._pencils.frame import frame_of
from gpulin._solvers.launch import launch
from gpulin._solvers.motion import Data, motion, motion_by_coefficients, pulled_back
from gpulin._solvers.packing import SumTask


class _PullbackTask(SumTask):
    """After the function come the values and their weights. out: one array for each polynomial."""

    def __init__(self, forms: Forms, lengths: tuple[int, ...], dtype: DType) -> None:
        super().__init__(forms, lengths, dtype)
        self.outputs = self.inputs[self.settings :]
        self.inputs = [*self.inputs, *[Row((self.degree,), complex_type(dtype))] * 2]
        self.row_bytes = 4 * sum(row.nbytes for row in self.inputs)

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> Any:
        return settings, *self.pack(split_given(self.forms, settings), frame_of((), ()))

    def run(self, kernels: Kernels, prepared: Any, data: Sequence[Array]) -> Sequence[Array]:
        (given, layout, parameters), (*coefs, values, weights) = prepared, data
        request, whole = Request(Step.PULLBACK, self.dtype, self.sizes()), join_rows(coefs)
        outputs = [Row(whole.shape[1:], self.dtype), Row((), INT)]
        sums, flags = kernels(request, [layout, whole, parameters, values, weights], outputs)
        parts = jnp.split(sums, np.cumsum([c.shape[1] for c in coefs[:-1]], dtype=int), axis=1)

        def mended() -> list[Array]:
            pairs = zip(
                pulled_back(self.forms, (coefs, given), values, weights), parts, strict=True
            )
            return [jnp.where(flags[:, None] > 0, *pair) for pair in pairs]

        return list(lax.cond(flags.any(), mended, lambda: list(parts)))


_pullback_task = functools.lru_cache(maxsize=256)(_PullbackTask)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _pull(forms: Forms, data: Data, values: Array, weights: Array) -> Sequence[Array]:
    task = _pullback_task(forms, tuple(x.shape[-1] for x in data[1]), data[0][0].dtype)
    return tuple(launch(task, [*data[1], *data[0], values, weights], values.shape[:-1], None))


@_pull.defjvp
def _(forms: Forms, primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> Any:
    return jax.jvp(functools.partial(pulled_back, forms), primals, tangents)


# Its operands are the values, the coefficients, their changes, and the bases' arrays. All but the
# last have the whole batch shape.
_moved = Primitive("gpulin_motion")


def _in_jax(values: Array, *arrays: Array, forms: Forms) -> Array:
    k = len(forms)
    return motion_by_coefficients(forms, (arrays[:k], arrays[2 * k :]), arrays[k : 2 * k], values)


def _transposed(weights: Any, values: Array, *arrays: Any, forms: Forms) -> list[Any]:
    k, found = len(forms), [None] * (1 + len(arrays))
    sums = _pull(forms, (arrays[:k], arrays[2 * k :]), values, ad.instantiate_zeros(weights))
    for i, total in enumerate(sums):
        found[1 + k + i] = total if ad.is_undefined_primal(arrays[k + i]) else None
    return found


def _differentiated(primals: Sequence[Array], tangents: Sequence[Any], *, forms: Forms) -> Any:
    changes = tuple(map(ad.instantiate_zeros, tangents))
    return jax.jvp(functools.partial(_in_jax, forms=forms), tuple(primals), changes)


def _batched(operands: Sequence[Array], axes: Sequence[Any], *, forms: Forms) -> tuple[Array, int]:
    size = next(x.shape[axis] for x, axis in zip(operands, axes, strict=True) if axis is not None)
    rank, spread = operands[0].ndim + (axes[0] is None), []
    for k, (x, axis) in enumerate(zip(operands, axes, strict=True)):
        if axis is not None or k <= 2 * len(forms):
            x = jnp.broadcast_to(x, (size, *x.shape)) if axis is None else jnp.moveaxis(x, axis, 0)
            x = jnp.expand_dims(x, range(1, 1 + rank - x.ndim))
        spread.append(x)
    return _moved.bind(*spread, forms=forms), 0


_moved.def_impl(_in_jax)
_moved.def_abstract_eval(lambda values, *arrays, forms: values)
mlir.register_lowering(_moved, mlir.lower_fun(_in_jax, multiple_results=False))
ad.primitive_transposes[_moved], ad.primitive_jvps[_moved] = _transposed, _differentiated
batching.primitive_batchers[_moved] = _batched


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def follow(forms: Forms, data: Data, values: Array) -> Array:
    """`values`, which are the sorted roots of the function, as a function of its data."""
    return values


@standard_promotion()
def _follow_jvp(forms: Forms, primals: tuple[Data, Array], tangents: tuple[Data, Any]) -> Any:
    data, values = primals[0], follow(forms, *primals)
    if not values.size:
        return values, jnp.zeros_like(values)
    change = jax.tree.map(
        lambda x: jnp.zeros(x.shape, x.dtype) if isinstance(x, SymbolicZero) else x, tangents[0]
    )
    if needs_matrix_route(forms) or not all(isinstance(x, SymbolicZero) for x in tangents[0][1]):
        return values, motion(forms, data, change, values)
    dtype = jax.dtypes.canonicalize_dtype(working_type(*data))
    arrays = [
        jnp.broadcast_to(jnp.asarray(x, dtype), (*values.shape[:-1], x.shape[-1]))
        for x in (*data[0], *change[0])
    ]
    return values, _moved.bind(values, *arrays, *map(jnp.asarray, data[1]), forms=forms)


follow.defjvp(_follow_jvp, symbolic_zeros=True)
