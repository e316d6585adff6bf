"""Hessenberg-triangular reduction in JAX. The twin in C++ is kernels/pencil/reduce.h.

Moler and Stewart's method clears a column of A by a chain of rotations from the left, and repairs
B by a chain from the right. One rotation at a time costs five launches each on a GPU. But a whole
chain is a unitary Hessenberg matrix, and follows in closed form from the vector v that it sends
onto an axis. With r[i] = |v[i:]|, its columns are v / |v| and

    (r[i + 1] e[i] - conj(v[i]) v[i + 1:] / r[i + 1]) / r[i].

The left chain comes from the column a, and the right one from B^-1 a (Bujanovic, Karlsson and
Kressner, 2018). So a column takes one triangular solve and two matrix products, with no branch.
The solve can overflow where B has many tiny pivots. Such a pencil is not reduced at the end, which
is reported, so that the kernel can take it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._core.arrays import Array
from gpulin._core.powers import exponent, magnitude, normalized, scaled, times_real

# Tuned: the part that should be zero may have this many n eps of the norm. More accepts a larger
# backward error, and less sends more pencils back to the kernel.
_REDUCED_WITHIN = 2


class _State(NamedTuple):
    pair: Array  # [rows, n, 2, n]: so laid out, one product turns the rows or the columns of both
    unitaries: tuple[Array, ...]  # Q and Z, if they are wanted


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
    # Derived: below tiny / eps a square would lose digits to underflow, so it is dropped.
    v = jnp.where(_squares(v) > info.tiny / info.eps, v, 0)
    r = jnp.sqrt(jnp.sum(jnp.where(j >= i, _squares(v)[:, None, :], 0), axis=-1))
    # Column j is made from entry j - 1, and is a unit vector if nothing follows that entry.
    before, r_before = jnp.roll(v, 1, axis=-1)[:, None, :], jnp.roll(r, 1, axis=-1)[:, None, :]
    r = r[:, None, :]
    head = jnp.where(j == top, 1, times_real(before.conj(), 1 / r_before))
    tail = times_real(v[:, :, None], 1 / r) * head
    chain = jnp.where(i >= j, tail, jnp.where((i == j - 1) & (j > top), -r / r_before, 0))
    return jnp.where((j >= top) & (r > 0), chain, jnp.eye(n, dtype=v.dtype))


def reduce(a: Array, b: Array, *, triangular: bool, vectors: bool) -> tuple[Array, list[Array]]:
    """Which pencils succeeded, [rows, 1, 1]; and H and T, with Q and Z if `vectors`.

    a and b have one shape, [rows, n, n]. `triangular` says that b is so already.
    """
    n, eps = a.shape[-1], np.finfo(a.dtype).eps
    e_a, e_b = (exponent(jnp.max(magnitude(m), axis=(1, 2), keepdims=True)) for m in (a, b))
    a, b = scaled(a, -e_a), scaled(b, -e_b)
    q = identity = jnp.broadcast_to(jnp.eye(n, dtype=a.dtype), a.shape)
    if not triangular:
        q, b = jnp.linalg.qr(b)
        a = _product(_adjoint(q), a)
    i, j = np.arange(n)[:, None], np.arange(n)

    def clear_column(k: Array, state: _State) -> _State:
        pair, unitaries = state
        a, b = pair[:, :, 0], pair[:, :, 1]
        column = jnp.where(j > k, lax.dynamic_index_in_dim(a, k, 2, keepdims=False), 0)
        column = normalized(column)[0]
        solvable = jnp.where((i == j) & (magnitude(b) < eps), eps, b)
        x = lax.linalg.triangular_solve(solvable, column[..., None], left_side=True)[..., 0]
        chains = _chain(jnp.stack([column, x], axis=1).reshape(-1, n), k + 1).reshape(-1, 2, n, n)
        left, right = chains[:, 0], chains[:, 1]
        turned = _product(_adjoint(left), pair.reshape(-1, n, 2 * n))
        pair = _product(turned.reshape(-1, 2 * n, n), right).reshape(pair.shape)
        return _State(pair, tuple(map(_product, unitaries, (left, right))))

    start = _State(jnp.stack([a, b], axis=2), (q, identity) if vectors else ())
    pair, unitaries = lax.fori_loop(0, max(n - 2, 0), clear_column, start)
    a, b = pair[:, :, 0], pair[:, :, 1]

    def is_small(m: Array, where: np.ndarray) -> Array:
        part, whole = (jnp.sum(_squares(x), axis=(1, 2), keepdims=True) for x in (m * where, m))
        return (part <= (_REDUCED_WITHIN * n * eps) ** 2 * whole) & jnp.isfinite(whole)

    good = is_small(a, i > j + 1) & is_small(b, i > j)
    return good, [scaled(jnp.triu(a, -1), e_a), scaled(jnp.triu(b), e_b), *unitaries]
