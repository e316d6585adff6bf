"""A sum as the kernels read it. kernels/sum/layout.h has the other side of this layout.

All of this runs on NumPy arrays as well as on traced ones.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpulin._backend.call import INT, Kernels, Row
from gpulin._backend.task import Data, Out
from gpulin._bases.basis import Basis
from gpulin._bases.interpolant import HermiteInterpolant
from gpulin._bases.product import Product
from gpulin._core.arrays import Array, complex_type, join_rows, real_type
from gpulin._functions.spec import Role, TermSpec, pole_count, split_parameters
from gpulin._functions.task import Coefs, FunctionTask
from gpulin._pencils.frame import Frame, frame_of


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


class PackedSpec(NamedTuple):
    """The struct TermSpec of kernels/sum/layout.h."""

    kind: int
    role: int
    size: int
    first: int
    parameters: int
    nodes: int
    counts: int


class _Columns(tuple[np.ndarray, ...]):
    """The coefficients of the terms, as views of one array in which they are joined already."""

    whole: np.ndarray


class _Polynomial(NamedTuple):
    """A polynomial as the kernels evaluate it: a whole term, or a part of a product family."""

    basis: Basis
    role: Role
    factor: int  # which of its spec's bases it has
    member: int | None = None  # for a factor, the one coefficient that is not zero


def _bases(spec: TermSpec) -> tuple[Basis, ...]:
    return spec.basis.factors if isinstance(spec.basis, Product) else (spec.basis,)


def _packed_bases(
    spec: TermSpec, parameters: Sequence[Array]
) -> list[tuple[Basis, Sequence[Array]]]:
    bases: Iterable[tuple[Basis, Sequence[Array]]] = [(spec.basis, parameters)]
    if isinstance(spec.basis, Product):
        bases = spec.basis.with_parameters(parameters)
    return [(basis, basis.packed_parameters(arrays)) for basis, arrays in bases]


def _longest(bases: Sequence[Basis]) -> int:
    return max(range(len(bases)), key=lambda k: bases[k].count)


def _polynomials(spec: TermSpec) -> Iterator[_Polynomial]:
    """Writes a product family as polynomials in its longest basis, times members of the others.

    That changes no coefficient, and so keeps the scale of the backward error as it is.
    """
    bases = _bases(spec)
    inner = _longest(bases)
    outer = [k for k in range(len(bases)) if k != inner]
    for members in itertools.product(*(range(bases[k].count) for k in outer)):
        for k, member in zip(outer, members, strict=True):
            yield _Polynomial(bases[k], Role.FACTOR, k, member)
        yield _Polynomial(bases[inner], spec.role, inner)


def _in_kernel_order(spec: TermSpec, coef: Array) -> Array:
    if not isinstance(spec.basis, Product):
        return coef
    counts = [basis.count for basis in spec.basis.factors]
    order = np.moveaxis(np.arange(spec.length).reshape(counts), _longest(spec.basis.factors), -1)
    return coef[:, order.ravel()]


class SumTask(FunctionTask[Data, Out]):
    """A task that hands its function to the kernels."""

    @functools.cached_property
    def _parts(self) -> list[list[_Polynomial]]:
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
        return self.pack(term_parameters, frame_of(self.specs, term_parameters))

    def pack(self, term_parameters: Sequence[Sequence[Array]], frame: Frame) -> Array:
        """The frame, and then the packed parameters of every basis."""
        numbers = list(frame)
        for spec, parameters in zip(self.specs, term_parameters, strict=True):
            numbers += [x for _, arrays in _packed_bases(spec, parameters) for x in arrays]
        return join_rows(numbers).astype(self.wide)

    @functools.cached_property
    def layout(self) -> np.ndarray:
        """[1, k]: a PackedSpec for each polynomial, and then the Hermite counts."""
        layout: list[int] = []
        counts: list[int] = []
        length = len(Frame._fields)
        first_count = len(PackedSpec._fields) * self.sizes.polynomials
        # The coefficients of the factors come after those of all the terms.
        next_of_term, next_of_factor = 0, sum(spec.length for spec in self.specs)
        stand_ins = split_parameters(self.specs, [np.ones((1, k)) for k in self.lengths])
        for spec, part, parameters in zip(self.specs, self._parts, stand_ins, strict=True):
            starts = []  # of each basis's packed parameters, and of its Hermite counts
            for basis, packed in _packed_bases(spec, parameters):
                starts.append((length, first_count + len(counts)))
                if isinstance(basis, HermiteInterpolant):
                    counts += basis.counts
                length += sum(x.shape[-1] for x in packed)
            for basis, role, factor, _ in part:
                if role == Role.FACTOR:
                    first, next_of_factor = next_of_factor, next_of_factor + basis.count
                else:
                    first, next_of_term = next_of_term, next_of_term + basis.count
                parameters_start, counts_start = starts[factor]
                layout += PackedSpec(
                    kind=basis.kind.value,
                    role=role,
                    size=basis.count,
                    first=first,
                    parameters=parameters_start,
                    nodes=basis.node_count,
                    counts=counts_start,
                )
        return np.array([layout + counts], np.int32)
