"""A function as a flat list of polynomials, each with its role in the sum."""

import enum
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from gpulin._bases.basis import Basis, Kind
from gpulin._core.arrays import Array


class Role(enum.IntEnum):
    """As in kernels/sum/tables.h. A denominator stands just before its numerator."""

    TERM = 0
    DENOMINATOR = 1
    NUMERATOR = 2
    FACTOR = 3  # only in the kernels' layout of a product family


class Form(NamedTuple):
    """All that is static about one polynomial."""

    basis: Basis
    role: Role
    arity: int  # how many arrays its basis is given
    # Whether the whole batch had one basis when this was built. A tree map can make that untrue,
    # so it may choose a route but never decide an answer.
    shared: bool
    matrix: int = (
        0  # m, if each coefficient is a matrix. The array is then [..., k m m], flattened.
    )

    @property
    def length(self) -> int:
        return self.basis.count * max(self.matrix, 1) ** 2


Forms: TypeAlias = tuple[Form, ...]


def split_given(forms: Forms, given: Iterable[Array]) -> list[list[Array]]:
    """The flat list of all the bases' arrays, as one list for each polynomial."""
    rest = iter(given)
    return [[next(rest) for _ in range(form.arity)] for form in forms]


def pole_count(forms: Sequence[Form]) -> int:
    return sum(form.basis.degree for form in forms if form.role == Role.DENOMINATOR)


def nominal_degree(forms: Forms) -> int:
    """The degree of the numerator over the product of the denominators, if nothing cancels."""
    excess = max(
        form.basis.degree - (forms[i - 1].basis.degree if form.role == Role.NUMERATOR else 0)
        for i, form in enumerate(forms)
        if form.role != Role.DENOMINATOR
    )
    return excess + pole_count(forms)


def needs_matrix_route(forms: Forms) -> bool:
    """Whether pencils and derivatives must go the way of matrix polynomials."""
    return any(form.matrix or form.basis.kind == Kind.PRODUCT for form in forms)
