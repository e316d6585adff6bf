"""Hessenberg-triangular reduction in JAX. The twin in C++ is kernels/pencil/reduce.h.

Moler and Stewart's method clears a column of A by a chain of rotations from the left, and repairs
B by a chain from the right. One rotation at a time costs five launches each on a GPU. But a whole
chain is a unitary Hessenberg matrix, and follows in closed form from the vector v that it sends
onto an axis. With r[i] = |v[i:]|, its columns are v / |v| and

    (r[i + 1] e[i] - conj(v[i]) v[i + 1:] / r[i + 1]) / r[i].

The left chain comes from the column a, and the right one from B^-1 a (Bujanovic, Karlsson and
Kressner, 2018). So a column takes one triangular solve and a few matrix products. The solve can
fail where B is nearly singular. That shows as fill below B's diagonal, and an RQ factorization,
which is slower and always stable, then takes its place.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._core.arrays import Array
from gpulin._core.powers import exponent, magnitude, normalized, scaled, times_real


def _product(x: Array, y: Array) -> Array:
    return jnp.matmul(x, y, precision=lax.Precision.HIGHEST)


def _adjoint(x: Array) -> Array:
    return x.conj().swapaxes(-1, -2)


def _squares(x: Array) -> Array:
    return (x * x.conj()).real


def _chain(v: Array, top: Array) -> Array:
    """The unitary upper Hessenberg matrix that has v[top:] / |v[top:]| as its column `top`."""
    n, info = v.shape[-1], np.finfo(v.dtype)
    i, j = np.arange(n)[:, None], np.arange(n)
    v = normalized(jnp.where(j >= top, v, 0))[0]
    v = jnp.where(_squares(v) > info.tiny / info.eps, v, 0)
    r = jnp.sqrt(jnp.sum(jnp.where(j >= i, _squares(v)[:, None, :], 0), axis=-1))
    # Column j is made from entry j - 1, and is a unit vector if nothing follows that entry.
    before, r_before = jnp.roll(v, 1, axis=-1)[:, None, :], jnp.roll(r, 1, axis=-1)[:, None, :]
    r = r[:, None, :]
    head = jnp.where(j == top, 1, times_real(before.conj(), 1 / r_before))
    tail = times_real(v[:, :, None], 1 / r) * head
    chain = jnp.where(i >= j, tail, jnp.where((i == j - 1) & (j > top), -r / r_before, 0))
    return jnp.where((j >= top) & (r > 0), chain, jnp.eye(n, dtype=v.dtype))


def _right_by_rq(b: Array) -> Array:
    """The Z that makes B Z triangular. Leading columns that are so already stay as they are."""
    q, _ = jnp.linalg.qr(_adjoint(b)[:, ::-1, ::-1])
    return q[:, ::-1, ::-1]


def reduce(a: Array, b: Array, *, triangular: bool, vectors: bool) -> tuple[Array, ...]:
    """H and T, and Q and Z if `vectors`, for a and b of one shape [rows, n, n].

    `triangular` says that b is so already. A pencil that is not finite comes back as NaN.
    """
    n, eps = a.shape[-1], np.finfo(a.dtype).eps
    finite = jnp.all(jnp.isfinite(a) & jnp.isfinite(b), axis=(1, 2), keepdims=True)
    identity = jnp.broadcast_to(jnp.eye(n, dtype=a.dtype), a.shape)
    a, b = jnp.where(finite, a, identity), jnp.where(finite, b, identity)
    e_a, e_b = (exponent(jnp.max(magnitude(m), axis=(1, 2), keepdims=True)) for m in (a, b))
    a, b, q = scaled(a, -e_a), scaled(b, -e_b), identity
    if not triangular:
        q, b = jnp.linalg.qr(b)
        a = _product(_adjoint(q), a)
    allowed = (4 * eps) ** 2 * jnp.sum(_squares(b), axis=(1, 2), keepdims=True)
    i, j = np.arange(n)[:, None], np.arange(n)

    def clear_column(k: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        a, b = state[:2]
        column = jnp.where(j > k, lax.dynamic_index_in_dim(a, k, 2, keepdims=False), 0)
        column = normalized(column)[0]
        solvable = jnp.where((i == j) & (magnitude(b) < eps), eps, b)
        x = lax.linalg.triangular_solve(solvable, column[..., None], left_side=True)[..., 0]
        left, right = _chain(column, k + 1), _chain(x, k + 1)
        turned = _product(_adjoint(left), b)
        b = _product(turned, right)
        fill = jnp.sum(jnp.where(i > j, _squares(b), 0), axis=(1, 2), keepdims=True)
        good = fill <= allowed

        def repaired() -> tuple[Array, Array]:
            block = (i > k) & (j > k)
            stable = jnp.where(good, right, _right_by_rq(jnp.where(block, turned, identity)))
            return stable, _product(turned, stable)

        right, b = lax.cond(jnp.all(good), lambda: (right, b), repaired)
        a = jnp.where((j <= k) & (i > j + 1), 0, _product(_product(_adjoint(left), a), right))
        bases = (_product(state[2], left), _product(state[3], right)) if vectors else ()
        return a, jnp.triu(b), *bases

    state = lax.fori_loop(0, max(n - 2, 0), clear_column, (a, b, q, identity)[: 4 if vectors else 2])
    results = scaled(state[0], e_a), scaled(state[1], e_b), *state[2:]
    return tuple(jnp.where(finite, m, m * np.nan) for m in results)
