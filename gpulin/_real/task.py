"""From coefficients to real roots. kernels/real/answer.h has the other side of the interface.

A fast step isolates and refines the simple crossings. It leaves pending any problem in which a
sign is in doubt, and the careful path then starts from all the roots of that problem.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpulin._backend.call import INT, Kernels, Row, Step
from gpulin._backend.task import Fallback, bytes_of
from gpulin._bases.basis import Kind
from gpulin._core.arrays import FLOAT64, Array, DType
from gpulin._core.powers import widened
from gpulin._core.status import PENDING
from gpulin._functions.spec import Role, Signature
from gpulin._functions.task import Coefs
from gpulin._real import tables
from gpulin._roots.packing import SumTask
from gpulin._roots.task import Prepared, is_unconverged, roots_task


class RealData(NamedTuple):
    coefs: Coefs
    lo: Array
    hi: Array


class RealAnswer(NamedTuple):
    values: Array
    error: Array
    direction: Array
    count: Array
    total: Array
    status: Array
    backward_error: Array | None = None


class _RealSizes(NamedTuple):
    degree: int
    coefficients: int
    polynomials: int
    poles: int
    slots: int
    data_bytes: int
    value_bytes: int
    is_strict: int = 0


class _FastInputs(NamedTuple):
    layout: Array
    coefficients: Array
    parameters: Array
    lo: Array
    hi: Array
    cosines: Array | None = None
    to_bernstein: Array | None = None


class _CarefulInputs(NamedTuple):
    layout: Array
    coefficients: Array
    parameters: Array
    lo: Array
    hi: Array
    values: Array
    error: Array
    status: Array


BY_POWERS = Step("real_by_powers", _RealSizes, _FastInputs, RealAnswer)
BY_SAMPLES = Step("real_by_samples", _RealSizes, _FastInputs, RealAnswer)
FROM_ALL_ROOTS = Step("real_from_all", _RealSizes, _CarefulInputs, RealAnswer)


_SECONDS_FOR_EACH_PAIR = 8e-9  # Tuned: of samples, on one core; see docs/speed.md
_PENDING = np.array(PENDING, INT)  # NumPy compares with this in a third of the time


def is_pending(answer: RealAnswer) -> Array:
    return answer.status == _PENDING


def answer_rows(slots: int, value_type: DType) -> RealAnswer:
    return RealAnswer(
        values=Row((slots,), value_type),
        error=Row((slots,), value_type),
        direction=Row((slots,), np.dtype(np.int8)),
        count=Row((), INT),
        total=Row((), INT),
        status=Row((), INT),
    )


class _RealTask(SumTask[RealData, RealAnswer]):
    def __init__(self, signature: Signature, at_most: int | None, value_type: DType) -> None:
        super().__init__(*signature)
        self.slots = slots = self.degree if at_most is None else at_most
        self.inputs = RealData(self.coef_rows, Row((1,), FLOAT64), Row((1,), FLOAT64))
        self.outputs = answer_rows(slots, value_type)
        of_sum = self.sizes
        self.real_sizes = _RealSizes(
            degree=of_sum.degree,
            coefficients=of_sum.coefficients,
            polynomials=of_sum.polynomials,
            poles=of_sum.poles,
            slots=slots,
            data_bytes=self.dtype.itemsize,
            value_bytes=value_type.itemsize,
        )


class FastTask(_RealTask):
    """A strict task has no fallback. It settles only what Roots.real_in would count the same."""

    is_direct = True

    def __init__(
        self, signature: Signature, at_most: int | None, value_type: DType, is_strict: bool = False
    ) -> None:
        super().__init__(signature, at_most, value_type)
        self.tables: tuple[np.ndarray, ...] = ()
        self.step = BY_POWERS
        if any(spec.basis.kind != Kind.MONOMIAL or spec.role != Role.TERM for spec in self.specs):
            self.step = BY_SAMPLES
            self.tables = tables.cosines(self.degree), tables.to_bernstein()
            self.seconds = _SECONDS_FOR_EACH_PAIR * self.degree**2
        if is_strict:
            self.real_sizes = self.real_sizes._replace(is_strict=1)
            self.outputs = self.outputs._replace(backward_error=Row((self.slots,), value_type))
        else:
            self.fallback = Fallback(
                CarefulTask(signature, self.slots, value_type, "aberth"), is_pending
            )
        # Tuned: a rough count of the live arrays. It only sizes the chunks.
        self.row_bytes = 2 * bytes_of(self.parameters, self.inputs) + bytes_of(self.outputs)

    def staged_inputs(self, rows: int) -> RealData | None:
        coefs = self.staged_coefficients(rows)
        return None if coefs is None else RealData(coefs, np.empty((rows, 1)), np.empty((rows, 1)))

    def run(self, kernels: Kernels, prepared: Array, data: RealData) -> RealAnswer:
        coefficients = self.coefficients(data.coefs)
        inputs = _FastInputs(self.layout, coefficients, prepared, data.lo, data.hi, *self.tables)
        return kernels(self.step, self.dtype, self.real_sizes, inputs, self.outputs)


class CarefulTask(_RealTask):
    """It finds all the roots in float64 by `method`, and has the fallback that this has."""

    def __init__(self, signature: Signature, slots: int, value_type: DType, method: str) -> None:
        super().__init__(signature, slots, value_type)
        self.all_roots = roots_task(self.specs, self.lengths, FLOAT64, method)
        self.is_direct, self.row_bytes = self.all_roots.is_direct, self.all_roots.row_bytes
        if self.all_roots.fallback:
            by_pencil = CarefulTask(signature, slots, value_type, "qz")
            self.fallback = Fallback(by_pencil, is_unconverged)

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Prepared:
        return self.all_roots.prepare(kernels, parameters)

    def run(self, kernels: Kernels, prepared: Prepared, data: RealData) -> RealAnswer:
        coefs = [widened(x) for x in data.coefs]
        found = self.all_roots.run(kernels, prepared, coefs)
        inputs = _CarefulInputs(
            layout=self.layout,
            coefficients=self.all_roots.coefficients(coefs),
            parameters=prepared.packed,
            lo=data.lo,
            hi=data.hi,
            values=found.values,
            error=found.error,
            status=found.status,
        )
        return kernels(FROM_ALL_ROOTS, FLOAT64, self.real_sizes, inputs, self.outputs)


fast_task = functools.lru_cache(maxsize=256)(FastTask)
