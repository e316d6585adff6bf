"""Other libraries on pairs of Bezier curves. Each returns a call that counts the hits."""

from collections.abc import Callable, Sequence

import bezier
import numpy as np
from OCP import collections
from OCP.Geom2d import Geom2d_BezierCurve
from OCP.Geom2dAPI import Geom2dAPI_InterCurveCurve
from OCP.gp import gp_Pnt2d

Counter = Callable[[], np.ndarray]  # the points and overlaps of each pair, or -1 where it raised


def open_cascade(curves: Sequence[np.ndarray], pairs: np.ndarray) -> Counter:
    def made(points: np.ndarray) -> object:
        poles = collections.Array1_gp_Pnt2d(1, len(points))
        for k, (x, y) in enumerate(points.tolist(), 1):
            poles.SetValue(k, gp_Pnt2d(x, y))
        return Geom2d_BezierCurve(poles)

    def count(a: object, b: object) -> int:
        found = Geom2dAPI_InterCurveCurve(a, b, 1e-9)
        return found.NbPoints() + found.NbSegments()

    ready, listed = [made(points) for points in curves], pairs.tolist()
    return lambda: np.array([count(ready[i], ready[j]) for i, j in listed])


def bezier_package(curves: Sequence[np.ndarray], pairs: np.ndarray) -> Counter:
    def count(a: bezier.Curve, b: bezier.Curve) -> int:
        try:
            return a.intersect(b, verify=False).shape[1]
        except (NotImplementedError, ValueError):
            return -1

    ready = [bezier.Curve.from_nodes(np.asfortranarray(points.T)) for points in curves]
    listed = pairs.tolist()
    return lambda: np.array([count(ready[i], ready[j]) for i, j in listed])
