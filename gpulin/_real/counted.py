"""What `roots(f).real_in(lo, hi)` gives, at the speed of `real_roots` wherever the two agree.

The transformer and the command line count a tangency twice, and keep a root that a rounding of
float32 data could move onto an end. Only the problems with no such case take the fast step.
"""

import warnings
from typing import NamedTuple

import numpy as np

from gpulin._backend.launch import launch
from gpulin._core.arrays import Array, are_numpy
from gpulin._core.status import FailureWarning, warn_of_failures
from gpulin._functions.function import Function, from_parts, parts_of
from gpulin._real.task import RealData, fast_task, is_pending
from gpulin._roots.api import roots
from gpulin._roots.arguments import interval_ends


class Counted(NamedTuple):
    """As in Roots."""

    values: np.ndarray
    error: np.ndarray
    backward_error: np.ndarray
    count: Array
    status: np.ndarray


def _by_all_roots(f: Function, lo: float, hi: float, method: str, device: object) -> Counted:
    r = roots(f, method=method, device=device).real_in(lo, hi)
    return Counted(r.values, r.error, r.backward_error, r.count, r.status)


def counted_real_roots(f: Function, lo: float, hi: float, method: str, device: object) -> Counted:
    """For a function with one batch axis. A method other than "auto" is taken at its word."""
    parts = parts_of(f)
    signature = parts.signature()
    is_plain = are_numpy(parts.arrays) and not parts.specs[0].matrix
    if method != "auto" or signature.dtype.kind == "c" or not is_plain:
        return _by_all_roots(f, lo, hi, method, device)
    task = fast_task(signature, None, signature.dtype, is_strict=True)
    data = RealData(parts.coefs, *interval_ends(lo, hi, "real_in"))
    fast = launch(task, data, f.shape, device, parameters=parts.parameters)
    found = Counted(*(getattr(fast, name) for name in Counted._fields))
    if len(rows := np.flatnonzero(is_pending(fast))):

        def picked(arrays: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
            return tuple(x[rows] if x.shape[:-1] == f.shape else x for x in arrays)

        rest = from_parts(
            parts._replace(coefs=picked(parts.coefs), parameters=picked(parts.parameters))
        )
        with warnings.catch_warnings(action="ignore", category=FailureWarning):
            for whole, part in zip(found, _by_all_roots(rest, lo, hi, method, device), strict=True):
                whole[rows] = part
    warn_of_failures(found.status)
    return found
