"""The public stages, on any square pencils."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax

from gpulin._backend import trial
from gpulin._backend.exchange import call_in_jax
from gpulin._backend.launch import launch
from gpulin._backend.task import Out
from gpulin._core.arrays import (
    Array,
    DType,
    Shape,
    as_type,
    may_be_differentiated,
    solved_type,
    standard_promotion,
    working_type,
)
from gpulin._core.labels import axes_of
from gpulin._core.opaque import opaque
from gpulin._core.status import warn_of_failures
from gpulin._functions.function import parts_of
from gpulin._functions.polynomials import Monomial
from gpulin._linalg.result import Eigenvalues
from gpulin._linalg.task import StageTask, deflation_task, eigvals_task, reduction_task
from gpulin._pencils.pencil import Pencil, pencil_of, square_pair
from gpulin._pencils.stages import Matrices
from gpulin._pencils.trial import TRIALS
from gpulin._polyeig.derivatives import with_eigenvalue_derivative

trial.register(TRIALS)


def _matrices(A: object, B: object) -> tuple[Matrices, Shape]:
    if isinstance(A, Pencil) != (B is None):
        raise TypeError("give one Pencil, or the two matrices A and B")
    a, b, batch = square_pair(A.A, A.B) if isinstance(A, Pencil) else square_pair(A, B)
    return Matrices(*(as_type(x, solved_type(x)) for x in (a, b))), batch


def _run(
    task_of: Callable[[int, DType], StageTask[Out]], A: object, B: object, device: object
) -> Out:
    pencil, batch = _matrices(A, B)
    return launch(task_of(pencil.a.shape[-1], working_type(pencil)), pencil, batch, device)


@standard_promotion()
def _with_derivative(a: Array, b: Array, alpha: Array, beta: Array) -> Array:
    """alpha, with the derivative that alpha / beta should have while beta stands still."""
    P = parts_of(Monomial(jnp.stack(jnp.broadcast_arrays(a, -b), axis=-3), matrix=True))
    values = with_eigenvalue_derivative(P.specs, P.data, alpha / beta, None)
    values = jnp.where(jnp.isfinite(values), values, 0)
    return alpha + jnp.nan_to_num(beta) * (values - lax.stop_gradient(values))


@opaque
def deflate(A: object, B: object = None, *, device: object = None) -> Pencil:
    """Removes the infinite eigenvalues of each pencil A - xB.

    An eigenvalue is infinite if a change of `2 n eps |B|` makes it so. A singular pencil comes back
    as the singular pencil of order 1, and one with a NaN or an infinity as NaN.

    Args:
        A: `[..., n, n]`, or a `Pencil`. Leading axes are the batch.
        B: `[..., n, n]`, or None if `A` is a `Pencil`.
        device: "cpu", "gpu" or a JAX device, as for `roots`.

    Returns:
        A `Pencil` of the same size, whose leading block, of size `order`, has the finite
        eigenvalues alone.

    Example:
        >>> finite = gl.linalg.deflate([[1, 2], [3, 4]], [[1, 0], [0, 0]])
        >>> int(finite.order), float(np.round(finite.A[0, 0] / finite.B[0, 0], 4))
        (1, -0.5)
    """
    return pencil_of(_run(deflation_task, A, B, device))


@opaque
def hessenberg_triangular(
    A: object, B: object = None, *, device: object = None
) -> tuple[Array, Array, Array, Array]:
    """Reduces each pencil A - xB to Hessenberg-triangular form, by unitary transformations.

    Args:
        A: `[..., n, n]`, or a `Pencil`. Leading axes are the batch.
        B: `[..., n, n]`, or None if `A` is a `Pencil`.
        device: "cpu", "gpu" or a JAX device, as for `roots`.

    Returns:
        H, T, Q and Z, each `[..., n, n]`. Q and Z are unitary, `H = Q^H A Z` is upper Hessenberg,
        and `T = Q^H B Z` is upper triangular.

    Example:
        >>> A, B = np.random.default_rng(0).normal(size=(2, 4, 4))
        >>> H, T, Q, Z = gl.linalg.hessenberg_triangular(A, B)
        >>> np.allclose(Q @ H @ Z.T, A), np.allclose(T, np.triu(T))
        (True, True)
    """
    H, T, Q, Z = _run(reduction_task, A, B, device)
    return H, T, Q, Z


@opaque
def eigvals(A: object, B: object = None, *, device: object = None) -> Eigenvalues:
    """Finds the eigenvalues of each pencil A - xB, by deflation, reduction and the QZ iteration.

    Args:
        A: `[..., n, n]`, or a `Pencil`. Leading axes are the batch.
        B: `[..., n, n]`, or None if `A` is a `Pencil`.
        device: "cpu", "gpu" or a JAX device, as for `roots`.

    Returns:
        `Eigenvalues`, whose `values` are `[..., n]`, the finite ones first.

    Example:
        >>> A = [[[2, 1], [1, 2]], [[5, 0], [0, 7]]]
        >>> np.sort(gl.linalg.eigvals(A, np.eye(2)).values.real).round(4)
        array([[1., 3.],
               [5., 7.]])
    """
    alpha, beta, status = _run(eigvals_task, A, B, device)
    warn_of_failures(status)
    if may_be_differentiated(pencil := _matrices(A, B)[0]) and alpha.shape[-1]:
        alpha = call_in_jax(_with_derivative, (), pencil.a, pencil.b, alpha, beta)
    labels = max(axes_of(A), axes_of(B), key=len)[:-2]
    return Eigenvalues._make(alpha=alpha, beta=beta, status=status, _labels=labels)
