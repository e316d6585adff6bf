"""What `roots` returns."""

import math
from typing import Any, Self

import numpy as np

from gpulin._backend.exchange import call_in_jax
from gpulin._backend.launch import launch
from gpulin._core.arrays import Array, is_known, may_be_differentiated, namespace
from gpulin._core.status import warn_of_failures
from gpulin._functions.function import Function, labels_of, parts_of
from gpulin._functions.spec import Parts
from gpulin._roots.arguments import interval_of
from gpulin._roots.derivatives import with_root_derivative
from gpulin._roots.packing import Answer
from gpulin._roots.real_in import RealInData, real_in_task
from gpulin._sweeps.result import Trackable


class Roots(Trackable):
    """The roots of a batch of functions, as `roots` returns them.

    Each problem has n = `f.degree` slots. One with fewer roots leaves its last slots unused.
    `tracked` gives the slots another order, in which each follows one root through a sweep.

    Attributes:
        values: `[..., n]`, complex, sorted by real and then imaginary part. Unused slots are NaN.
            For real data, real roots are exactly real and the others come in exact conjugate pairs.
            After `real_in` the array is real.
        error: `[..., n]`, an estimated bound on the distance to the true root.
        backward_error: `[..., n]`, the relative change of each coefficient that makes a point
            within rounding of the value a root.
        count: `[...]`, how many slots are in use.
        status: `[...]`, integers that compare with `Status`.

    Example:
        >>> r = gl.roots(gl.Monomial([[6, -5, 1], [-8, 2, 0]]))  # the second is only linear
        >>> r.values
        array([[ 2. +0.j,  3. +0.j],
               [ 4. +0.j, nan+nanj]])
        >>> r.count.tolist(), r.ok.tolist()
        ([2, 1], [True, True])
    """

    error: Array
    backward_error: Array
    _function: Function
    # What rounding to float32 took from the real parts. It is empty in float64, and in the pickles
    # of release 0.1.
    _rest: Array
    _fields = ("values", "error", "backward_error", "count", "status", "_function", "_rest")
    _columns = ("values", "error", "backward_error")
    _noun = "roots"

    def __init__(self) -> None:
        raise TypeError("Roots are made by gpulin.roots")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_rest": state["error"][..., :0]} | state)

    @classmethod
    def _of(cls, f: Function, parts: Parts, answer: Answer) -> Self:
        values = answer.values
        if may_be_differentiated(parts.arrays):
            values = call_in_jax(with_root_derivative, (parts.specs,), parts.data, values)
        return cls._make(
            values=values,
            error=answer.error,
            backward_error=answer.backward_error,
            count=answer.count,
            status=answer.status,
            _function=f,
            _rest=answer.rest,
            _labels=labels_of(f),
        )

    def real_in(self, lo: object = -math.inf, hi: object = math.inf) -> "Roots":
        """Keeps the real roots in a closed interval. A tangency counts twice.

        A root that is not real, or lies outside, counts if a rounding of the data could move it
        to the nearest point of the interval. That point is then the value returned.

        Args:
            lo: The lower end. A number, or an array that broadcasts to the batch shape.
            hi: The upper end, in the same form. In an array of ends, a NaN or lo > hi gives its own
                problem the status INVALID_INPUT.

        Returns:
            `Roots` with the same number of slots, whose `values` are real and ascend. That
            holds for tracked roots too, so call `tracked` last.

        Example:
            >>> r = gl.roots(gl.Monomial([[6, -5, 1], [1, -2, 1]]))
            >>> r.real_in(0, 2.5).tolist()
            [[2.0], [1.0, 1.0]]
        """
        f, batch = self._function, self.count.shape
        ends, _ = interval_of(f, lo, hi, "real_in")
        for name, end in zip(("lo", "hi"), ends, strict=True):
            shape = tuple(end.shape[:-1])
            sizes = zip(shape[::-1], batch[::-1], strict=False)
            if len(shape) > len(batch) or any(own not in (1, size) for own, size in sizes):
                raise ValueError(
                    f"{name} must broadcast to the batch shape {batch}, not be {shape}"
                )
        is_one_interval = all(end.ndim == 1 for end in ends) and is_known(ends)
        parts, r = parts_of(f), self._packed()  # the kernel stops at the first unused slot
        rest = r._rest
        task = real_in_task(*parts.signature(self.error, *ends))
        if rest.shape[-1:] != task.inputs.rest.shape:  # as when float64 roots meet a 32-bit trace
            rest = np.zeros(task.inputs.rest.shape, np.float32)
        data = RealInData(parts.coefs, r.values, r.error, r.backward_error, rest, *ends)
        answer = launch(task, data, batch, parameters=parts.parameters)
        xp = namespace([answer.status])
        was_ok, status = xp.asarray(self.ok), xp.asarray(self.status)
        if not is_one_interval:
            warn_of_failures(answer.status * was_ok)
            status = xp.where(was_ok, answer.status, status)
        return self._of(f, parts, answer._replace(status=status))
