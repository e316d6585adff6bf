"""What every basis provides.

A Basis is static: it holds sizes alone. Its arrays (nodes, a domain and the like) are passed to
each method as `parameters`. They have a last axis, and any leading axes broadcast with the batch.
"""

import abc
import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np

from gpulin._core.arrays import Array
from gpulin._core.scaled import Scaled


class Kind(enum.Enum):
    """As in kernels/sum/kinds.h. The values are only codes, and have no order."""

    MONOMIAL = 0
    NEWTON = 1
    CHEBYSHEV = 2
    GEGENBAUER = 3
    JACOBI = 4
    LAGUERRE = 5
    RECURRENCE = 6
    BERNSTEIN = 7
    LAGRANGE = 8
    HERMITE = 9
    PRODUCT = 10  # which the kernels see as its factors
    PIECEWISE = 11  # which has kernels of its own
    FRACTIONS = 12  # which the kernels see as one ratio for each pole


class Traits(NamedTuple):
    """What other layers ask of a basis. No field has a default, so none can be forgotten."""

    kind: Kind
    # A joint basis takes its members by rising rank. Tuned: the ill-conditioned ones come last.
    merge_rank: int
    # Whether random coefficients put the roots round a circle, rather than along the interval.
    has_round_roots: bool


@dataclass(frozen=True)
class Basis(abc.ABC):
    degree: int
    traits: ClassVar[Traits]
    is_placed: ClassVar[bool] = True  # whether the first parameter is its nodes, or its domain

    @property
    def kind(self) -> Kind:
        return self.traits.kind

    @property
    def label(self) -> str:
        return type(self).__name__

    @property
    def node_count(self) -> int:
        """How many of the leading parameters are nodes, or the ends of a domain."""
        return 2

    @property
    def count(self) -> int:
        """How many members, and so coefficients, there are."""
        return self.degree + 1

    @property
    def is_monomial(self) -> bool:
        return self.kind == Kind.MONOMIAL or not self.degree

    def degrees(self) -> np.ndarray:
        """Of each member."""
        return np.full(self.count, self.degree)

    def members(self, parameters: Sequence[Array], x: Array) -> Scaled:
        """[count, ..., m]: each member at x[..., m], with the arguments of evaluate()."""
        units = jnp.eye(self.count, dtype=x.dtype).reshape(self.count, *[1] * (x.ndim - 1), -1)
        return self.evaluate(parameters, units, jnp.broadcast_to(x, (self.count, *x.shape)))

    def packed_parameters(self, parameters: Sequence[Array]) -> Sequence[Array]:
        """The arrays that the kernels read for this kind."""
        return parameters

    def nodes_and_domains(self, parameters: Sequence[Array]) -> Sequence[Array]:
        """Those of the arrays that are nodes or a domain."""
        return parameters[: self.is_placed]

    def region(self, parameters: Sequence[Array]) -> Array | None:
        """Points whose bounding box is where the basis lives, or None if it has no such place."""
        return parameters[0]

    @abc.abstractmethod
    def evaluate(self, parameters: Sequence[Array], coef: Array, x: Array) -> Scaled:
        """The polynomial at x[..., m]. x has the whole batch shape, and all have its type.

        The twin in C++ is kernels/sum/evaluate.h.
        """
