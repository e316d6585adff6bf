"""From a sum with splines to its real roots. kernels/spline/ has the other side."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from gpulin._backend.call import Kernels, Row, Step
from gpulin._backend.task import bytes_of
from gpulin._bases.piecewise import Piecewise
from gpulin._core.arrays import FLOAT64, Array, DType, join_rows
from gpulin._core.limits import check_samples
from gpulin._functions.piecewise_task import packed_specs, slope_row, slopes_of
from gpulin._functions.spec import Signature, needs_block_pencil
from gpulin._functions.task import Coefs
from gpulin._real.task import RealAnswer, answer_rows
from gpulin._roots.packing import SumTask


class SplineData(NamedTuple):
    coefs: Coefs  # of the polynomials
    values: Sequence[Array]  # of the piecewise terms
    nodes: Sequence[Array]
    lo: Array
    hi: Array


class _SplineSizes(NamedTuple):
    degree: int
    coefficients: int
    polynomials: int
    terms: int
    term_degree: int
    slots: int
    value_bytes: int


class _SplineInputs(NamedTuple):
    layout: Array
    coefficients: Array
    parameters: Array
    term_specs: Array
    values: Array
    nodes: Array
    slopes: Array
    interval: Array


SPLINE_ROOTS = Step("spline_roots", _SplineSizes, _SplineInputs, RealAnswer)

_SECONDS_FOR_EACH_SAMPLE = 1e-8  # Tuned: on one core; see docs/speed.md


class SplineTask(SumTask[SplineData, RealAnswer]):
    """`polynomials` describes the other terms of the sum, of which there is at least one."""

    is_direct = True

    def __init__(
        self, polynomials: Signature, terms: tuple[Piecewise, ...], slots: int, value_type: DType
    ) -> None:
        super().__init__(*polynomials)
        samples = sum(term.count + term.nodes * (not term.is_sampled) for term in terms)
        check_samples(samples)
        self.terms, end = terms, Row((1,), FLOAT64)
        values = tuple(Row((term.count,), self.dtype) for term in terms)
        nodes = tuple(Row((term.nodes,), FLOAT64) for term in terms)
        slopes = tuple(map(slope_row, terms))
        self.inputs = SplineData(self.coef_rows, values, nodes, end, end)
        self.outputs = answer_rows(slots, value_type)
        self.term_specs = packed_specs(terms)
        self.spline_sizes = _SplineSizes(
            # The kernel adds up the coefficients of constants, but a product has factors too.
            degree=max(self.degree, needs_block_pencil(self.specs)),
            coefficients=self.sizes.coefficients,
            polynomials=self.sizes.polynomials,
            terms=len(terms),
            term_degree=max(term.given_degree for term in terms),
            slots=slots,
            value_bytes=value_type.itemsize,
        )
        self.seconds = _SECONDS_FOR_EACH_SAMPLE * samples
        copies = 1 if len(terms) == 1 else 2  # several terms are joined
        self.row_bytes = copies * bytes_of(self.parameters, self.inputs, slopes)
        self.row_bytes += bytes_of(self.outputs)

    def run(self, kernels: Kernels, prepared: Array, data: SplineData) -> RealAnswer:
        inputs = _SplineInputs(
            layout=self.layout,
            coefficients=self.coefficients(data.coefs),
            parameters=prepared,
            term_specs=self.term_specs,
            values=join_rows(data.values),
            nodes=join_rows(data.nodes),
            slopes=slopes_of(kernels, self.terms, data.values, data.nodes),
            interval=join_rows([data.lo, data.hi]),
        )
        return kernels(SPLINE_ROOTS, self.dtype, self.spline_sizes, inputs, self.outputs)


spline_task = functools.lru_cache(maxsize=256)(SplineTask)
