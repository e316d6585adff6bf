"""Decides where a task runs, and returns the caller's kind of array."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend import cpu
from gpulin._backend.call import Backend
from gpulin._backend.eager import run_eagerly
from gpulin._backend.exchange import concretely, cpu_device, export_array, import_array
from gpulin._backend.task import Task
from gpulin._backend.traced import run_traced
from gpulin._core.arrays import Array, Shape, is_traced, namespace


def launch(
    task: Task, arrays: Sequence[Array], batch: Shape, device: object, progress: bool = False
) -> list[Array]:
    xp = namespace(arrays)
    if xp is jnp and is_traced(arrays):
        return run_traced(task, {"cpu": cpu.host()}, arrays, batch)
    with concretely():
        arrays = [np.asarray(x) for x in arrays]
        results = run_eagerly(task, cpu.host(), cpu_device(), arrays, batch, to_host=True, progress=progress)
        return [export_array(x, xp, None) for x in results]
