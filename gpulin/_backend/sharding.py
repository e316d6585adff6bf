"""Has each device solve its own part of a batch that is sharded over several."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
from jax.experimental.custom_partitioning import custom_partitioning

from gpulin._backend.primitive import Job, primitive
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array, Shape, is_traced


def locally(job: Job) -> Callable[..., tuple[Array, ...]]:
    """What one device does with its part."""
    return lambda *parts: tuple(primitive.bind(*parts, job=job))


def _mesh_axes(spec: Iterable[Any]) -> list[tuple[str, ...]]:
    """For each axis of an array, the names of those over which it is split."""
    return [(x,) if isinstance(x, str) else x or () for x in spec]


def _batch_spec(job: Job, mesh: Any, lead: Array, batch: Shape) -> Any:
    """A trace hides how automatic axes are used. Each gets the first batch axis it divides."""
    if job.spec is not None:
        return job.spec
    known = (*jax.typeof(lead).sharding.spec, *[None] * len(batch))[: len(batch)]
    names = _mesh_axes(known)
    for axis in mesh.auto_axes:
        for k, length in enumerate(batch):
            if length % math.prod(mesh.shape[name] for name in (*names[k], axis)) == 0:
                names[k] += (axis,)
                break
    return jax.P(*(x or None for x in names))


def _explicit(mesh: Any, spec: Any) -> Any:
    """The part of a spec that an array's type shows."""
    names = _mesh_axes(spec)
    return jax.P(*(tuple(name for name in x if name in mesh.explicit_axes) or None for x in names))


def by_shards(job: Job, *operands: Array) -> Any:
    """For a backend that makes callbacks, which custom_partitioning would lose, and then crash."""
    local = locally(job)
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


def partitioned(job: Job, *operands: Array) -> Any:
    """Tells XLA that each device can solve its own part of the batch."""
    rank = len(job.lead(operands)[1])
    owns = [len(batch) for batch in job.batches(operands)]
    local = locally(job)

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


def known_spec(task: AnyTask, operands: Sequence[Array]) -> Any:
    if is_traced(operands):
        return None
    for x, row in zip(operands, task.input_rows, strict=True):
        sharding, rank = getattr(x, "sharding", None), x.ndim - len(row.shape)
        if isinstance(sharding, jax.NamedSharding) and any(axes := tuple(sharding.spec)[:rank]):
            return jax.P(*axes)
    return None
