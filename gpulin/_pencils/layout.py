"""The bases of a sum as the kernels read them. kernels/sum/layout.h has the other side.

All of this runs on NumPy arrays as well as on traced ones.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpulin._bases.basis import Basis
from gpulin._bases.interpolant import HermiteInterpolant
from gpulin._bases.product import Product
from gpulin._core.arrays import Array, DType, join_rows
from gpulin._functions.spec import Role, Specs, TermSpec, split_parameters
from gpulin._pencils.frame import Frame


class PackedSpec(NamedTuple):
    """The struct TermSpec of kernels/sum/layout.h."""

    kind: int
    role: int
    size: int
    first: int
    parameters: int
    nodes: int
    counts: int


class Polynomial(NamedTuple):
    """A polynomial as the kernels evaluate it: a whole term, or a part of a product family."""

    basis: Basis
    role: Role
    factor: int  # which of its spec's bases it has
    member: int | None = None  # for a factor, the one coefficient that is not zero


def bases_of(spec: TermSpec) -> tuple[Basis, ...]:
    return spec.basis.factors if isinstance(spec.basis, Product) else (spec.basis,)


def _packed_bases(
    spec: TermSpec, parameters: Sequence[Array]
) -> list[tuple[Basis, Sequence[Array]]]:
    bases: Iterable[tuple[Basis, Sequence[Array]]] = [(spec.basis, parameters)]
    if isinstance(spec.basis, Product):
        bases = spec.basis.with_parameters(parameters)
    return [(basis, basis.packed_parameters(arrays)) for basis, arrays in bases]


def packed_parameters(
    specs: Specs, term_parameters: Sequence[Sequence[Array]], frame: Frame, dtype: DType
) -> Array:
    """The frame, and then the packed parameters of every basis."""
    numbers = list(frame)
    for spec, parameters in zip(specs, term_parameters, strict=True):
        numbers += [x for _, arrays in _packed_bases(spec, parameters) for x in arrays]
    return join_rows(numbers).astype(dtype)


def layout_of(
    specs: Specs, lengths: tuple[int, ...], parts: Sequence[Sequence[Polynomial]]
) -> np.ndarray:
    """[1, k]: a PackedSpec for each polynomial of each spec's part, and then the Hermite counts."""
    layout: list[int] = []
    counts: list[int] = []
    length = len(Frame._fields)
    first_count = len(PackedSpec._fields) * sum(map(len, parts))
    # The coefficients of the factors come after those of all the terms.
    next_of_term = 0
    next_of_factor = sum(p.basis.count for part in parts for p in part if p.role != Role.FACTOR)
    stand_ins = split_parameters(specs, [np.ones((1, k)) for k in lengths])
    for spec, part, parameters in zip(specs, parts, stand_ins, strict=True):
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
