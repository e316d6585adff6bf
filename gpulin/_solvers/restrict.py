"""The task behind Roots.real_in. kernels/rescue/restrict.h has the rule."""

import functools
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.call import Kernels, Request, Row, Step
from gpulin._core.arrays import Array, DType, join_rows, real_type
from gpulin._functions.evaluate import matrices
from gpulin._functions.pieces import Forms, split_given
from gpulin._matrix.problem import Problem
from gpulin._matrix.solve import PASSES
from gpulin._pencils.frame import frame_of
from gpulin._solvers.packing import SumTask


class RestrictTask(SumTask):
    """After the function come values, error, backward_error and the interval's two ends."""

    def __init__(self, forms: Forms, lengths: tuple[int, ...], dtype: DType) -> None:
        super().__init__(forms, lengths, dtype)
        answer, end = self.answer_rows(), Row((1,), real_type(dtype))
        self.inputs = [*self.inputs, *answer[:3], end, end]
        self.outputs = [answer[1], *answer[1:4]]
        self.row_bytes = 3 * sum(row.nbytes for row in self.inputs)

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> tuple[Array, Array]:
        return self.pack(split_given(self.forms, settings), frame_of((), ()))

    def run(
        self, kernels: Kernels, prepared: tuple[Array, Array], data: Sequence[Array]
    ) -> Sequence[Array]:
        layout, parameters = prepared
        inputs = layout, join_rows(data[:-5]), parameters, *data[-5:-2], join_rows(data[-2:])
        request = Request(Step.RESTRICT, self.dtype, self.sizes())
        values, *rest, _ = kernels(request, inputs, self.answer_rows())
        return values.real, *rest


class ProductRestrictTask(RestrictTask):
    """For a sum with a ProductFamily, which only JAX evaluates."""

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> Any:
        return settings

    def run(self, kernels: Kernels, prepared: Any, data: Sequence[Array]) -> Sequence[Array]:
        z, error, _, lo, hi = jnp.broadcast_arrays(*data[-5:])
        x, error = jnp.clip(z.real, lo.real, hi.real), error.real
        if not self.degree:
            return x, x, x, jnp.zeros(len(x), np.int32)
        problem = Problem.of(prepared, matrices(self.forms, data[:-5]), len(z))
        found = problem.measure(
            kernels, self.forms, x.astype(z.dtype), jnp.zeros(x.shape, np.int32)
        )
        kept = (abs(z - x) <= error) & (
            found.excess <= PASSES * self.degree * np.finfo(x.dtype).eps
        )
        columns = [jnp.where(kept, v, np.nan) for v in (x, error + abs(z - x), found.excess)]
        return *lax.sort(columns), kept.sum(axis=1, dtype=np.int32)


restrict_task = functools.lru_cache(maxsize=256)(RestrictTask)
product_restrict_task = functools.lru_cache(maxsize=256)(ProductRestrictTask)
