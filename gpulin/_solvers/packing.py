"""A sum as the kernels read it. kernels/sum/tables.h has the other side of this layout."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import INT, Row
from gpulin._backend.task import Task
from gpulin._bases.interpolant import HermiteInterpolant
from gpulin._core.arrays import Array, DType, complex_type, join_rows, number_type, real_type
from gpulin._functions.pieces import Forms, nominal_degree, pole_count
from gpulin._pencils.frame import Frame

_INTS_PER_SHAPE = 7


class SumTask(Task):
    """A task whose inputs start with a function's: its bases' arrays, then its coefficients."""

    def __init__(self, forms: Forms, lengths: tuple[int, ...], dtype: DType) -> None:
        self.forms, self.lengths, self.dtype = forms, lengths, dtype
        self.degree = nominal_degree(forms)
        self.wide = number_type(64, dtype.kind == "c")
        self.settings = len(lengths)
        self.inputs = [Row((k,), self.wide) for k in lengths]
        self.inputs += [Row((form.length,), dtype) for form in forms]

    def answer_rows(self) -> list[Row]:
        """values, error, backward_error, count and status."""
        slots = (self.degree,)
        real = Row(slots, real_type(self.dtype))
        return [Row(slots, complex_type(self.dtype)), real, real, Row((), INT), Row((), INT)]

    def sizes(self, eigenvalues: int = 0) -> tuple[int, ...]:
        total = sum(form.basis.degree + 1 for form in self.forms)
        return self.degree, total, len(self.forms), eigenvalues, pole_count(self.forms)

    def pack(self, given: Sequence[Sequence[Array]], frame: Frame) -> tuple[Array, Array]:
        """The layout and the parameters."""
        shapes: list[int] = []
        counts: list[int] = []
        parameters, first = list(frame), 0
        for form, own in zip(self.forms, given, strict=True):
            basis, start = form.basis, sum(x.shape[-1] for x in parameters)
            place = _INTS_PER_SHAPE * len(self.forms) + len(counts)
            shapes += basis.kind, form.role, basis.degree + 1, first, start, basis.node_count, place
            if isinstance(basis, HermiteInterpolant):
                counts += basis.counts
            parameters += basis.parameters(own)
            first += basis.degree + 1
        return jnp.array([shapes + counts], np.int32), join_rows(parameters).astype(self.wide)
