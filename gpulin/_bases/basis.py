"""What every basis provides.

A Basis is static: it holds sizes alone. Its arrays (nodes, a domain and the like) are passed to
each method as `given`. They have a last axis, and any leading axes broadcast with the batch.
"""

import abc
import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import lax

from gpulin._core.arrays import Array
from gpulin._core.powers import exponent, magnitude, scaled


class Kind(enum.IntEnum):
    """As in kernels/sum/tables.h."""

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


class Scaled(NamedTuple):
    """The number mantissa * 2^exponent, whose range is unlimited."""

    mantissa: Array
    exponent: Array


@dataclass(frozen=True)
class Basis(abc.ABC):
    degree: int
    kind: ClassVar[Kind]

    @property
    def label(self) -> str:
        return type(self).__name__

    @property
    def node_count(self) -> int:
        """How many of the leading parameters are nodes, or the ends of a domain."""
        return 2

    def parameters(self, given: Sequence[Array]) -> Sequence[Array]:
        """The arrays that the kernels read for this kind."""
        return given

    def region(self, given: Sequence[Array]) -> Array | None:
        """Points whose bounding box is where the basis lives, or None if it has no such place."""
        return given[0]

    @abc.abstractmethod
    def evaluate(self, given: Sequence[Array], coef: Array, x: Array) -> Scaled:
        """The polynomial at x[..., m]. x has the whole batch shape, and no coefficient exceeds 2.

        The twin in C++ is kernels/sum/evaluate.h.
        """


def accumulate(
    step: Callable[..., tuple[Array, ...]],
    start: tuple[Array, Array, Array],
    columns: Sequence[Array],
) -> Scaled:
    """Runs (f, p, q) <- step(f, p, q, *column j) along the columns' last axis, and returns f.

    The step must be linear in (f, p, q), which share an exponent so that they stay in range.
    """

    def advance(
        carry: tuple[tuple[Array, ...], Array], column: Sequence[Array]
    ) -> tuple[tuple[tuple[Array, ...], Array], None]:
        state = step(*carry[0], *(c[..., None] for c in column))
        shift = exponent(sum(map(magnitude, state)))
        return (tuple(scaled(v, -shift) for v in state), carry[1] + shift), None

    first: tuple[tuple[Array, ...], Array] = (start, exponent(start[0]) * 0)
    (state, e), _ = lax.scan(advance, first, [jnp.moveaxis(c, -1, 0) for c in columns])
    return Scaled(state[0], e)
