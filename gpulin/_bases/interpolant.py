"""Lagrange and Hermite interpolation, in a barycentric form that never divides by x - node.

Node i carries s[i] data. With W[i] = 1 / prod (node i - node m)^s[m] over m != i,

    f(x) = sum_i W[i] prod_{m != i} (x - node m)^s[m] sum_j c[i, j] (x - node i)^j,

where c[i] is the product of two series at node i: that of f, and that of 1 / (W[i] prod ...).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from gpulin._bases.basis import Basis, Kind, Traits
from gpulin._core.arrays import Array
from gpulin._core.powers import exponent, magnitude, scaled
from gpulin._core.scaled import Scaled, accumulate, plus, run_up, split, times


@dataclass(frozen=True)
class Lagrange(Basis):
    """Parameters: nodes."""

    traits = Traits(Kind.LAGRANGE, merge_rank=8, has_round_roots=False)

    @property
    def node_count(self) -> int:
        return self.degree + 1

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """For each datum, its node and the order of its derivative."""
        return np.arange(self.degree + 1), np.zeros(self.degree + 1, int)

    def inverse_factorials(self) -> tuple[np.ndarray, np.ndarray]:
        """1 / order! for each datum, as mantissas and exponents."""
        whole = [math.factorial(order) for order in self.places()[1].tolist()]
        bits = [f.bit_length() - 1 for f in whole]
        mantissas = [(1 << b) / f for b, f in zip(bits, whole, strict=True)]
        return np.array(mantissas), -np.array(bits, np.int32)

    def members(self, parameters: Sequence[Array], x: Array) -> Scaled:
        owner, order = self.places()
        if order.any():
            return super().members(parameters, x)
        spread = _spread_exponent(parameters[0])
        nodes, x = scaled(parameters[0], spread), scaled(x, spread)

        def step(p: Array, q: Array, node: Array) -> Array:
            return p * (x - node)

        before = run_up(step, x, [nodes[..., :-1]])
        after = run_up(step, x, [nodes[..., 1:]], reverse=True)
        shape = (*[1] * (x.ndim - nodes.ndim), *nodes.shape, 1)
        below, e = (
            jnp.moveaxis(part.reshape(shape), -2, 0) for part in node_products(nodes, owner)
        )
        return times(times(before, after), Scaled(1 / below, -e))

    def evaluate(self, parameters: Sequence[Array], coef: Array, x: Array) -> Scaled:
        (owner, order), spread = self.places(), _spread_exponent(parameters[0])
        nodes, x = scaled(parameters[0], spread), scaled(x, spread)
        mantissas, shifts = self.inverse_factorials()
        taylor = split(coef * mantissas.astype(x.dtype), shifts - spread * order.astype(np.int32))
        c, products = _deconvolved(taylor, nodes, owner, order), node_products(nodes, owner)
        # Horner's rule takes a node's highest order first.
        horner_order = np.lexsort((-order, owner))
        weighted = split(
            c.mantissa[..., horner_order] / products.mantissa[..., owner],
            c.exponent[..., horner_order] - products.exponent[..., owner],
        )

        # p is the product of all the factors so far, and q what it was before this node.
        def step(p: Array, q: Array, node: Array, is_new: Array) -> tuple[Array, ...]:
            q = jnp.where(is_new, p, q)
            return p * (x - node), q, x - node, q

        return accumulate(step, jnp.zeros_like(x), weighted, [nodes[..., owner], order == 0])


@dataclass(frozen=True)
class HermiteInterpolant(Lagrange):
    """Parameters: nodes."""

    counts: tuple[int, ...]
    traits = Traits(Kind.HERMITE, merge_rank=9, has_round_roots=False)

    @property
    def node_count(self) -> int:
        return len(self.counts)

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        owner = np.repeat(np.arange(len(self.counts)), self.counts)
        return owner, np.concatenate([np.arange(count) for count in self.counts])


def _spread_exponent(nodes: Array) -> Array:
    """The exponent that spreads the nodes over a length near 4.

    Derived: such an interval has capacity 1, so products of distances in it stay near 1.
    """
    return 2 - exponent(jnp.max(magnitude(nodes - nodes[..., :1]), -1, keepdims=True))


def node_products(nodes: Array, owner: np.ndarray) -> Scaled:
    """1 / W."""
    index = np.arange(nodes.shape[-1])

    def step(p: Array, q: Array, node: Array, m: Array) -> tuple[Array, ...]:
        return p, q, jnp.where(index == m, 1, nodes - node), q

    nothing = split(jnp.zeros(len(owner), nodes.dtype))
    return accumulate(step, jnp.ones_like(nodes), nothing, [nodes[..., owner], owner])


def _deconvolved(taylor: Scaled, nodes: Array, owner: np.ndarray, order: np.ndarray) -> Scaled:
    """c. Newton's identities give the second series from power sums of 1 / (node m - node i)."""
    other = owner != np.arange(nodes.shape[-1])[:, None]
    series: list[Array] = [jnp.ones_like(nodes)]
    sums, c = [], taylor
    for j in range(1, order.max() + 1):
        gaps = jnp.where(other, nodes[..., None, owner] - nodes[..., None], 1)
        sums.append(jnp.sum(jnp.where(other, gaps**-j, 0), axis=-1))
        series.append(sum(s * w for s, w in zip(sums, reversed(series), strict=True)) / j)
        lower, e = (jnp.roll(part, j, axis=-1) for part in taylor)
        c = plus(c, Scaled(jnp.where(order >= j, series[j][..., owner] * lower, 0), e))
    return c
