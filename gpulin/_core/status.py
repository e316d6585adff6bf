"""Each problem's outcome, and how failures are reported."""

import enum
import warnings

import numpy as np

from gpulin._core.arrays import Array, are_numpy, is_known, is_traced, to_host
from gpulin._core.opaque import past_wrappers

PENDING = -1  # a kernel has left the problem to a later stage; no result has this status


class Status(enum.IntEnum):
    """The outcome of one problem. A result's `status` holds these as the integers 0 to 4.

    Attributes:
        OK: Every root is there. There may be none.
        ZERO_FUNCTION: The function is zero everywhere, to within rounding.
        INVALID_INPUT: The data define no function, as with a NaN or repeated nodes.
        NOT_CONVERGED: A root failed its test, or lies outside the range of the number type. The
            result keeps those that passed.
        SINGULAR: The determinant of a matrix polynomial or a pencil is zero for every x.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore"):
        ...     r = gl.roots(gl.Monomial([[1, 1], [0, 0], [1, np.nan]]))
        >>> [gl.Status(code).name for code in r.status]
        ['OK', 'ZERO_FUNCTION', 'INVALID_INPUT']
    """

    OK = 0
    ZERO_FUNCTION = 1
    INVALID_INPUT = 2
    NOT_CONVERGED = 3
    SINGULAR = 4


_ADVICE = {
    Status.ZERO_FUNCTION: (
        "the function is zero everywhere, so every point is a root. Leave these problems out"
    ),
    Status.INVALID_INPUT: (
        "the data has a NaN or an infinity, repeated interpolation nodes, a zero denominator, "
        "a spline's nodes that do not increase, a domain of zero length, parameters that define no "
        "basis, an interval without lo <= hi, or not the claimed structure. Correct the data. Time "
        "stamps in nanoseconds can round to equal nodes, unless a start time is subtracted"
    ),
    Status.NOT_CONVERGED: (
        "a root failed its test, or lies outside the range of the number type. The mask keeps "
        "the roots that passed. Rescale the variable, or use float64"
    ),
    Status.SINGULAR: (
        "the determinant is zero for every x, so there are no eigenvalues to find. "
        "Remove the null space that the coefficients share"
    ),
}
_MOST_NAMED = 8


class FailureWarning(RuntimeWarning):
    """Some problems were not solved. The result says which."""


def describe_failures(counts: np.ndarray, number_format: str = "") -> str | None:
    """From how many problems had each status."""
    failed = {Status(code): n for code, n in enumerate(counts.tolist()) if code != Status.OK and n}
    if not failed:
        return None
    causes = ", ".join(f"{n:{number_format}} {status.name}" for status, n in failed.items())
    share = f"{sum(failed.values()):{number_format}} of {counts.sum():{number_format}}"
    return f"{share} problems failed ({causes})"


def warn_of_failures(status: Array) -> None:
    """Warns the caller of a public function once, unless the status is traced or lazy."""
    if np.count_nonzero(status) if are_numpy([status]) else is_known([status]) and status.any():
        failures = describe_failures(np.bincount(to_host(status).reshape(-1)))
        advice = "See .status, or call .check() for the causes."
        warnings.warn(f"{failures}. {advice}", FailureWarning, stacklevel=past_wrappers(3))


def raise_on_failures(status: Array) -> None:
    if is_traced([status]):
        raise TypeError("check() needs concrete values. Call it outside jit and vmap, or use .ok.")
    codes = np.atleast_1d(to_host(status))
    lines = []
    for code, advice in _ADVICE.items():
        places = np.argwhere(codes == code)
        names = [str(p[0] if len(p) == 1 else tuple(p)) for p in places[:_MOST_NAMED].tolist()]
        if names:
            more = f" and {len(places) - len(names)} more" if len(places) > len(names) else ""
            lines.append(f"{code.name} in problem {', '.join(names)}{more}: {advice}.")
    if lines:
        head = f"{np.count_nonzero(codes)} of {codes.size} problems failed."
        raise np.linalg.LinAlgError("\n".join([head, *lines]))
