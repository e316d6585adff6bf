"""The polynomial eigenvalue problem."""

from typing import Any

from gpulin._backend import trial
from gpulin._backend.exchange import call_in_jax
from gpulin._backend.launch import launch
from gpulin._core.arrays import may_be_differentiated
from gpulin._core.opaque import opaque
from gpulin._core.status import warn_of_failures
from gpulin._functions.function import Function, labels_of, polynomial_parts, require_function
from gpulin._functions.spec import Role
from gpulin._pencils.structure import checked_structure
from gpulin._polyeig.arguments import checked_tolerance, from_matrices
from gpulin._polyeig.derivatives import with_eigenvalue_derivative, with_eigenvector_derivative
from gpulin._polyeig.result import Eigenpairs
from gpulin._polyeig.steps import Vectors
from gpulin._polyeig.task import Wanted, eigen_task
from gpulin._polyeig.trial import TRIALS

trial.register(TRIALS)


@opaque
def polyeig(
    P: Function | list[Any] | tuple[Any, ...],
    *,
    vectors: bool = True,
    structure: str | None = None,
    star: str = "T",
    tol: float | None = None,
    device: object = None,
    progress: bool = False,
) -> Eigenpairs:
    """Finds the finite eigenvalues of each matrix polynomial of a batch, with multiplicity.

    The result does not depend on the units of the rows and the unknowns.

    Args:
        P: A polynomial with `matrix=True`, a `ProductFamily`, or a sum of these, with m x m
            coefficients and any batch shape `[...]`. A list or a tuple of square matrices, dense
            or sparse, is the monomial polynomial with these ascending coefficients, as `[K, C, M]`
            is `K + x C + x^2 M`. Their leading axes broadcast.
        vectors: Whether to return the right and left eigenvectors.
        structure: "even", "odd", "palindromic" or "antipalindromic", for a monomial polynomial. The
            eigenvalues then come in exact pairs x and -x, or in pairs x and 1/x to rounding.
        star: Whether the structure is under the transpose, "T", or the conjugate transpose, "H".
        tol: The relative size below which the rank decisions call something zero. An eigenvalue
            is left out if such a change of each entry could send it to infinity, or if it is due
            to an entry that is so small, after balancing, beside the others of its coefficient.
            By default only changes count, of 32 eps, or 8 eps in float32.
        device: "cpu", "gpu" or a JAX device, as for `roots`.
        progress: Whether a call outside `jit` shows a progress bar.

    Returns:
        `Eigenpairs`, whose `values` are `[..., n]` for n = m * `P.degree`.

    Example:
        The frequencies of two masses on springs, with a little damping:

        >>> K, C, M = np.array([[2, -1], [-1, 2]]), 0.2 * np.eye(2), np.eye(2)
        >>> modes = gl.polyeig([K, C, M])
        >>> np.sort(modes.values.imag).round(3)
        array([-1.729, -0.995,  0.995,  1.729])
    """
    if isinstance(P, list | tuple):
        P, labels = from_matrices(P)
    elif not isinstance(P, Function) and getattr(P, "ndim", 0) > 1:
        raise TypeError(
            "polyeig takes a list of matrices, as [K, C, M]. For one array [..., k, m, m], "
            "pass gpulin.Monomial(coef, matrix=True)."
        )
    else:
        labels = labels_of(require_function(P))
    parts = polynomial_parts(P, "polyeig")
    if any(spec.role != Role.TERM for spec in parts.specs):
        raise TypeError("polyeig takes polynomials. For a sum of ratios, use gpulin.roots.")
    if vectors not in (True, False) or progress not in (True, False):
        raise TypeError("vectors and progress must each be True or False")
    symmetry = checked_structure(P, structure, star)
    wanted = Wanted.VECTORS if vectors else Wanted.ERRORS
    task = eigen_task(parts.signature(), wanted, symmetry, checked_tolerance(tol))
    out = launch(task, parts.coefs, P.shape, device, parameters=parts.parameters, progress=progress)
    warn_of_failures(out.status)
    values, pair = out.values, Vectors(out.right, out.left) if vectors else None
    if may_be_differentiated(parts.arrays):
        values = call_in_jax(with_eigenvalue_derivative, (parts.specs,), parts.data, values, pair)
        pair = pair and call_in_jax(
            with_eigenvector_derivative, (parts.specs,), parts.data, values, pair
        )
    right, left = pair or (None, None)
    return Eigenpairs._make(
        values=values,
        error=out.error,
        backward_error=out.backward_error,
        condition=out.condition,
        count=out.count,
        status=out.status,
        vectors=right,
        left_vectors=left,
        _labels=labels,
    )
