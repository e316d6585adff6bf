"""Times CurveSet.nearest beside OpenCASCADE's projection, and on large drawings."""

from collections.abc import Callable
from pathlib import Path

import matplotlib
import numpy as np
from OCP import collections
from OCP.Geom2d import Geom2d_BezierCurve, Geom2d_BSplineCurve
from OCP.Geom2dAPI import Geom2dAPI_ProjectPointOnCurve
from OCP.gp import gp_Pnt2d

from benchmarks.curves import drawing
from benchmarks.timing import best_times, hardware, one_core, print_table
from gpulin.curves import CurveSet

_POINTS = 20_000
_SAME = 1e-9  # distances agree within this fraction of the drawing's size


def _array(kind: type, values: list[object]) -> object:
    made = kind(1, len(values))
    for k, value in enumerate(values, 1):
        made.SetValue(k, value)
    return made


def _poles(points: np.ndarray) -> object:
    return _array(collections.Array1_gp_Pnt2d, [gp_Pnt2d(x, y) for x, y in points.tolist()])


def _spline(points: np.ndarray, knots: np.ndarray, weights: np.ndarray) -> object:
    values, counts = np.unique(knots, return_counts=True)
    return Geom2d_BSplineCurve(
        _poles(points),
        _array(collections.Array1_double, weights.tolist()),
        _array(collections.Array1_double, values.astype(float).tolist()),
        _array(collections.Array1_int, counts.tolist()),
        len(knots) - len(points) - 1,
    )


def _open_cascade(curves: list[object], points: np.ndarray) -> Callable[[], list[float]]:
    def distance(point: object) -> float:
        found = [Geom2dAPI_ProjectPointOnCurve(point, curve) for curve in curves]
        return min([x.LowerDistance() for x in found if x.NbPoints()], default=np.inf)

    ready = [gp_Pnt2d(x, y) for x, y in points.tolist()]
    return lambda: [distance(point) for point in ready]


def _race(label: str, build: Callable[[], CurveSet], theirs: list[object]) -> list[str]:
    """OpenCASCADE gets its curves ready built. It ignores ends and joints, so it is given those."""
    curves = build()
    spans = [controls for i in range(len(curves)) for controls, _ in curves.beziers(i)]
    lo, hi = np.vstack(spans).min(axis=0), np.vstack(spans).max(axis=0)
    points = np.random.default_rng(1).uniform(lo, hi, (_POINTS, 2))
    peer = _open_cascade(theirs, points)
    own, other = best_times([lambda: build().nearest(points), peer], 5)
    with one_core():
        (alone,) = best_times([lambda: build().nearest(points)], 5)
    ends = np.vstack([controls[[0, -1]] for controls in spans])
    to_ends = np.linalg.norm(points[:, None] - ends, axis=2).min(axis=1)
    excess = (np.minimum(peer(), to_ends) - curves.nearest(points).distance) / max(hi - lo)
    return [
        label,
        *(f"{1e6 * seconds / _POINTS:.2f}" for seconds in (own, alone, other)),
        f"{other / own:.0f}",
        *(f"{np.count_nonzero(sign * excess > _SAME):,}" for sign in (1, -1)),
    ]


def _cubic() -> list[str]:
    points = np.random.default_rng(0).random((4, 2))
    theirs = [Geom2d_BezierCurve(_poles(points))]
    return _race("a random cubic", lambda: CurveSet.from_bezier(points), theirs)


def _rational_spline(spans: int = 20) -> list[str]:
    rng, knots = np.random.default_rng(0), np.r_[0, 0, 0, : spans + 1, [spans] * 3]
    points, weights = rng.normal(size=(spans + 3, 2)).cumsum(0), rng.uniform(0.5, 2, spans + 3)
    label, theirs = f"a rational spline of {spans} spans", [_spline(points, knots, weights)]
    return _race(label, lambda: CurveSet.from_nurbs(points, knots, weights), theirs)


def _glyph(letter: str = "g") -> list[str]:
    """OpenCASCADE gets each contour as one quadratic spline."""
    font = Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSerif.ttf"
    glyph, contours = CurveSet.from_glyph(font, letter), []
    for i in range(len(glyph)):
        spans = [controls for controls, _ in glyph.beziers(i)]
        rest = [x[1:] if len(x) == 3 else [x.mean(axis=0), x[1]] for x in spans]
        knots = np.r_[0, np.arange(len(spans) + 1).repeat(2), len(spans)]
        contours.append((np.vstack([spans[0][0], *rest]), knots))
    theirs = [_spline(points, knots, np.ones(len(points))) for points, knots in contours]
    label = f"the glyph {letter} of {font.stem}"
    return _race(label, lambda: CurveSet.from_nurbs(*zip(*contours, strict=True)), theirs)


def _on_drawing(segments: int) -> list[str]:
    curves = drawing(segments)
    points = np.sqrt(segments) * np.random.default_rng(1).random((10**5, 2))
    first, later = (best_times([lambda: curves.nearest(points)], n)[0] for n in (1, 3))
    return [f"{segments:,}", f"{first:.3f}", f"{later:.3f}"]


def main() -> None:
    print(hardware())
    times = [f"{name}, µs a point" for name in ("gpulin", "gpulin on one core", "OpenCASCADE")]
    counts = [f"of {_POINTS:,} points, {name} is nearer" for name in ("gpulin", "OpenCASCADE")]
    races = (race() for race in (_cubic, _rational_spline, _glyph))
    print_table(["curves", *times, "times as fast", *counts], races)
    heads = ["segments", "100,000 points, first call, s", "later calls, s"]
    print_table(heads, map(_on_drawing, (10**4, 10**5, 10**6)))


if __name__ == "__main__":
    main()
