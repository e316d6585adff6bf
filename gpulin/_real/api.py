"""The entry point."""

import math
import operator
from typing import Any

import numpy as np

from gpulin._backend import trial
from gpulin._backend.launch import launch
from gpulin._core.arrays import FLOAT64, Array, DType, broadcast_batches, is_lazy
from gpulin._core.limits import MAX_DEGREE
from gpulin._core.status import warn_of_failures
from gpulin._functions.function import Function
from gpulin._functions.spec import Parts, split_parameters
from gpulin._real.result import RealRoots
from gpulin._real.task import RealData, fast_task
from gpulin._real.trial import TRIALS
from gpulin._roots.arguments import interval_ends, scalar_parts

trial.register(TRIALS)

_DEFAULT_DOMAINS = ([-1, 1], [0, 1])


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
        f: A real polynomial, or a sum of polynomials and ratios, with any batch shape `[...]`.
        lo: The lower end. A number, or an array that broadcasts with the batch.
        hi: The upper end, in the same form. In an array of ends, a NaN or lo > hi gives its own
            problem the status INVALID_INPUT.
        at_most: How many roots to keep, from the lowest. By default there is room for all.
        device: "cpu", "gpu" or a JAX device, as for `roots`.
        progress: Whether a call outside `jit` shows a progress bar.

    Returns:
        `RealRoots`, whose `values` are `[..., k]` for k = `at_most`, or else `f.degree`. They have
        the precision of the coefficients. For NumPy and Dask arrays they are float64 if the nodes
        are, or a domain other than (-1, 1) and (0, 1) is.

    Example:
        Where each of two Bezier curves has the height 0.75, and whether it is rising there:

        >>> r = gl.real_roots(gl.Bernstein([[0, 2, 0], [1, 0.5, 0]]) - 0.75, 0, 1)
        >>> r.tolist()
        [[0.25, 0.75], [0.25]]
        >>> r.direction.tolist()
        [[1, -1], [-1, 0]]
    """
    parts = scalar_parts(f, progress)
    signature = parts.signature()
    if signature.dtype.kind == "c":
        raise TypeError(
            "real_roots needs real coefficients, nodes and domains. For a complex function, use "
            "gpulin.roots(f).real_in(lo, hi)."
        )
    slots = None if at_most is None else _checked_slots(at_most)
    ends = interval_ends(lo, hi, "real_roots")
    batch = broadcast_batches([x.shape[:-1] for x in parts.arrays + ends])
    task = fast_task(signature, slots, _value_type(parts, signature.dtype))
    data = RealData(parts.coefs, *ends)
    answer = launch(task, data, batch, device, parameters=parts.parameters, progress=progress)
    warn_of_failures(answer.status)
    return RealRoots._of(parts, answer)


def _checked_slots(at_most: Any) -> int:
    if isinstance(at_most, bool) or not hasattr(at_most, "__index__"):
        raise TypeError(f"at_most must be an integer or None, not {at_most!r}")
    if not 0 <= (slots := operator.index(at_most)) <= MAX_DEGREE:
        raise ValueError(f"at_most must be from 0 to {MAX_DEGREE}, the highest degree, not {slots}")
    return slots


def _is_precise(places: Array) -> bool:
    """Whether nodes or a domain ask for float64. A default domain says nothing of precision."""
    is_default = isinstance(places, np.ndarray) and places.shape == (2,)
    return places.dtype == FLOAT64 and not (is_default and places.tolist() in _DEFAULT_DOMAINS)


def _value_type(parts: Parts, dtype: DType) -> DType:
    if dtype == FLOAT64 or not all(isinstance(x, np.ndarray) or is_lazy(x) for x in parts.arrays):
        return dtype
    terms = zip(parts.specs, split_parameters(parts.specs, parts.parameters), strict=True)
    places = (x for spec, parameters in terms for x in spec.basis.nodes_and_domains(parameters))
    return FLOAT64 if any(map(_is_precise, places)) else dtype
