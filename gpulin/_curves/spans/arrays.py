"""Curves from the user's arrays and lists."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpulin._core.arrays import as_array, to_host
from gpulin._curves.spans import ragged
from gpulin._curves.spans.build import Raw, build, refuse, slack_of_curves
from gpulin._curves.spans.nurbs import from_splines
from gpulin._curves.spans.table import Spans

_name = "curve {}".format


def real_array(data: object, name: str) -> np.ndarray:
    x = to_host(as_array(data, name))
    if x.dtype.kind == "c":
        raise TypeError(f"{name} must be real. Give a point as [x, y].")
    return x.astype(float, copy=False)


def query_points(points: object) -> np.ndarray:
    """[..., 2]. An empty list is no points."""
    xy = real_array(points, "points")
    xy = xy.reshape(0, 2) if xy.shape == (0,) else xy
    if xy.shape[-1:] != (2,):
        raise ValueError(f"points must have the shape [..., 2], not {xy.shape}")
    return xy


def _rectangular(data: object, name: str) -> np.ndarray | None:
    """None for a list whose entries must be taken one by one."""
    if isinstance(data, Sequence) and any(x is None for x in data):
        return None
    if isinstance(data, np.ndarray) and data.dtype == object and data.ndim == 1:
        return None
    try:
        return real_array(data, name)
    except ValueError:
        if not isinstance(data, Sequence):
            raise
        return None


def point_rows(points: Any) -> tuple[np.ndarray, np.ndarray]:
    """All the points, and how many each curve has."""
    whole = _rectangular(points, "points")
    if whole is not None:
        if whole.shape == (0,):
            return np.empty((0, 2)), np.empty(0, np.intp)
        if whole.ndim not in (2, 3) or whole.shape[-1] != 2 or not whole.shape[-2]:
            raise ValueError(f"points must have the shape [curves, points, 2], not {whole.shape}")
        whole = whole.reshape(-1, *whole.shape[-2:])
        return whole.reshape(-1, 2), np.full(len(whole), whole.shape[1])
    each = [real_array(x, f"the points of curve {k}") for k, x in enumerate(points)]
    for k, x in enumerate(each):
        if x.ndim != 2 or x.shape[1] != 2 or not len(x):
            raise ValueError(f"curve {k} must have points of the shape [n, 2], not {x.shape}")
    return np.concatenate([np.empty((0, 2)), *each]), np.array([len(x) for x in each], np.intp)


def _lists(data: Any, name: str, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers for each curve, or one list that all share. None stands for ones."""
    whole = _rectangular(data, name)
    if whole is not None:
        if whole.ndim not in (1, 2) or (whole.ndim == 2 and len(whole) != len(sizes)):
            raise ValueError(f"{name} has the shape {whole.shape}, for {len(sizes)} curves")
        length = whole.shape[-1]
        return np.broadcast_to(whole, (len(sizes), length)).ravel(), np.full(len(sizes), length)
    if len(data) != len(sizes):
        raise ValueError(f"{name} has {len(data)} entries, for {len(sizes)} curves")
    each = [
        np.ones(size) if x is None else real_array(x, f"the {name} of curve {k}").ravel()
        for k, (x, size) in enumerate(zip(data, sizes, strict=True))
    ]
    return np.concatenate([[], *each]), np.array([len(x) for x in each], np.intp)


def _controls(points: object, weights: object) -> tuple[np.ndarray, np.ndarray]:
    xy, sizes = point_rows(points)
    controls = np.ones((len(xy), 3))
    controls[:, 0], controls[:, 1] = xy.T
    if weights is not None:
        values, lengths = _lists(weights, "weights", sizes)
        refuse(lengths != sizes, np.ones_like(sizes), _name, "needs one weight for each point")
        controls[:, 2] = values
    return controls, sizes


def bezier_spans(points: object, weights: object) -> Spans:
    controls, sizes = _controls(points, weights)
    zeros = np.zeros(len(sizes))
    raw = Raw(
        controls=controls,
        degree=sizes - 1,
        lo=zeros,
        hi=zeros + 1,
        bulge=zeros,
        span_count=np.ones_like(sizes),
    )
    return build(raw, _name, slack=None)


def _is_bspline(item: object) -> bool:
    """Without importing SciPy's interpolation, which a user who has a BSpline has done."""
    module = sys.modules.get("scipy.interpolate")
    return module is not None and isinstance(item, module.BSpline)


def _points_and_knots(points: Any, knots: object) -> tuple[object, object]:
    """SciPy allows a BSpline more coefficients than its knots can use."""
    splines = [points] if _is_bspline(points) else points
    is_listed = isinstance(splines, Sequence) or getattr(splines, "dtype", None) == "O"
    if not is_listed or not all(map(_is_bspline, splines)) or not len(splines):
        if knots is None and not (is_listed and not len(splines)):
            raise TypeError("from_nurbs needs knots, unless points is a BSpline or a list of them")
        return points, [] if knots is None else knots
    if knots is not None:
        raise TypeError("a BSpline has its own knots, so leave out the argument knots")
    for k, spline in enumerate(splines):
        if spline.c.shape[1:] != (2,):
            raise ValueError(
                f"curve {k} must be a BSpline with values in the plane, whose coefficients have "
                f"the shape [n, 2], not {spline.c.shape}"
            )
    return [x.c[: len(x.t) - x.k - 1] for x in splines], [x.t for x in splines]


def nurbs_spans(points: object, knots: object, weights: object) -> Spans:
    points, knots = _points_and_knots(points, knots)
    controls, sizes = _controls(points, weights)
    raw = from_splines(controls, sizes, *_lists(knots, "knots", sizes), _name)
    return build(raw, _name, slack_of_curves(controls, ragged.offsets(sizes)))
