"""The kernels on an NVIDIA GPU: compiled by CuPy, and launched on XLA's stream from inside jit.

All device memory belongs to XLA, the scratch included, because XLA may have reserved most of it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental.buffer_callback import buffer_callback

from gpulin._backend import cpu
from gpulin._backend.call import CALL, INT, Deferred, Request, Row, deferred_call, result_types
from gpulin._backend.cupy_runtime import Queue, Runtime
from gpulin._backend.geometry import (
    HIGHEST_DEGREE_FOR_THREADS,
    LARGEST_PENCIL_IN_A_WARP,
    Batch,
    Plan,
    launches,
)
from gpulin._core.arrays import Array
from gpulin._core.status import PENDING, Status

# Derived from counts: the JAX reduction takes a fixed number of launches for each column,
# but n^4 flops in all, so it suits only small pencils.
JAX_REDUCTION_SIZES = range(3, 33)

PLAN = np.dtype([(name, np.int64) for name in Plan._fields])
LAUNCH = np.dtype(
    [
        ("call", CALL),
        ("plan", PLAN),
        *((name, np.uint64) for name in ("scratch", "live", "listed", "status")),
        ("unfinished", np.int64),
        *((name, np.uint64) for name in ("left", "left_count")),
    ]
)
# These are choices, and have not been tried on a device. A task that JAX has a part in holds
# several times the memory that it counts, and one that is only kernels about half.
_CHUNK_BYTES, _DIRECT_CHUNK_BYTES = 2**29, 2**31
_MOST_ROWS = 2**22  # enough that the launches cost nothing beside the work
# Refinement and the rescue have one thread for each problem, which at a high degree takes seconds.
# A core with its vectors does about as much as this many such threads.
_HARD_PROBLEMS_FOR_A_CORE = 64


def _batch(request: Request, rows: int, inputs: Sequence[Array]) -> Batch:
    named = dict(zip(request.step.listing.interface.inputs, inputs, strict=False))
    if "layout" not in named:
        return Batch(rows)
    return Batch(rows, named["layout"].ravel().tolist(), len(named["parameters"]) == 1)


class _Launcher:
    """The kernels of one call. They pass on lists of rows, which stay on the device."""

    def __init__(self, request: Request, inputs: Sequence[Array], outputs: Sequence[Row]) -> None:
        self.request, self.types = request, result_types(inputs, outputs)
        self.rows = self.types[0].shape[0]
        self.plan = launches(request, _batch(request, self.rows, inputs))
        sizes = dict(zip(request.step.listing.interface.sizes, request.sizes, strict=True))
        self.needs_lapack = request.step.name == "eigvals" and not sizes["only_proposes"]
        self.lists = len(self.plan) - 1 + self.needs_lapack
        # If the first kernel leaves at most so many problems, the host waits and takes them.
        self.most_for_host = self.rows if self.needs_lapack else 0
        is_long = sizes.get("degree", 0) > HIGHEST_DEGREE_FOR_THREADS
        if len(self.plan) > 1 and (is_long or sizes.get("n", 0) > LARGEST_PENCIL_IN_A_WARP):
            self.most_for_host = _HARD_PROBLEMS_FOR_A_CORE * cpu.host().threads
        if len(self.plan) > 1 and sizes.get("n") and not sizes["proposed"]:  # they are for LAPACK
            self.most_for_host = self.rows

    def buffer_types(self) -> list[jax.ShapeDtypeStruct]:
        """Of the results, and then of the scratch, the lists and their lengths."""
        scratch = max(geometry.scratch_bytes for geometry in self.plan) // INT.itemsize
        lengths = scratch, self.lists * self.rows, self.lists
        return [*self.types, *(jax.ShapeDtypeStruct((max(k, 1),), INT) for k in lengths)]

    def _arguments(
        self, queue: Queue, live: Any, given: Sequence[Any], made: Sequence[Any]
    ) -> list[np.ndarray]:
        results, working = made[: len(self.types)], made[len(self.types) :]
        inputs, outputs = ([queue.port(buffer) for buffer in side] for side in (given, results))
        (call,) = np.frombuffer(self.request.record(self.rows, inputs, outputs), CALL)
        count, scratch, lists, counts = map(queue.runtime.address, (live, *working))
        unfinished = Status.NOT_CONVERGED if self.needs_lapack else PENDING
        arguments, listed = [], 0
        for k, geometry in enumerate(self.plan):
            status = left = left_count = 0
            if k < self.lists:
                status = outputs[self.request.step.listing.interface.outputs.index("status")][0]
                left, left_count = lists + k * self.rows * INT.itemsize, counts + k * INT.itemsize
            own = scratch, count, listed, status, unfinished, left, left_count
            arguments.append(np.array([(call, geometry.plan, *own)], LAUNCH))
            listed, count = left, left_count
        return arguments

    def _finish_on_host(
        self, queue: Queue, rows: Sequence[int], given: Sequence[Any], results: Sequence[Any]
    ) -> None:
        inputs = [queue.read(buffer, rows) for buffer in given]
        outputs = [np.empty((len(rows), *x.shape[1:]), x.dtype) for x in self.types]
        if self.needs_lapack:
            cpu.solve_by_lapack(self.request, inputs, outputs)
        else:
            cpu.host().bound(self.request, inputs, outputs)()
        for buffer, output in zip(results, outputs, strict=True):
            queue.write(buffer, rows, output)

    def run(self, queue: Queue, live: Any, given: Sequence[Any], made: Sequence[Any]) -> None:
        *results, _, lists, counts = made
        arguments = self._arguments(queue, live, given, made)
        if self.lists:
            queue.clear(counts)
        if not self.most_for_host:
            return queue.launch(self.plan, arguments)
        queue.launch(self.plan[:1], arguments[:1])
        (count,) = queue.read(counts, [0])
        if count > self.most_for_host:
            queue.launch(self.plan[1:], arguments[1:])
        elif count:
            self._finish_on_host(queue, queue.read(lists, range(count)).tolist(), given, results)


class Cuda(NamedTuple):
    runtime: Runtime = Runtime()

    def call(
        self,
        request: Request,
        live: Array,
        inputs: Sequence[Array],
        outputs: Sequence[Row],
    ) -> Sequence[Array]:
        """One callback launches all the kernels, those of a deferred call among the inputs too."""
        own, earlier = _Launcher(request, inputs, outputs), deferred_call(inputs)
        first = _Launcher(*earlier) if earlier else None
        operands = [x for x in inputs if not isinstance(x, Deferred)]
        places = [x.port if isinstance(x, Deferred) else None for x in inputs]
        types = own.buffer_types()

        def callback(context: Any, made: Sequence[Any], live: Any, *buffers: Any) -> None:
            queue = Queue(self.runtime, context, live)
            rest, made_first = iter(buffers), made[len(types) :]
            given = [next(rest) if port is None else made_first[port] for port in places]
            with queue.current():
                if first:
                    first.run(queue, live, list(rest), made_first)
                own.run(queue, live, given, made[: len(types)])

        launch = buffer_callback(callback, types + (first.buffer_types() if first else []))
        return launch(live, *operands, *(earlier.inputs if earlier else ()))[: len(outputs)]

    def joins_calls(self) -> bool:
        return True

    def chunk_rows(self, row_bytes: int, is_direct: bool = False) -> int:
        room = _DIRECT_CHUNK_BYTES if is_direct else _CHUNK_BYTES
        return max(min(room // row_bytes, _MOST_ROWS), 1)

    def reduces_in_jax(self, size: int) -> bool:
        return size in JAX_REDUCTION_SIZES
