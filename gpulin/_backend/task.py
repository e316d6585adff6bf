"""A computation that is the same for every problem of a batch."""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.call import Backend, Kernels, Row
from gpulin._core.arrays import Array


class Fallback(NamedTuple):
    """A second task, on the same inputs, for the problems that the first failed on."""

    task: "Task"
    is_due: Callable[[Sequence[Array]], Array]  # from the first task's outputs, for each problem


class Task(abc.ABC):
    """Compiled programs are kept by a task's identity, so the functions that make tasks cache them.

    The first `settings` inputs describe the bases. Only prepare() sees them, and it runs once for
    a batch that shares them.
    """

    inputs: Sequence[Row]
    outputs: Sequence[Row]
    settings = 0
    row_bytes: int  # about how much memory one problem needs on its way
    # Whether prepare() and run() take NumPy arrays too, and so need no compiler on a CPU. Then
    # run() makes one call of a kernel, and returns its outputs in their order.
    is_direct = False
    fallback: Fallback | None = None

    _arguments: tuple[Any, ...]

    def __new__(cls, *args: Any, **options: Any) -> Self:
        task = super().__new__(cls)
        task._arguments = args, tuple(options.items())
        return task

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the same task for every chunk, and so compiles it once."""
        return _remade, (type(self), *self._arguments)

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> Any:
        return None

    @abc.abstractmethod
    def run(self, kernels: Kernels, prepared: Any, data: Sequence[Array]) -> Sequence[Array]: ...

    def typed(self, arrays: Sequence[Array], first: int = 0) -> list[Array]:
        return [
            jnp.asarray(x, row.dtype) for x, row in zip(arrays, self.inputs[first:], strict=False)
        ]


@functools.lru_cache(maxsize=256)
def _remade(kind: type[Task], args: tuple[Any, ...], options: tuple[Any, ...]) -> Task:
    return kind(*args, **dict(options))


def run_in_chunks(task: Task, backend: Backend, arrays: Sequence[Array]) -> Sequence[Array]:
    """Traces a task over arrays[rows or 1, ...], in a loop that bounds its memory."""
    arrays = task.typed(arrays)
    rows = max(len(x) for x in arrays)
    chunks = -(-rows // backend.chunk_rows(task.row_bytes))
    size = -(-rows // chunks)
    kernels = Kernels(backend, jnp.full(1, size, np.int32))
    settings = arrays[: task.settings]
    is_shared = all(len(x) == 1 for x in settings)
    shared = task.prepare(kernels, settings) if is_shared else None

    def solve(chunk: Sequence[Array]) -> list[Array]:
        prepared = shared if is_shared else task.prepare(kernels, chunk[: task.settings])
        results = task.run(kernels, prepared, chunk[task.settings :])
        results = [jnp.broadcast_to(x, (size, *x.shape[1:])) for x in results]
        if task.fallback is None:
            return results
        second, is_due = task.fallback.task, task.fallback.is_due(results)

        def retry() -> list[Array]:
            return [
                jnp.where(is_due.reshape(-1, *[1] * (old.ndim - 1)), new, old)
                for new, old in zip(run_in_chunks(second, backend, chunk), results, strict=True)
            ]

        return list(lax.cond(is_due.any(), retry, lambda: results))

    # The last chunk overlaps the one before it, since a slice is clamped to its array.
    def step(k: Array, results: list[jax.Array]) -> list[jax.Array]:
        chunk = [x if len(x) == 1 else lax.dynamic_slice_in_dim(x, k * size, size) for x in arrays]
        return [
            lax.dynamic_update_slice_in_dim(whole, part, k * size, 0)
            for whole, part in zip(results, solve(chunk), strict=True)
        ]

    if chunks == 1:
        return solve(arrays)
    empty = [jnp.zeros((rows, *out.shape), out.dtype) for out in task.outputs]
    return list(lax.fori_loop(0, chunks, step, empty))
