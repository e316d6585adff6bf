"""The checks of arguments that `roots`, `real_in` and `real_roots` share."""

import numpy as np

from gpulin._core.arrays import (
    Array,
    as_array,
    broadcast_batches,
    dtype_of,
    is_known,
    snapshot,
    to_host,
)
from gpulin._core.labels import Labels, aligned, axes_of
from gpulin._functions.function import Function, clock_of, labels_of
from gpulin._functions.spec import Parts


def scalar_parts(parts: Parts, progress: bool) -> Parts:
    if progress not in (True, False):
        raise TypeError(f"progress must be True or False, not {progress!r}")
    if parts.specs[0].matrix:
        raise TypeError("a matrix polynomial has eigenvalues. Use gpulin.polyeig.")
    return parts


def _end(value: object, name: str) -> Array:
    if value is None:
        raise TypeError(f"{name} must be a number or an array. For no end, use -np.inf or np.inf.")
    end = as_array(value, name)
    if dtype_of(end).kind == "c":
        raise TypeError(f"{name} must be real")
    return snapshot(end)[..., None]


def interval_ends(lo: object, hi: object, caller: str) -> tuple[Array, Array]:
    """Each as an array [..., 1]. A bad end raises if it is one number, and not if it is a batch."""
    if isinstance(lo, int | float) and isinstance(hi, int | float):  # usual, and far quicker
        numbers = [float(lo), float(hi)]
        ends = np.array(numbers[:1]), np.array(numbers[1:])
    else:
        ends = _end(lo, "lo"), _end(hi, "hi")
        numbers = [to_host(end).item() for end in ends if end.ndim == 1 and is_known([end])]
    if numbers and not numbers[0] <= numbers[-1]:
        raise ValueError(f"{caller} needs lo <= hi, and neither may be NaN")
    return ends


def interval_of(
    f: Function, lo: object, hi: object, caller: str
) -> tuple[tuple[Array, Array], Labels]:
    """The ends in the variable of f and in the order of its batch, and the labels of all three."""
    labels, axes = labels_of(f), (axes_of(lo), axes_of(hi))
    if clock := clock_of(f):
        lo, hi = clock.read(lo, "lo"), clock.read(hi, "hi")
    ends = interval_ends(lo, hi, caller)
    if not any(axes):
        return ends, labels
    first = aligned(labels, f.shape, axes[0], ends[0].shape[:-1])
    lo = first.moved(ends[0])
    batch = broadcast_batches([f.shape, lo.shape[:-1]])
    second = aligned(first.labels, batch, axes[1], ends[1].shape[:-1])
    return (lo, second.moved(ends[1])), second.labels
