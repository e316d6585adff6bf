"""Splines through samples, and other piecewise polynomials."""

from typing import Any

import numpy as np

from gpulin._bases.piecewise import Pieces, Piecewise
from gpulin._core.arrays import Array, are_numpy, dtype_of
from gpulin._core.labels import axes_of, axes_of_nodes, check_last_axes
from gpulin._core.limits import MAX_PIECE_DEGREE, check_samples
from gpulin._core.times import Clock, as_times
from gpulin._functions.function import Function
from gpulin._functions.one_basis import Argument, one_term

KINDS = ("cubic", "linear", "pchip")


class Spline(Function):
    """A spline through samples, which is defined from its first node to its last.

    It suits series of any length. `real_roots` solves it, and its sums with constants, polynomials
    and other splines. A NaN sample is a gap, and the runs on its two sides are separate splines.

    Args:
        values: `[..., k]`, real. Leading axes are the batch.
        nodes: `[k]` for all problems, or `[..., k]` for each. They must increase, or the problem
            is INVALID_INPUT. The node of a gap may be NaN. They may be `datetime64` or
            `timedelta64`, and for NumPy and Dask arrays the roots then are too.
        kind: "cubic" is SciPy's `CubicSpline`, with not-a-knot ends. "pchip" is its
            `PchipInterpolator`, which never overshoots the samples. "linear" joins them by lines.

    Example:
        When each series crosses 20, and whether it is rising there:

        >>> readings = [[18, 22, 21, 17], [19, 20, 23, 24]]
        >>> r = gl.real_roots(gl.Spline(readings, nodes=[0, 1, 2, 3], kind="linear") - 20)
        >>> r.tolist(), r.direction.tolist()
        ([[0.5, 2.25], [1.0]], [[1, -1], [1, 0]])
    """

    _is_graded = False

    def __init__(self, values: object, *, nodes: object, kind: str = "cubic") -> None:
        if not isinstance(kind, str) or kind not in KINDS:
            raise ValueError(f'kind must be "cubic", "linear" or "pchip", not {kind!r}')
        samples, clock = Argument.of(values, "values"), None
        if times := as_times(nodes):
            clock = Clock.of(times)
            places = Argument(clock.seconds(times), axes_of(nodes), "nodes")
        else:
            try:
                places = Argument.of(nodes, "nodes")
            except TypeError as error:
                remedy = "or time stamps. Convert text or periods with to_datetime or to_timestamp."
                raise TypeError(f"nodes must be numbers {remedy}") from error
        count = _checked_count(samples, places, nodes)
        pieces, degree = (Pieces.LINES, 1) if kind == "linear" else (Pieces.CUBICS, 3)
        basis = Piecewise(degree, pieces, degree, count, is_pchip=kind == "pchip")
        along = samples.axes[-1] if samples.axes else None
        vars(self).update(one_term(basis, samples, places), _clock=clock, _along=along)

    @property
    def values(self) -> Array:
        """The samples that were given, as `[..., k]`."""
        return self._coefs[0]

    @property
    def nodes(self) -> Array:
        """The nodes that were given, along the last axis."""
        (nodes,) = self._given
        return self._clock.times(nodes) if self._clock and are_numpy([nodes]) else nodes


def _checked_count(samples: Argument, places: Argument, nodes: Any) -> int:
    shape, node_shape = tuple(samples.array.shape), tuple(places.array.shape)
    if not shape or not shape[-1]:
        raise ValueError(f"values must have shape [..., k] with k >= 1, not {shape}")
    if "c" in (dtype_of(samples.array).kind, dtype_of(places.array).kind):
        raise TypeError("a spline's values and nodes must be real")
    check_samples(shape[-1])
    check_last_axes(samples.axes, axes_of_nodes(nodes), "nodes")
    # A table of pandas usually has a series in each column, and may be square.
    rows, columns = (
        (axis.index for axis in samples.axes) if len(samples.axes) == 2 else (None, None)
    )
    is_along_rows = rows is nodes and not rows.equals(columns)
    if node_shape[-1:] != shape[-1:] or is_along_rows:
        fits_transposed = is_along_rows or (len(node_shape) == 1 and node_shape[0] in shape[:-1])
        raise ValueError(
            "each series must lie along the last axis of values, with one node for each sample. "
            f"Here values has shape {shape}, and nodes {node_shape}."
            + " For a series in each column, pass values.T."
            * fits_transposed
        )
    return shape[-1]


def piecewise(pieces: Pieces, coef: np.ndarray, nodes: np.ndarray) -> Function:
    """From coef[..., pieces, degree + 1], on increasing nodes."""
    *batch, count, length = coef.shape
    if coef.dtype.kind == "c":
        raise TypeError("a spline must be real")
    if length - 1 > MAX_PIECE_DEGREE:
        raise ValueError(f"pieces of degree {length - 1} are above the limit of {MAX_PIECE_DEGREE}")
    check_samples(count * length)
    basis = Piecewise(length - 1, pieces, length - 1, count + 1)
    flat = Argument(coef.reshape(*batch, count * length))
    return Function._make(**one_term(basis, flat, Argument(nodes)))
