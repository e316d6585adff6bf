"""Decides where a task runs, and returns the caller's kind of array."""

import functools
import math
import warnings
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend import cpu, devices
from gpulin._backend.call import Backend
from gpulin._backend.context import concretely
from gpulin._backend.eager import run_eagerly
from gpulin._backend.exchange import export_array, import_array
from gpulin._backend.forks import refuse_after_fork
from gpulin._backend.lazy import map_chunks
from gpulin._backend.programs import Launch
from gpulin._backend.replay import replayed
from gpulin._backend.task import AnyTask, Data, Out, Task, bytes_of
from gpulin._backend.traced import run_traced
from gpulin._backend.trial import RefusedDeviceError, Tried, refusal
from gpulin._core.arrays import Array, Shape, as_array, is_lazy, is_traced, namespace, to_host
from gpulin._core.opaque import past_wrappers
from gpulin._core.tensors import Tensors

# A batch of NumPy arrays goes to a GPU only if that should save more time than starting CUDA takes.
# These are choices, and have not been tried on a device.
_LEAST_SECONDS_SAVED = 3
_SMALLEST_GPU_BATCH = 4096  # fewer problems would leave most of a GPU's threads idle
_BYTES_A_SECOND = 2e9  # to a device and back, with the host's own copies


def _usable(device: Any) -> Any:
    if device.platform == "cpu":
        return device
    why = refusal(device) if device in devices.gpus() else "gpulin runs on CPUs and NVIDIA GPUs."
    if why:
        raise RefusedDeviceError(f"cannot run on {device}: {why}")
    return device


def _requested(device: object, home: Any) -> Any:
    """None stands for the first CPU, whose name could not be had without starting JAX on a GPU."""
    if isinstance(device, jax.Device):
        return _usable(device)
    if not isinstance(device, str) or device not in ("cpu", "gpu"):
        raise ValueError(f'device must be "cpu", "gpu", a JAX device or None, not {device!r}')
    if home is not None and home.platform == device:
        return _usable(home)
    if device == "gpu" and not devices.gpus():
        raise RuntimeError(f"cannot run on a GPU: {devices.missing_for_gpu()}")
    return None if device == "cpu" else _usable(devices.gpus()[0])


def check_device(device: object) -> None:
    """Raises as launch() would, for a caller that may have nothing to launch."""
    if device is not None:
        _requested(device, None)


def _is_cpu(device: Any) -> bool:
    return device is None or device.platform == "cpu"


def _backend(device: Any) -> Backend:
    if _is_cpu(device):
        return devices.backend_for("cpu")
    return Tried(devices.backend_for("gpu"), device)


def _gpu_worth_using(task: AnyTask, rows: int) -> Any:
    """For NumPy arrays, or None."""
    if rows < _SMALLEST_GPU_BATCH:
        return None
    journey = bytes_of(task.inputs, task.outputs) / _BYTES_A_SECOND
    if rows * (task.seconds / cpu.host().threads - journey) < _LEAST_SECONDS_SAVED:
        return None
    gpus = devices.gpus()
    return gpus[0] if gpus and not refusal(gpus[0]) else None


def _backends(device: object) -> dict[str, Backend | str]:
    """For a traced call, whose platform is not known until it is lowered."""
    gpus = devices.gpus()
    found: dict[str, Backend | str] = {
        "cpu": _backend(None),
        "cuda": _backend(gpus[0]) if gpus else devices.backend_for("gpu"),
    }
    if device is not None:
        found["cuda" if _is_cpu(_requested(device, None)) else "cpu"] = (
            f"the device {device!r} was asked for, but the trace runs elsewhere. "
            "Move its arguments with jax.device_put."
        )
    return found


def _home(arrays: Sequence[Array]) -> tuple[Any, bool]:
    """The device of the last array that was put on one, and whether any array is sharded."""
    placed = [x for x in arrays if isinstance(x, jax.Array)]
    last = max(reversed(placed), key=lambda x: x.committed)
    return next(iter(last.devices())), any(len(x.devices()) > 1 for x in placed)


def _on_chunk(task: AnyTask, device: object, *arrays: Array) -> list[Array]:
    batches = [
        x.shape[: x.ndim - len(row.shape)] for x, row in zip(arrays, task.input_rows, strict=True)
    ]
    return _launch(
        task, [as_array(x, "a chunk") for x in arrays], np.broadcast_shapes(*batches), device
    )


def launch(
    task: Task[Data, Out],
    data: Data,
    batch: Shape,
    device: object = None,
    *,
    parameters: Sequence[Array] = (),
    progress: bool = False,
) -> Out:
    """Solves a batch. The arrays' leading axes broadcast to `batch`, and the results have it."""
    return task.named(_launch(task, [*parameters, *jax.tree.leaves(data)], batch, device, progress))


def _launch(
    task: AnyTask, arrays: Sequence[Array], batch: Shape, device: object, progress: bool = False
) -> list[Array]:
    refuse_after_fork()
    xp = namespace(arrays)
    may_use_cpu = device is None or (isinstance(device, str) and device == "cpu")
    if xp is np and may_use_cpu and not progress and (answer := replayed(task, arrays, batch)):
        return answer
    if isinstance(xp, Tensors):
        from gpulin._backend import autograd

        return autograd.call(
            Launch(_launch, task, tuple(map(int, batch)), device, progress), arrays
        )
    if any(map(is_lazy, arrays)):
        if device not in (None, "cpu", "gpu"):
            raise ValueError(
                f'with Dask arrays, device must be "cpu", "gpu" or None, not {device!r}'
            )
        ranks = [len(row.shape) for row in task.input_rows]
        return map_chunks(
            functools.partial(_on_chunk, task, device), arrays, ranks, task.output_rows
        )
    if xp is jnp and is_traced(arrays):
        return run_traced(task, _backends(device), arrays, batch)
    with concretely():
        if xp is np:
            return _from_numpy(task, arrays, batch, device, progress)
        arrays = [import_array(x) for x in arrays]
        home, is_sharded = _home(arrays)
        if is_sharded and (device is None or device == home.platform):
            _usable(home)
            return run_traced(task, _backends(None), arrays, batch)
        chosen = _usable(home) if device is None else _requested(device, home)
        on_host = _is_cpu(chosen)
        arrays = [
            to_host(x) if on_host or isinstance(x, np.ndarray) else jax.device_put(x, chosen)
            for x in arrays
        ]
        results = run_eagerly(
            task, _backend(chosen), chosen, arrays, batch, to_host=on_host, progress=progress
        )
        return [export_array(x, xp, chosen or devices.cpu_device()) for x in results]


def _from_numpy(
    task: AnyTask, arrays: Sequence[Array], batch: Shape, device: object, progress: bool
) -> list[Array]:
    def on(chosen: Any) -> list[Array]:
        return run_eagerly(
            task, _backend(chosen), chosen, arrays, batch, to_host=True, progress=progress
        )

    if device is not None:
        return on(_requested(device, None))
    if gpu := _gpu_worth_using(task, math.prod(batch)):
        try:
            return on(gpu)
        except RefusedDeviceError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=past_wrappers(5))
    return on(None)
