"""De Boor's algorithm, on many pieces of one degree."""

import numpy as np


def blend(left: np.ndarray, right: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Exact for a share of 0 or 1, and for equal values."""
    share = share[..., None]
    return np.where(left == right, left, (1 - share) * left + share * right)


def bezier_ordinates(
    d: np.ndarray, lo: np.ndarray, hi: np.ndarray, knots: np.ndarray
) -> np.ndarray:
    """On [lo, hi], of B-spline coefficients d[n, p + 1, :] with knots[n, 2p]. It overwrites d."""
    p, lo, hi = d.shape[1] - 1, lo[:, None], hi[:, None]
    for r in range(1, p + 1):
        before, after = knots[:, r - 1 : p], knots[:, p : 2 * p - r + 1]
        d[:, :-r] = blend(d[:, :-r], d[:, 1 : p - r + 2], (lo - before) / (after - before))
    for r in range(1, p + 1):
        d[:, r:] = blend(d[:, r - 1 : p], d[:, r:], (hi - lo) / (knots[:, p : 2 * p - r + 1] - lo))
    return d
