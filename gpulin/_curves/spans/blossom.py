"""Parts and points of many rational spans of one degree. A control point is (..., weight)."""

import numpy as np

from gpulin._core.blossom import bezier_ordinates, blend


def _homogeneous(controls: np.ndarray) -> np.ndarray:
    h = controls.copy()
    h[..., :-1] *= h[..., -1:]
    return h


def restrict(
    controls: np.ndarray, lo: np.ndarray, hi: np.ndarray, knots: np.ndarray | None = None
) -> np.ndarray:
    """The Bezier control points, on [lo, hi], of controls[n, p + 1, :] with knots[n, 2p].

    The default knots are those of a Bezier curve.
    """
    p = controls.shape[1] - 1
    if knots is None:
        knots = np.repeat([[0.0, 1.0]], p, axis=1)
    d = bezier_ordinates(_homogeneous(controls), lo, hi, knots)
    d[..., :-1] /= d[..., -1:]
    return d


def point(controls: np.ndarray, u: np.ndarray) -> np.ndarray:
    """[2, n], of Bezier spans. With the spans along the last axis, NumPy's loops are long."""
    d = controls.transpose(1, 2, 0).copy()[..., None]
    d[:, :2] *= d[:, 2:]
    while len(d) > 1:
        d = blend(d[:-1], d[1:], u)
    return d[0, :2, :, 0] / d[0, 2, :, 0]


def point_and_heading(controls: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of Bezier spans. Where a handle is retracted, the next control point gives the heading."""
    d = _homogeneous(controls)
    heading = np.zeros((len(u), 2))
    while d.shape[1] > 1:
        points = d[..., :2] / d[..., 2:]
        chord = points[:, -1] - points[:, 0]
        heading = np.where(chord.any(axis=1, keepdims=True), chord, heading)
        d = blend(d[:, :-1], d[:, 1:], u[:, None])
    return d[:, 0, :2] / d[:, 0, 2:], heading
