"""A task's concrete arrays, as the eager runners take them apart."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from gpulin._backend.call import Backend
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array, Shape

Chunks: TypeAlias = Iterator[tuple[int, int, Sequence[Array]]]  # start, stop and the results


class Operand:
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
            return flat if size == len(flat) else flat[start:stop]
        return self.take(np.minimum(np.arange(start, start + size), stop - 1))

    def take(self, rows: np.ndarray) -> Array:
        if len(self.flat) == 1:
            return self.flat
        if len(self.flat) < math.prod(self.batch):
            places = np.unravel_index(rows, self.batch)[len(self.batch) - len(self.own) :]
            rows = np.ravel_multi_index(places, self.own, mode="clip")
        return self.flat.take(rows, axis=0)


def shared_parameters(task: AnyTask, operands: Sequence[Operand]) -> list[Array] | None:
    parameters = [operand.flat for operand in operands[: len(task.parameters)]]
    return parameters if all(len(x) == 1 for x in parameters) else None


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


last_prepared = functools.lru_cache(maxsize=256)(_LastPrepared)
