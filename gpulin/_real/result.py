"""What `real_roots` returns."""

from typing import Self

import jax.numpy as jnp

from gpulin._backend.exchange import call_in_jax
from gpulin._core.arrays import Array, may_be_differentiated
from gpulin._core.outcome import Slots
from gpulin._functions.spec import FunctionData, Parts, Specs
from gpulin._real.task import RealAnswer
from gpulin._roots.derivatives import with_root_derivative


class RealRoots(Slots):
    """The distinct real roots of a batch of functions in an interval, from `real_roots`.

    Each problem has k slots, where k is `at_most`, or else `f.degree`. One with fewer roots leaves
    its last slots unused.

    Attributes:
        values: `[..., k]`, real and ascending. Unused slots are NaN.
        direction: `[..., k]`, as int8. It is +1 where f rises through 0, and -1 where it falls. It
            is 0 where f only touches 0, and in unused slots.
        error: `[..., k]`, an estimated bound on the distance to the true root.
        count: `[...]`, how many slots are in use.
        total: `[...]`, how many roots the interval has. It exceeds `count` if the slots are full.
        status: `[...]`, integers that compare with `Status`.

    Example:
        >>> r = gl.real_roots(gl.Monomial([0, 0, -4, 0, 1]), at_most=2)  # x^2 (x^2 - 4)
        >>> r.tolist(), r.direction.tolist(), int(r.total)
        ([-2.0, 0.0], [-1, 0], 3)
    """

    error: Array
    direction: Array
    total: Array
    _fields = ("values", "error", "direction", "count", "total", "status")
    _noun = "real roots"

    def __init__(self) -> None:
        raise TypeError("RealRoots are made by gpulin.real_roots")

    @classmethod
    def _of(cls, parts: Parts, answer: RealAnswer) -> Self:
        values = answer.values
        if may_be_differentiated(parts.arrays):
            values = call_in_jax(_moving, (parts.specs,), parts.data, values, answer.direction)
        return cls._make(
            values=values,
            error=answer.error,
            direction=answer.direction,
            count=answer.count,
            total=answer.total,
            status=answer.status,
        )


def _moving(specs: Specs, data: FunctionData, values: Array, direction: Array) -> Array:
    """`values` as a function of the data. A touch has no derivative, and gets 0."""
    crosses = direction != 0
    crossings = with_root_derivative(specs, data, jnp.where(crosses, values, jnp.nan))
    return jnp.where(crosses, crossings, values)
