"""Deflation, Hessenberg-triangular reduction and QZ, on traced arrays [rows or 1, n, n]."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import lax

from gpulin._backend.call import INT, Kernels, Request, Row, Step
from gpulin._core.arrays import Array, DType, complex_type, real_type
from gpulin._pencils.reduce import reduce

# What deflation takes for zero, in units of eps times the Frobenius norm. QZ needs only a
# nonsingular B, and a huge eigenvalue is worth more to it than an infinite one.
_SLACK_FOR_QZ = 4
_PATIENCE = 60  # sweeps without a deflation; the last exceptional shift comes at 40


def deflation_rows(n: int, dtype: DType) -> list[Row]:
    return [Row((n, n), dtype), Row((n, n), dtype), Row((), INT)]


def eigenvalue_rows(n: int, dtype: DType) -> list[Row]:
    return [Row((n,), complex_type(dtype)), Row((n,), real_type(dtype)), Row((), INT)]


def deflate(kernels: Kernels, a: Array, b: Array, at_most: int, slack: int) -> Sequence[Array]:
    """A, B and the order of their leading block, which has `at_most` eigenvalues or fewer."""
    n = a.shape[-1]
    request = Request(Step.DEFLATE, a.dtype, (n, at_most, slack))
    return kernels(request, (a, b), deflation_rows(n, a.dtype))


def hessenberg_triangular(kernels: Kernels, a: Array, b: Array) -> Sequence[Array]:
    """H, T, Q and Z."""
    n = a.shape[-1]

    def by_kernel() -> Sequence[Array]:
        return kernels(Request(Step.REDUCE, a.dtype, (n,)), (a, b), [Row((n, n), a.dtype)] * 4)

    if not kernels.backend.reduces_in_jax(n):
        return by_kernel()
    good, results = reduce(*jnp.broadcast_arrays(a, b), triangular=False, vectors=True)

    def mended() -> list[Array]:
        return [jnp.where(good, *pair) for pair in zip(results, by_kernel(), strict=True)]

    return list(lax.cond(good.all(), lambda: results, mended))


def eigenvalues(
    kernels: Kernels,
    a: Array,
    b: Array,
    at_most: int,
    *,
    reduced: bool = False,
    slack: int = _SLACK_FOR_QZ,
) -> Sequence[Array]:
    """alpha, beta and the status, finite eigenvalues first. There may be only `at_most` of each.

    `reduced` says that A is Hessenberg and B is diag(b, 1, ..., 1), as in a comrade pencil.
    The QZ kernel runs whichever stages are still due, while the pencil is in its workspace.
    """
    if not reduced and kernels.backend.reduces_in_jax(at_most):
        a, b, _ = deflate(kernels, a, b, at_most, slack)
        a, b = a[:, :at_most, :at_most], b[:, :at_most, :at_most]
        good, (h, t) = reduce(a, b, triangular=True, vectors=False)
        a, b = jnp.where(good, h, a), jnp.where(good, t, b)
    n = a.shape[-1]
    request = Request(Step.EIGVALS, a.dtype, (n, at_most, slack, reduced, _PATIENCE))
    return kernels(request, (a, b), eigenvalue_rows(n, a.dtype))
