"""Partial fractions: the members are 1 / (x - pole). The solvers see each as a ratio."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._bases.basis import Basis, Kind, Traits
from gpulin._core.arrays import Array
from gpulin._core.powers import quotient
from gpulin._core.scaled import Scaled


@dataclass(frozen=True)
class Fractions(Basis):
    """Parameters: poles. The degree is that of the numerator, and so one less than their number."""

    traits = Traits(Kind.FRACTIONS, merge_rank=12, has_round_roots=False)

    @property
    def label(self) -> str:
        return "PartialFractions"

    @property
    def node_count(self) -> int:
        return self.count

    def evaluate(self, parameters: Sequence[Array], coef: Array, x: Array) -> Scaled:
        def add(total: Array, fraction: Sequence[Array]) -> tuple[Array, None]:
            residue, pole = (entry[..., None] for entry in fraction)
            return total + quotient(residue, x - pole), None

        fractions = [jnp.moveaxis(a, -1, 0) for a in (coef, parameters[0])]
        return Scaled(lax.scan(add, jnp.zeros_like(x), fractions)[0], np.int32(0))
