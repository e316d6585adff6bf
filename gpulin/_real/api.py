"""The entry point."""

import math
import operator
from typing import Any

import numpy as np

from gpulin._backend import trial
from gpulin._backend.launch import launch
from gpulin._bases.basis import Kind
from gpulin._core.arrays import FLOAT64, Array, DType, broadcast_batches, is_lazy
from gpulin._core.limits import MAX_DEGREE
from gpulin._core.opaque import opaque
from gpulin._core.status import warn_of_failures
from gpulin._functions.function import Function, clock_of, parts_of, require_function
from gpulin._functions.spec import Parts, has_kind, split_parameters
from gpulin._real.result import RealRoots
from gpulin._real.splines import spline_roots
from gpulin._real.task import RealData, fast_task
from gpulin._real.trial import TRIALS
from gpulin._roots.arguments import interval_of, scalar_parts

trial.register(TRIALS)

_DEFAULT_DOMAINS = ([-1, 1], [0, 1])


@opaque
def real_roots(
    f: Function,
    lo: object = -math.inf,
    hi: object = math.inf,
    *,
    at_most: int | None = None,
    device: object = None,
    progress: bool = False,
) -> RealRoots:
    """Finds the distinct real zeros of each function of a batch, in a closed interval.

    A zero is a crossing, where the data as given change sign, or a touch, where an extremum is zero
    to within a rounding of the data. A pole is neither. Only a problem with a doubtful sign, as at
    a touch, needs all its roots computed. The others take less time than in `roots`. Failures are
    reported as by `roots`, and JAX and PyTorch can differentiate the crossings.

    Args:
        f: A real polynomial or spline, or a sum, with any batch shape `[...]`.
        lo: The lower end. A number, or an array that broadcasts with the batch. If a spline's nodes
            are time stamps, so are the ends.
        hi: The upper end, in the same form. In an array of ends, a NaN or lo > hi gives its own
            problem the status INVALID_INPUT.
        at_most: How many roots to keep, from the lowest. By default there is room for all. A
            spline needs it under `jit`, `vmap` and Dask.
        device: "cpu", "gpu" or a JAX device, as for `roots`.
        progress: Whether a call outside `jit` shows a progress bar.

    Returns:
        `RealRoots`, whose `values` are `[..., k]` for k = `at_most`, or else `f.degree`. With a
        spline, k is by default the count of the fullest row. The values have the precision of the
        coefficients. For NumPy and Dask arrays they are float64 if the nodes are, or a domain other
        than (-1, 1) and (0, 1) is, and they are time stamps if the nodes are.

    Example:
        Where each of two Bezier curves has the height 0.75, and whether it is rising there:

        >>> r = gl.real_roots(gl.Bernstein([[0, 2, 0], [1, 0.5, 0]]) - 0.75, 0, 1)
        >>> r.tolist()
        [[0.25, 0.75], [0.25]]
        >>> r.direction.tolist()
        [[1, -1], [-1, 0]]
    """
    parts = scalar_parts(parts_of(require_function(f)), progress)
    signature = parts.signature()
    if signature.dtype.kind == "c":
        raise TypeError(
            "real_roots needs real coefficients, nodes and domains. For a complex function, use "
            "gpulin.roots(f).real_in(lo, hi)."
        )
    slots = None if at_most is None else _checked_slots(at_most, parts)
    ends, labels = interval_of(f, lo, hi, "real_roots")
    batch = broadcast_batches([x.shape[:-1] for x in parts.arrays + ends])
    value_type = _value_type(parts, signature.dtype)
    if has_kind(parts.specs, Kind.PIECEWISE):
        answer = spline_roots(parts, ends, batch, slots, value_type, device, progress)
    else:
        task, data = fast_task(signature, slots, value_type), RealData(parts.coefs, *ends)
        answer = launch(task, data, batch, device, parameters=parts.parameters, progress=progress)
    warn_of_failures(answer.status)
    return RealRoots._of(parts, answer, labels, clock_of(f))


def _checked_slots(at_most: Any, parts: Parts) -> int:
    if isinstance(at_most, bool) or not hasattr(at_most, "__index__"):
        raise TypeError(f"at_most must be an integer or None, not {at_most!r}")
    # A spline has about as many roots at most as its pieces have coefficients.
    splines = (spec.basis for spec in parts.specs if spec.basis.kind is Kind.PIECEWISE)
    most = MAX_DEGREE + sum(basis.node_count * (basis.degree + 1) for basis in splines)
    if not 0 <= (slots := operator.index(at_most)) <= most:
        raise ValueError(f"at_most must be from 0 to {most}, which is room for all, not {slots}")
    return slots


def _is_default(places: Array) -> bool:
    """A default domain says nothing of precision."""
    is_pair = isinstance(places, np.ndarray) and places.shape == (2,)
    return is_pair and places.tolist() in _DEFAULT_DOMAINS


def _value_type(parts: Parts, dtype: DType) -> DType:
    if dtype == FLOAT64 or not all(isinstance(x, np.ndarray) or is_lazy(x) for x in parts.arrays):
        return dtype
    terms = zip(parts.specs, split_parameters(parts.specs, parts.parameters), strict=True)
    is_precise = (
        x.dtype == FLOAT64 and (spec.basis.kind is Kind.PIECEWISE or not _is_default(x))
        for spec, parameters in terms
        for x in spec.basis.nodes_and_domains(parameters)
    )
    return FLOAT64 if any(is_precise) else dtype
