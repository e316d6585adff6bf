"""Runs a direct task on NumPy arrays and a CPU, with no compiler."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpulin._backend.call import Kernels, Request, Row
from gpulin._backend.cpu import Host
from gpulin._backend.operands import Chunks, Operand, last_prepared, shared_parameters
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array


class Direct(NamedTuple):
    """The host as a direct task sees it.

    A kernel that is given the very Row of one of the task's outputs writes straight into that
    result.
    """

    host: Host
    rows: Sequence[Row]
    results: Sequence[np.ndarray]

    def call(
        self,
        request: Request,
        live: Array,
        inputs: Sequence[Array],
        outputs: Sequence[Row],
    ) -> Sequence[Array]:
        count, own = len(self.results[0]), len(self.results)
        made = [
            self.results[k]
            if k < own and out is self.rows[k]
            else np.empty((count, *out.shape), out.dtype)
            for k, out in enumerate(outputs)
        ]
        contiguous = [*map(np.ascontiguousarray, inputs)]
        self.host.bound(request, contiguous, made)()
        return made

    def chunk_rows(self, row_bytes: int, is_direct: bool = False) -> int:
        return self.host.chunk_rows(row_bytes)

    def reduces_in_jax(self, size: int) -> bool:
        return False

    def joins_calls(self) -> bool:
        return False


def _prepare(task: AnyTask, host: Host, *parameters: Array) -> Any:
    with np.errstate(all="ignore"):  # a bad value gets its status in the kernel
        return task.prepare(Kernels(host, None), task.typed(parameters, xp=np))


def prepare_shared(task: AnyTask, host: Host, parameters: Sequence[Array]) -> Any:
    return last_prepared(task, host, None)(functools.partial(_prepare, task, host), parameters)


def direct_chunks(
    task: AnyTask, host: Host, operands: Sequence[Operand], results: Sequence[np.ndarray]
) -> Chunks:
    parameters = shared_parameters(task, operands)
    shared = None if parameters is None else prepare_shared(task, host, parameters)
    rows, size, first = len(results[0]), host.chunk_rows(task.row_bytes), len(task.parameters)
    for start in range(0, rows, size):
        stop = min(start + size, rows)
        chunk = [operand.chunk(start, stop, stop - start) for operand in operands]
        kernels = Kernels(Direct(host, task.output_rows, [x[start:stop] for x in results]), None)
        prepared = _prepare(task, host, *chunk[:first]) if parameters is None else shared
        yield start, stop, task.run_flat(kernels, prepared, task.typed(chunk[first:], first, np))
