"""Chooses the level of a drawing in space, and the curves that lie on it."""

from typing import NamedTuple

import numpy as np

# Tuned: how far a curve may lie off the plane, relative to the drawing's size and to its own
# coordinates. Less skips curves whose z is only noise, such as that of float32 or of a view that
# was slightly turned. More flattens curves that are not planar, and joins distinct levels.
_NOISE, _ROUNDING = 1e-5, 1e-9
# Tuned: this share of the curves on each side does not count for the size, so strays leave it alone.
_STRAYS = 0.1


class Plane(NamedTuple):
    level: float
    # For each curve:
    holds: np.ndarray
    is_level: np.ndarray  # whether it is parallel to the plane


def _commonest(low: np.ndarray, high: np.ndarray, margin: np.ndarray) -> float:
    """The level on which most of these curves lie. Of several, the nearest to 0."""
    levels = np.append(0.0, low / 2 + high / 2)
    counts = np.searchsorted(np.sort(high - margin), levels, "right")
    counts -= np.searchsorted(np.sort(low + margin), levels, "left")
    best = levels[counts == counts.max()]
    return float(best[abs(best).argmin()])


def plane_of(low: np.ndarray, high: np.ndarray, reach: np.ndarray, z: float | None) -> Plane:
    """From the corners [3, n] of the curves' boxes, and the size [n] of their coordinates."""
    if not (z or low[2].any() or high[2].any()) or not len(reach):
        everything = np.ones(len(reach), bool)
        return Plane(level=0.0, holds=everything, is_level=everything)
    least = np.quantile(low[:2], _STRAYS, axis=1, method="higher")
    most = np.quantile(high[:2], 1 - _STRAYS, axis=1, method="lower")
    size = np.maximum((most - least).max(), (high - low)[:2].max(axis=0))
    margin, bottom, top = _NOISE * size + _ROUNDING * reach, low[2], high[2]
    is_level = top - bottom <= 2 * margin
    if z is None:
        z = _commonest(bottom[is_level], top[is_level], margin[is_level])
    return Plane(level=z, holds=(top - margin <= z) & (z <= bottom + margin), is_level=is_level)
