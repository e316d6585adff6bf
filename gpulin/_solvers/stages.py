"""The public stages, on any square pencils."""

import numpy as np

from gpulin._backend.call import Step
from gpulin._core.arrays import Array, namespace, solved_type, working_type
from gpulin._core.status import warn_of_failures
from gpulin._pencils.pencil import Pencil, square_pair
from gpulin._solvers.launch import launch
from gpulin._solvers.results import Outcome
from gpulin._solvers.stage_task import stage_task


class Eigenvalues(Outcome):
    """The eigenvalues alpha / beta of a batch of pencils, the finite ones first.

    `beta` is real, and is 0 for an infinite eigenvalue. Where the status is not OK, both are NaN.
    """

    alpha: Array
    beta: Array
    _fields = ("alpha", "beta", "status")

    @property
    def values(self) -> Array:
        """alpha / beta, and inf where beta is 0."""
        xp, infinite = namespace([self.alpha]), self.beta == 0
        with np.errstate(all="ignore"):
            return xp.where(infinite, np.inf, self.alpha / xp.where(infinite, 1, self.beta))

    def __repr__(self) -> str:
        return f"Eigenvalues(alpha={self.alpha!r}, beta={self.beta!r}, status={self.status!r})"


def _run(step: Step, A: object, B: object, device: object) -> list[Array]:
    if isinstance(A, Pencil) != (B is None):
        raise TypeError("give one Pencil, or the two matrices A and B")
    a, b, batch = square_pair(A.A, A.B) if isinstance(A, Pencil) else square_pair(A, B)
    arrays = [x if x.dtype == solved_type(x) else x.astype(solved_type(x)) for x in (a, b)]
    return launch(stage_task(step, a.shape[-1], working_type(arrays)), arrays, batch, device)


def deflate(A: object, B: object = None, *, device: object = None) -> Pencil:
    """An equivalent pencil whose leading block, of size `.order`, has the finite eigenvalues alone.

    An eigenvalue is infinite if a change of 2 n eps |B| makes it so. A singular pencil comes back
    as the singular pencil of order 1, and one with a NaN or an infinity as NaN.
    """
    return Pencil._unflatten(None, _run(Step.DEFLATE, A, B, device))


def hessenberg_triangular(
    A: object, B: object = None, *, device: object = None
) -> tuple[Array, Array, Array, Array]:
    """H, T and unitary Q, Z: Q^H A Z = H is upper Hessenberg, and Q^H B Z = T is triangular."""
    H, T, Q, Z = _run(Step.REDUCE, A, B, device)
    return H, T, Q, Z


def eigvals(A: object, B: object = None, *, device: object = None) -> Eigenvalues:
    """The eigenvalues of each pencil A - xB, by deflation, reduction and the QZ iteration."""
    answer = _run(Step.EIGVALS, A, B, device)
    warn_of_failures(answer[-1])
    return Eigenvalues._unflatten(None, answer)
