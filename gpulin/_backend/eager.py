"""Runs a task on concrete arrays, a chunk at a time.

Python gets control between chunks, for Ctrl-C and for the progress bar. On a CPU a direct task
compiles nothing. For the others, chunks come in a few sizes, so that a new batch size rarely
compiles anything. A fallback is compiled only if some problem needs it.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import Backend, Kernels
from gpulin._backend.context import concretely, without_mesh
from gpulin._backend.cpu import Host
from gpulin._backend.devices import cpu_device
from gpulin._backend.direct import direct_chunks
from gpulin._backend.interrupt import can_be_interrupted, run_stoppably
from gpulin._backend.operands import Chunks, Operand, last_prepared, shared_parameters
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array, Shape, standard_promotion

# Tuned: a chunk of smaller problems ends within about a second, and needs no thread to stop it.
_LONG_ROW_BYTES = 2**13


class _Run(NamedTuple):
    """A batch, and where and how to solve it."""

    task: AnyTask
    backend: Backend
    device: Any
    operands: Sequence[Operand]
    rows: int
    to_host: bool
    progress: bool


@functools.lru_cache(maxsize=1024)
def _live(device: Any, rows: int) -> jax.Array:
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
        self.chunk = backend.chunk_rows(task.row_bytes, task.is_direct)


_programs = functools.lru_cache(maxsize=256)(_Programs)


def _bucket(rows: int, most: int) -> int:
    """The next power of four, so that few sizes of chunk are ever compiled."""
    return min(1 << 2 * (((rows - 1).bit_length() + 1) // 2), most)


def _compiled_chunks(run: _Run, device: Any) -> Chunks:
    """Stays one chunk behind the one that is running, unless that may have to be stopped."""
    task, backend, operands, rows = run.task, run.backend, run.operands, run.rows
    programs = _programs(task, backend)
    program, fixed = programs.whole, []
    if (parameters := shared_parameters(task, operands)) is not None:
        prepare = functools.partial(programs.prepare, _live(device, 1))
        if isinstance(backend, Host):  # what an interrupt spoils must not be remembered
            prepare = functools.partial(_finished, prepare)
        program, fixed = programs.run, [last_prepared(task, backend, device)(prepare, parameters)]
        operands = operands[len(task.parameters) :]
    # On a device, a direct task compiles as quickly as cutting and joining would, and copies less.
    is_whole = task.is_direct and not run.to_host and rows <= programs.chunk
    size = rows if is_whole else _bucket(rows, programs.chunk)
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


def _with_progress(chunks: Chunks, rows: int) -> Chunks:
    from tqdm.auto import tqdm

    with tqdm(total=rows, unit=" problems", unit_scale=True) as bar:
        for start, stop, results in chunks:
            yield start, stop, jax.block_until_ready(results)
            bar.update(stop - start)


def _collected(run: _Run) -> list[Array]:
    """The results before any fallback, with one axis of problems."""
    task, rows = run.task, run.rows
    results: list[Array] = [
        np.empty((rows, *out.shape), out.dtype) for out in task.output_rows if run.to_host
    ]
    with contextlib.ExitStack() as settings:
        if task.is_direct and run.to_host and isinstance(run.backend, Host):
            chunks = direct_chunks(task, run.backend, run.operands, results)
        else:
            # An argument cannot take a program to its device, since jit drops any that is unused.
            device = run.device or cpu_device()
            settings.enter_context(jax.default_device(device))
            chunks = _compiled_chunks(run, device)
        if run.progress:
            chunks = _with_progress(chunks, rows)
        if not run.to_host:
            kept = [jax.block_until_ready(parts) for _, _, parts in chunks]
            return list(kept[0]) if len(kept[0][0]) == rows else _joined(kept, rows)
        for start, stop, parts in chunks:
            for whole, part in zip(results, parts, strict=True):
                if getattr(part, "base", None) is not whole:
                    whole[start:stop] = np.asarray(part)[: stop - start]
    return results


@functools.partial(jax.jit, static_argnames="rows")
def _joined(chunks: Sequence[Sequence[Array]], rows: int) -> list[Array]:
    return [jnp.concatenate(parts)[:rows] for parts in zip(*chunks, strict=True)]


@jax.jit
def _mended(results: Sequence[Array], rows: Array, again: Sequence[Array]) -> list[Array]:
    return [x.at[rows].set(part) for x, part in zip(results, again, strict=True)]


def _solve(run: _Run) -> list[Array]:
    task, to_host = run.task, run.to_host
    results = _collected(run)
    if task.fallback is None:
        return results
    if not len(due := np.flatnonzero(task.fallback.is_due(task.named(results)))):
        return results
    if not to_host:  # each count would compile anew, so some rows are solved twice
        due = np.resize(due, 1 << (len(due) - 1).bit_length())
    second, arrays = task.fallback.task, [operand.take(due) for operand in run.operands]
    again = run_eagerly(
        second, run.backend, run.device, arrays, due.shape, to_host=to_host, progress=run.progress
    )
    if not to_host:
        return _mended(results, due, again)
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
    """Call it under concretely(), with arrays on the host or on `device` (None: the first CPU)."""
    with without_mesh():
        operands = [
            Operand(x, row.shape, batch) for x, row in zip(arrays, task.input_rows, strict=True)
        ]
        rows = math.prod(batch)
        run = _Run(task, backend, device, operands, rows, to_host or not rows, progress)
        is_long = task.is_long or task.row_bytes >= _LONG_ROW_BYTES
        if isinstance(backend, Host) and is_long and can_be_interrupted():
            stoppable = run._replace(backend=backend._replace(stoppable=True))
            results = run_stoppably(concretely()(lambda: _solve(stoppable)))
        else:
            results = _solve(run)
        return [
            x.reshape(batch + out.shape) for x, out in zip(results, task.output_rows, strict=True)
        ]
