"""What `polyeig` returns."""

from gpulin._core.arrays import Array
from gpulin._sweeps.result import Trackable


class Eigenpairs(Trackable):
    """The finite eigenvalues and eigenvectors of a batch, as `polyeig` returns them.

    Each m x m problem has n = m * `P.degree` slots. One with fewer finite eigenvalues leaves its
    last slots unused. For `P(x) = sum f_t(x) C_t`, the errors are relative to
    `S = sum |f_t(x)| |C_t|`, in the Frobenius norm.

    Attributes:
        values: `[..., n]`, complex, sorted by real and then imaginary part. Unused slots are NaN.
        vectors: `[..., m, n]`, unit columns v with `P(x) v = 0`, whose largest entry is real and
            positive. None after `vectors=False`.
        left_vectors: `[..., m, n]`, columns u with `u^H P(x) = 0`, in the same form.
        backward_error: `[..., n]`, `|P(x) v| / S`.
        condition: `[..., n]`, `S / |x u^H P'(x) v|`, without the factor x for the eigenvalue 0.
        count: `[...]`, how many slots are in use.
        status: `[...]`, integers that compare with `Status`.

    Example:
        >>> K, C, M = np.array([[2, -1], [-1, 2]]), 0.2 * np.eye(2), np.eye(2)
        >>> P = gl.Monomial([K, C, M], matrix=True)
        >>> modes = gl.polyeig(P).check()
        >>> x, v = modes.values[0], modes.vectors[:, 0]
        >>> np.allclose((K + x * C + x**2 * M) @ v, 0)
        True
    """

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
    )
    _columns = ("values", "backward_error", "condition")
    _noun = "eigenvalues"

    def __init__(self) -> None:
        raise TypeError("Eigenpairs are made by gpulin.polyeig")
