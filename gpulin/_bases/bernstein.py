"""The Bernstein basis: binomial(n, j) t^j (1 - t)^(n - j), with t = (x - lo) / (hi - lo)."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from gpulin._bases.basis import Basis, Kind, Scaled, accumulate
from gpulin._core.arrays import Array


@dataclass(frozen=True)
class Bernstein(Basis):
    """given: domain."""

    kind = Kind.BERNSTEIN

    def evaluate(self, given: Sequence[Array], coef: Array, x: Array) -> Scaled:
        lo, hi = given[0][..., :1], given[0][..., 1:]
        t, rest = (x - lo) / (hi - lo), (hi - x) / (hi - lo)

        # p is binomial(n, j) t^j, built from ratios so that no binomial can overflow.
        def step(f: Array, p: Array, q: Array, ratio: Array, top: Array) -> tuple[Array, ...]:
            p = p * t * ratio
            return f * rest + top * p, p, q

        j = np.arange(self.degree)
        ratios = jnp.asarray((self.degree - j) / (j + 1), x.dtype)
        zero = jnp.zeros_like(x)
        return accumulate(step, (zero + coef[..., :1], zero + 1, zero), [ratios, coef[..., 1:]])
