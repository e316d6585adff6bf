"""What `roots` returns."""

import math
import sys
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import jax
import numpy as np

from gpulin._backend.exchange import call_in_jax
from gpulin._core.arrays import (
    Array,
    as_array,
    dtype_of,
    is_known,
    is_lazy,
    is_traced,
    may_move,
    namespace,
    snapshot,
    to_host,
)
from gpulin._core.frozen import Frozen
from gpulin._core.status import Status, raise_on_failures, warn_of_failures
from gpulin._functions.function import Function
from gpulin._solvers.derivatives import follow
from gpulin._solvers.launch import launch
from gpulin._solvers.restrict import restrict_task


class Outcome(Frozen):
    """A result in which each problem has a status."""

    status: Array

    @property
    def ok(self) -> Array:
        return self.status == int(Status.OK)

    def check(self) -> Self:
        """Returns itself, or raises `numpy.linalg.LinAlgError` and names the failed problems."""
        raise_on_failures(self.status)
        return self

    def compute(self, **options: Any) -> Self:
        """With its Dask arrays computed together. Any other result returns itself."""
        if not is_lazy(self.status):
            return self
        leaves, shape = jax.tree.flatten(self)
        done = jax.tree.unflatten(shape, sys.modules["dask"].compute(*leaves, **options))
        warn_of_failures(done.status)
        return done


class Slots(Outcome):
    """A result whose `values[..., n]` has `count[...]` slots in use."""

    values: Array
    count: Array
    _noun: ClassVar[str]

    @property
    def mask(self) -> Array:
        """Which slots of `values` are in use."""
        slots = namespace([self.values]).arange(self.values.shape[-1], dtype=self.count.dtype)
        return slots[(None,) * self.count.ndim] < self.count[..., None]

    def filled(self, v: object) -> Array:
        """`values` with `v` in the unused slots. A loss on this has no NaN in its gradient."""
        return namespace([self.values]).where(self.mask, self.values, v)

    def tolist(self) -> list[Any]:
        """Nested lists of the values, without the unused slots."""

        def trimmed(values: list[Any], count: Any) -> list[Any]:
            if isinstance(count, int):
                return values[:count]
            return [trimmed(*pair) for pair in zip(values, count, strict=True)]

        done = self.compute()
        return trimmed(done.values.tolist(), done.count.tolist())

    def __repr__(self) -> str:
        name = type(self).__name__
        if is_lazy(self.count):
            return f"{name}(lazy, batch {self.count.shape}, {self.count.npartitions} chunks)"
        if not hasattr(self.count, "tolist") or is_traced([self.count]):
            return f"{name}(values={self.values!r})"
        status, values = to_host(self.status), to_host(self.values)
        outcome = (
            f"{np.sum(status == 0)} of {status.size} ok"
            if status.ndim
            else Status(int(status)).name
        )
        edge = 3 if values.ndim < 2 else 2 if values.ndim == 2 else 1
        shown = np.array2string(values, 100, 6, threshold=24, edgeitems=edge, prefix=f"{name}(")
        summary = f"batch {status.shape}, {int(self.count.sum())} {self._noun}, {outcome}"
        return f"{name}({shown},\n{' ' * len(name)} {summary})"


class Roots(Slots):
    """The roots of a batch of functions. `ok` means that a problem's roots are all there.

    Attributes:
        values: [..., n], by real and then imaginary part. Unused slots come last, and are NaN.
        error: [..., n], an estimated bound on the distance to the true root.
        backward_error: [..., n], the relative change of each coefficient that makes a point within
            rounding of the value a root.
        count: [...], how many slots are in use.
        status: [...], integers that compare with `Status`.
    """

    error: Array
    backward_error: Array
    _function: Function
    _rest: Array  # what rounding to float32 took from the real parts; empty in float64
    _fields = ("values", "error", "backward_error", "count", "status", "_function", "_rest")
    _noun = "roots"

    def __init__(self) -> None:
        raise TypeError("Roots are made by gpulin.roots")

    @classmethod
    def _of(cls, f: Function, answer: Sequence[Array]) -> Self:
        values, *others, rest = answer
        if may_move(f._coefs + f._given):
            values = call_in_jax(follow, (f._forms,), (f._coefs, f._given), values)
        return cls._unflatten(None, [values, *others, f, rest])

    def real_in(self, lo: object = -math.inf, hi: object = math.inf) -> "Roots":
        """The real roots in the closed interval, ascending. Each end is a number or a batch.

        A root that is not real, or lies outside, counts if a rounding of the data could move it
        to the nearest point of the interval. That point is then the value returned. In a batch of
        ends, a NaN or lo > hi gives its own problem the status INVALID_INPUT.
        """
        f, batch = self._function, self.count.shape
        ends = [_end(lo, "lo", batch), _end(hi, "hi", batch)]
        numbers = [to_host(end) for end in ends if end.ndim == 1 and is_known([end])]
        is_one_interval = len(numbers) == 2
        if numbers and not numbers[0] <= numbers[-1]:
            raise ValueError("real_in needs lo <= hi, and neither may be NaN")
        task, rest = restrict_task(*f._signature(self.error, *ends)), self._rest
        if rest.shape[-1:] != task.outputs[-1].shape:  # float64 roots have met a 32-bit trace
            rest = np.zeros(task.outputs[-1].shape, np.float32)
        found = self.values, self.error, self.backward_error, rest
        *answer, status, rest = launch(task, (*f._given, *f._coefs, *found, *ends), batch, None)
        xp = namespace([status])
        was_ok, before = xp.asarray(self.ok), xp.asarray(self.status)
        if not is_one_interval:
            warn_of_failures(status * was_ok)
            before = xp.where(was_ok, status, before)
        return self._of(f, [*answer, before, rest])


def _end(value: object, name: str, batch: tuple[int, ...]) -> Array:
    end = as_array(value, name)
    if dtype_of(end).kind == "c":
        raise TypeError(f"{name} must be real")
    sizes = zip(end.shape[::-1], batch[::-1], strict=False)
    if end.ndim > len(batch) or any(own not in (1, size) for own, size in sizes):
        raise ValueError(f"{name} must broadcast to the batch shape {batch}, not be {end.shape}")
    return snapshot(end)[..., None]
