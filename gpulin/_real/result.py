"""What `real_roots` returns."""

from typing import Self

from gpulin._backend.exchange import call_in_jax
from gpulin._core.arrays import Array, are_numpy, dtype_of, is_lazy, may_be_differentiated
from gpulin._core.labels import Labels
from gpulin._core.outcome import Slots
from gpulin._core.times import Clock
from gpulin._functions.spec import Parts
from gpulin._real.derivatives import moving
from gpulin._real.task import RealAnswer


class RealRoots(Slots):
    """The distinct real roots of a batch of functions in an interval, from `real_roots`.

    Each problem has k slots, where k is `at_most`, or else `f.degree`, or for a spline the count
    of the fullest row. One with fewer roots leaves its last slots unused.

    Attributes:
        values: `[..., k]`, real and ascending. Unused slots are NaN, or NaT among time stamps.
        direction: `[..., k]`, as int8. It is +1 where f rises through 0, and -1 where it falls. It
            is 0 where f only touches 0, and in unused slots.
        error: `[..., k]`, an estimated bound on the distance to the true root. Beside time stamps
            it is in seconds.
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
    _columns = ("values", "error", "direction")
    _noun = "real roots"

    def __init__(self) -> None:
        raise TypeError("RealRoots are made by gpulin.real_roots")

    @classmethod
    def _of(cls, parts: Parts, answer: RealAnswer, labels: Labels, clock: Clock | None) -> Self:
        values = answer.values
        if may_be_differentiated(parts.arrays):
            values = call_in_jax(moving, (parts.specs,), parts.data, values, answer.direction)
        if clock and is_lazy(values):
            values = values.map_blocks(clock.times, dtype=clock.origin.dtype)
        elif clock and are_numpy([values]):
            values = clock.times(values)
        return cls._make(
            values=values,
            error=answer.error,
            direction=answer.direction,
            count=answer.count,
            total=answer.total,
            status=answer.status,
            _labels=labels,
            _zone=clock.zone if clock and dtype_of(values).kind == "M" else None,
        )
