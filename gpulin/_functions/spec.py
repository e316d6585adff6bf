"""A function as a flat list of polynomials, each with its role in the sum."""

import enum
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from gpulin._bases.basis import Basis, Kind
from gpulin._core.arrays import Array, DType, working_type


class Role(enum.IntEnum):
    """As in kernels/sum/layout.h. A denominator stands just before its numerator."""

    TERM = 0
    DENOMINATOR = 1
    NUMERATOR = 2
    FACTOR = 3  # only in the kernels' layout of a product family


class TermSpec(NamedTuple):
    """All that is static about one polynomial."""

    basis: Basis
    role: Role
    arity: int  # how many arrays of parameters its basis has
    # Whether the whole batch had one basis when this was built. A tree map can make that untrue,
    # so it may choose a pencil but never decide an answer.
    shared: bool
    # m, if each coefficient is a matrix. The array is then [..., k m m], flattened.
    matrix: int = 0

    @property
    def length(self) -> int:
        return self.basis.count * max(self.matrix, 1) ** 2


Specs: TypeAlias = tuple[TermSpec, ...]


class FunctionData(NamedTuple):
    """A function's arrays, or changes of them. Each has a last axis that belongs to one problem."""

    coefs: Sequence[Array]  # one array for each polynomial
    parameters: Sequence[Array]  # the nodes, domains and the like of all the bases, in order


class Signature(NamedTuple):
    """All that a compiled program depends on."""

    specs: Specs
    lengths: tuple[int, ...]  # of the parameters
    dtype: DType


class Parts(NamedTuple):
    """A function, taken apart. This is how other layers see one."""

    specs: Specs
    coefs: tuple[Array, ...]
    parameters: tuple[Array, ...]

    @property
    def data(self) -> FunctionData:
        return FunctionData(self.coefs, self.parameters)

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.coefs + self.parameters

    def signature(self, *others: Array) -> Signature:
        """`others` are more arrays that take part, and may make the problem complex."""
        lengths = tuple(x.shape[-1] for x in self.parameters)
        return Signature(self.specs, lengths, working_type(self.coefs, self.parameters + others))


def split_parameters(specs: Specs, parameters: Iterable[Array]) -> list[list[Array]]:
    """The flat list of all the bases' arrays, as one list for each polynomial."""
    rest = iter(parameters)
    return [[next(rest) for _ in range(spec.arity)] for spec in specs]


def pole_count(specs: Sequence[TermSpec]) -> int:
    return sum(spec.basis.degree for spec in specs if spec.role == Role.DENOMINATOR)


def has_kind(specs: Specs, kind: Kind) -> bool:
    return kind in [spec.basis.traits.kind for spec in specs]


def nominal_degree(specs: Specs) -> int:
    """The degree of the numerator over the product of the denominators, if nothing cancels."""
    excess = max(
        spec.basis.degree - (specs[i - 1].basis.degree if spec.role == Role.NUMERATOR else 0)
        for i, spec in enumerate(specs)
        if spec.role != Role.DENOMINATOR
    )
    return excess + pole_count(specs)


def needs_block_pencil(specs: Specs) -> bool:
    """Whether pencils and derivatives must go the way of matrix polynomials."""
    return any(spec.matrix or spec.basis.kind == Kind.PRODUCT for spec in specs)
