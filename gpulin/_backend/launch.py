"""Decides where a task runs, and returns the caller's kind of array."""

import functools
import math
import warnings
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend import devices
from gpulin._backend.call import Backend
from gpulin._backend.context import concretely
from gpulin._backend.eager import run_eagerly
from gpulin._backend.exchange import cpu_device, export_array, import_array
from gpulin._backend.forks import refuse_after_fork
from gpulin._backend.lazy import map_chunks
from gpulin._backend.replay import replayed
from gpulin._backend.task import AnyTask, Data, Out, Task
from gpulin._backend.traced import run_traced
from gpulin._backend.trial import refusal
from gpulin._core.arrays import Array, Shape, as_array, is_lazy, is_traced, namespace, to_host
from gpulin._core.tensors import Tensors

# A choice, not tried on a device: fewer problems would leave most of a GPU's threads idle.
SMALLEST_GPU_BATCH = 4096


def _usable(device: Any) -> Any:
    if device.platform == "cpu":
        return device
    why = refusal(device) if device in devices.gpus() else "gpulin runs on CPUs and NVIDIA GPUs."
    if why:
        raise RuntimeError(f"cannot run on {device}: {why}")
    return device


def _requested(device: object, home: Any) -> Any:
    if isinstance(device, jax.Device):
        return _usable(device)
    if not isinstance(device, str) or device not in ("cpu", "gpu"):
        raise ValueError(f'device must be "cpu", "gpu", a JAX device or None, not {device!r}')
    if home is not None and home.platform == device:
        return _usable(home)
    if device == "gpu" and not devices.gpus():
        raise RuntimeError(f"cannot run on a GPU: {devices.missing_for_gpu()}")
    return cpu_device() if device == "cpu" else _usable(devices.gpus()[0])


def check_device(device: object) -> None:
    """Raises as launch() would, for a caller that may have nothing to launch."""
    if device is not None:
        _requested(device, None)


@functools.cache
def _for_large_batches() -> Any:
    if not devices.gpus() or devices.missing_for_gpu():
        return cpu_device()
    if why := refusal(devices.gpus()[0]):
        warnings.warn(why, RuntimeWarning, stacklevel=5)
        return cpu_device()
    return devices.gpus()[0]


def _backends(device: Any) -> dict[str, Backend | str]:
    """For a traced call, whose platform is not known until it is lowered."""
    why = refusal(devices.gpus()[0]) if devices.gpus() else None
    found = {"cpu": devices.backend_for("cpu"), "cuda": why or devices.backend_for("gpu")}
    if device is not None:
        found["cuda" if device.platform == "cpu" else "cpu"] = (
            f"{device} was asked for, but the trace runs elsewhere. "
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
            lambda *x: _launch(task, x, batch, device, progress), arrays, smooth=False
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
        chosen = None if device is None else _requested(device, None)
        return run_traced(task, _backends(chosen), arrays, batch)
    with concretely():
        home = None
        if xp is not np:
            arrays = [import_array(x) for x in arrays]
            home, is_sharded = _home(arrays)
            if is_sharded and (device is None or device == home.platform):
                _usable(home)
                return run_traced(task, _backends(None), arrays, batch)
        if device is not None:
            chosen = _requested(device, home)
        elif home is not None:
            chosen = _usable(home)
        else:
            chosen = (
                _for_large_batches() if math.prod(batch) >= SMALLEST_GPU_BATCH else cpu_device()
            )

        on_host = home is None or chosen.platform == "cpu"
        if home is not None:
            arrays = [
                to_host(x) if on_host or isinstance(x, np.ndarray) else jax.device_put(x, chosen)
                for x in arrays
            ]
        backend = devices.backend_for(chosen.platform)
        results = run_eagerly(
            task, backend, chosen, arrays, batch, to_host=on_host, progress=progress
        )
        return results if xp is np else [export_array(x, xp, chosen) for x in results]
