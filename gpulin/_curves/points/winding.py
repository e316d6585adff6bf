"""How often closed loops wind round points.

kernels/cpu/rays.cc counts the crossings of a ray by the spans that lie to one side of its point.
The spans whose bounds hold the point go to kernels/points/winding.h.
"""

import functools
from typing import NamedTuple

import numpy as np

from gpulin._backend import trial
from gpulin._backend.call import INT, Kernels, Row, Step
from gpulin._backend.launch import check_device, launch
from gpulin._backend.library import library
from gpulin._backend.task import Task, bytes_of
from gpulin._core.arrays import Array
from gpulin._curves.points.tables import Table, once_for_each_set, table_of, tree_of
from gpulin._curves.spans.arrays import bezier_spans
from gpulin._curves.spans.table import Spans

_FLOAT = np.dtype(np.float64)
_STAIR = np.dtype([("height", float), ("crossings", np.int64)])  # as in rays.cc
# Tuned: the points, and about the pairs of a point and a span, in a chunk. More take more memory,
# and fewer launches.
_CHUNK = 2**16
# Tuned: room for the stairs of most drawings. If it is too little, they are built again in more.
_STAIRS_PER_NODE = 4


class Winding(NamedTuple):
    number: np.ndarray  # [n]: counter-clockwise counts +1. On an edge it is that of a point nearby.
    on_edge: np.ndarray  # [n]: whether the point is within the rounding of a span


class _WindingSizes(NamedTuple):
    """kernels/points/winding.h explains these, and the ports that follow."""

    degree: int
    deepest: int


class _Rays(NamedTuple):
    table: Array
    span: Array
    point: Array


class _Crossings(NamedTuple):
    crossings: Array
    on_edge: Array


WINDING = Step("winding", _WindingSizes, _Rays, _Crossings)


class _WindingTask(Task[_Rays, _Crossings]):
    is_direct = True

    def __init__(self, sizes: _WindingSizes, length: int) -> None:
        self.sizes = sizes
        self.inputs = _Rays(
            table=Row((length,), _FLOAT), span=Row((), INT), point=Row((2,), _FLOAT)
        )
        self.outputs = _Crossings(crossings=Row((), INT), on_edge=Row((), INT))
        self.row_bytes = bytes_of(self.inputs.span, self.inputs.point, self.outputs)

    def run(self, kernels: Kernels, prepared: None, data: _Rays) -> _Crossings:
        return kernels(WINDING, _FLOAT, self.sizes, data, self.outputs)


_cached_task = functools.cache(_WindingTask)


def _task(table: Table) -> _WindingTask:
    return _cached_task(_WindingSizes(table.degree, table.deepest), len(table.doubles))


def _try_winding(kernels: Kernels, case: trial.Case) -> list[Array]:
    """A conic arch, and points under it, left of it, on it and level with its top."""
    table = table_of(bezier_spans([[-1, 0], [0, 4], [1, 0]], [1, 3, 1]))
    points = case.batch([[0.1, 2.5], [-0.9, 2], [0, 3], [-0.5, 3]])
    data = _Rays(table=table.doubles[None], span=case.batch([0], INT), point=points)
    crossings, on_edge = _task(table).run(kernels, None, data)
    return [np.where(on_edge, 0, crossings), on_edge]


trial.register({WINDING: _try_winding})


class _Staircases(NamedTuple):
    """rays.cc explains these."""

    limits: np.ndarray
    stairs: np.ndarray


@once_for_each_set
def _staircases_of(spans: Spans) -> _Staircases:
    nodes, every = tree_of(spans), np.arange(len(spans))
    heights = np.column_stack([spans.end(every, which)[:, 1] for which in (0, 1)])
    limits, capacity = np.empty(len(nodes) + 1, np.int64), _STAIRS_PER_NODE * len(nodes)
    while True:
        stairs = np.empty(capacity, _STAIR)
        addresses = (x.ctypes.data for x in (nodes, heights, limits, stairs))
        if library().gpulin_build_staircases(*addresses, len(nodes), capacity):
            return _Staircases(limits=limits, stairs=stairs)
        capacity *= 2


def _wind(spans: Spans, points: np.ndarray, device: object) -> Winding:
    """For at least one span, and points without NaN."""
    nodes, (limits, stairs), table = tree_of(spans), _staircases_of(spans), table_of(spans)
    number, on_edge = np.empty(len(points), np.int64), np.zeros(len(points), bool)
    counts, held = np.empty(_CHUNK, np.int64), np.empty(_CHUNK + len(spans), INT)
    done = 0
    while done < len(points):
        chunk, rest = points[done : done + _CHUNK], number[done:]
        addresses = (x.ctypes.data for x in (nodes, limits, stairs, chunk, rest, counts, held))
        taken = library().gpulin_cast_rays(*addresses, len(chunk), _CHUNK)
        owner = np.repeat(np.arange(taken), counts[:taken])
        if len(owner):
            data = _Rays(table=table.doubles, span=held[: len(owner)], point=chunk.take(owner, 0))
            out = launch(_task(table), data, owner.shape, device)
            rest[:taken] += np.bincount(owner, out.crossings, taken).astype(np.int64)
            on_edge[done + owner[out.on_edge != 0]] = True
        done += taken
    return Winding(number=number, on_edge=on_edge)


def winding_numbers(spans: Spans, points: np.ndarray, device: object = None) -> Winding:
    """The spans must form closed loops. Nothing winds round a point[n, 2] that is not finite."""
    check_device(device)
    if not len(spans):
        return Winding(number=np.zeros(len(points), np.int64), on_edge=np.zeros(len(points), bool))
    # NaN would pass every test of the bounds, and infinity fails one.
    return _wind(spans, np.fmin(points, np.inf, dtype=float, order="C"), device)
