"""The task behind Roots.real_in. kernels/rescue/real_in.h has the rule."""

import functools
from typing import NamedTuple

import numpy as np

from gpulin._backend.call import Kernels, Row, Step
from gpulin._backend.task import bytes_of
from gpulin._core.arrays import Array, DType, join_rows, real_type
from gpulin._functions.spec import Specs
from gpulin._functions.task import Coefs
from gpulin._roots.packing import Answer, SumSizes, SumTask


class RealInData(NamedTuple):
    """A function, its roots, and an interval whose ends keep 64 bits, as nodes do."""

    coefs: Coefs
    values: Array
    error: Array
    backward_error: Array
    rest: Array
    lo: Array
    hi: Array


class _RealInInputs(NamedTuple):
    layout: Array
    coefficients: Array
    parameters: Array
    values: Array
    error: Array
    backward_error: Array
    rest: Array
    interval: Array


REAL_IN = Step("real_in", SumSizes, _RealInInputs, Answer)


class RealInTask(SumTask[RealInData, Answer]):
    is_direct = True

    def __init__(self, specs: Specs, lengths: tuple[int, ...], dtype: DType) -> None:
        super().__init__(specs, lengths, dtype)
        self._answer = rows = self.answer_rows()
        end = Row((1,), np.dtype(np.float64))
        self.inputs = RealInData(
            self.coef_rows, rows.values, rows.error, rows.backward_error, rows.rest, end, end
        )
        self.outputs = rows._replace(values=Row(rows.values.shape, real_type(dtype)))
        # Tuned: a rough count of the live arrays. It only sizes the chunks.
        self.row_bytes = 3 * bytes_of(self.parameters, self.inputs)

    def run(self, kernels: Kernels, prepared: Array, data: RealInData) -> Answer:
        inputs = _RealInInputs(
            layout=self.layout,
            coefficients=self.coefficients(data.coefs),
            parameters=prepared,
            values=data.values,
            error=data.error,
            backward_error=data.backward_error,
            rest=data.rest,
            interval=join_rows([data.lo, data.hi]),
        )
        answer = kernels(REAL_IN, self.dtype, self.sizes, inputs, self._answer)
        return answer._replace(values=answer.values.real)


real_in_task = functools.lru_cache(maxsize=256)(RealInTask)
