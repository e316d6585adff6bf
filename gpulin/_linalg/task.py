"""One stage of the pipeline as a task of its own."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from gpulin._backend.call import Kernels, Row
from gpulin._backend.task import Out, Task, bytes_of
from gpulin._core.arrays import Array, DType
from gpulin._pencils import stages
from gpulin._pencils.stages import Matrices, PaddedPencil, QzResult, Reduction

Stage = Callable[[Kernels, Array, Array], Any]

# Tuned: what `deflate` takes for zero, in n eps times the Frobenius norm. More loses large
# eigenvalues, and less leaves infinite ones that rounding has disguised.
_RANK_TOLERANCE = 2


def _deflate(kernels: Kernels, a: Array, b: Array) -> PaddedPencil:
    n = a.shape[-1]
    return stages.deflate(kernels, a, b, most_finite=n, rank_tolerance=_RANK_TOLERANCE * n)


def _eigvals(kernels: Kernels, a: Array, b: Array) -> QzResult:
    return stages.eigenvalues(kernels, a, b, most_finite=a.shape[-1])


class StageTask(Task[Matrices, Out]):
    def __init__(self, stage: Stage, n: int, dtype: DType, outputs: Out) -> None:
        self.stage, self.n = stage, n
        self.inputs, self.outputs = Matrices(Row((n, n), dtype), Row((n, n), dtype)), outputs
        self.row_bytes = bytes_of(self.inputs, self.outputs) + 64  # never 0
        self.seconds = stages.seconds_for_qz(n)

    def run(self, kernels: Kernels, prepared: None, data: Matrices) -> Out:
        if self.n == 0:
            rows = max(len(data.a), len(data.b))
            return jax.tree.map(lambda out: jnp.zeros((rows, *out.shape), out.dtype), self.outputs)
        return self.stage(kernels, data.a, data.b)


stage_task = functools.lru_cache(maxsize=256)(StageTask)


def deflation_task(n: int, dtype: DType) -> StageTask[PaddedPencil]:
    return stage_task(_deflate, n, dtype, PaddedPencil.rows(n, dtype))


def reduction_task(n: int, dtype: DType) -> StageTask[Reduction]:
    return stage_task(stages.hessenberg_triangular, n, dtype, Reduction.rows(n, dtype))


def eigvals_task(n: int, dtype: DType) -> StageTask[QzResult]:
    return stage_task(_eigvals, n, dtype, QzResult.rows(n, dtype))
