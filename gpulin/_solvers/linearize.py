"""The pencil of a function, for the user's own eigensolver."""

import functools
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import INT, Kernels, Row
from gpulin._core.arrays import Array, DType
from gpulin._core.limits import check_pencil_size
from gpulin._core.powers import scaled
from gpulin._functions.function import Function, require_function
from gpulin._functions.pieces import Forms, split_given
from gpulin._pencils.assemble import Plan, assemble, descending_order, make_plan
from gpulin._pencils.frame import Frame, frame_of, monomial_stretch
from gpulin._pencils.pencil import Pencil
from gpulin._pencils.route import Construction, choose_route
from gpulin._solvers.launch import launch
from gpulin._solvers.packing import SumTask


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


def linearize(f: Function, *, strong: bool = False) -> Pencil:
    """A pencil A - xB whose finite eigenvalues are the roots of the numerator of `f`.

    One polynomial of degree n gets size n. A sum of two terms, of degrees m and n, gets size
    m + n + 1. Only the size and the eigenvalues are promised: the pencil is scaled, graded and
    ordered so that LAPACK's QZ can take it.

    Args:
        f: a polynomial, or a sum of polynomials and ratios.
        strong: whether to leave out the infinite eigenvalues that the construction adds. A sum of
            two ratios then has size m + n, and a sum of polynomials the size of its degree.
    """
    require_function(f)
    if strong not in (True, False):
        raise TypeError(f"strong must be True or False, not {strong!r}")
    answer = launch(_task(*f._signature(), strong), f._given + f._coefs, f.shape, None)
    return Pencil._unflatten(None, answer)
