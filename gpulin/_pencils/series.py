"""A matrix polynomial in one graded basis, and the scaling of its variable.

Sizes and scales are exponents of two, so that they round nothing.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._bases.basis import Basis
from gpulin._core.arrays import Array, DType, namespace
from gpulin._core.powers import NOTHING, exponent, magnitude, scaled
from gpulin._core.scaled import Scaled
from gpulin._pencils.graded import Change

# Tuned: a change of basis is taken to err by this many eps, and one more for each member. More
# drops true leading coefficients, and less leaves false eigenvalues of huge size.
_NOISE_OF_A_CHANGE = 8


def by_matrix(c: Array, shifts: Array = 0) -> Scaled:
    """c[..., m, m] 2^shifts, with an exponent for each matrix. That of a zero matrix is NOTHING."""
    size = jnp.max(magnitude(c), axis=(-2, -1))
    e = exponent(size)
    return Scaled(scaled(c, -e[..., None, None]), jnp.where(size == 0, NOTHING, e + shifts))


def at_level(c: Scaled, level: Array) -> Array:
    """c / 2^level, for level[rows, 1]."""
    return scaled(c.mantissa, (c.exponent - level)[..., None, None])


def top_level(parts: Sequence[Scaled]) -> Array:
    return functools.reduce(
        jnp.maximum, [part.exponent.max(axis=1, keepdims=True) for part in parts]
    )


def padded_sum(coefs: Sequence[Array]) -> Array:
    """The sum of coefficients [..., k, m, m] in one graded basis, whose k may differ."""
    if len(coefs) == 1:
        return coefs[0]
    xp, k = namespace(coefs), max(c.shape[-3] for c in coefs)
    return sum(
        xp.pad(c, [(0, 0)] * (c.ndim - 3) + [(0, k - c.shape[-3]), (0, 0), (0, 0)]) for c in coefs
    )


def changed(matrix: Array | None, c: Array) -> Array:
    """Applies a Change's matrix to c[rows, k, ...]."""
    if matrix is None:
        return c
    columns = c.reshape(*c.shape[:2], -1)
    product = jnp.matmul(matrix.swapaxes(1, 2), columns, precision=lax.Precision.HIGHEST)
    return product.reshape(*product.shape[:2], *c.shape[2:])


def shifted(c: Array, change: Change) -> Scaled:
    return by_matrix(c, 0 if change.shifts is None else change.shifts)


def in_one_basis(
    bases: Sequence[Basis], coefs: Sequence[Array], changes: Sequence[Change], dtype: DType
) -> Scaled:
    """The sum of the terms. Leading entries that are only its rounding in `dtype` become zero."""
    parts = [shifted(c, change) for c, change in zip(coefs, changes, strict=True)]
    if len(parts) == 1 and changes[0].matrix is None:
        return parts[0]
    level, terms, noises = top_level(parts), [], []
    for basis, part, (_, matrix) in zip(bases, parts, changes, strict=True):
        c, bound = at_level(part, level), None
        if matrix is not None:
            reaches = basis.degrees()[:, None] >= np.arange(matrix.shape[2])
            matrix = jnp.where(reaches, matrix, 0)
            bound = abs(matrix)
            if basis.degrees().min():  # a unitary change, whose small entries are noise too
                bound += jnp.sqrt(jnp.mean(bound**2, axis=1, keepdims=True))
        terms.append(changed(matrix, c))
        noises.append(changed(bound, abs(c)))
    total = padded_sum(terms)
    rounding = (_NOISE_OF_A_CHANGE + total.shape[1]) * np.finfo(dtype).eps
    is_signal = ~(abs(total) <= rounding * padded_sum(noises))
    is_kept = lax.cummax(is_signal.astype(np.int8), axis=1, reverse=True) > 0
    return by_matrix(jnp.where(is_kept, total, 0), level)


class Ends(NamedTuple):
    """[rows]: the places of the first and the last coefficient that is not zero."""

    first: Array
    last: Array


class Series(NamedTuple):
    H: Array  # [rows or 1, n, n + 1]
    coef: Scaled  # [rows, n + 1, m, m], with exponents [rows, n + 1]

    def ends(self) -> Ends:
        is_nonzero = self.coef.exponent > NOTHING // 2
        j = np.arange(self.H.shape[2], dtype=np.int32)
        last = jnp.max(jnp.where(is_nonzero, j, 0), axis=1)
        return Ends(jnp.min(jnp.where(is_nonzero, j, last[:, None]), axis=1), last)

    def monomial_scale(self) -> Array:
        """[rows]: it gives the first and last coefficients one size (Fan, Lin and Van Dooren).

        monomial_scale.py does the same for a sum of scalar polynomials and ratios.
        """
        ends = jnp.stack(self.ends(), axis=1)
        levels = jnp.take_along_axis(self.coef.exponent, ends, axis=1)
        fall, run = levels[:, 0] - levels[:, 1], jnp.maximum(ends[:, 1] - ends[:, 0], 1)
        return jnp.trunc(fall.astype(np.float32) / run).astype(np.int32)

    def levels(self, scale: Array) -> Array:
        """[rows, n + 1]: the coefficients' sizes in y / 2^scale, the largest being 0."""
        levels = self.coef.exponent + scale[:, None] * np.arange(self.H.shape[2], dtype=np.int32)
        return levels - levels.max(axis=1, keepdims=True)

    def rescaled(self, scale: Array) -> tuple[Array, Array]:
        """H and the coefficients in the variable y / 2^scale. Only monomials allow scale < 0."""
        n = self.H.shape[1]
        below = np.minimum(np.arange(n + 1) - np.arange(n)[:, None] - 1, 0).astype(np.int32)
        H = scaled(self.H, jnp.maximum(scale, 0)[:, None, None] * below)
        # Dividing by about sqrt(m) gives the blocks' columns the norm of an identity's.
        levels = self.levels(scale) - (self.coef.mantissa.shape[-1].bit_length() - 1) // 2
        return H, scaled(self.coef.mantissa, levels[..., None, None])
