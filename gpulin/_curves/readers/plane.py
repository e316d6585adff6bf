"""Chooses the level of a drawing in space, and the curves that lie on it."""

from typing import NamedTuple

import numpy as np

from gpulin._curves.spans import ragged

# Tuned: how far a curve may lie off the plane, relative to the drawing's size and to its own
# coordinates. Less skips curves whose z is only noise, such as that of float32 or of a view that
# was slightly turned. More flattens curves that are not planar, and joins distinct levels.
_NOISE, _ROUNDING = 1e-5, 1e-9
# Tuned: this share of the curves on each side is left out of the size, as they may be strays.
_STRAYS = 0.1


class Plane(NamedTuple):
    level: float
    # For each curve:
    holds: np.ndarray
    is_level: np.ndarray  # whether it is parallel to the plane


def _commonest(first: np.ndarray, last: np.ndarray, sides: np.ndarray) -> float:
    """The level on which most curves lie, if each lies on those from its first to its last.

    Of several, it is the one with the most sides, and then the nearest to 0.
    """
    levels, by_first, by_last = (
        np.append(0.0, first / 2 + last / 2),
        first.argsort(),
        last.argsort(),
    )
    begun = np.searchsorted(first[by_first], levels, "right")
    ended = np.searchsorted(last[by_last], levels, "left")
    total = ragged.offsets(sides[by_first])[begun] - ragged.offsets(sides[by_last])[ended]
    return float(levels[np.lexsort((abs(levels), -total, ended - begun))[0]])


def plane_of(
    low: np.ndarray, high: np.ndarray, reach: np.ndarray, sides: np.ndarray, z: float | None
) -> Plane:
    """From the corners [3, n] of the curves' boxes, their coordinates' size and their sides [n]."""
    if not len(reach):
        everything = np.ones(len(reach), bool)
        return Plane(level=0.0, holds=everything, is_level=everything)
    least = np.quantile(low[:2], _STRAYS, axis=1, method="higher")
    most = np.quantile(high[:2], 1 - _STRAYS, axis=1, method="lower")
    size = np.maximum((most - least).max(), (high - low)[:2].max(axis=0))
    margin, bottom, top = _NOISE * size + _ROUNDING * reach, low[2], high[2]
    is_level = top - bottom <= 2 * margin
    if z is None:
        z = _commonest((top - margin)[is_level], (bottom + margin)[is_level], sides[is_level])
    return Plane(level=z, holds=(top - margin <= z) & (z <= bottom + margin), is_level=is_level)
