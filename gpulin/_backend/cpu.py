"""The kernels on the host, called through XLA's foreign function interface or directly."""

import ctypes
import enum
import functools
import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np

from gpulin._backend.call import Request, Row, result_types
from gpulin._backend.catalogue import TYPES
from gpulin._backend.library import TARGET, library, link_lapack
from gpulin._core.arrays import Array

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")  # by their codes

_CHUNK_BYTES = 2**23  # Tuned: a chunk's pencils are still in cache when the kernel reads them.
_MOST_ROWS = 2**13  # Tuned: enough to hide the cost of a call, and few enough for a prompt Ctrl-C.
_WIDEST_VECTOR = 16  # Derived: float32 in AVX-512. A chunk of large problems fills one a thread,
_MOST_BYTES = 2**29  # unless it would then need more memory than this (tuned).
_MOST_THREADS = 2**16 - 1  # Tuned: far above any machine, so that only a slip is refused.
_STEPS_WITH_LAPACK = ("eigvals", "eigenpairs", "eigenvectors")
_NO_BYTES = ctypes.c_char * 0  # which fit any buffer


class Ending(enum.IntEnum):
    """Of a call, as in kernels/cpu/schedule.h."""

    DONE = 0
    OUT_OF_MEMORY = 1
    STOPPED = 2


def instruction_sets() -> tuple[str, ...]:
    """Those that this machine has, the widest last."""
    return tuple(name for k, name in enumerate(INSTRUCTION_SETS) if library().gpulin_has_isa(k))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _port(x: Array) -> tuple[int, int]:
    """The address, and the bytes of a row. NumPy's own way to the address is three times slower."""
    address = ctypes.addressof(_NO_BYTES.from_buffer(x)) if x.flags.writeable else x.ctypes.data
    return address, x.nbytes // len(x) if len(x) > 1 else 0


def _run(call: bytes, options: bytes) -> None:
    if ending := library().gpulin_run(call, options):
        if ending == Ending.STOPPED:
            raise KeyboardInterrupt
        raise MemoryError("gpulin could not allocate its workspace")


class Host(NamedTuple):
    isa: int
    threads: int
    tiny: int = 1  # the largest batch that goes to LAPACK, as `python -m benchmarks.tiny` measures
    stoppable: bool = False  # whether an interrupt ends its calls

    def call(
        self,
        request: Request,
        live: Array,
        inputs: Sequence[Array],
        outputs: Sequence[Row],
    ) -> Sequence[Array]:
        link_lapack()
        return jax.ffi.ffi_call(TARGET, result_types(inputs, outputs))(
            live,
            *inputs,
            type=np.int32(TYPES.index(request.dtype)),
            sizes=np.array(request.sizes, np.int32),
            options=self._options(request),
        )

    def _options(self, request: Request) -> np.ndarray:
        """The struct Options of kernels/cpu/schedule.h."""
        return np.array([request.step.listing.code, *self], np.int32)

    def bound(
        self, request: Request, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]
    ) -> Callable[[], None]:
        """A function that fills the outputs, without XLA.

        All the arrays are contiguous, and the caller keeps them alive.
        """
        if request.step.name in _STEPS_WITH_LAPACK:
            link_lapack()
        call = request.record(len(outputs[0]), [*map(_port, inputs)], [*map(_port, outputs)])
        return functools.partial(_run, call, self._options(request).tobytes())

    def chunk_rows(self, row_bytes: int, is_direct: bool = False) -> int:
        rows = min(_CHUNK_BYTES // row_bytes, _MOST_ROWS)
        return max(rows, min(_WIDEST_VECTOR * self.threads, _MOST_BYTES // row_bytes), 1)

    def reduces_in_jax(self, size: int) -> bool:
        return False

    def joins_calls(self) -> bool:
        return False


def solve_by_lapack(
    request: Request, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]
) -> None:
    """Runs an EIGVALS request at once, on contiguous arrays that all have the same rows."""
    Host(isa=0, threads=1, tiny=len(outputs[0])).bound(request, inputs, outputs)()


def host() -> Host:
    """The backend that GPULIN_ISA and GPULIN_THREADS ask for."""
    return _host(os.environ.get("GPULIN_ISA"), os.environ.get("GPULIN_THREADS"))


@functools.cache
def _host(isa: str | None, threads: str | None) -> Host:
    available = instruction_sets()
    if isa and isa not in available:
        raise ValueError(f"GPULIN_ISA is {isa!r}, but this machine has {', '.join(available)}")
    if threads and not (threads.isdecimal() and 0 < int(threads) <= _MOST_THREADS):
        raise ValueError(f"GPULIN_THREADS must be a positive integer, not {threads!r}")
    return Host(INSTRUCTION_SETS.index(isa or available[-1]), int(threads) if threads else cores())
