"""The kernels on the host, called through XLA's foreign function interface."""

import functools
import os
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from gpulin._backend.call import TYPES, Request
from gpulin._backend.library import TARGET, library
from gpulin._core.arrays import Array

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")

_CHUNK_BYTES = 2**23  # a chunk's pencils should still be in cache when the kernel reads them
_MOST_BYTES = 2**29
_MOST_ROWS = 2**13


def instruction_sets() -> tuple[str, ...]:
    """Those that this machine has, the widest last."""
    return INSTRUCTION_SETS[: library().gpulin_best_isa() + 1]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Host(NamedTuple):
    isa: int
    threads: int
    tiny: int = 1  # the largest batch that goes to LAPACK, as `python -m benchmarks.tiny` measures

    def call(
        self,
        request: Request,
        live: Array,
        inputs: Sequence[Array],
        outputs: Sequence[jax.ShapeDtypeStruct],
    ) -> Sequence[Array]:
        options = (TYPES.index(request.dtype), request.step, self.isa, self.threads, self.tiny)
        settings = np.array([*options, *request.sizes], np.int32)
        return jax.ffi.ffi_call(TARGET, outputs)(live, *inputs, settings=settings)

    def chunk_rows(self, row_bytes: int) -> int:
        rows = min(_CHUNK_BYTES // row_bytes, _MOST_ROWS)
        return max(rows, min(16 * self.threads, _MOST_BYTES // row_bytes), 1)

    def reduces_in_jax(self, size: int) -> bool:
        return False


def solve_by_lapack(
    request: Request, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]
) -> None:
    """Runs an EIGVALS request at once, on contiguous arrays that all have the same rows."""
    rows = len(outputs[0])
    ports = [[(x.ctypes.data, x.nbytes // rows) for x in side] for side in (inputs, outputs)]
    call, options = request.record(rows, *ports), np.array([request.step, 0, 1, rows], np.int32)
    if not library().gpulin_run(call.ctypes.data, options.ctypes.data):
        raise MemoryError("gpulin could not allocate its workspace")


def host() -> Host:
    """The backend that GPULIN_ISA and GPULIN_THREADS ask for."""
    return _host(os.environ.get("GPULIN_ISA"), os.environ.get("GPULIN_THREADS"))


@functools.cache
def _host(isa: str | None, threads: str | None) -> Host:
    available = instruction_sets()
    if isa and isa not in available:
        raise ValueError(f"GPULIN_ISA is {isa!r}, but this machine has {', '.join(available)}")
    if threads and not (threads.isdecimal() and 0 < int(threads) < 2**16):
        raise ValueError(f"GPULIN_THREADS must be a positive integer, not {threads!r}")
    return Host(available.index(isa or available[-1]), int(threads) if threads else cores())
