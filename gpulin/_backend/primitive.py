"""A task as a primitive of JAX, whose lowering turns 64-bit types on.

The caller's trace sees only its own types, which is what makes that safe under any transformation.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import mlir

from gpulin._backend.call import Backend
from gpulin._backend.task import AnyTask, run_in_chunks
from gpulin._core.arrays import Array, DType, Shape, real_type, standard_promotion


class Job(NamedTuple):
    """Each operand has the whole batch shape, or no batch axes at all."""

    task: AnyTask
    backends: tuple[tuple[str, Backend | str], ...]  # by platform; a string says why there is none
    wide_dtypes: tuple[DType | None, ...]  # the true types of the operands that travel as bits
    spec: Any = None  # how the batch is sharded, if concrete arrays tell

    def batches(self, operands: Sequence[Array]) -> list[Shape]:
        rows = self.task.input_rows
        return [x.shape[: x.ndim - len(row.shape)] for x, row in zip(operands, rows, strict=True)]

    def lead(self, operands: Sequence[Array]) -> tuple[Array, Shape]:
        """An operand that has the batch axes, and their shape."""
        return max(zip(operands, self.batches(operands), strict=True), key=lambda p: len(p[1]))


primitive = Primitive("gpulin")
primitive.multiple_results = True


def _result_types(*operands: Any, job: Job) -> list[Any]:
    lead, batch = job.lead(operands)
    spec = tuple(lead.sharding.spec)[: len(batch)]
    return [
        lead.update(
            shape=batch + out.shape,
            dtype=out.dtype,
            weak_type=False,
            sharding=lead.sharding.update(spec=jax.P(*spec, *[None] * len(out.shape))),
        )
        for out in job.task.output_rows
    ]


@functools.partial(jax.jit, static_argnames="job")
def _compiled(*operands: Array, job: Job) -> Any:
    return primitive.bind(*operands, job=job)


def _execute(*operands: Array, job: Job) -> Any:
    with jax.disable_jit(False):  # the primitive has no meaning but its lowering
        return _compiled(*operands, job=job)


def _from_bits(bits: Array, dtype: DType) -> Array:
    pairs = bits.reshape(*bits.shape[:-1], bits.shape[-1] // 2, 2)
    x = lax.bitcast_convert_type(pairs, real_type(dtype))
    return lax.complex(x[..., ::2], x[..., 1::2]) if dtype.kind == "c" else x


def _lower(ctx: Any, *args: Any, job: Job) -> Any:
    (platform,) = ctx.platforms or ctx.module_context.platforms
    backend = dict(job.backends).get(platform, f"gpulin has no kernels for {platform}")
    if isinstance(backend, str):
        raise RuntimeError(backend)

    def body(*operands: Array) -> list[Array]:
        batch, task = job.lead(operands)[1], job.task
        if not math.prod(batch):
            return [jnp.zeros(batch + out.shape, out.dtype) for out in task.output_rows]
        arrays = [
            (x if dtype is None else _from_bits(x, dtype)).reshape(math.prod(own), *row.shape)
            for x, dtype, own, row in zip(
                operands, job.wide_dtypes, job.batches(operands), task.input_rows, strict=True
            )
        ]
        return [x.reshape(batch + x.shape[1:]) for x in run_in_chunks(task, backend, arrays)]

    # Inside shard_map a type also says over which axes it varies, which no kernel's result would.
    plain = [jax.core.ShapedArray(x.shape, x.dtype, sharding=x.sharding) for x in ctx.avals_in]
    ctx = ctx.replace(avals_in=plain)
    with jax.enable_x64(True), standard_promotion():
        return mlir.lower_fun(body, multiple_results=True)(ctx, *args)


primitive.def_abstract_eval(_result_types)
primitive.def_impl(_execute)
mlir.register_lowering(primitive, _lower)
