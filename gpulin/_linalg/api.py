"""The public stages, on any square pencils."""

import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import lax

from gpulin._backend import trial
from gpulin._backend.exchange import call_in_jax
from gpulin._backend.launch import launch
from gpulin._backend.task import Out
from gpulin._core.arrays import (
    Array,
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
from gpulin._functions.spec import Parts
from gpulin._linalg.result import Eigenvalues
from gpulin._linalg.task import StageTask, deflation_task, eigvals_task, reduction_task
from gpulin._pencils.pencil import Pencil, pencil_of, square_pair
from gpulin._pencils.stages import Matrices
from gpulin._pencils.trial import TRIALS
from gpulin._polyeig.arguments import checked_tolerance, from_matrices
from gpulin._polyeig.derivatives import with_eigenvalue_derivative, with_eigenvector_derivative
from gpulin._polyeig.steps import Vectors
from gpulin._polyeig.task import KnownValues, vectors_task

trial.register(TRIALS)


def _matrices(A: object, B: object) -> tuple[Matrices, Shape]:
    if isinstance(A, Pencil) != (B is None):
        raise TypeError("give one Pencil, or the two matrices A and B")
    a, b, batch = square_pair(A.A, A.B) if isinstance(A, Pencil) else square_pair(A, B)
    return Matrices(*(as_type(x, solved_type(x)) for x in (a, b))), batch


def _run(task_of: Callable[..., StageTask[Out]], A: object, B: object, device: object) -> Out:
    pencil, batch = _matrices(A, B)
    return launch(task_of(pencil.a.shape[-1], working_type(pencil)), pencil, batch, device)


def _polynomial(a: Array, b: Array) -> Parts:
    return parts_of(from_matrices([a, -b])[0])


@standard_promotion()
def _with_derivative(a: Array, b: Array, alpha: Array, beta: Array, vectors: Vectors | None) -> Any:
    """alpha, with the derivative that alpha / beta should have while beta stands still.

    If there are vectors, they follow it with their own.
    """
    P = _polynomial(a, b)
    values = with_eigenvalue_derivative(P.specs, P.data, alpha / beta, vectors)
    finite = jnp.where(jnp.isfinite(values), values, 0)
    alpha = alpha + jnp.nan_to_num(beta) * (finite - lax.stop_gradient(finite))
    return alpha, *(
        with_eigenvector_derivative(P.specs, P.data, values, vectors) if vectors else ()
    )


def _solve(A: object, B: object, tol: object, device: object, has_vectors: bool) -> Eigenvalues:
    (a, b), batch = _matrices(A, B)
    task = eigvals_task(a.shape[-1], working_type([a, b]), checked_tolerance(tol))
    alpha, beta, status = launch(task, Matrices(a, b), batch, device)
    vectors = None
    if has_vectors and not a.shape[-1]:
        vectors = Vectors(*[alpha[..., None] * alpha[..., None, :]] * 2)
    elif has_vectors:
        P, values = _polynomial(a, b), Eigenvalues._make(alpha=alpha, beta=beta).values
        known = KnownValues(P.coefs, values)
        vectors = launch(vectors_task(P.signature()), known, batch, device)
    if may_be_differentiated([a, b]) and a.shape[-1]:
        found = call_in_jax(_with_derivative, (), a, b, alpha, beta, vectors)
        alpha, *pair = found if isinstance(found, tuple) else (found,)
        vectors = Vectors(*pair) if pair else None
    right, left = vectors or (None, None)
    labels = max(axes_of(A), axes_of(B), key=len)[:-2]
    return Eigenvalues._make(
        alpha=alpha, beta=beta, status=status, vectors=right, left_vectors=left, _labels=labels
    )


@opaque
def deflate(
    A: object, B: object = None, *, tol: float | None = None, device: object = None
) -> Pencil:
    """Removes the infinite eigenvalues of each pencil A - xB.

    They are those that `eigvals` finds infinite. The pencil is balanced first, so the result does
    not depend on the units of its rows and unknowns. A singular pencil comes back as the singular
    pencil of order 1, and one with a NaN or an infinity as NaN.

    Args:
        A: `[..., n, n]`, or a `Pencil`. Leading axes are the batch.
        B: `[..., n, n]`, or None if `A` is a `Pencil`.
        tol: The relative size below which the rank decisions call something zero, as for `polyeig`.
        device: "cpu", "gpu" or a JAX device, as for `roots`.

    Returns:
        A `Pencil` of the same size, whose leading block, of size `order`, has the finite
        eigenvalues alone.

    Example:
        >>> finite = gl.linalg.deflate([[1, 2], [3, 4]], [[1, 0], [0, 0]])
        >>> int(finite.order), float(np.round(finite.A[0, 0] / finite.B[0, 0], 4))
        (1, -0.5)
    """
    task = functools.partial(deflation_task, tol=checked_tolerance(tol))
    return pencil_of(_run(task, A, B, device))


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
def eigvals(
    A: object, B: object = None, *, tol: float | None = None, device: object = None
) -> Eigenvalues:
    """Finds the eigenvalues of each pencil A - xB, by balancing, deflation, reduction and QZ.

    The result does not depend on the units of the rows and the unknowns.

    Args:
        A: `[..., n, n]`, or a `Pencil`. Leading axes are the batch.
        B: `[..., n, n]`, or None if `A` is a `Pencil`.
        tol: The relative size below which the rank decisions call something zero, as for `polyeig`.
        device: "cpu", "gpu" or a JAX device, as for `roots`.

    Returns:
        `Eigenvalues`, whose `values` are `[..., n]`, the finite ones first.

    Example:
        >>> A = [[[2, 1], [1, 2]], [[5, 0], [0, 7]]]
        >>> np.sort(gl.linalg.eigvals(A, np.eye(2)).values.real).round(4)
        array([[1., 3.],
               [5., 7.]])
    """
    found = _solve(A, B, tol, device, has_vectors=False)
    warn_of_failures(found.status)
    return found


@opaque
def eig(
    A: object, B: object = None, *, tol: float | None = None, device: object = None
) -> Eigenvalues:
    """Finds the eigenvalues of each pencil A - xB as `eigvals` does, and their eigenvectors.

    Args:
        A: `[..., n, n]`, or a `Pencil`. Leading axes are the batch.
        B: `[..., n, n]`, or None if `A` is a `Pencil`.
        tol: The relative size below which the rank decisions call something zero, as for `polyeig`.
        device: "cpu", "gpu" or a JAX device, as for `roots`.

    Returns:
        `Eigenvalues`, with `vectors` and `left_vectors`.

    Example:
        >>> K, M = np.array([[2, -1], [-1, 2]]), np.diag([1, 2])
        >>> modes = gl.linalg.eig(K, M)
        >>> np.allclose(K @ modes.vectors, M @ modes.vectors * modes.values)
        True
    """
    found = _solve(A, B, tol, device, has_vectors=True)
    warn_of_failures(found.status)
    return found
