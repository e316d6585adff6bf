"""The trials of the kernels behind `real_roots`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpulin._backend.call import Kernels
from gpulin._backend.trial import Case, Trials
from gpulin._core.arrays import FLOAT64, Array
from gpulin._functions.function import Function, parts_of
from gpulin._functions.piecewise_task import (
    SLOPES,
    SPLINE_VALUES,
    TermAtPoints,
    slopes_of,
    values_task,
)
from gpulin._functions.polynomials import Chebyshev, Monomial
from gpulin._functions.splines import Spline
from gpulin._real.spline_task import SPLINE_ROOTS
from gpulin._real.splines import SplineSum
from gpulin._real.task import (
    BY_POWERS,
    BY_SAMPLES,
    FROM_ALL_ROOTS,
    CarefulTask,
    RealData,
    fast_task,
)
from gpulin._roots.trial import coefficients, on_numpy


def _real_roots(
    basis: Callable[[Array], Function], make: Callable[..., Any], kernels: Kernels, case: Case
) -> Sequence[Array]:
    parts = parts_of(basis(coefficients(case)))
    data = RealData(parts.coefs, np.array([[-0.9]]), np.array([[1.5]]))
    answer = on_numpy(make(parts.signature(), case.size, FLOAT64), kernels, parts, data)
    return answer.values, answer.direction, answer.total, answer.status


def _splines(case: Case) -> SplineSum:
    """Two kinds on two grids, with a gap and a polynomial."""
    values, nodes = case.numbers(12), np.arange(12.0)[None] ** 1.5
    values[1::4, 5] = np.nan
    other = Spline(values[:, ::-1] / 3, nodes=nodes + 0.5, kind="pchip")
    return SplineSum.of(
        parts_of(Spline(values, nodes=nodes) - other + Monomial(values[:, :2] / 50))
    )


def _slopes(kernels: Kernels, case: Case) -> Sequence[Array]:
    f = _splines(case)
    return [slopes_of(kernels, f.terms, f.values, f.nodes)]


def _spline_values(kernels: Kernels, case: Case) -> Sequence[Array]:
    f, x = _splines(case), np.linspace(-1, 38, 9)[None]
    data = TermAtPoints(f.values[0], f.nodes[0], x)
    return values_task(f.terms[0], f.dtype, x.size).run(kernels, None, data)


def _spline_roots(kernels: Kernels, case: Case) -> Sequence[Array]:
    f = _splines(case)
    data = f.data(np.array([[1.0]]), np.array([[30.0]]))
    answer = on_numpy(f.task(8, FLOAT64), kernels, f.polynomials, data)
    return answer.values, answer.direction, answer.total, answer.status


TRIALS: Trials = {
    SLOPES: _slopes,
    SPLINE_VALUES: _spline_values,
    SPLINE_ROOTS: _spline_roots,
    BY_POWERS: functools.partial(_real_roots, Monomial, fast_task),
    BY_SAMPLES: functools.partial(_real_roots, Chebyshev, fast_task),
    FROM_ALL_ROOTS: functools.partial(
        _real_roots, Monomial, functools.partial(CarefulTask, method="aberth")
    ),
}
