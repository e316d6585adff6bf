"""Piecewise polynomials: splines through samples, and pieces that have coefficients of their own.

Each is defined from its first node to its last, but for the pieces that have a NaN. Elsewhere its
value is NaN, and its derivatives are 0. The twin is kernels/spline/terms.h.
"""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._bases.basis import Basis, Kind, Traits
from gpulin._bases.spline_slopes import Chords, cubic_slopes, pchip_slopes
from gpulin._core.arrays import Array
from gpulin._core.scaled import Scaled


class Pieces(enum.IntEnum):
    """What the coefficients are, as in kernels/spline/terms.h."""

    LINES = 0
    CUBICS = 1
    POWERS = 2
    ORDINATES = 3


def taken(array: Array, places: Array) -> Array:
    """Entries of array[..., k] at places[..., m], whose leading axes are the whole batch."""
    whole = jnp.broadcast_to(array, (*places.shape[:-1], array.shape[-1]))
    return jnp.take_along_axis(whole, jnp.clip(places, 0, array.shape[-1] - 1), axis=-1)


def _known(x: Array) -> Array:
    return jnp.where(jnp.isfinite(x), x, 0)


def _highest_so_far(nodes: Array) -> Array:
    """The nodes, with the one before it in the place of each NaN."""
    nodes = lax.stop_gradient(nodes)
    return lax.cummax(jnp.where(jnp.isnan(nodes), -jnp.inf, nodes), nodes.ndim - 1)


def first_not_below(nodes: Array, x: Array) -> Array:
    """For each point, the index of the first node that is not below it."""
    search = jnp.vectorize(jnp.searchsorted, signature="(k),(m)->(m)")
    return search(_highest_so_far(nodes), lax.stop_gradient(x))


# These two are loops so that XLA forms a value once. Copies of it could round differently, and near
# a root a derivative would then be scaled by the exponent of another number.


def _horner(c: Array, t: Array) -> Array:
    return lax.scan(lambda f, c: (f * t + c, None), jnp.zeros_like(t), c, reverse=True)[0]


def _de_casteljau(b: Array, t: Array) -> Array:
    def step(b: Array, level: Array) -> tuple[Array, None]:
        return jnp.where(level > 0, (1 - t) * b + t * jnp.roll(b, -1, 0), b), None

    return lax.scan(step, b, np.arange(len(b)))[0][0]


@dataclass(frozen=True)
class Piecewise(Basis):
    """Parameters: nodes. The term is derivative `order` of pieces that have `given_degree`."""

    pieces: Pieces
    given_degree: int
    nodes: int
    order: int = 0
    is_pchip: bool = False
    traits = Traits(Kind.PIECEWISE, merge_rank=11, has_round_roots=False)

    @property
    def is_sampled(self) -> bool:
        return self.pieces in (Pieces.LINES, Pieces.CUBICS)

    @property
    def label(self) -> str:
        return ("Spline" if self.is_sampled else "Piecewise") + "'" * self.order

    @property
    def node_count(self) -> int:
        return self.nodes

    @property
    def count(self) -> int:
        return self.nodes if self.is_sampled else (self.nodes - 1) * (self.given_degree + 1)

    def differentiated(self) -> "Piecewise":
        return replace(self, degree=max(self.degree - 1, 0), order=self.order + 1)

    def _chords(self, nodes: Array, coef: Array) -> Chords:
        rise, width = (jnp.diff(x, append=jnp.nan) for x in (coef, nodes))
        exists = ~jnp.isnan(rise) & (width > 0)
        width = jnp.where(exists, width, 1)
        return Chords(width, jnp.where(exists, rise, 0) / width, exists)

    def _through_samples(
        self, nodes: Array, coef: Array, x: Array, i: Array
    ) -> tuple[list[Array], Array]:
        """Coefficients of the powers of t, and t. That is 0 at the nearer node, which is exact."""
        chords = self._chords(nodes, coef)
        width, chord = taken(chords.width, i), taken(chords.slope, i)
        is_right = x - taken(nodes, i) > width / 2
        t = (x - taken(_known(nodes), i + is_right)) / width
        value = taken(_known(coef), i + is_right)
        if self.pieces == Pieces.LINES:
            return [value, width * chord], t
        slopes = (pchip_slopes if self.is_pchip else cubic_slopes)(chords)
        own, other = taken(slopes, i + is_right), taken(slopes, i + ~is_right)
        third = (own - chord) + (other - chord)
        second = jnp.where(is_right, 1, -1) * (third + (own - chord))
        return [value, width * own, width * second, width * third], t

    def _on_pieces(self, nodes: Array, coef: Array, x: Array, i: Array, width: Array) -> Array:
        n, order, start = self.given_degree, self.order, taken(_known(nodes), i)
        if order > n:
            return jnp.zeros_like(x)
        if self.is_sampled:
            c, t = self._through_samples(nodes, coef, x, i)
        else:
            c = [taken(_known(coef), i * (n + 1) + j) for j in range(n + 1)]
            t = (x - start) / width
        if self.pieces == Pieces.ORDINATES:
            b = jnp.diff(jnp.stack(c), order, axis=0) * float(math.perm(n, order))
            return _de_casteljau(b, t) / width**order
        if self.pieces == Pieces.POWERS:
            t, width = x - start, jnp.ones_like(x)
        derived = [c[j] * float(math.perm(j, order)) for j in range(order, n + 1)]
        return _horner(jnp.stack(derived), t) / width**order

    def evaluate(self, parameters: Sequence[Array], coef: Array, x: Array) -> Scaled:
        nodes = parameters[0]
        is_missing = jnp.isnan(coef)
        if self.is_sampled:
            exists = self._chords(nodes, coef).exists
        else:
            by_piece = is_missing.reshape(*coef.shape[:-1], self.nodes - 1, self.given_degree + 1)
            exists = jnp.pad(~by_piece.any(-1), [(0, 0)] * (coef.ndim - 1) + [(0, 1)])
        after = first_not_below(nodes, x)
        is_knot = taken(nodes, after) == x
        i = after - ~(is_knot & taken(exists, after))
        is_valid = ~(nodes[..., 1:] <= _highest_so_far(nodes)[..., :-1]).any(-1, keepdims=True)
        is_defined = (i >= 0) & taken(exists, i) & ~jnp.isnan(x)
        width = jnp.where(is_defined, taken(nodes, i + 1) - taken(nodes, i), 1)
        inside = jnp.where(is_defined, x, taken(_known(nodes), i))
        value = self._on_pieces(nodes, coef, inside, i, width)
        otherwise: Array = jnp.nan
        if self.is_sampled and not self.order:  # a sample that has a gap on both sides
            otherwise = jnp.where(is_knot, taken(coef, after), jnp.nan)
        is_valid &= ~jnp.isinf(coef).any(-1, keepdims=True)
        value = jnp.where(is_valid, jnp.where(is_defined, value, otherwise), jnp.nan)
        return Scaled(value, np.int32(0))
