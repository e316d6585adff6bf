"""Judges the crossings that `real_roots` found against exact ones. It needs no flint."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment


class Exact(NamedTuple):
    x: float
    direction: int
    tolerance: float
    is_needed: bool
    vanishes: bool  # f is 0 at x itself, and not only at a root that rounds to it


def crossing_faults(roots, result, row, lo, hi):
    crosses = np.flatnonzero(result.direction[row])
    x, error, direction = (
        np.asarray(field[row, crosses], float)
        for field in (result.values, result.error, result.direction)
    )
    resolution = np.finfo(result.values.dtype)
    ulps = resolution.eps * abs(x) + resolution.tiny
    exact = np.array([r for r in roots if r.direction], float).reshape(-1, len(Exact._fields))
    places, signs, tolerance, is_needed, vanishes = exact.T
    is_needed = (is_needed > 0) & (places >= lo) & (places <= hi)
    gaps = abs(x[:, None] - places)
    is_near = (gaps <= tolerance + ulps[:, None]) & (direction[:, None] == signs)
    closeness = np.log(np.maximum(gaps, ulps[:, None]))
    i, j = linear_sum_assignment(closeness + 1e8 * ~is_near - 1e4 * is_needed)
    i, j = i[is_near[i, j]], j[is_near[i, j]]
    # A root that is an end only after rounding may be counted as outside.
    is_needed &= ~np.isin(places, (lo, hi)) | (vanishes > 0)
    return [
        *(f"a false crossing at {value}" for value in np.delete(x, i)),
        *(f"no crossing at {value}" for value in np.delete(places, j)[np.delete(is_needed, j)]),
        *(f"too small an error at {value}" for value in x[i][gaps[i, j] > error[i]]),
    ]
