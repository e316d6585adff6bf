"""The stages of the pipeline as tasks of their own.

A pencil is *plain* if, once it is balanced, its entries are alike, B is far from singular, and the
eigenvalues are of about one size. An error that is small in norm is then small in each entry, and
the stages alone answer as well as anything can. Any other pencil is solved as a matrix polynomial
of degree 1, whose values are tested.
"""

import abc
import functools

import jax
import numpy as np

from gpulin._backend.call import Kernels, Row
from gpulin._backend.task import Fallback, Out, Task, bytes_of
from gpulin._core.arrays import Array, DType, bits_of, join_rows, namespace
from gpulin._core.status import PENDING, Status
from gpulin._pencils import stages
from gpulin._pencils.stages import Balanced, Matrices, PaddedPencil, QzResult, Reduction
from gpulin._polyeig.steps import EigenOut
from gpulin._polyeig.task import Wanted, eigen_task, monomial_signature

# Tuned, by the bits of the type: B is far from singular if no change of so many eps times its norm
# makes it so. That is far above the tolerances of the tests, so no status rests on which way a
# pencil near this limit goes. More would send many random pencils the slow way.
_PLAIN_ABOVE = {64: 2**26, 32: 2**7}
# Tuned: a plain pencil's values lie within this factor of its scale, and so lose at most as much.
_PLAIN_SPREAD = {64: 2.0**12, 32: 2.0**9}
# Tuned: in the staircase, a pivot of A below so many n eps times the norm continues a chain.
_RANK_TOLERANCE = 2
_UNKNOWN_ORDER = -1


class StageTask(Task[Matrices, Out]):
    is_direct = True

    def __init__(self, n: int, dtype: DType, outputs: Out) -> None:
        self.n, self.dtype = n, dtype
        self.inputs, self.outputs = Matrices(Row((n, n), dtype), Row((n, n), dtype)), outputs
        self.row_bytes = 2 * bytes_of(self.inputs) + bytes_of(self.outputs) + 64  # never 0
        self.seconds = stages.seconds_for_qz(n)

    def run(self, kernels: Kernels, prepared: None, data: Matrices) -> Out:
        if self.n == 0:
            xp, rows = namespace(data), max(len(data.a), len(data.b))
            return jax.tree.map(lambda out: xp.zeros((rows, *out.shape), out.dtype), self.outputs)
        with np.errstate(all="ignore"):
            return self.solve(kernels, data)

    @abc.abstractmethod
    def solve(self, kernels: Kernels, pencil: Matrices) -> Out: ...


class ReductionTask(StageTask[Reduction]):
    def __init__(self, n: int, dtype: DType) -> None:
        super().__init__(n, dtype, Reduction.rows(n, dtype))

    def solve(self, kernels: Kernels, pencil: Matrices) -> Reduction:
        return stages.hessenberg_triangular(kernels, *pencil)


def as_polynomial(pencil: Matrices) -> Array:
    """The flat coefficients of A - xB."""
    return join_rows([x.reshape(len(x), -1) for x in (pencil.a, -pencil.b)])


def _tested(kernels: Kernels, pencil: Matrices, tol: float | None) -> EigenOut:
    signature = monomial_signature(1, pencil.a.shape[-1], pencil.a.dtype)
    task = eigen_task(signature, Wanted.VALUES, None, tol)
    return task.run(kernels, task.prepare(kernels, []), [as_polynomial(pencil)])


class TestedEigvalsTask(StageTask[QzResult]):
    def __init__(self, n: int, dtype: DType, tol: float | None) -> None:
        super().__init__(n, dtype, QzResult.rows(n, dtype))
        self.tol = tol

    def solve(self, kernels: Kernels, pencil: Matrices) -> QzResult:
        found = _tested(kernels, pencil, self.tol)
        xp, is_ok = namespace([found.values]), found.status[:, None] == int(Status.OK)
        is_finite = xp.isfinite(found.values)
        alpha = xp.where(is_ok, xp.where(is_finite, found.values, 1), complex(np.nan, np.nan))
        beta = xp.where(is_ok, is_finite.astype(found.error.dtype), np.nan)
        return QzResult(alpha, beta, found.status)


class EigvalsTask(StageTask[QzResult]):
    def __init__(self, n: int, dtype: DType) -> None:
        super().__init__(n, dtype, QzResult.rows(n, dtype))
        if n:
            self.fallback = Fallback(TestedEigvalsTask(n, dtype, None), lambda x: x.status != 0)

    def solve(self, kernels: Kernels, pencil: Matrices) -> QzResult:
        a, b, scale = stages.balance(kernels, *pencil, only_dense=True)
        bits = bits_of(self.dtype)
        qz = stages.eigenvalues(kernels, a, b, self.n, rank_tolerance=_PLAIN_ABOVE[bits])
        size, spread = abs(qz.alpha), _PLAIN_SPREAD[bits]
        is_plain = ((size < spread * qz.beta) & (qz.beta < spread * size)).all(axis=1)
        status = namespace([size]).where(is_plain, qz.status, PENDING)
        return QzResult(qz.alpha * scale[:, :1], qz.beta / scale[:, 1:], status)


def _in_x(deflated: PaddedPencil, balanced: Balanced) -> PaddedPencil:
    """Undoes the scaling of the variable. With nothing to remove, no rotation need round it."""
    xp, (of_a, of_b) = namespace([balanced.scale]), balanced.scale.T[..., None, None]
    order, n = deflated.order[:, None, None], deflated.a.shape[-1]
    is_whole = (order == n) & xp.isfinite(deflated.a[:, :1, :1])
    a, b = xp.where(is_whole, balanced.a, deflated.a), xp.where(is_whole, balanced.b, deflated.b)
    return PaddedPencil(a * xp.where(np.arange(n) < order, of_a, 1), b / of_b, deflated.order)


class TestedDeflationTask(StageTask[PaddedPencil]):
    """The staircase is told how many eigenvalues are finite."""

    def __init__(self, n: int, dtype: DType, tol: float | None) -> None:
        super().__init__(n, dtype, PaddedPencil.rows(n, dtype))
        self.tol = tol

    def solve(self, kernels: Kernels, pencil: Matrices) -> PaddedPencil:
        found, balanced = _tested(kernels, pencil, self.tol), stages.balance(kernels, *pencil)
        xp, is_singular = namespace([found.status]), found.status == int(Status.SINGULAR)
        a, b = (xp.where(is_singular[:, None, None], 0, x) for x in (balanced.a, balanced.b))
        order = xp.where(found.status == int(Status.OK), found.count, _UNKNOWN_ORDER)
        deflated = stages.deflate(kernels, a, b, self.n, _RANK_TOLERANCE * self.n, order)
        return _in_x(deflated, balanced)


class DeflationTask(StageTask[PaddedPencil]):
    def __init__(self, n: int, dtype: DType) -> None:
        super().__init__(n, dtype, PaddedPencil.rows(n, dtype))
        if n:
            self.fallback = Fallback(TestedDeflationTask(n, dtype, None), lambda x: x.order < n)

    def solve(self, kernels: Kernels, pencil: Matrices) -> PaddedPencil:
        balanced, tolerance = stages.balance(kernels, *pencil), _PLAIN_ABOVE[bits_of(self.dtype)]
        return _in_x(stages.deflate(kernels, balanced.a, balanced.b, self.n, tolerance), balanced)


reduction_task = functools.lru_cache(maxsize=256)(ReductionTask)


@functools.lru_cache(maxsize=256)
def eigvals_task(n: int, dtype: DType, tol: float | None = None) -> StageTask[QzResult]:
    return EigvalsTask(n, dtype) if tol is None else TestedEigvalsTask(n, dtype, tol)


@functools.lru_cache(maxsize=256)
def deflation_task(n: int, dtype: DType, tol: float | None = None) -> StageTask[PaddedPencil]:
    return DeflationTask(n, dtype) if tol is None else TestedDeflationTask(n, dtype, tol)
