"""Ties roots to their data under JAX's transformations. tangent.py has the mathematics.

The usual case, a first backward pass to coefficients, nodes and domains, runs in a kernel. For JAX
to reach that kernel, the tangent is a linear primitive whose transpose calls it. Forward mode and
higher derivatives use the JAX code of tangent.py.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from gpulin._backend.call import INT, Kernels, Row, Step
from gpulin._backend.launch import launch
from gpulin._backend.task import bytes_of
from gpulin._bases.basis import Kind
from gpulin._core.arrays import (
    Array,
    complex_type,
    is_known,
    join_rows,
    standard_promotion,
    to_host,
    working_type,
)
from gpulin._core.stacks import chosen
from gpulin._functions.spec import (
    FunctionData,
    Signature,
    Specs,
    has_kind,
    needs_block_pencil,
    split_parameters,
)
from gpulin._functions.task import Coefs
from gpulin._pencils.frame import frame_of
from gpulin._pencils.layout import packed_parameters
from gpulin._roots.packing import SumSizes, SumTask
from gpulin._roots.tangent import Moving, pulled_back, root_tangent, root_tangent_by_some


def _nodes_and_domains(specs: Specs) -> dict[int, int]:
    """Maps the place of each array of nodes or domain among the parameters to its polynomial."""
    places = split_parameters(specs, itertools.count())
    return {places[i][0]: i for i, spec in enumerate(specs) if spec.basis.is_placed}


class Weighted(NamedTuple):
    coefs: Coefs
    values: Array  # the roots
    weights: Array  # their cotangents


class _PullbackInputs(NamedTuple):
    layout: Array
    coefficients: Array
    parameters: Array
    values: Array
    weights: Array


class _PulledBack(NamedTuple):
    sums: Array
    is_out_of_range: Array


PULLBACK = Step("pullback", SumSizes, _PullbackInputs, _PulledBack)


class _PullbackTask(SumTask[Weighted, _PulledBack]):
    """Gives what pulled_back does. With `uses_twin`, that redoes the rows that the kernel flags.

    Each problem has `count` slots for its roots.
    """

    def __init__(self, signature: Signature, moving: Moving, count: int, uses_twin: bool) -> None:
        super().__init__(*signature)
        specs, lengths, dtype = signature
        self.moving, self.count, self.uses_twin = moving, count, uses_twin
        total = sum(spec.length for spec in specs) + sum(lengths[k] for k in moving)
        slots = Row((count,), complex_type(dtype))
        self.inputs = Weighted(self.coef_rows, values=slots, weights=slots)
        self.outputs = _PulledBack(Row((total,), dtype), Row((), INT))
        # Tuned: a rough count of the live arrays. It only sizes the chunks.
        self.row_bytes = 4 * bytes_of(self.parameters, self.inputs)

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Any:
        terms = split_parameters(self.specs, parameters)
        return parameters, packed_parameters(self.specs, terms, frame_of((), ()), self.wide)

    def run(self, kernels: Kernels, prepared: Any, data: Weighted) -> _PulledBack:
        parameters, packed = prepared
        coefs, values, weights = data
        nodes = [spec.basis.node_count for spec in self.specs if self.moving]
        ends = np.cumsum([spec.length for spec in self.specs] + nodes).tolist()
        sums, flags = kernels(
            PULLBACK,
            self.dtype,
            self.sizes._replace(degree=self.count, moving_nodes=sum(nodes)),
            _PullbackInputs(self.layout, join_rows(coefs), packed, values, weights),
            _PulledBack(Row((ends[-1],), self.dtype), Row((), INT)),
        )
        # The kernel gives sums for all the nodes or for none. Keep those of the moving arrays.
        owners, starts = _nodes_and_domains(self.specs), [0, *ends]
        wanted = [*range(len(coefs)), *(len(coefs) + owners[k] for k in self.moving)]
        sums = chosen(sums, [j for i in wanted for j in range(starts[i], ends[i])], 1)

        def with_twin() -> Array:
            at = FunctionData(coefs, parameters)
            twins = pulled_back(self.specs, self.moving, at, values, weights, is_last=True)
            return jnp.where(flags[:, None] > 0, twins, sums)

        if not self.uses_twin:
            return _PulledBack(sums, flags)
        return _PulledBack(lax.cond(flags.any(), with_twin, lambda: sums), flags)


pullback_task = functools.lru_cache(maxsize=256)(_PullbackTask)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _pull(specs: Specs, moving: Moving, data: FunctionData, values: Array, weights: Array) -> Array:
    signature = Signature(specs, tuple(x.shape[-1] for x in data.parameters), data.coefs[0].dtype)
    weighted = Weighted(data.coefs, values, weights)

    def attempt(uses_twin: bool) -> _PulledBack:
        task = pullback_task(signature, moving, values.shape[-1], uses_twin)
        return launch(task, weighted, values.shape[:-1], parameters=data.parameters)

    # The twin is seldom needed, and takes most of the time to compile.
    if is_known([*data.parameters, *data.coefs, values, weights]):
        first = attempt(uses_twin=False)
        if not to_host(first.is_out_of_range).any():
            return first.sums
    return attempt(uses_twin=True).sums


@_pull.defjvp
def _(specs: Specs, moving: Moving, primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> Any:
    return jax.jvp(functools.partial(pulled_back, specs, moving), primals, tangents)


# Its operands are the values, the coefficients, the changes, and the parameters. All but the
# parameters have the whole batch shape.
_tangent_primitive = Primitive("gpulin_root_tangent")


def _data_and_changes(
    arrays: Sequence[Array], specs: Specs, moving: Moving
) -> tuple[FunctionData, Sequence[Array]]:
    end = 2 * len(specs) + len(moving)
    return FunctionData(arrays[: len(specs)], arrays[end:]), arrays[len(specs) : end]


def _in_jax(values: Array, *arrays: Array, specs: Specs, moving: Moving) -> Array:
    return root_tangent_by_some(specs, moving, *_data_and_changes(arrays, specs, moving), values)


def _transposed(
    weights: Any, values: Array, *arrays: Any, specs: Specs, moving: Moving
) -> list[Any]:
    data, change = _data_and_changes(arrays, specs, moving)
    cotangents: list[Any] = [None] * (1 + len(arrays))
    sums, start = _pull(specs, moving, data, values, ad.instantiate_zeros(weights)), 0
    for i, operand in enumerate(change, 1 + len(specs)):
        is_wanted = ad.is_undefined_primal(operand)
        length = (operand.aval if is_wanted else operand).shape[-1]
        if is_wanted:  # outside jit, a fixed slice would be compiled anew for every start
            cotangents[i] = lax.dynamic_slice_in_dim(sums, start, length, sums.ndim - 1)
        start += length
    return cotangents


def _differentiated(primals: Sequence[Array], tangents: Sequence[Any], **static: Any) -> Any:
    changes = tuple(map(ad.instantiate_zeros, tangents))
    return jax.jvp(functools.partial(_in_jax, **static), tuple(primals), changes)


def _batched(
    operands: Sequence[Array], axes: Sequence[Any], *, specs: Specs, moving: Moving
) -> tuple[Array, int]:
    size = next(x.shape[axis] for x, axis in zip(operands, axes, strict=True) if axis is not None)
    # The parameters, which come last, may stay unbatched. The rest need the whole batch shape.
    rank, spread = operands[0].ndim + (axes[0] is None), []
    for k, (x, axis) in enumerate(zip(operands, axes, strict=True)):
        if axis is not None or k <= 2 * len(specs) + len(moving):
            x = jnp.broadcast_to(x, (size, *x.shape)) if axis is None else jnp.moveaxis(x, axis, 0)
            x = jnp.expand_dims(x, range(1, 1 + rank - x.ndim))
        spread.append(x)
    return _tangent_primitive.bind(*spread, specs=specs, moving=moving), 0


_tangent_primitive.def_impl(_in_jax)
_tangent_primitive.def_abstract_eval(lambda values, *arrays, **static: values)
mlir.register_lowering(_tangent_primitive, mlir.lower_fun(_in_jax, multiple_results=False))
ad.primitive_transposes[_tangent_primitive] = _transposed
ad.primitive_jvps[_tangent_primitive] = _differentiated
batching.primitive_batchers[_tangent_primitive] = _batched


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def with_root_derivative(specs: Specs, data: FunctionData, values: Array) -> Array:
    """`values`, which are the sorted roots of the function, as a function of its data."""
    return values


@standard_promotion()
def _root_jvp(
    specs: Specs, primals: tuple[FunctionData, Array], tangents: tuple[FunctionData, Any]
) -> Any:
    (data, _), (symbolic_change, _) = primals, tangents
    values = with_root_derivative(specs, *primals)
    if not values.size:
        return values, jnp.zeros_like(values)
    change = jax.tree.map(
        lambda x: jnp.zeros(x.shape, x.dtype) if isinstance(x, SymbolicZero) else x, symbolic_change
    )
    moving = tuple(
        k
        for k, x in enumerate(symbolic_change.parameters)
        if x.size and not isinstance(x, SymbolicZero)
    )
    has_no_kernel = needs_block_pencil(specs) or has_kind(specs, Kind.PIECEWISE)
    if has_no_kernel or not set(moving).issubset(_nodes_and_domains(specs)):
        return values, root_tangent(specs, data, change, values)
    dtype = jax.dtypes.canonicalize_dtype(working_type(*data))
    arrays = [
        jnp.broadcast_to(jnp.asarray(x, dtype), (*values.shape[:-1], x.shape[-1]))
        for x in (*data.coefs, *change.coefs, *(change.parameters[k] for k in moving))
    ]
    arrays += map(jnp.asarray, data.parameters)
    return values, _tangent_primitive.bind(values, *arrays, specs=specs, moving=moving)


with_root_derivative.defjvp(_root_jvp, symbolic_zeros=True)
