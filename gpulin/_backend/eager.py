"""Runs a task on concrete arrays, a chunk at a time.

Python gets control between chunks, for Ctrl-C and for the progress bar. Chunks come in a few
sizes, so that a new batch size rarely compiles anything.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import Backend, Kernels
from gpulin._backend.task import Task
from gpulin._core.arrays import Array, Shape, standard_promotion


@functools.lru_cache(maxsize=1024)
def _live(device: Any, rows: int) -> jax.Array:
    """It is committed to the device, and so takes the computation there."""
    return jax.device_put(np.array([rows], np.int32), device)


class _Programs:
    def __init__(self, task: Task, backend: Backend) -> None:
        def prepare(live: Array, *settings: Array) -> Any:
            return task.prepare(Kernels(backend, live), task.typed(settings))

        def run(live: Array, prepared: Any, *data: Array) -> Sequence[Array]:
            return task.run(Kernels(backend, live), prepared, task.typed(data, task.settings))

        def whole(live: Array, *arrays: Array) -> Sequence[Array]:
            return run(live, prepare(live, *arrays[: task.settings]), *arrays[task.settings :])

        self.prepare, self.run, self.whole = (
            jax.jit(standard_promotion()(f)) for f in (prepare, run, whole)
        )
        self.chunk = backend.chunk_rows(task.row_bytes)
        self._last: tuple[Any, Any] = (None, None)

    def prepared(self, device: Any, settings: Sequence[Array]) -> Any:
        """Remembers the last result, since a loop of calls tends to keep its bases."""
        if not all(isinstance(x, np.ndarray) for x in settings):
            return self.prepare(_live(device, 1), *settings)
        key = (device, [(x.dtype, x.tobytes()) for x in settings])
        last = self._last
        if last[0] != key:
            last = self._last = key, self.prepare(_live(device, 1), *settings)
        return last[1]


_programs = functools.lru_cache(maxsize=256)(_Programs)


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
        if len(flat) == math.prod(self.batch):
            if stop - start == size:
                return flat[start:stop]
            index = np.minimum(np.arange(start, start + size), stop - 1)
        else:
            rows = np.minimum(np.arange(start, start + size), stop - 1)
            places = np.unravel_index(rows, self.batch)[len(self.batch) - len(self.own) :]
            index = np.ravel_multi_index(places, self.own, mode="clip")
        return flat.take(index, axis=0)


def _bucket(rows: int, most: int) -> int:
    return min(1 << 2 * (((rows - 1).bit_length() + 1) // 2), most)


def _chunks(
    task: Task, backend: Backend, device: Any, arrays: Sequence[Array], batch: Shape
) -> Iterator[tuple[int, int, Sequence[Array]]]:
    """Yields start, stop and the results, one chunk behind the one that is running."""
    programs = _programs(task, backend)
    operands = [_Operand(x, row.shape, batch) for x, row in zip(arrays, task.inputs, strict=True)]
    settings = [operand.flat for operand in operands[: task.settings]]
    program, fixed = programs.whole, []
    if all(len(x) == 1 for x in settings):
        program, fixed = programs.run, [programs.prepared(device, settings)]
        operands = operands[task.settings :]
    rows = math.prod(batch)
    size = _bucket(rows, programs.chunk)
    behind = None
    for start in range(0, rows, size):
        stop = min(start + size, rows)
        chunk = [operand.chunk(start, stop, size) for operand in operands]
        ahead = start, stop, program(_live(device, stop - start), *fixed, *chunk)
        if behind:
            yield behind
        behind = ahead
    if behind:
        yield behind


def _with_progress(
    chunks: Iterator[tuple[int, int, Sequence[Array]]], rows: int
) -> Iterator[tuple[int, int, Sequence[Array]]]:
    from tqdm.auto import tqdm

    with tqdm(total=rows, unit=" problems", unit_scale=True) as bar:
        for start, stop, results in chunks:
            yield start, stop, jax.block_until_ready(results)
            bar.update(stop - start)


def run_eagerly(
    task: Task,
    backend: Backend,
    device: Any,
    arrays: Sequence[Array],
    batch: Shape,
    *,
    to_host: bool,
    progress: bool = False,
) -> list[Array]:
    """The arrays are on the host or on `device`. Call it under concretely()."""
    rows = math.prod(batch)
    chunks = _chunks(task, backend, device, arrays, batch)
    if progress:
        chunks = _with_progress(chunks, rows)
    if to_host or not rows:
        results: list[Array] = [np.empty((rows, *out.shape), out.dtype) for out in task.outputs]
        for start, stop, parts in chunks:
            for whole, part in zip(results, parts, strict=True):
                whole[start:stop] = np.asarray(part)[: stop - start]
    else:
        kept = [jax.block_until_ready(parts) for _, _, parts in chunks]
        results = [jnp.concatenate(parts)[:rows] for parts in zip(*kept, strict=True)]
    return [x.reshape(batch + out.shape) for x, out in zip(results, task.outputs, strict=True)]
