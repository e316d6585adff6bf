"""What `linalg.eigvals` and `linalg.eig` return."""

import numpy as np

from gpulin._core.arrays import (
    Array,
    namespace,
)
from gpulin._core.outcome import Outcome


class Eigenvalues(Outcome):
    """The eigenvalues alpha / beta of a batch of pencils, from `linalg.eigvals` or `linalg.eig`.

    The finite ones come first. Where the status is not OK, `alpha` and `beta` are NaN.

    Attributes:
        alpha: `[..., n]`, the complex numerators.
        beta: `[..., n]`, the real denominators. An infinite eigenvalue has 0.
        vectors: `[..., n, n]`, unit columns v with `beta A v = alpha B v`, whose largest entry is
            real and positive. Only `eig` finds them, and after `eigvals` this is None.
        left_vectors: `[..., n, n]`, columns u with `beta u^H A = alpha u^H B`, in the same form.
        status: `[...]`, integers that compare with `Status`.

    Example:
        >>> spectrum = gl.linalg.eigvals([[1, 2], [3, 4]], [[1, 0], [0, 0]])
        >>> spectrum.values.real.round(4), spectrum.beta == 0
        (array([-0.5,  inf]), array([False,  True]))
    """

    alpha: Array
    beta: Array
    vectors: Array = None  # also in the pickles of release 0.1
    left_vectors: Array = None
    _fields = ("alpha", "beta", "status", "vectors", "left_vectors")
    _columns = ("values", "alpha", "beta")

    @property
    def values(self) -> Array:
        """The quotients `alpha / beta`, as `[..., n]`, with inf where `beta` is 0."""
        xp, divisor = namespace([self.alpha]), self.beta
        with np.errstate(all="ignore"):
            return xp.where(divisor == 0, np.inf, self.alpha / xp.where(divisor > 0, divisor, 1))

    def __repr__(self) -> str:
        return f"Eigenvalues(alpha={self.alpha!r}, beta={self.beta!r}, status={self.status!r})"
