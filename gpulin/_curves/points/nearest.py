"""The point of a set of curves that is nearest to each given point, by kernels/points/nearest.h."""

import functools
from typing import NamedTuple

import numpy as np

from gpulin._backend import trial
from gpulin._backend.call import INT, Kernels, Row, Step
from gpulin._backend.launch import check_device, launch
from gpulin._backend.task import Task, bytes_of
from gpulin._core.arrays import Array, read_only
from gpulin._core.frozen import Frozen
from gpulin._curves.points.tables import branches_of, table_of
from gpulin._curves.spans.arrays import bezier_spans, query_points
from gpulin._curves.spans.build import MAX_COORDINATE
from gpulin._curves.spans.table import Spans

_FLOAT = np.dtype(np.float64)
# Tuned: a point may have to look at every span. With a table of fewer doubles, a chunk still ends
# within about a second, and needs no thread to stop it.
_LONG_TABLE = 2**15


class Nearest(Frozen):
    """For each given point, the nearest point of a set: that of curve i at the parameter s.

    `CurveSet.nearest` returns this. The arrays are read-only NumPy arrays, whose leading axes are
    those of the given points. Where there is no nearest point, `i` is -1, and `s` and `xy` are NaN.

    Attributes:
        i: `[...]`, the index of the curve.
        s: `[...]`, the parameter on curve i, as in `Hits`. That of an end is exact.
        xy: `[..., 2]`, the nearest point.
        distance: `[...]`, how far that is from the given point.

    Example:
        >>> lines = gl.curves.CurveSet.from_bezier([[[0, 0], [4, 0]], [[0, 3], [4, 3]]])
        >>> lines.nearest([1, 2])
        Nearest(i=array(1), s=array(0.25), xy=array([1., 3.]), distance=array(1.))
    """

    i: np.ndarray
    s: np.ndarray
    xy: np.ndarray
    distance: np.ndarray
    _fields = ("i", "s", "xy", "distance")

    def __repr__(self) -> str:
        return f"Nearest({', '.join(f'{name}={getattr(self, name)!r}' for name in self._fields)})"


class _NearestSizes(NamedTuple):
    """kernels/points/nearest.h explains these, and the ports that follow."""

    degree: int
    deepest: int
    height: int


class _Queries(NamedTuple):
    table: Array
    tree: Array
    point: Array


class _Places(NamedTuple):
    span: Array
    u: Array
    xy: Array
    distance: Array


NEAREST = Step("nearest", _NearestSizes, _Queries, _Places)


class _NearestTask(Task[_Queries, _Places]):
    is_direct = True

    def __init__(self, sizes: _NearestSizes, table_length: int, tree_length: int) -> None:
        self.sizes, self.is_long = sizes, table_length >= _LONG_TABLE
        number, point = Row((), _FLOAT), Row((2,), _FLOAT)
        table, tree = Row((table_length,), _FLOAT), Row((tree_length,), _FLOAT)
        self.inputs = _Queries(table=table, tree=tree, point=point)
        self.outputs = _Places(span=Row((), INT), u=number, xy=point, distance=number)
        self.row_bytes = bytes_of(point, self.outputs)

    def run(self, kernels: Kernels, prepared: None, data: _Queries) -> _Places:
        return kernels(NEAREST, _FLOAT, self.sizes, data, self.outputs)


_cached_task = functools.cache(_NearestTask)


def _task_and_data(spans: Spans, points: np.ndarray) -> tuple[_NearestTask, _Queries]:
    table, tree = table_of(spans), branches_of(spans)
    sizes = _NearestSizes(degree=table.degree, deepest=table.deepest, height=tree.height)
    task = _cached_task(sizes, len(table.doubles), len(tree.doubles))
    return task, _Queries(table=table.doubles[None], tree=tree.doubles[None], point=points)


def _try_nearest(kernels: Kernels, case: trial.Case) -> list[Array]:
    """A line, a conic and a cubic with a loop. Each is nearest to a point, and so is an end."""
    controls = [[0, 0], [4, 1]], [[0, 2], [1, 5], [3, 2]], [[5, 0], [9, 4], [4, 4], [8, 0]]
    spans = bezier_spans(controls, [None, [1, 3, 1], None])
    task, data = _task_and_data(spans, case.batch([[2, 0], [1, 3.5], [6.4, 2.5], [-3, -4]]))
    return list(task.run(kernels, None, data))


trial.register({NEAREST: _try_nearest})


def _search(spans: Spans, points: np.ndarray, device: object) -> list[np.ndarray]:
    """The fields of Nearest, for at least one span and finite points[n, 2]."""
    found = launch(*_task_and_data(spans, points), (len(points),), device)
    span = found.span.astype(np.intp)
    return [spans.curve[span], spans.parameter(span, found.u), found.xy, found.distance]


def _search_where_finite(spans: Spans, points: np.ndarray, device: object) -> list[np.ndarray]:
    is_finite, n = np.isfinite(points).all(axis=1), len(points)
    finite = points[is_finite]
    if (abs(finite) > MAX_COORDINATE).any():
        raise ValueError(f"points has a coordinate beyond {MAX_COORDINATE:g}")
    distance = np.where(is_finite, np.inf, np.nan)
    fields = [np.full(n, -1), np.full(n, np.nan), np.full((n, 2), np.nan), distance]
    if len(spans) and len(finite):
        for whole, part in zip(fields, _search(spans, finite, device), strict=True):
            whole[is_finite] = part
    return fields


def nearest(spans: Spans, points: object, device: object) -> Nearest:
    check_device(device)
    given = query_points(points)
    flat = given.reshape(-1, 2)
    is_plain = len(flat) and -MAX_COORDINATE <= flat.min() <= flat.max() <= MAX_COORDINATE
    fields = (_search if is_plain and len(spans) else _search_where_finite)(spans, flat, device)
    shaped = [read_only(x.reshape(given.shape[:-1] + x.shape[1:])) for x in fields]
    return Nearest._unflatten(None, shaped)
