"""Runs a task inside a caller's jit or vmap, or on arrays that are sharded over several devices."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.call import Backend
from gpulin._backend.cpu import Host
from gpulin._backend.primitive import Job
from gpulin._backend.sharding import by_shards, known_spec, locally, partitioned
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array, Shape


@functools.lru_cache(maxsize=256)
def _program(job: Job) -> Callable[..., Any]:
    @jax.custom_batching.custom_vmap
    def solve(*operands: Array) -> Any:
        # Inside shard_map, and on one device, there is nothing to partition.
        is_local = jax.device_count() == 1 or jax.sharding.get_abstract_mesh().manual_axes
        if is_local or not job.lead(operands)[1]:
            return locally(job)(*operands)
        with_callbacks = functools.partial(by_shards, job)
        if not isinstance(dict(job.backends)["cpu"], Host):
            return with_callbacks(*operands)
        on_cpu = functools.partial(partitioned, job)
        return lax.platform_dependent(*operands, cpu=on_cpu, default=with_callbacks)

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
    job = Job(task, tuple(backends.items()), tuple(wide_dtypes), known_spec(task, operands))
    results = _program(job)(*operands)
    return [x.reshape(batch + out.shape) for x, out in zip(results, task.output_rows, strict=True)]
