"""What `polyeig` returns."""

import math
from typing import Any

from gpulin._core.arrays import Array
from gpulin._sweeps.result import Trackable


class Eigenpairs(Trackable):
    """The finite eigenvalues and eigenvectors of a batch, as `polyeig` returns them.

    Each m x m problem has n = m * `P.degree` slots. One with fewer finite eigenvalues leaves its
    last slots unused. For `P(x) = sum f_t(x) C_t`, S is `sum |f_t(x)| |C_t|` in the Frobenius norm.

    `tracked` reorders the slots so that each follows one mode through a sweep.

    Attributes:
        values: `[..., n]`, complex, sorted by real and then imaginary part. Unused slots are NaN.
        error: `[..., n]`, an estimated bound on the distance to the true eigenvalue. Unlike
            `backward_error` and `condition`, it does not depend on the units of the rows and
            unknowns.
        vectors: `[..., m, n]`, unit columns v with `P(x) v = 0`, whose largest entry is real and
            positive. None after `vectors=False`.
        left_vectors: `[..., m, n]`, columns u with `u^H P(x) = 0`, in the same form.
        backward_error: `[..., n]`, `|P(x) v| / S`.
        condition: `[..., n]`, `S / |x u^H P'(x) v|`, without the factor x for the eigenvalue 0.
        count: `[...]`, how many slots are in use.
        status: `[...]`, integers that compare with `Status`.

    Example:
        >>> K, C, M = np.array([[2, -1], [-1, 2]]), 0.2 * np.eye(2), np.eye(2)
        >>> modes = gl.polyeig([K, C, M]).check()
        >>> x, v = modes.values[0], modes.vectors[:, 0]
        >>> np.allclose((K + x * C + x**2 * M) @ v, 0)
        True
    """

    error: Array
    backward_error: Array
    condition: Array
    vectors: Array
    left_vectors: Array
    _fields = (
        "values",
        "backward_error",
        "condition",
        "count",
        "status",
        "vectors",
        "left_vectors",
        "error",
    )
    _columns = ("values", "error", "backward_error", "condition")
    _noun = "eigenvalues"

    def __init__(self) -> None:
        raise TypeError("Eigenpairs are made by gpulin.polyeig")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The pickles of release 0.1 have no estimate of the error."""
        vars(self).update({"error": state["backward_error"] * math.nan} | state)
