"""The polynomial eigenvalue problem."""

import numpy as np

from gpulin._backend.exchange import call_in_jax
from gpulin._bases.basis import Kind
from gpulin._core.arrays import Array, is_known, may_move, to_host
from gpulin._core.status import warn_of_failures
from gpulin._functions.evaluate import matrices
from gpulin._functions.function import Function, require_function
from gpulin._functions.pieces import Role
from gpulin._matrix.series import padded_sum
from gpulin._matrix.structure import Structure, parse
from gpulin._solvers.eigen_derivatives import follow_values, follow_vectors
from gpulin._solvers.eigen_task import eigen_task
from gpulin._solvers.launch import launch
from gpulin._solvers.results import Slots


class Eigenpairs(Slots):
    """The finite eigenvalues of a batch of matrix polynomials P(x) = sum f_t(x) C_t.

    Attributes:
        values: [..., n], by real and then imaginary part. Unused slots come last, and are NaN.
        vectors, left_vectors: [..., m, n], unit columns v and u with P v = 0 and u^H P = 0, whose
            largest entry is real and positive. They are None after `vectors=False`.
        backward_error: [..., n], |P v| / S, where S = sum |f_t| |C_t| in the Frobenius norm.
        condition: [..., n], S / |x u^H P' v|, or S / |u^H P' v| for the eigenvalue 0.
        count: [...], how many slots are in use.
        status: [...], integers that compare with `Status`.
    """

    backward_error: Array
    condition: Array
    vectors: Array
    left_vectors: Array
    _fields = (
        "values",
        "backward_error",
        "condition",
        "count",
        "status",
        "vectors",
        "left_vectors",
    )
    _noun = "eigenvalues"

    def __init__(self) -> None:
        raise TypeError("Eigenpairs are made by gpulin.polyeig")


def checked_structure(P: Function, structure: object, star: object) -> Structure | None:
    """Refuses concrete data that lacks the structure. Other data is marked by its task."""
    found = parse(structure, star)
    if found is None:
        return None
    if any(f.role != Role.TERM or f.basis.kind != Kind.MONOMIAL for f in P._forms):
        raise TypeError(f"structure= needs a polynomial in the monomial basis, not {P!r}")
    if not is_known(P._coefs):
        return found
    coefs = matrices(P._forms, [to_host(c) for c in P._coefs])
    c = coefs[0] if len(coefs) == 1 else call_in_jax(padded_sum, (), coefs)
    with np.errstate(all="ignore"):
        defect = np.nan_to_num(found.defect(c))
    if (defect > found.allowance(c)).any():
        *problem, j = map(int, np.unravel_index(defect.argmax(), defect.shape))
        where = f" of problem {', '.join(map(str, problem))}" if problem else ""
        raise ValueError(
            f"the polynomial is not {found.star}-{found.name}: coefficient {j}{where} has a "
            f"relative defect of {defect.max():.2g}, and rounding allows {found.allowance(c):.2g}"
        )
    return found


def polyeig(
    P: Function,
    *,
    vectors: bool = True,
    structure: str | None = None,
    star: str = "T",
    device: object = None,
    progress: bool = False,
) -> Eigenpairs:
    """The finite eigenvalues of each matrix polynomial of the batch, with multiplicity.

    Args:
        P: a polynomial with `matrix=True`, a ProductFamily, or a sum of these.
        vectors: whether to return the right and left eigenvectors.
        structure: "even", "odd", "palindromic" or "antipalindromic", for a monomial polynomial.
            The eigenvalues then come in exact pairs, and reciprocal ones to rounding.
        star: whether the structure is under the transpose, "T", or the conjugate transpose, "H".
        device, progress: as for `roots`.
    """
    require_function(P)
    if any(form.role != Role.TERM for form in P._forms):
        raise TypeError("polyeig takes polynomials. For a sum of ratios, use gpulin.roots.")
    if vectors not in (True, False) or progress not in (True, False):
        raise TypeError("vectors and progress must each be True or False")
    task = eigen_task(*P._signature(), bool(vectors), checked_structure(P, structure, star))
    answer = launch(task, P._given + P._coefs, P.shape, device, progress)
    warn_of_failures(answer[4])
    values, pair = answer[0], (answer[5], answer[6]) if vectors else None
    if may_move(P._coefs + P._given):
        data = P._coefs, P._given
        values = call_in_jax(follow_values, (P._forms,), data, values, pair)
        pair = pair and call_in_jax(follow_vectors, (P._forms,), data, values, pair)
    return Eigenpairs._unflatten(None, [values, *answer[1:5], *(pair or (None, None))])
