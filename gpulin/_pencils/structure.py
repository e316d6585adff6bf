"""Even, odd, palindromic and antipalindromic polynomials: their test, and their pencils."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from gpulin._bases.basis import Kind
from gpulin._core.arrays import Array, is_known, namespace, to_host
from gpulin._functions.evaluate import matrices
from gpulin._functions.function import Function, parts_of
from gpulin._functions.spec import Role
from gpulin._pencils.blocks import Dual
from gpulin._pencils.series import padded_sum
from gpulin._pencils.two_family import block_two_family

NAMES = ("even", "odd", "palindromic", "antipalindromic")

# Tuned: the defect allowed, in m eps. It must cover the rounding in a product such as Q^T K Q, and
# more would accept data that lacks the structure. docs/matrices.md promises it.
_ALLOWED_DEFECT = 32


class Structure(NamedTuple):
    name: str
    star: str

    @property
    def is_reciprocal(self) -> bool:
        return self.name.endswith("palindromic")

    @property
    def sign(self) -> int:
        return 1 if self.name in ("even", "palindromic") else -1

    def image(self, c: Array) -> Array:
        """What the monomial coefficients c[..., k, m, m] equal, if they have the structure."""
        xp, c = namespace([c]), c.swapaxes(-1, -2)
        c = c.conj() if self.star == "H" else c
        if self.is_reciprocal:
            return self.sign * c[..., ::-1, :, :]
        signs = self.sign * (-1) ** np.arange(c.shape[-3])[:, None, None]
        return c * xp.asarray(signs, c.dtype)

    def defect(self, c: Array) -> Array:
        """[..., k]: the largest entry of each coefficient's defect, over its own largest entry."""
        xp, image = namespace([c]), self.image(c)
        size = xp.maximum(abs(c), abs(image)).max(axis=(-2, -1))
        return abs(c / 2 - image / 2).max(axis=(-2, -1)) / xp.where(size == 0, 1, size) * 2

    def allowance(self, c: Array) -> float:
        return _ALLOWED_DEFECT * c.shape[-1] * float(np.finfo(c.dtype).eps)

    def is_broken(self, c: Array) -> Array:
        return (self.defect(c) > self.allowance(c)).any(axis=-1)

    def pencil(self, c: Array) -> tuple[Array, Array]:
        """A and B, whose structure is exact. An even degree is first raised by one."""
        image = self.image(c)
        c = jnp.where(c == image, c, c / 2 + image / 2)
        if c.shape[1] % 2:
            lower, upper = (jnp.pad(c, ((0, 0), ends, (0, 0), (0, 0))) for ends in ((0, 1), (1, 0)))
            c = lower + upper if self.is_reciprocal else lower  # (1 + x) P, or P
        k = c.shape[1] // 2 - 1
        K0, K1 = jnp.eye(k, k + 1, 1, c.dtype)[None], -jnp.eye(k, k + 1, dtype=c.dtype)[None]
        i, j = np.ix_(np.arange(k + 1), np.arange(k + 1))
        # Block (i, j) of M0, and then of M1, is a factor times the coefficient at an index.
        if self.is_reciprocal:
            left = Dual(self.sign * K1, self.sign * K0, None)
            places = ((i == k), j + 0 * i), ((j == k), 2 * k + 1 - i + 0 * j)
        else:
            left, signs = Dual(self.sign * K0, -self.sign * K1, None), (i == j) * (-1) ** j
            places = (signs, 2 * j + 0 * i), (signs, 2 * j + 1 + 0 * i)
        M0, M1 = (factor[..., None, None].astype(c.dtype) * c[:, index] for factor, index in places)
        return block_two_family(M0, M1, left, Dual(K0, K1, None))


def parse(structure: object, star: object) -> Structure | None:
    if not isinstance(star, str) or star not in ("T", "H"):
        raise ValueError(f'star must be "T" or "H", not {star!r}')
    if structure is None:
        return None
    if not isinstance(structure, str) or structure not in NAMES:
        raise ValueError(f"structure must be one of {', '.join(NAMES)} or None, not {structure!r}")
    return Structure(structure, star)


def checked_structure(P: Function, structure: object, star: object) -> Structure | None:
    """Refuses concrete data that lacks the structure. Other data is marked by its task."""
    parsed = parse(structure, star)
    if parsed is None:
        return None
    parts = parts_of(P)
    if any(spec.role != Role.TERM or spec.basis.kind != Kind.MONOMIAL for spec in parts.specs):
        raise TypeError(f"structure= needs a polynomial in the monomial basis, not {P!r}")
    if not is_known(parts.coefs):
        return parsed
    coefs = matrices(parts.specs, [to_host(c) for c in parts.coefs])
    c = padded_sum(coefs)
    with np.errstate(all="ignore"):
        defect = np.nan_to_num(parsed.defect(c))
    if (defect > parsed.allowance(c)).any():
        *problem, j = map(int, np.unravel_index(defect.argmax(), defect.shape))
        where = f" of problem {', '.join(map(str, problem))}" if problem else ""
        raise ValueError(
            f"the polynomial is not {parsed.star}-{parsed.name}: coefficient {j}{where} has a "
            f"relative defect of {defect.max():.2g}, and rounding allows {parsed.allowance(c):.2g}"
        )
    return parsed
