"""The trials of the kernels behind `real_roots`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpulin._backend.call import Kernels
from gpulin._backend.trial import Case, Trials
from gpulin._core.arrays import FLOAT64, Array
from gpulin._functions.function import Function, parts_of
from gpulin._functions.polynomials import Chebyshev, Monomial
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


TRIALS: Trials = {
    BY_POWERS: functools.partial(_real_roots, Monomial, fast_task),
    BY_SAMPLES: functools.partial(_real_roots, Chebyshev, fast_task),
    FROM_ALL_ROOTS: functools.partial(
        _real_roots, Monomial, functools.partial(CarefulTask, method="aberth")
    ),
}
