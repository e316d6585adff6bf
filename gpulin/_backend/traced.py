"""Runs a task inside a caller's jit or vmap, or on arrays that are sharded over several devices.

The task sits behind a primitive whose lowering turns 64-bit types on. The caller's trace sees only
its own types, which is what makes that safe under any transformation.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.custom_partitioning import custom_partitioning
from jax.extend.core import Primitive
from jax.interpreters import mlir

from gpulin._backend.call import Backend
from gpulin._backend.cpu import Host
from gpulin._backend.task import AnyTask, run_in_chunks
from gpulin._core.arrays import Array, DType, Shape, is_traced, real_type, standard_promotion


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


_rows = Primitive("gpulin")
_rows.multiple_results = True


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
    return _rows.bind(*operands, job=job)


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


_rows.def_abstract_eval(_result_types)
_rows.def_impl(_execute)
mlir.register_lowering(_rows, _lower)


def _batch_spec(job: Job, mesh: Any, lead: Array, batch: Shape) -> Any:
    """A trace hides how automatic axes are used. Each gets the first batch axis it divides."""
    if job.spec is not None:
        return job.spec
    known = (*jax.typeof(lead).sharding.spec, *[None] * len(batch))[: len(batch)]
    names = [(x,) if isinstance(x, str) else x or () for x in known]
    for axis in mesh.auto_axes:
        for k, length in enumerate(batch):
            if length % math.prod(mesh.shape[name] for name in (*names[k], axis)) == 0:
                names[k] += (axis,)
                break
    return jax.P(*(x or None for x in names))


def _explicit(mesh: Any, spec: Any) -> Any:
    """The part of a spec that an array's type shows."""
    names = [(x,) if isinstance(x, str) else x or () for x in spec]
    return jax.P(*(tuple(name for name in x if name in mesh.explicit_axes) or None for x in names))


def _by_shards(job: Job, *operands: Array) -> Any:
    """For a backend that makes callbacks, which custom_partitioning would lose, and then crash."""

    def local(*parts: Array) -> Any:
        return tuple(_rows.bind(*parts, job=job))

    meshes = [mesh for x in operands if not (mesh := jax.typeof(x).sharding.mesh).empty]
    if not meshes:
        return local(*operands)
    spec = _batch_spec(job, meshes[0], *job.lead(operands))
    specs = tuple(spec if batch else jax.P() for batch in job.batches(operands))
    if meshes[0].explicit_axes:
        shardings = [jax.NamedSharding(meshes[0], _explicit(meshes[0], x)) for x in specs]
        operands = tuple(map(jax.sharding.reshard, operands, shardings))
    solve = jax.shard_map(local, mesh=meshes[0], in_specs=specs, out_specs=spec, check_vma=False)
    return solve(*operands)


def _partitioned(job: Job, *operands: Array) -> Any:
    """Tells XLA that each device can solve its own part of the batch."""
    rank = len(job.lead(operands)[1])
    owns = [len(batch) for batch in job.batches(operands)]

    def local(*parts: Array) -> Any:
        return tuple(_rows.bind(*parts, job=job))

    def partition(mesh: Any, shapes: Any, results: Any) -> Any:
        spec = (*results[0].sharding.spec, *[None] * rank)[:rank]
        split, whole = (jax.NamedSharding(mesh, jax.P(*axes)) for axes in (spec, ()))
        return mesh, local, (split,) * len(results), tuple(split if own else whole for own in owns)

    def axes(name: str, own: int, core: Shape) -> str:
        return " ".join([f"b{k}" for k in range(own)] + [f"{name}x{k}" for k in range(len(core))])

    task = job.task
    given = [axes(f"i{k}", owns[k], row.shape) for k, row in enumerate(task.input_rows)]
    made = [axes(f"o{k}", rank, row.shape) for k, row in enumerate(task.output_rows)]
    solve = custom_partitioning(local)
    solve.def_partition(
        partition=partition, sharding_rule=f"{', '.join(given)} -> {', '.join(made)}"
    )
    return solve(*operands)


@functools.lru_cache(maxsize=256)
def _program(job: Job) -> Callable[..., Any]:
    @jax.custom_batching.custom_vmap
    def solve(*operands: Array) -> Any:
        # Inside shard_map, and on one device, there is nothing to partition.
        is_local = jax.device_count() == 1 or jax.sharding.get_abstract_mesh().manual_axes
        if is_local or not job.lead(operands)[1]:
            return tuple(_rows.bind(*operands, job=job))
        by_shards = functools.partial(_by_shards, job)
        if not isinstance(dict(job.backends)["cpu"], Host):
            return by_shards(*operands)
        on_cpu = functools.partial(_partitioned, job)
        return lax.platform_dependent(*operands, cpu=on_cpu, default=by_shards)

    @solve.def_vmap
    def _(size: int, mapped: Sequence[bool], *operands: Array) -> Any:
        owns = job.batches(operands)
        inner = max((own[flag:] for own, flag in zip(owns, mapped, strict=True)), key=len)
        spread = []
        for x, own, flag in zip(operands, owns, mapped, strict=True):
            core = x.shape[len(own) :]
            if flag and len(own) == 1:
                x = jnp.expand_dims(x, range(1, 1 + len(inner)))
            spread.append(jnp.broadcast_to(x, (size, *inner, *core)) if own else x)
        results = solve(*spread)
        return results, (True,) * len(results)

    return jax.jit(solve)


def _known_spec(task: AnyTask, operands: Sequence[Array]) -> Any:
    if is_traced(operands):
        return None
    for x, row in zip(operands, task.input_rows, strict=True):
        sharding, rank = getattr(x, "sharding", None), x.ndim - len(row.shape)
        if isinstance(sharding, jax.NamedSharding) and any(axes := tuple(sharding.spec)[:rank]):
            return jax.P(*axes)
    return None


def run_traced(
    task: AnyTask, backends: dict[str, Backend | str], arrays: Sequence[Array], batch: Shape
) -> list[Array]:
    operands, wide_dtypes = [], []
    for k, (x, row) in enumerate(zip(arrays, task.input_rows, strict=True)):
        # NumPy's 64-bit nodes and bounds would be rounded on their way into a 32-bit trace.
        is_wide = x.dtype != jax.dtypes.canonicalize_dtype(x.dtype)
        wide_dtypes.append(
            x.dtype if is_wide and (k < len(task.parameters) or x.dtype == row.dtype) else None
        )
        if wide_dtypes[-1] is not None:
            x = np.ascontiguousarray(x).view(np.uint32)
        rank = x.ndim - len(row.shape)
        core = x.shape[rank:]
        is_shared = math.prod(x.shape[:rank]) == 1 and x.shape[:rank] != batch
        x = x.reshape(core) if is_shared else jnp.broadcast_to(x, batch + core)
        operands.append(lax.stop_gradient(x))
    job = Job(task, tuple(backends.items()), tuple(wide_dtypes), _known_spec(task, operands))
    results = _program(job)(*operands)
    return [x.reshape(batch + out.shape) for x, out in zip(results, task.output_rows, strict=True)]
