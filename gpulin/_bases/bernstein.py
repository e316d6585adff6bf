"""The Bernstein basis: binomial(n, j) t^j (1 - t)^(n - j), with t = (x - lo) / (hi - lo)."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from gpulin._bases.basis import Basis, Kind
from gpulin._bases.scaled import Scaled, accumulate, run_up, split, times
from gpulin._core.arrays import Array


@dataclass(frozen=True)
class Bernstein(Basis):
    """given: domain."""

    kind = Kind.BERNSTEIN

    def evaluate(self, given: Sequence[Array], coef: Array, x: Array) -> Scaled:
        lo, hi = given[0][..., :1], given[0][..., 1:]
        t, rest = (x - lo) / (hi - lo), (hi - x) / (hi - lo)

        # p is binomial(n, j) t^j, built from ratios so that no binomial can overflow.
        def step(p: Array, q: Array, ratio: Array) -> tuple[Array, ...]:
            p = p * t * ratio
            return p, q, rest, p

        j = np.arange(self.degree)
        ratios = jnp.asarray((self.degree - j) / (j + 1), x.dtype)
        return accumulate(step, jnp.zeros_like(x) + coef[..., :1], split(coef[..., 1:]), [ratios])

    def members(self, given: Sequence[Array], x: Array) -> Scaled:
        lo, hi = given[0][..., :1], given[0][..., 1:]
        t, rest, j = (x - lo) / (hi - lo), (hi - x) / (hi - lo), np.arange(self.degree)
        ratios = [jnp.asarray((self.degree - j) / (j + 1), x.dtype)]
        rising = run_up(lambda p, q, ratio: p * t * ratio, x, ratios)
        return times(rising, run_up(lambda p, q, ratio: p * rest, x, ratios, reverse=True))
