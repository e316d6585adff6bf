"""The variable of the pencil: y = (x - centre) / width, in which the bases live near [-1, 1]."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from gpulin._bases.basis import Kind
from gpulin._core.arrays import Array, join_rows
from gpulin._core.powers import NOTHING, exponent
from gpulin._functions.pieces import Forms, Role


class Frame(NamedTuple):
    centre: Array  # [rows or 1, 1]
    width: Array

    def mapped(self, x: Array) -> Array:
        return (x - self.centre) / self.width

    def interval(self, ends: Array) -> tuple[Array, Array]:
        """The middle and the half-length of an interval, in y."""
        lo, hi = ends[..., :1], ends[..., 1:]
        return (self.mapped(lo) + self.mapped(hi)) / 2, (hi / 2 - lo / 2) / self.width


def frame_of(forms: Forms, given: Sequence[Sequence[Array]]) -> Frame:
    """The bounding box of every basis's region, in the parameters' own 64 bits."""
    regions = [f.basis.region(g) for f, g in zip(forms, given, strict=True) if f.basis.degree]
    boxes = [region for region in regions if region is not None]
    if not boxes:
        return Frame(jnp.zeros((1, 1)), jnp.ones((1, 1)))
    points = join_rows(boxes)
    centre, width = _extent(points.real)
    if points.dtype.kind == "c":
        middle, height = _extent(points.imag)
        centre, width = centre + 1j * middle, jnp.maximum(width, height)
    return Frame(centre, jnp.where(width > 0, width, 1))


def _extent(x: Array) -> tuple[Array, Array]:
    lo, hi = jnp.min(x, axis=1, keepdims=True) / 2, jnp.max(x, axis=1, keepdims=True) / 2
    return lo + hi, hi - lo


def monomial_stretch(forms: Forms, coefs: Sequence[Array]) -> Array | None:
    """Monomials alone have no region, so their coefficients set the width: 2^result[rows, 1].

    It is about the geometric mean of the sizes of their roots, weighted by degree.
    """
    if any(form.basis.kind != Kind.MONOMIAL and form.basis.degree for form in forms):
        return None
    levels = [exponent(coef, NOTHING) for coef in coefs]
    if all(form.role == Role.TERM for form in forms):
        size = max(level.shape[1] for level in levels)
        padding = [((0, 0), (0, size - level.shape[1])) for level in levels]
        padded = [
            jnp.pad(x, p, constant_values=NOTHING) for x, p in zip(levels, padding, strict=True)
        ]
        levels = [jnp.max(jnp.stack(jnp.broadcast_arrays(*padded)), axis=0)]
    fall: Array = 0
    run: Array = 0
    for level in levels:
        j = np.arange(level.shape[1], dtype=np.int32)
        last = jnp.max(jnp.where(level > NOTHING, j, 0), axis=1, keepdims=True)
        first = jnp.min(jnp.where(level > NOTHING, j, last), axis=1, keepdims=True)
        signs = (j == first).astype(np.int32) - (j == last)
        fall += jnp.sum(level * signs, axis=1, keepdims=True, dtype=np.int32)
        run += last - first
    # Rounding towards zero leaves well-scaled data alone: a factor of 2 tilts degree n by 2^n.
    return jnp.trunc(fall / jnp.maximum(run, 1).astype(np.float32)).astype(np.int32)
