"""The products of one member from each of several bases. The last basis runs fastest."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from gpulin._bases.basis import Basis, Kind, Traits
from gpulin._core.arrays import Array, join_rows
from gpulin._core.scaled import Scaled, aligned, split, times


@dataclass(frozen=True)
class Product(Basis):
    """Parameters: those of the factors, in order.

    The first `left` factors are one side of a pencil, and the next `right` the other side. If one
    more follows, it is (1, x).
    """

    factors: tuple[Basis, ...]
    arities: tuple[int, ...]
    left: int
    right: int
    traits = Traits(Kind.PRODUCT, merge_rank=10, has_round_roots=False)
    is_placed = False
    node_count = 0

    @property
    def label(self) -> str:
        return "ProductFamily"

    @property
    def count(self) -> int:
        return math.prod(factor.count for factor in self.factors)

    @property
    def is_monomial(self) -> bool:
        return all(factor.is_monomial for factor in self.factors)

    def degrees(self) -> np.ndarray:
        return functools.reduce(np.add.outer, [factor.degrees() for factor in self.factors]).ravel()

    def with_parameters(
        self, parameters: Sequence[Array]
    ) -> Iterator[tuple[Basis, Sequence[Array]]]:
        ends = np.cumsum(self.arities).tolist()
        for factor, arity, end in zip(self.factors, self.arities, ends, strict=True):
            yield factor, parameters[end - arity : end]

    def nodes_and_domains(self, parameters: Sequence[Array]) -> Sequence[Array]:
        pairs = self.with_parameters(parameters)
        return [x for factor, arrays in pairs for x in factor.nodes_and_domains(arrays)]

    def region(self, parameters: Sequence[Array]) -> Array | None:
        regions = [
            factor.region(arrays)
            for factor, arrays in self.with_parameters(parameters)
            if factor.degree
        ]
        boxes = [region for region in regions if region is not None]
        return join_rows(boxes) if boxes else None

    def members(self, parameters: Sequence[Array], x: Array) -> Scaled:
        def outer(a: Scaled, b: Scaled) -> Scaled:
            both = times(Scaled(a.mantissa[:, None], a.exponent[:, None]), b)
            return Scaled(*(part.reshape(-1, *x.shape) for part in both))

        return functools.reduce(
            outer, [f.members(arrays, x) for f, arrays in self.with_parameters(parameters)]
        )

    def evaluate(self, parameters: Sequence[Array], coef: Array, x: Array) -> Scaled:
        coef = jnp.broadcast_to(coef, (*x.shape[:-1], self.count))
        terms = aligned(
            times(self.members(parameters, x), split(jnp.moveaxis(coef, -1, 0)[..., None]))
        )
        return Scaled(terms.mantissa.sum(axis=0), terms.exponent)
