"""A sum as the kernels read it. gpulin/_pencils/layout.py describes its bases.

All of this runs on NumPy arrays as well as on traced ones.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpulin._backend.call import INT, Kernels, Row
from gpulin._backend.task import Data, Out
from gpulin._bases.basis import Basis
from gpulin._bases.product import Product
from gpulin._core.arrays import Array, complex_type, join_rows, real_type
from gpulin._functions.spec import Role, TermSpec, pole_count, split_parameters
from gpulin._functions.task import Coefs, FunctionTask
from gpulin._pencils.frame import frame_of
from gpulin._pencils.layout import Polynomial, bases_of, layout_of, packed_parameters


class SumSizes(NamedTuple):
    """The sizes of every step on a sum. kernels/sum/layout.h explains them."""

    degree: int
    coefficients: int
    polynomials: int
    poles: int
    eigenvalues: int = 0
    moving_nodes: int = 0


class Answer(NamedTuple):
    """What the root steps return. kernels/roots/answer.h explains it."""

    values: Array
    error: Array
    backward_error: Array
    count: Array
    status: Array
    rest: Array
    route: Array | None = None


class _Columns(tuple[np.ndarray, ...]):
    """The coefficients of the terms, as views of one array in which they are joined already."""

    whole: np.ndarray


def _longest(bases: Sequence[Basis]) -> int:
    return max(range(len(bases)), key=lambda k: bases[k].count)


def _polynomials(spec: TermSpec) -> Iterator[Polynomial]:
    """Writes a product family as polynomials in its longest basis, times members of the others.

    That changes no coefficient, and so keeps the scale of the backward error as it is.
    """
    bases = bases_of(spec)
    inner = _longest(bases)
    outer = [k for k in range(len(bases)) if k != inner]
    for members in itertools.product(*(range(bases[k].count) for k in outer)):
        for k, member in zip(outer, members, strict=True):
            yield Polynomial(bases[k], Role.FACTOR, k, member)
        yield Polynomial(bases[inner], spec.role, inner)


def _in_kernel_order(spec: TermSpec, coef: Array) -> Array:
    if not isinstance(spec.basis, Product):
        return coef
    counts = [basis.count for basis in spec.basis.factors]
    order = np.moveaxis(np.arange(spec.length).reshape(counts), _longest(spec.basis.factors), -1)
    return coef[:, order.ravel()]


class SumTask(FunctionTask[Data, Out]):
    """A task that hands its function to the kernels."""

    @functools.cached_property
    def _parts(self) -> list[list[Polynomial]]:
        return [list(_polynomials(spec)) for spec in self.specs]

    @functools.cached_property
    def _factor_coefficients(self) -> np.ndarray:
        factors = [p for part in self._parts for p in part if p.member is not None]
        units = [np.arange(p.basis.count) == p.member for p in factors]
        return np.concatenate([[], *units]).astype(self.dtype)

    def answer_rows(self) -> Answer:
        slots, real = (self.degree,), real_type(self.dtype)
        return Answer(
            values=Row(slots, complex_type(self.dtype)),
            error=Row(slots, real),
            backward_error=Row(slots, real),
            count=Row((), INT),
            status=Row((), INT),
            rest=Row(slots if real.itemsize == 4 else (0,), real),
        )

    @functools.cached_property
    def sizes(self) -> SumSizes:
        return SumSizes(
            degree=self.degree,
            coefficients=sum(spec.length for spec in self.specs) + len(self._factor_coefficients),
            polynomials=sum(map(len, self._parts)),
            poles=pole_count(self.specs),
        )

    def coefficients(self, data: Sequence[Array]) -> Array:
        """Those of all the terms, and then those of the factors."""
        if isinstance(data, _Columns):
            return data.whole
        parts = [_in_kernel_order(*pair) for pair in zip(self.specs, data, strict=True)]
        if len(self._factor_coefficients):
            parts.append(self._factor_coefficients)
        return join_rows(parts)

    def staged_coefficients(self, rows: int) -> Coefs | None:
        if len(self._factor_coefficients):
            return None
        whole = np.empty((rows, self.sizes.coefficients), self.dtype)
        ends = np.cumsum([spec.length for spec in self.specs])
        columns = _Columns(np.split(whole, ends[:-1], axis=1))
        columns.whole = whole
        return columns

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Any:
        term_parameters = split_parameters(self.specs, parameters)
        return packed_parameters(
            self.specs, term_parameters, frame_of(self.specs, term_parameters), self.wide
        )

    @functools.cached_property
    def layout(self) -> np.ndarray:
        return layout_of(self.specs, self.lengths, self._parts)
