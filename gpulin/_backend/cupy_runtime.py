"""All that gpulin asks of CuPy: to compile its kernels, and to put work on XLA's stream."""

import contextlib
import functools
import hashlib
import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpulin._backend.geometry import Geometry, Kernel
from gpulin._backend.library import installed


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


class Queue:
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

    def _copy(self, buffer: Any, rows: Sequence[int], host: np.ndarray, is_read: bool) -> None:
        runtime, start = self.cuda.runtime, self.runtime.address(buffer)
        size = host.nbytes // len(rows)
        for k, row in enumerate(rows if size else ()):
            here, there = host.ctypes.data + k * size, start + row * size
            if is_read:
                runtime.memcpyAsync(here, there, size, runtime.memcpyDeviceToHost, self.stream)
            else:
                runtime.memcpyAsync(there, here, size, runtime.memcpyHostToDevice, self.stream)
        runtime.streamSynchronize(self.stream)

    def read(self, buffer: Any, rows: Sequence[int]) -> np.ndarray:
        """Waits for the stream. A buffer of one row serves every row."""
        host = np.empty((len(rows), *buffer.shape[1:]), buffer.dtype)
        self._copy(buffer, [min(row, buffer.shape[0] - 1) for row in rows], host, is_read=True)
        return host

    def write(self, buffer: Any, rows: Sequence[int], host: np.ndarray) -> None:
        self._copy(buffer, rows, host, is_read=False)
