"""Runs a task on concrete arrays, a chunk at a time.

Python gets control between chunks, for Ctrl-C and for the progress bar. On a CPU a direct task
compiles nothing. For the others, chunks come in a few sizes, so that a new batch size rarely
compiles anything. A fallback is compiled only if some problem needs it.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import Backend, Kernels
from gpulin._backend.context import concretely
from gpulin._backend.cpu import Direct, Host
from gpulin._backend.interrupt import can_be_interrupted, run_stoppably
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array, Shape, standard_promotion

Chunks: TypeAlias = Iterator[tuple[int, int, Sequence[Array]]]  # start, stop and the results

# Tuned: a chunk of smaller problems ends within about a second, and needs no thread to stop it.
_LONG_ROW_BYTES = 2**13


@functools.lru_cache(maxsize=1024)
def _live(device: Any, rows: int) -> jax.Array:
    """It is committed to the device, and so takes the computation there."""
    return jax.device_put(np.array([rows], np.int32), device)


class _Programs:
    def __init__(self, task: AnyTask, backend: Backend) -> None:
        first = len(task.parameters)  # of the inputs

        def prepare(live: Array, *parameters: Array) -> Any:
            return task.prepare(Kernels(backend, live), task.typed(parameters))

        def run(live: Array, prepared: Any, *data: Array) -> Sequence[Array]:
            return task.run_flat(Kernels(backend, live), prepared, task.typed(data, first))

        def whole(live: Array, *arrays: Array) -> Sequence[Array]:
            return run(live, prepare(live, *arrays[:first]), *arrays[first:])

        self.prepare, self.run, self.whole = (
            jax.jit(standard_promotion()(f)) for f in (prepare, run, whole)
        )
        self.chunk = backend.chunk_rows(task.row_bytes)


_programs = functools.lru_cache(maxsize=256)(_Programs)


class _LastPrepared:
    """Remembers one result of a task's prepare(), since a loop of calls tends to keep its bases."""

    def __init__(self, task: AnyTask, backend: Backend, device: Any) -> None:
        self._last: tuple[Any, Any] = (None, None)

    def __call__(self, prepare: Callable[..., Any], parameters: Sequence[Array]) -> Any:
        if not all(isinstance(x, np.ndarray) for x in parameters):
            return prepare(*parameters)
        key, last = [(x.dtype, x.tobytes()) for x in parameters], self._last
        if last[0] != key:
            last = self._last = key, prepare(*parameters)
        return last[1]


_last_prepared = functools.lru_cache(maxsize=256)(_LastPrepared)


class _Operand:
    """An array whose leading axes broadcast to the batch. Only a chunk of that is ever formed."""

    def __init__(self, x: Array, core: Shape, batch: Shape) -> None:
        self.own = x.shape[: x.ndim - len(core)]
        self.batch = batch
        self.flat = x.reshape(math.prod(self.own), *core)

    def chunk(self, start: int, stop: int, size: int) -> Array:
        """Rows start..stop, padded to `size` rows."""
        flat = self.flat
        if len(flat) == 1:
            return flat
        if len(flat) == math.prod(self.batch) and stop - start == size:
            return flat[start:stop]
        return self.take(np.minimum(np.arange(start, start + size), stop - 1))

    def take(self, rows: np.ndarray) -> Array:
        if len(self.flat) == 1:
            return self.flat
        if len(self.flat) < math.prod(self.batch):
            places = np.unravel_index(rows, self.batch)[len(self.batch) - len(self.own) :]
            rows = np.ravel_multi_index(places, self.own, mode="clip")
        return self.flat.take(rows, axis=0)


def _bucket(rows: int, most: int) -> int:
    """The next power of four, so that few sizes of chunk are ever compiled."""
    return min(1 << 2 * (((rows - 1).bit_length() + 1) // 2), most)


def _shared_parameters(task: AnyTask, operands: Sequence[_Operand]) -> list[Array] | None:
    parameters = [operand.flat for operand in operands[: len(task.parameters)]]
    return parameters if all(len(x) == 1 for x in parameters) else None


def _compiled_chunks(
    task: AnyTask, backend: Backend, device: Any, operands: Sequence[_Operand], rows: int
) -> Chunks:
    """Stays one chunk behind the one that is running, unless that may have to be stopped."""
    programs = _programs(task, backend)
    program, fixed = programs.whole, []
    if (parameters := _shared_parameters(task, operands)) is not None:
        prepare = functools.partial(programs.prepare, _live(device, 1))
        if isinstance(backend, Host):  # what an interrupt spoils must not be remembered
            prepare = functools.partial(_finished, prepare)
        program, fixed = programs.run, [_last_prepared(task, backend, device)(prepare, parameters)]
        operands = operands[len(task.parameters) :]
    size = _bucket(rows, programs.chunk)
    behind = None
    for start in range(0, rows, size):
        stop = min(start + size, rows)
        chunk = [operand.chunk(start, stop, size) for operand in operands]
        ahead = start, stop, program(_live(device, stop - start), *fixed, *chunk)
        if isinstance(backend, Host) and backend.stoppable:
            jax.block_until_ready(ahead[2])
        if behind:
            yield behind
        behind = ahead
    if behind:
        yield behind


def _finished(program: Callable[..., Any], *arrays: Array) -> Any:
    return jax.block_until_ready(program(*arrays))


def _direct_chunks(
    task: AnyTask, host: Host, operands: Sequence[_Operand], results: Sequence[np.ndarray]
) -> Chunks:
    def prepare(*parameters: Array) -> Any:
        with np.errstate(all="ignore"):  # a bad value gets its status in the kernel
            return task.prepare(Kernels(host, None), task.typed(parameters, xp=np))

    parameters = _shared_parameters(task, operands)
    shared = None if parameters is None else _last_prepared(task, host, None)(prepare, parameters)
    rows, size, first = len(results[0]), host.chunk_rows(task.row_bytes), len(task.parameters)
    for start in range(0, rows, size):
        stop = min(start + size, rows)
        chunk = [operand.chunk(start, stop, stop - start) for operand in operands]
        kernels = Kernels(Direct(host, task.output_rows, [x[start:stop] for x in results]), None)
        prepared = prepare(*chunk[:first]) if parameters is None else shared
        yield start, stop, task.run_flat(kernels, prepared, task.typed(chunk[first:], first, np))


def _with_progress(chunks: Chunks, rows: int) -> Chunks:
    from tqdm.auto import tqdm

    with tqdm(total=rows, unit=" problems", unit_scale=True) as bar:
        for start, stop, results in chunks:
            yield start, stop, jax.block_until_ready(results)
            bar.update(stop - start)


def _solve(
    task: AnyTask,
    backend: Backend,
    device: Any,
    operands: Sequence[_Operand],
    rows: int,
    to_host: bool,
    progress: bool,
) -> list[Array]:
    """The results, with one axis of problems."""
    to_host = to_host or not rows
    results: list[Array] = [
        np.empty((rows, *out.shape), out.dtype) for out in task.output_rows if to_host
    ]
    if task.is_direct and to_host and isinstance(backend, Host):
        chunks = _direct_chunks(task, backend, operands, results)
    else:
        chunks = _compiled_chunks(task, backend, device, operands, rows)
    if progress:
        chunks = _with_progress(chunks, rows)
    if to_host:
        for start, stop, parts in chunks:
            for whole, part in zip(results, parts, strict=True):
                if getattr(part, "base", None) is not whole:
                    whole[start:stop] = np.asarray(part)[: stop - start]
    else:
        kept = [jax.block_until_ready(parts) for _, _, parts in chunks]
        results = [jnp.concatenate(parts)[:rows] for parts in zip(*kept, strict=True)]
    if task.fallback is None:
        return results
    if not len(due := np.flatnonzero(task.fallback.is_due(task.named(results)))):
        return results
    arrays = [operand.take(due) for operand in operands]
    again = run_eagerly(
        task.fallback.task, backend, device, arrays, due.shape, to_host=to_host, progress=progress
    )
    if not to_host:
        return [x.at[due].set(part) for x, part in zip(results, again, strict=True)]
    for x, part in zip(results, again, strict=True):
        x[due] = part
    return results


def run_eagerly(
    task: AnyTask,
    backend: Backend,
    device: Any,
    arrays: Sequence[Array],
    batch: Shape,
    *,
    to_host: bool,
    progress: bool = False,
) -> list[Array]:
    """The arrays are on the host or on `device`. Call it under concretely()."""
    operands = [
        _Operand(x, row.shape, batch) for x, row in zip(arrays, task.input_rows, strict=True)
    ]
    options = device, operands, math.prod(batch), to_host, progress
    if isinstance(backend, Host) and task.row_bytes >= _LONG_ROW_BYTES and can_be_interrupted():
        stoppable = backend._replace(stoppable=True)
        results = run_stoppably(concretely()(lambda: _solve(task, stoppable, *options)))
    else:
        results = _solve(task, backend, *options)
    return [x.reshape(batch + out.shape) for x, out in zip(results, task.output_rows, strict=True)]
