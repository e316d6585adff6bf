"""Piecewise terms as the kernels of kernels/spline/ read them, and the task for their values."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpulin._backend.call import Kernels, Row, Step
from gpulin._backend.task import Task, bytes_of
from gpulin._bases.piecewise import Pieces, Piecewise
from gpulin._core.arrays import FLOAT64, Array, DType, join_rows


class PiecewiseSpec(NamedTuple):
    """As in kernels/spline/terms.h."""

    pieces: int
    degree: int
    order: int
    nodes: int
    first_value: int
    first_node: int
    first_slope: int


class _SlopesSizes(NamedTuple):
    samples: int
    is_pchip: int


class _SlopesInputs(NamedTuple):
    values: Array
    nodes: Array


class _Slopes(NamedTuple):
    slopes: Array


class _ValuesSizes(NamedTuple):
    points: int
    term_degree: int


class _ValuesInputs(NamedTuple):
    term_specs: Array
    values: Array
    nodes: Array
    slopes: Array
    x: Array


class _Values(NamedTuple):
    f: Array


class TermAtPoints(NamedTuple):
    values: Array
    nodes: Array
    x: Array


SLOPES = Step("spline_slopes", _SlopesSizes, _SlopesInputs, _Slopes)
SPLINE_VALUES = Step("spline_values", _ValuesSizes, _ValuesInputs, _Values)


def slope_row(term: Piecewise) -> Row:
    stretches = 0 if term.pieces != Pieces.CUBICS else 2 if term.is_pchip else 3
    return Row((stretches * term.nodes,), FLOAT64)


def packed_specs(terms: Sequence[Piecewise]) -> np.ndarray:
    """[1, k]: a PiecewiseSpec for each term, whose arrays stand one after another."""
    lengths = [(term.count, term.nodes, slope_row(term).shape[0]) for term in terms]
    specs = [
        PiecewiseSpec(term.pieces, term.given_degree, term.order, term.nodes, *first)
        for term, first in zip(terms, np.cumsum(lengths, axis=0) - lengths, strict=True)
    ]
    return np.array(specs, np.int32).reshape(1, -1)


def slopes_of(
    kernels: Kernels, terms: Sequence[Piecewise], values: Sequence[Array], nodes: Sequence[Array]
) -> Array:
    """Of the terms that have any, side by side."""
    slopes = [
        kernels(
            SLOPES,
            y.dtype,
            _SlopesSizes(term.nodes, term.is_pchip),
            _SlopesInputs(y, x),
            _Slopes(slope_row(term)),
        ).slopes
        for term, y, x in zip(terms, values, nodes, strict=True)
        if term.pieces == Pieces.CUBICS
    ]
    return join_rows(slopes) if slopes else np.zeros((1, 1))


class ValuesTask(Task[TermAtPoints, _Values]):
    is_direct = True

    def __init__(self, term: Piecewise, dtype: DType, points: int) -> None:
        self.term, self.dtype, self.sizes = term, dtype, _ValuesSizes(points, term.given_degree)
        x = Row((points,), FLOAT64)
        self.inputs = TermAtPoints(Row((term.count,), dtype), Row((term.nodes,), FLOAT64), x)
        self.outputs = _Values(x)
        self.row_bytes = bytes_of(self.inputs, self.outputs, slope_row(term))

    def run(self, kernels: Kernels, prepared: None, data: TermAtPoints) -> _Values:
        slopes = slopes_of(kernels, [self.term], [data.values], [data.nodes])
        inputs = _ValuesInputs(packed_specs([self.term]), data.values, data.nodes, slopes, data.x)
        return kernels(SPLINE_VALUES, self.dtype, self.sizes, inputs, self.outputs)


values_task = functools.lru_cache(maxsize=256)(ValuesTask)
