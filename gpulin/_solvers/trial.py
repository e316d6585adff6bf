"""A GPU must solve a few problems with known roots before it is trusted with any other."""

import functools
from typing import Any

import numpy as np

from gpulin._backend import devices
from gpulin._backend.call import Step
from gpulin._backend.context import concretely
from gpulin._backend.eager import run_eagerly
from gpulin._backend.task import Task
from gpulin._core.arrays import Array
from gpulin._functions.polynomials import Chebyshev, Monomial
from gpulin._solvers.pipeline import STATUS, roots_task
from gpulin._solvers.stage_task import stage_task


def _gives_known_answers(device: Any) -> bool:
    def solve(task: Task, *arrays: Array) -> list[Array]:
        backend = devices.backend_for(device.platform)
        return run_eagerly(task, backend, device, arrays, (2,), to_host=True)

    def agree(found: Array, known: Array) -> bool:
        return bool(np.allclose(np.sort(found), known, rtol=0, atol=1e-10))

    # T_3 + x^3 - 17 x has the roots 0 and +-2, and T_3 + 3 x a triple one, which needs
    # every stage.
    f = Chebyshev([0, 0, 0, 1]) + Monomial([[0, -17, 0, 1], [0, 3, 0, 0]])
    answer = solve(roots_task(*f._signature(), "qz"), *f._given, *f._coefs)
    right = not answer[STATUS].any() and agree(answer[0], [[-2, 0, 2], [0, 0, 0]])
    # Polishing would hide a faulty QZ, so it is tried alone: by threads, and by blocks.
    for n in (6, 20):
        mix = np.eye(n) + np.cos(np.outer(np.arange(n), np.arange(n) + 1.0)) / n
        a = mix @ (np.eye(n, k=1) + np.eye(n, k=-1))
        alpha, beta, _ = solve(stage_task(Step.EIGVALS, n, a.dtype), np.stack([a, -a]), mix)
        right = right and agree(alpha / beta, -2 * np.cos(np.arange(1, n + 1) * np.pi / (n + 1)))
    return right


@functools.cache
def refusal(device: Any) -> str | None:
    """Why this GPU is not to be used, or None if it passes."""
    if missing := devices.missing_for_gpu():
        return missing
    try:
        with concretely(), np.errstate(all="ignore"):
            if _gives_known_answers(device):
                return None
        cause = "gave wrong answers to problems with known roots"
    except Exception as error:  # from CuPy, NVRTC or XLA, which share no base class
        cause = f"failed on a trial problem ({error})"
    return f'{device} {cause}, so gpulin will not use it. Use device="cpu".'
