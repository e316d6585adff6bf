"""Starting points for Aberth's method, in the frame's variable."""

import numpy as np

from gpulin._bases.basis import Kind
from gpulin._functions.pieces import Forms, nominal_degree

# Random coefficients in these bases put roots round a circle, and in the others along the interval.
_ROUND = (Kind.MONOMIAL, Kind.NEWTON, Kind.BERNSTEIN)


def ring(forms: Forms) -> np.ndarray:
    """Points on an ellipse round [-1, 1]. A row of lower degree takes the first few of them.

    The ring is turned off the real axis, because the iteration keeps any symmetry about it.
    """
    n = nominal_degree(forms)
    degrees = [(f.basis.kind in _ROUND, f.basis.degree) for f in forms if f.basis.degree]
    is_round = [flag for flag, _ in degrees]
    height = 1.0 if all(is_round) else 0.5 if any(is_round) else min(0.5, 2.5 / max(n, 1))
    order = np.argsort(np.argsort(np.arange(n) * (np.sqrt(5) - 1) / 2 % 1))
    angle = 2 * np.pi * (order + 0.3) / max(n, 1)
    return np.asarray(np.cos(angle) + 1j * height * np.sin(angle))
