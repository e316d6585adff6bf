"""The kernels on an NVIDIA GPU: compiled by CuPy, and launched on XLA's stream from inside jit.

All device memory belongs to XLA, the scratch included, because XLA may have reserved most of it.
"""

import contextlib
import functools
import hashlib
import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental.buffer_callback import buffer_callback

from gpulin._backend.call import CALL, INT, Request, Row, result_types
from gpulin._backend.cpu import solve_by_lapack
from gpulin._backend.geometry import Batch, Geometry, Kernel, Plan, launches
from gpulin._backend.library import installed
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


def source_code(kernel: Kernel) -> str:
    return kernel.constants + (installed("kernels") / "cuda" / "steps.cu").read_text()


@functools.cache
def compiler_options() -> tuple[str, ...]:
    """CuPy's disk cache does not see included files, so their hash is one of the options."""
    root = installed("kernels")
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(root.rglob("*.h"))))
    return "--std=c++17", "--fmad=false", f"-I{root / 'cuda'}", f"-DSRC_HASH={digest.hexdigest()}"


class Runtime:
    """All that needs a real device. Tests put an emulator in its place."""

    def cupy(self) -> Any:
        import cupy

        return cupy

    def address(self, buffer: Any) -> int:
        return int(buffer.__cuda_array_interface__["data"][0])

    def stream(self, context: Any) -> int:
        return int(context.stream)


_loaded: dict[tuple[Runtime, int, Kernel], Future[Any]] = {}
_loading = threading.Lock()


def _compiled(runtime: Runtime, device: int, kernel: Kernel) -> Any:
    cupy, code = runtime.cupy(), source_code(kernel)
    with cupy.cuda.Device(device):
        module = cupy.RawModule(
            code=code, options=compiler_options(), name_expressions=(kernel.name,)
        )
        return module.get_function(kernel.name)


def _load(runtime: Runtime, device: int, kernels: Sequence[Kernel]) -> list[Any]:
    """Those that are new are compiled side by side, because the largest take many seconds."""
    keys = [(runtime, device, kernel) for kernel in kernels]
    with _loading:
        if new := [key for key in keys if key not in _loaded]:
            pool = ThreadPoolExecutor(len(new))
            _loaded.update({key: pool.submit(_compiled, *key) for key in new})
            pool.shutdown(wait=False)
    return [_loaded[key].result() for key in keys]


class _Queue:
    """XLA's stream on one device, for the length of one callback."""

    def __init__(self, runtime: Runtime, context: Any, buffer: Any) -> None:
        self.runtime, self.cuda = runtime, runtime.cupy().cuda
        self.stream, self.device = runtime.stream(context), buffer.__dlpack_device__()[1]

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        foreign = SimpleNamespace(__cuda_stream__=lambda: (0, self.stream))
        with self.cuda.Device(self.device), self.cuda.Stream.from_external(foreign):
            yield

    def port(self, buffer: Any) -> tuple[int, int]:
        rows, *row = buffer.shape
        row_bytes = math.prod(row) * np.dtype(buffer.dtype).itemsize
        return self.runtime.address(buffer), row_bytes if rows > 1 else 0

    def launch(self, plan: Sequence[Geometry], arguments: Sequence[np.ndarray]) -> None:
        functions = _load(self.runtime, self.device, [geometry.kernel for geometry in plan])
        for function, geometry, argument in zip(functions, plan, arguments, strict=True):
            grid, block = (geometry.grid,), (geometry.plan.block,)
            function(grid, block, (argument,), shared_mem=geometry.shared_bytes)

    def clear(self, buffer: Any) -> None:
        size = math.prod(buffer.shape) * np.dtype(buffer.dtype).itemsize
        self.cuda.runtime.memsetAsync(self.runtime.address(buffer), 0, size, self.stream)

    def _copy(self, to: int, source: int, size: int, kind: int) -> None:
        self.cuda.runtime.memcpyAsync(to, source, size, kind, self.stream)
        self.cuda.runtime.streamSynchronize(self.stream)

    def read(self, buffer: Any) -> np.ndarray:
        x, kind = np.empty(buffer.shape, buffer.dtype), self.cuda.runtime.memcpyDeviceToHost
        self._copy(x.ctypes.data, self.runtime.address(buffer), x.nbytes, kind)
        return x

    def write(self, buffer: Any, x: np.ndarray) -> None:
        kind = self.cuda.runtime.memcpyHostToDevice
        self._copy(self.runtime.address(buffer), x.ctypes.data, x.nbytes, kind)


def _finish_on_host(
    queue: _Queue, request: Request, inputs: Sequence[Any], outputs: Sequence[Any]
) -> None:
    """Gives LAPACK the pencils on which the device's QZ did not converge."""
    results = [queue.read(buffer) for buffer in outputs]
    failed = np.flatnonzero(request.step.outputs(*results).status == Status.NOT_CONVERGED)
    mended = [x[failed] for x in results]
    solve_by_lapack(request, [queue.read(x).take(failed, 0, mode="clip") for x in inputs], mended)
    for buffer, whole, part in zip(outputs, results, mended, strict=True):
        whole[failed] = part
        queue.write(buffer, whole)


def _batch(request: Request, rows: int, inputs: Sequence[Array]) -> Batch:
    named = dict(zip(request.step.listing.interface.inputs, inputs, strict=False))
    if "layout" not in named:
        return Batch(rows)
    return Batch(rows, named["layout"].ravel().tolist(), len(named["parameters"]) == 1)


class _Launcher:
    """The callback of one call. Its kernels pass on lists of rows, which stay on the device."""

    def __init__(self, runtime: Runtime, request: Request, batch: Batch) -> None:
        self.runtime, self.request, self.rows = runtime, request, batch.rows
        self.plan = launches(request, batch)
        sizes = dict(zip(request.step.listing.interface.sizes, request.sizes, strict=True))
        self.needs_host = request.step.name == "eigvals" and not sizes["only_proposes"]
        self.lists = len(self.plan) - 1 + self.needs_host

    def spare_types(self) -> list[jax.ShapeDtypeStruct]:
        """Of the scratch, the lists, and their lengths."""
        scratch = max(geometry.scratch_bytes for geometry in self.plan) // INT.itemsize
        lengths = scratch, self.lists * self.rows, self.lists
        return [jax.ShapeDtypeStruct((max(length, 1),), INT) for length in lengths]

    def __call__(self, context: Any, made: Sequence[Any], live: Any, *given: Any) -> None:
        *results, scratch, lists, counts = made
        queue, address = _Queue(self.runtime, context, live), self.runtime.address
        inputs, outputs = ([queue.port(buffer) for buffer in side] for side in (given, results))
        (call,) = np.frombuffer(self.request.record(self.rows, inputs, outputs), CALL)
        unfinished = Status.NOT_CONVERGED if self.needs_host else PENDING
        arguments, listed, count = [], 0, address(live)
        for k, geometry in enumerate(self.plan):
            status = left = left_count = 0
            if k < self.lists:
                status = outputs[self.request.step.listing.interface.outputs.index("status")][0]
                left = address(lists) + k * self.rows * INT.itemsize
                left_count = address(counts) + k * INT.itemsize
            own = address(scratch), count, listed, status, unfinished, left, left_count
            arguments.append(np.array([(call, geometry.plan, *own)], LAUNCH))
            listed, count = left, left_count
        with queue.current():
            if self.lists:
                queue.clear(counts)
            queue.launch(self.plan, arguments)
            if self.needs_host and queue.read(counts)[0]:
                _finish_on_host(queue, self.request, given, results)


class Cuda(NamedTuple):
    runtime: Runtime = Runtime()

    def call(
        self,
        request: Request,
        live: Array,
        inputs: Sequence[Array],
        outputs: Sequence[Row],
    ) -> Sequence[Array]:
        types = result_types(inputs, outputs)
        launcher = _Launcher(self.runtime, request, _batch(request, types[0].shape[0], inputs))
        made = buffer_callback(launcher, [*types, *launcher.spare_types()])(live, *inputs)
        return list(made)[: len(types)]

    def chunk_rows(self, row_bytes: int, is_direct: bool = False) -> int:
        room = _DIRECT_CHUNK_BYTES if is_direct else _CHUNK_BYTES
        return max(min(room // row_bytes, _MOST_ROWS), 1)

    def reduces_in_jax(self, size: int) -> bool:
        return size in JAX_REDUCTION_SIZES
