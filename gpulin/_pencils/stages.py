"""Balancing, deflation, Hessenberg-triangular reduction and QZ, on arrays [rows or 1, n, n]."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from gpulin._backend.call import INT, Kernels, Row, Step
from gpulin._core.arrays import Array, DType, complex_type, real_type
from gpulin._pencils.reduce import reduce

# Tuned: what deflation takes for zero, in eps times the Frobenius norm. It is small because QZ
# needs only a nonsingular B, and a huge eigenvalue is worth more to it than an infinite one.
_RANK_TOLERANCE_FOR_QZ = 4
# Tuned: sweeps without a deflation before LAPACK takes the pencil. It leaves the last exceptional
# shift, at 40, time to work, and more would hold up the other lanes.
_MOST_STALLED_SWEEPS = 60


class PencilSizes(NamedTuple):
    """kernels/pencil/steps.h explains these, and the ports that follow."""

    n: int
    most_finite: int = 0
    rank_tolerance: int = 0
    is_comrade: bool = False
    most_stalled_sweeps: int = 0
    only_proposes: bool = False


class Matrices(NamedTuple):
    a: Array
    b: Array


class _ToDeflate(NamedTuple):
    a: Array
    b: Array
    order: Array | None


class _BalanceSizes(NamedTuple):
    n: int
    wants_only_dense: bool


class Balanced(NamedTuple):
    """kernels/matrix/balanced_pencil.h explains it."""

    a: Array
    b: Array
    scale: Array


class PaddedPencil(NamedTuple):
    a: Array
    b: Array
    order: Array  # of the leading block, which is the pencil proper

    @staticmethod
    def rows(n: int, dtype: DType) -> "PaddedPencil":
        return PaddedPencil(Row((n, n), dtype), Row((n, n), dtype), Row((), INT))


class Reduction(NamedTuple):
    h: Array
    t: Array
    q: Array
    z: Array

    @staticmethod
    def rows(n: int, dtype: DType) -> "Reduction":
        return Reduction(*[Row((n, n), dtype)] * 4)


class QzResult(NamedTuple):
    alpha: Array
    beta: Array
    status: Array

    @staticmethod
    def rows(n: int, dtype: DType) -> "QzResult":
        return QzResult(Row((n,), complex_type(dtype)), Row((n,), real_type(dtype)), Row((), INT))


BALANCE = Step("balance", _BalanceSizes, Matrices, Balanced)
DEFLATE = Step("deflate", PencilSizes, _ToDeflate, PaddedPencil)
REDUCE = Step("reduce", PencilSizes, Matrices, Reduction)
EIGVALS = Step("eigvals", PencilSizes, Matrices, QzResult)


def seconds_for_qz(n: int) -> float:
    """Tuned: about what one core takes for a pencil; see docs/speed.md."""
    return 2e-9 * n**3


def balance(kernels: Kernels, a: Array, b: Array, *, only_dense: bool = False) -> Balanced:
    n = a.shape[-1]
    rows = Balanced(Row((n, n), a.dtype), Row((n, n), a.dtype), Row((2,), real_type(a.dtype)))
    return kernels(BALANCE, a.dtype, _BalanceSizes(n, only_dense), Matrices(a, b), rows)


def deflate(
    kernels: Kernels, a: Array, b: Array, most_finite: int, rank_tolerance: int, order: Array = None
) -> PaddedPencil:
    """The leading block has at most `most_finite` eigenvalues, or `order`[rows] if that is >= 0."""
    n = a.shape[-1]
    sizes = PencilSizes(n, most_finite=most_finite, rank_tolerance=rank_tolerance)
    return kernels(DEFLATE, a.dtype, sizes, _ToDeflate(a, b, order), PaddedPencil.rows(n, a.dtype))


def hessenberg_triangular(kernels: Kernels, a: Array, b: Array) -> Reduction:
    n = a.shape[-1]

    def by_kernel() -> Reduction:
        return kernels(REDUCE, a.dtype, PencilSizes(n), Matrices(a, b), Reduction.rows(n, a.dtype))

    if not kernels.backend.reduces_in_jax(n):
        return by_kernel()
    good, results = reduce(*jnp.broadcast_arrays(a, b), triangular=False, vectors=True)

    def mended() -> list[Array]:
        return [jnp.where(good, *pair) for pair in zip(results, by_kernel(), strict=True)]

    return Reduction(*lax.cond(good.all(), lambda: results, mended))


def eigenvalues(
    kernels: Kernels,
    a: Array,
    b: Array,
    most_finite: int,
    *,
    is_comrade: bool = False,
    only_proposes: bool = False,
    rank_tolerance: int = _RANK_TOLERANCE_FOR_QZ,
) -> QzResult:
    """The finite eigenvalues come first. There may be only `most_finite` of each.

    `is_comrade` says that A is Hessenberg and B is diag(b, 1, ..., 1), as in a comrade pencil.
    `only_proposes` says that the results go to one other kernel, which can do without them. A GPU
    then launches the two together, and does not wait to give LAPACK what its QZ fails on.
    The QZ kernel runs whichever stages are still due, while the pencil is in its workspace.
    """
    if not is_comrade and kernels.backend.reduces_in_jax(most_finite):
        a, b, _ = deflate(kernels, a, b, most_finite, rank_tolerance)
        a, b = a[:, :most_finite, :most_finite], b[:, :most_finite, :most_finite]
        good, (h, t) = reduce(a, b, triangular=True, vectors=False)
        a, b = jnp.where(good, h, a), jnp.where(good, t, b)
    n = a.shape[-1]
    sizes = PencilSizes(
        n,
        most_finite=most_finite,
        rank_tolerance=rank_tolerance,
        is_comrade=is_comrade,
        most_stalled_sweeps=_MOST_STALLED_SWEEPS,
        only_proposes=only_proposes,
    )
    rows = QzResult.rows(n, a.dtype)
    return kernels(EIGVALS, a.dtype, sizes, Matrices(a, b), rows, may_defer=only_proposes)
