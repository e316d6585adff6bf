"""A short cut for tiny batches of NumPy arrays, whose time would nearly all be Python's.

The task's one call of a kernel is recorded, on arrays of its own. A later call of the same shape
only copies its data in, runs that kernel, and copies the results out.
"""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpulin._backend import devices
from gpulin._backend.call import Kernels, Request, Row
from gpulin._backend.cpu import Host
from gpulin._backend.direct import Direct, prepare_shared
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array, Shape

# Tuned: so little data is solved within milliseconds, and so needs no GPU and no way to stop it.
_MOST_BYTES = 2**14


class _Recorder(Direct):
    """A backend that keeps a call, and does not make it."""

    arrays: list[np.ndarray]
    run: Callable[[], None]

    def call(
        self, request: Request, live: Array, inputs: Sequence[Array], outputs: Sequence[Row]
    ) -> Sequence[Array]:
        self.arrays = [*map(np.ascontiguousarray, inputs)]
        self.run = self.host.bound(request, self.arrays, self.results)
        return self.results


def _arrays_in(data: Any) -> list[np.ndarray]:
    return [x for part in data for x in _arrays_in(part)] if isinstance(data, tuple) else [data]


class _Replay:
    def __init__(self, task: AnyTask, backend: Host, batch: Shape, data: Any) -> None:
        rows = math.prod(batch)
        self.task, self.data, self.lock = task, data, threading.Lock()
        results = [np.empty((rows, *out.shape), out.dtype) for out in task.output_rows]
        self.recorder = _Recorder(backend, task.output_rows, results)
        self.inputs = [x.reshape(batch + x.shape[1:]) for x in _arrays_in(data)]
        self.outputs = [x.reshape(batch + x.shape[1:]) for x in results]
        self.named = task.named(results)
        self.bases: list[Any] | None = None  # for which the call was recorded

    def __call__(self, arrays: Sequence[Array]) -> list[Array] | None:
        task, first = self.task, len(self.task.parameters)
        bases = [(x.dtype, x.shape, x.tobytes()) for x in arrays[:first]]
        if bases != self.bases:
            if any(x.ndim > 1 for x in arrays[:first]):
                return None
            self.bases = None
            prepared = prepare_shared(task, self.recorder.host, [x[None] for x in arrays[:first]])
            task.run(Kernels(self.recorder, None), prepared, self.data)
            self.bases = bases
        for own, given in zip(self.inputs, arrays[first:], strict=True):
            own[...] = given
        self.recorder.run()
        if task.fallback and np.count_nonzero(task.fallback.is_due(self.named)):
            return None
        return [x.copy() for x in self.outputs]


@functools.lru_cache(maxsize=256)
def _replay(task: AnyTask, backend: Host, batch: Shape) -> _Replay | None:
    data = task.staged_inputs(math.prod(batch))
    return None if data is None else _Replay(task, backend, batch, data)


def replayed(task: AnyTask, arrays: Sequence[Array], batch: Shape) -> list[Array] | None:
    """The results, or None if the call must go the usual way."""
    if not 0 < math.prod(batch) * task.row_bytes <= _MOST_BYTES:
        return None
    backend = devices.backend_for("cpu")
    replay = _replay(task, backend, batch) if isinstance(backend, Host) else None
    if replay is None or not replay.lock.acquire(blocking=False):
        return None
    try:
        return replay(arrays)
    finally:
        replay.lock.release()
