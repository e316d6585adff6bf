"""Compares eigenvectors in a way that does not depend on the units of the unknowns."""

import numpy as np

# Tuned: a component is magnified only until a rounding error would be a thousandth of a vector, so
# that one which is zero in every mode does not fill the vectors with noise.
_LOUDEST_ROUNDING = 1e-3
# Tuned: the balance is close enough once no weight changes by this fraction.
_BALANCED = 0.1
# Tuned: most sweeps need three rounds. Vectors in a triangular pattern would never settle.
_MOST_ROUNDS = 30
# Tuned: smaller sines count alike. The square root would magnify their rounding errors.
_SMALLEST_SINE = 1e-2


def balanced(vectors: np.ndarray) -> np.ndarray:
    """Unit rows [sweeps * steps, n, m], from columns [sweeps, steps, m, n]. Unused ones are 0.

    The components are weighted to have equal shares of each sweep, by Sinkhorn's iteration. Its
    limit is the same for any scaling of the components.
    """
    sweeps, steps, m, n = vectors.shape
    floor = (float(np.finfo(vectors.dtype).eps) / _LOUDEST_ROUNDING) ** 2
    rows = np.array(vectors.swapaxes(-1, -2), complex, order="C").reshape(sweeps, steps * n, m)
    rows[~np.isfinite(rows)] = 0
    power = rows.real**2 + rows.imag**2
    weights, moving = np.ones((sweeps, m, 1)), np.ones((sweeps, 1, 1), bool)
    for _ in range(_MOST_ROUNDS):
        shares = power.mT @ _reciprocal(power @ weights)
        new = 1 / np.maximum(shares * _reciprocal(shares.max(axis=1, keepdims=True)), floor)
        moving &= (abs(new / weights - 1) > _BALANCED).any(axis=1, keepdims=True)
        if not moving.any():
            break
        weights = np.where(moving, new, weights)
    rows *= np.sqrt(weights.mT * _reciprocal(power @ weights))
    return rows.reshape(sweeps * steps, n, m)


def _reciprocal(x: np.ndarray) -> np.ndarray:
    return 1 / np.where(x > 0, x, np.inf)


def sines(earlier: np.ndarray, now: np.ndarray) -> np.ndarray:
    """[rows, n, n], from the nearest of a branch's vectors [k, rows, n, m] to each new one."""
    cosines = abs(earlier @ now.conj().mT).max(axis=0)
    return np.sqrt(np.maximum(1 - cosines**2, 0) + _SMALLEST_SINE**2)
