"""The arguments that polyeig and the functions of `gpulin.linalg` share."""

import numbers
from collections.abc import Sequence

from gpulin._core.arrays import broadcast_batches, namespace, working_type
from gpulin._core.labels import Labels, axes_of, same_labels
from gpulin._core.limits import check_pencil_size
from gpulin._functions.function import Function
from gpulin._functions.polynomials import Monomial
from gpulin._pencils.pencil import as_matrix


def checked_tolerance(tol: object) -> float | None:
    if tol is None:
        return None
    if isinstance(tol, bool) or not isinstance(tol, numbers.Real):
        raise TypeError(f"tol must be a number or None, not {type(tol).__name__}")
    if not 0 <= float(tol) < 1:
        raise ValueError(f"tol is a relative size, and must lie in [0, 1), not {tol}")
    return float(tol)


def from_matrices(given: Sequence[object]) -> tuple[Function, Labels]:
    """The monomial polynomial with these ascending coefficients, whose batches broadcast."""
    coefs = [as_matrix(x, f"coefficient {k}") for k, x in enumerate(given)]
    shapes = [tuple(x.shape) for x in coefs]
    m = shapes[0][-1] if shapes and shapes[0] else 0
    if not m or any(shape[-2:] != (m, m) for shape in shapes):
        raise ValueError(
            "a list must hold the ascending coefficients, as in [K, C, M], as square matrices "
            f"of one size. Its shapes are {shapes}."
            + " Write a coefficient that is zero as 0 * K."
            * (() in shapes)
        )
    check_pencil_size(m * (len(coefs) - 1))
    labels = same_labels("the coefficients", *map(axes_of, given))[:-2]
    shape = (*broadcast_batches([shape[:-2] for shape in shapes]), m, m)
    xp, dtype = namespace(coefs), working_type(coefs)
    whole = xp.stack([xp.broadcast_to(xp.asarray(x, dtype=dtype), shape) for x in coefs], -3)
    return Monomial(whole, matrix=True), labels
