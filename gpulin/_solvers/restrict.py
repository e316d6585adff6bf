"""The task behind Roots.real_in. kernels/rescue/restrict.h has the rule."""

import functools
from collections.abc import Sequence

from gpulin._backend.call import Kernels, Request, Row, Step
from gpulin._core.arrays import Array, DType, join_rows, real_type
from gpulin._functions.pieces import Forms, split_given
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


restrict_task = functools.lru_cache(maxsize=256)(RestrictTask)
