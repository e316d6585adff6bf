"""The pencil of a function, for the user's own eigensolver."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import INT, Kernels, Row
from gpulin._backend.task import Task
from gpulin._bases.basis import Kind
from gpulin._core.arrays import Array, DType
from gpulin._core.limits import check_pencil_size
from gpulin._core.powers import scaled
from gpulin._functions.function import Function, require_function
from gpulin._functions.pieces import Forms, needs_matrix_route, split_given
from gpulin._pencils.assemble import Plan, assemble, descending_order, make_plan
from gpulin._pencils.frame import Frame, frame_of
from gpulin._pencils.pencil import Pencil
from gpulin._pencils.route import Construction, choose_route
from gpulin._pencils.stretch import monomial_stretch
from gpulin._solvers.block_task import block_task
from gpulin._solvers.launch import launch
from gpulin._solvers.packing import SumTask
from gpulin._solvers.polyeig import checked_structure


class _LinearizeTask(SumTask):
    def __init__(self, forms: Forms, lengths: tuple[int, ...], dtype: DType, strong: bool) -> None:
        super().__init__(forms, lengths, dtype)
        self.route = choose_route(forms, for_roots=False, strong=strong)
        check_pencil_size(self.route.size)
        matrix = Row((self.route.size,) * 2, dtype)
        self.outputs = [matrix, matrix, Row((), INT)]
        self.row_bytes = 8 * matrix.nbytes + 64

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> tuple[Frame, Plan]:
        given = split_given(self.forms, settings)
        frame = frame_of(self.forms, given)
        return frame, make_plan(kernels, self.forms, self.route, given, frame, self.dtype)

    def run(
        self, kernels: Kernels, prepared: tuple[Frame, Plan], data: Sequence[Array]
    ) -> Sequence[Array]:
        (centre, width), plan = prepared
        stretch = monomial_stretch(self.forms, data)
        if stretch is not None:
            width = scaled(width, stretch)
        a = b = jnp.zeros((1, 0, 0), self.dtype)
        if self.route.size:
            a, b = assemble(self.route, plan, data, stretch)
        if self.route.construction is Construction.TWO_FAMILY:
            rows, columns = descending_order(*(family.H.shape[1] for family in plan.families))
            a, b = a[:, rows][:, :, columns], b[:, rows][:, :, columns]
        a, b = jnp.broadcast_arrays(a * width[..., None] + b * centre[..., None], b)
        return a.astype(self.dtype), b, jnp.full(len(a), self.route.size, np.int32)


_task = functools.lru_cache(maxsize=256)(_LinearizeTask)


def _checked_split(f: Function, split: Any) -> int | None:
    if split is None:
        return None
    basis, k = f._forms[0].basis, operator.index(split)
    if len(f._forms) > 1 or basis.kind not in (Kind.LAGRANGE, Kind.NEWTON):
        raise TypeError(f"split= needs one Lagrange or Newton polynomial, not {f!r}")
    least = int(basis.kind == Kind.LAGRANGE)
    if not least <= k <= basis.degree or not basis.degree:
        raise ValueError(
            f"split must lie between {least} and the degree, {basis.degree}, not be {k}"
        )
    return k


def linearize(
    f: Function,
    *,
    strong: bool = False,
    split: int | None = None,
    structure: str | None = None,
    star: str = "T",
) -> Pencil:
    """A pencil A - xB whose finite eigenvalues are the roots of f's numerator or determinant.

    One polynomial of degree n gets size n. A sum of two terms, of degrees m and n, gets size
    m + n + 1. With matrix coefficients these count blocks. Only the size, the structure and the
    eigenvalues are promised: the pencil is scaled, graded and ordered for LAPACK's QZ.

    Args:
        f: a polynomial, a ProductFamily, or a sum.
        strong: whether to leave out the infinite eigenvalues that the construction adds. A sum of
            two ratios then has size m + n, and a sum of polynomials the size of its degree.
        split: for one Lagrange or Newton polynomial, how many of its nodes the left family takes.
        structure: "even", "odd", "palindromic" or "antipalindromic", which the pencil then has
            exactly. An even degree adds a block of eigenvalues: at infinity, or for the last two
            structures, at -1.
        star: whether the structure is under the transpose, "T", or the conjugate transpose, "H".
    """
    require_function(f)
    if strong not in (True, False):
        raise TypeError(f"strong must be True or False, not {strong!r}")
    cut, symmetry = _checked_split(f, split), checked_structure(f, structure, star)
    if symmetry and strong and f.degree % 2 == 0:
        raise ValueError("a structured pencil is strong only at odd degree. Leave out strong=True.")
    if needs_matrix_route(f._forms) or symmetry or cut is not None:
        task: Task = block_task(*f._signature(), strong, cut, symmetry)
    else:
        task = _task(*f._signature(), strong)
    return Pencil._unflatten(None, launch(task, f._given + f._coefs, f.shape, None))
