"""The base of every task that is given a function."""

from collections.abc import Sequence
from typing import TypeAlias

from gpulin._backend.call import Row
from gpulin._backend.task import Data, Out, Task
from gpulin._core.arrays import Array, DType, number_type
from gpulin._core.limits import check_degree
from gpulin._functions.spec import Specs, nominal_degree

Coefs: TypeAlias = Sequence[Array]  # the inputs of a task that takes a function and no more


class FunctionTask(Task[Data, Out]):
    """Its parameters are those of a function's bases. Its inputs include `coef_rows`."""

    def __init__(self, specs: Specs, lengths: tuple[int, ...], dtype: DType) -> None:
        self.specs, self.lengths, self.dtype = specs, lengths, dtype
        self.degree = nominal_degree(specs)
        check_degree(self.degree)
        self.wide = number_type(64, dtype.kind == "c")
        self.parameters = [Row((k,), self.wide) for k in lengths]
        self.coef_rows = tuple(Row((spec.length,), dtype) for spec in specs)
