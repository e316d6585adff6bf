"""Plain cubics that follow spans of any degree and any weights."""

import numpy as np

from gpulin._curves.spans.blossom import restrict
from gpulin._curves.writers.degrees import product_shares, with_unit_ends

# Tuned: the error allowed, relative to the box of a span's control points. That is 0.1 um in a
# metre. A span takes about 30 cubics, and twice as many for a sixteenth of the error.
RELATIVE_ERROR = 1e-7
# Derived: after this many halvings, a part is shorter than a rounding of its parameter.
_MOST_HALVINGS = 53


def _hermite(controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cubics with the ends and end derivatives of spans, and a bound on the error of each.

    The weights are 1 at the ends. The error is a rational span itself, which lies in the hull of
    its control points.
    """
    points, weights, degree = controls[..., :2], controls[..., 2:], controls.shape[1] - 1
    ends, inner = points[:, [0, -1]], [1, -2]
    handles = ends + degree / 3 * weights[:, inner] * (points[:, inner] - ends)
    cubics = np.concatenate([ends[:, :1], handles, ends[:, 1:]], axis=1)
    shares = product_shares(degree, 3)
    gaps = weights[:, :, None] * (points[:, :, None] - cubics[:, None])
    above = np.tensordot(gaps, shares, ((1, 2), (1, 2)))
    below = weights[..., 0] @ shares.sum(axis=2).T
    return cubics, (np.hypot(above[:, 0], above[:, 1]) / below).max(axis=1)


def _halves(controls: np.ndarray) -> np.ndarray:
    """Each span's first half, and then its second."""
    lo = np.tile([0, 0.5], len(controls))
    return restrict(np.repeat(controls, 2, axis=0), lo, lo + 0.5)


def cubics_along(controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[m, 4, 2]: the cubics for controls[n, :, 3] in order, and how many each span has."""
    origin = controls[:, :1, :2]
    size = np.ptp(controls[..., :2], axis=1).max(axis=1)[:, None, None]
    parts = np.concatenate([(controls[..., :2] - origin) / size, controls[..., 2:]], axis=2)
    owner, place = np.arange(len(parts)), np.zeros(len(parts))
    found = []
    for halvings in range(1, _MOST_HALVINGS + 1):
        parts[..., 2] = with_unit_ends(parts[..., 2])
        cubics, error = _hermite(parts)
        fits = error <= RELATIVE_ERROR
        found.append((cubics[fits], owner[fits], place[fits]))
        if fits.all() or not np.isfinite(error).all():
            break
        parts, owner = _halves(parts[~fits]), np.repeat(owner[~fits], 2)
        place = (place[~fits, None] + [0, 0.5**halvings]).ravel()
    if not fits.all():
        raise ValueError("a curve's weights differ too widely for SVG. DXF holds it exactly.")
    cubics, owner, place = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((place, owner))
    cubics = cubics[order] * size[owner[order]] + origin[owner[order]]
    counts = np.bincount(owner)
    cubics[np.cumsum(counts) - 1, 3] = controls[:, -1, :2]
    return cubics, counts
