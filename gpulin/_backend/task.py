"""A computation that is the same for every problem of a batch."""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, Self, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.call import Backend, Kernels, Row
from gpulin._core.arrays import Array

Data = TypeVar("Data")
Out = TypeVar("Out")


class Fallback(NamedTuple):
    """A second task, on the same inputs, for the problems that the first failed on."""

    task: "Task[Any, Any]"
    is_due: Callable[[Any], Array]  # from the first task's outputs, for each problem


class Task(abc.ABC, Generic[Data, Out]):
    """A subclass says what it takes and returns for one problem, and computes that for a chunk.

    `inputs` and `outputs` are named tuples of Rows, which may be nested. run() gets and returns the
    same tuples with arrays in them. `parameters` describe the bases. Only prepare() sees those, and
    it runs once for a batch that shares them.

    Compiled programs are kept by a task's identity, so the functions that make tasks cache them.
    """

    parameters: Sequence[Row] = ()
    inputs: Data
    outputs: Out
    row_bytes: int  # about how much memory one problem needs on its way
    seconds = 0.0  # about how long it takes one core, if that can make a GPU worth the journey
    # Whether prepare() and run() take NumPy arrays too, and so need no compiler on a CPU.
    is_direct = False
    is_long = False  # whether a chunk can take long though its rows are small, as in a search
    fallback: Fallback | None = None

    _arguments: tuple[Any, ...]

    def __new__(cls, *args: Any, **options: Any) -> Self:
        task = super().__new__(cls)
        task._arguments = args, tuple(options.items())
        return task

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the same task for every chunk, and so compiles it once."""
        return _remade, (type(self), *self._arguments)

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Any:
        return None

    @abc.abstractmethod
    def run(self, kernels: Kernels, prepared: Any, data: Data) -> Out: ...

    def staged_inputs(self, rows: int) -> Data | None:
        """Empty inputs that run() hands to one kernel without a copy, if a direct task has such."""
        return None

    # The runners see flat lists of arrays, through what follows.

    @functools.cached_property
    def input_rows(self) -> list[Row]:
        """The parameters, and then the inputs."""
        return [*self.parameters, *jax.tree.leaves(self.inputs)]

    @functools.cached_property
    def output_rows(self) -> list[Row]:
        return jax.tree.leaves(self.outputs)

    @functools.cached_property
    def _input_tree(self) -> Any:
        return jax.tree.structure(self.inputs)

    @functools.cached_property
    def _output_tree(self) -> Any:
        return jax.tree.structure(self.outputs)

    def named(self, results: Sequence[Array]) -> Out:
        return self._output_tree.unflatten(results)

    def run_flat(self, kernels: Kernels, prepared: Any, data: Sequence[Array]) -> list[Array]:
        out = self.run(kernels, prepared, self._input_tree.unflatten(data))
        return self._output_tree.flatten_up_to(out)

    def typed(self, arrays: Sequence[Array], first: int = 0, xp: Any = jnp) -> list[Array]:
        """Arrays in the types of the input rows, from row `first` on."""
        rows = self.input_rows[first:]
        return [xp.asarray(x, row.dtype) for x, row in zip(arrays, rows, strict=False)]


AnyTask: TypeAlias = Task[Any, Any]


def bytes_of(*rows: Any) -> int:
    """Of one problem's part of some arrays, whose Rows may stand in nested tuples."""
    return sum(row.nbytes for row in jax.tree.leaves(rows))


@functools.lru_cache(maxsize=256)
def _remade(kind: type[AnyTask], args: tuple[Any, ...], options: tuple[Any, ...]) -> AnyTask:
    return kind(*args, **dict(options))


def _with_fallback(
    fallback: Fallback, backend: Backend, arrays: Sequence[Array], first: Any
) -> list[Array]:
    """The results `first`, but for the problems that are due. Only those are solved again."""
    is_due, results = fallback.is_due(first), jax.tree.leaves(first)

    def retry() -> list[Array]:
        (due,) = jnp.nonzero(is_due, size=len(is_due), fill_value=len(is_due))
        taken = [x if len(x) == 1 else x.take(due, axis=0, mode="clip") for x in arrays]
        again = run_in_chunks(fallback.task, backend, taken, is_due.sum(dtype=np.int32))
        return [old.at[due].set(new, mode="drop") for old, new in zip(results, again, strict=True)]

    return list(lax.cond(is_due.any(), retry, lambda: results))


def run_in_chunks(
    task: AnyTask, backend: Backend, arrays: Sequence[Array], live: Array | None = None
) -> Sequence[Array]:
    """Traces a task over arrays[rows or 1, ...], in a loop that bounds its memory.

    If `live` is given, the rows after so many need no result.
    """
    arrays = task.typed(arrays)
    rows = max(len(x) for x in arrays)
    chunks = -(-rows // backend.chunk_rows(task.row_bytes, task.is_direct))
    size = -(-rows // chunks)
    parameters, wanted = arrays[: len(task.parameters)], rows if live is None else live
    is_shared = all(len(x) == 1 for x in parameters)

    def kernels_for(count: Array) -> Kernels:
        return Kernels(backend, jnp.full(1, count, np.int32))

    shared = task.prepare(kernels_for(size), parameters) if is_shared else None

    def solve(chunk: Sequence[Array], start: Array) -> list[Array]:
        kernels = kernels_for(size if live is None else jnp.minimum(live - start, size))
        prepared = shared if is_shared else task.prepare(kernels, chunk[: len(task.parameters)])
        results = task.run_flat(kernels, prepared, chunk[len(task.parameters) :])
        results = [jnp.broadcast_to(x, (size, *x.shape[1:])) for x in results]
        if task.fallback is None:
            return results
        return _with_fallback(task.fallback, backend, chunk, task.named(results))

    def step(k: Array, results: list[jax.Array]) -> list[jax.Array]:
        start = jnp.minimum(k * size, rows - size)  # the last chunk overlaps the one before it
        chunk = [x if len(x) == 1 else lax.dynamic_slice_in_dim(x, start, size) for x in arrays]
        return [
            lax.dynamic_update_slice_in_dim(whole, part, start, 0)
            for whole, part in zip(results, solve(chunk, start), strict=True)
        ]

    if chunks == 1:
        return solve(arrays, 0)
    empty = [jnp.zeros((rows, *out.shape), out.dtype) for out in task.output_rows]
    return list(lax.fori_loop(0, -(-wanted // size), step, empty))
