"""What `linalg.eigvals` returns."""

import numpy as np

from gpulin._core.arrays import (
    Array,
    namespace,
)
from gpulin._core.outcome import Outcome


class Eigenvalues(Outcome):
    """The eigenvalues alpha / beta of a batch of pencils, as `linalg.eigvals` returns them.

    The finite ones come first. Where the status is not OK, `alpha` and `beta` are NaN.

    Attributes:
        alpha: `[..., n]`, the complex numerators.
        beta: `[..., n]`, the real denominators. An infinite eigenvalue has 0.
        status: `[...]`, integers that compare with `Status`.

    Example:
        >>> spectrum = gl.linalg.eigvals([[1, 2], [3, 4]], [[1, 0], [0, 0]])
        >>> spectrum.values.real.round(4), spectrum.beta == 0
        (array([-0.5,  inf]), array([False,  True]))
    """

    alpha: Array
    beta: Array
    _fields = ("alpha", "beta", "status")
    _columns = ("values", "alpha", "beta")

    @property
    def values(self) -> Array:
        """The quotients `alpha / beta`, as `[..., n]`, with inf where `beta` is 0."""
        xp, divisor = namespace([self.alpha]), self.beta
        with np.errstate(all="ignore"):
            return xp.where(divisor == 0, np.inf, self.alpha / xp.where(divisor > 0, divisor, 1))

    def __repr__(self) -> str:
        return f"Eigenvalues(alpha={self.alpha!r}, beta={self.beta!r}, status={self.status!r})"
