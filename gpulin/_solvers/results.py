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
from gpulin._functions.pieces import needs_matrix_route
from gpulin._solvers.derivatives import follow
from gpulin._solvers.launch import launch
from gpulin._solvers.restrict import product_restrict_task, restrict_task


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
    _fields = ("values", "error", "backward_error", "count", "status", "_function")
    _noun = "roots"

    def __init__(self) -> None:
        raise TypeError("Roots are made by gpulin.roots")

    @classmethod
    def _of(cls, f: Function, answer: Sequence[Array]) -> Self:
        values, *rest = answer
        if may_move(f._coefs + f._given):
            values = call_in_jax(follow, (f._forms,), (f._coefs, f._given), values)
        return cls._unflatten(None, [values, *rest, f])

    def real_in(self, lo: object = -math.inf, hi: object = math.inf) -> "Roots":
        """The real roots in the closed interval, ascending. Each end is a number or a batch.

        A root counts if its error disc meets the interval and the function vanishes, within
        rounding, at the nearest point of the interval. That point is the value returned.
        """
        f, batch = self._function, self.count.shape
        ends = [_end(lo, "lo", batch), _end(hi, "hi", batch)]
        if is_known(ends) and not np.all(to_host(ends[0]) <= to_host(ends[1])):
            raise ValueError("real_in needs lo <= hi, and neither may be NaN")
        arrays = (*f._given, *f._coefs, self.values, self.error, self.backward_error, *ends)
        make = product_restrict_task if needs_matrix_route(f._forms) else restrict_task
        task = make(*f._signature(self.error, *ends))
        answer = launch(task, arrays, batch, None)
        return self._of(f, [*answer, namespace(answer).asarray(self.status)])


def _end(value: object, name: str, batch: tuple[int, ...]) -> Array:
    end = as_array(value, name)
    if dtype_of(end).kind == "c":
        raise TypeError(f"{name} must be real")
    sizes = zip(end.shape[::-1], batch[::-1], strict=False)
    if end.ndim > len(batch) or any(own not in (1, size) for own, size in sizes):
        raise ValueError(f"{name} must broadcast to the batch shape {batch}, not be {end.shape}")
    return snapshot(end)[..., None]
