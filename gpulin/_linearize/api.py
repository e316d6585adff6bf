"""The pencil of a function, for the user's own eigensolver."""

import operator
from typing import Any

from gpulin._backend.launch import launch
from gpulin._backend.task import Task
from gpulin._bases.basis import Kind
from gpulin._core.opaque import opaque
from gpulin._functions.function import Function, parts_of, polynomial_parts
from gpulin._functions.spec import needs_block_pencil
from gpulin._functions.task import Coefs
from gpulin._linearize.block_task import block_task
from gpulin._linearize.scalar_task import scalar_task
from gpulin._pencils.pencil import Pencil, pencil_of
from gpulin._pencils.stages import PaddedPencil
from gpulin._pencils.structure import checked_structure


def _checked_split(f: Function, split: Any) -> int | None:
    if split is None:
        return None
    specs = parts_of(f).specs
    basis, k = specs[0].basis, operator.index(split)
    if len(specs) > 1 or basis.kind not in (Kind.LAGRANGE, Kind.NEWTON):
        raise TypeError(f"split= needs one Lagrange or Newton polynomial, not {f!r}")
    least = int(basis.kind == Kind.LAGRANGE)
    if not least <= k <= basis.degree or not basis.degree:
        raise ValueError(
            f"split must lie between {least} and the degree, {basis.degree}, not be {k}"
        )
    return k


@opaque
def linearize(
    f: Function,
    *,
    strong: bool = False,
    split: int | None = None,
    structure: str | None = None,
    star: str = "T",
) -> Pencil:
    """Builds a pencil A - xB whose finite eigenvalues are the roots of f, for your own eigensolver.

    For ratios these are the roots of the numerator, even those that a pole cancels. For a matrix
    polynomial they are the roots of the determinant.

    One polynomial of degree n gets size n. A sum of two terms, of degrees m and n, gets size
    m + n + 1. With matrix coefficients these count blocks. Only the size, the structure and the
    eigenvalues are promised: the pencil is scaled, graded and ordered for LAPACK's QZ.

    Args:
        f: A polynomial, a `ProductFamily`, or a sum, with any batch shape `[...]`.
        strong: Whether to leave out the infinite eigenvalues that the construction adds. A sum of
            two ratios then has size m + n, and a sum of polynomials the size of its degree.
        split: For one Lagrange or Newton polynomial, how many of its nodes the left family takes.
        structure: "even", "odd", "palindromic" or "antipalindromic", which the pencil then has
            exactly. An even degree adds a block of eigenvalues: at infinity, or for the last two
            structures, at -1.
        star: Whether the structure is under the transpose, "T", or the conjugate transpose, "H".

    Returns:
        A `Pencil`, whose `A` and `B` are `[..., size, size]`.

    Example:
        >>> import scipy.linalg
        >>> pencil = gl.linearize(gl.Monomial([1, 2, 3]) + gl.Chebyshev([-4, 0, 1]), strong=True)
        >>> np.sort(scipy.linalg.eigvals(pencil.A, pencil.B).real).round(4)
        array([-1.1165,  0.7165])
    """
    parts = polynomial_parts(f, "linearize")
    if strong not in (True, False):
        raise TypeError(f"strong must be True or False, not {strong!r}")
    cut, symmetry = _checked_split(f, split), checked_structure(f, structure, star)
    if symmetry and strong and f.degree % 2 == 0:
        raise ValueError("a structured pencil is strong only at odd degree. Leave out strong=True.")
    if needs_block_pencil(parts.specs) or symmetry or cut is not None:
        task: Task[Coefs, PaddedPencil] = block_task(*parts.signature(), strong, cut, symmetry)
    else:
        task = scalar_task(*parts.signature(), strong)
    return pencil_of(launch(task, parts.coefs, f.shape, parameters=parts.parameters))
