"""The trials of the kernels behind `roots`, `real_in` and their gradients."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpulin._backend.call import Kernels
from gpulin._backend.trial import Case, Trials
from gpulin._core.arrays import Array
from gpulin._functions.function import parts_of
from gpulin._functions.polynomials import Chebyshev, Monomial
from gpulin._functions.spec import Parts
from gpulin._roots.derivatives import PULLBACK, Weighted, pullback_task
from gpulin._roots.packing import Answer, SumTask
from gpulin._roots.real_in import REAL_IN, RealInData, real_in_task
from gpulin._roots.task import POLISH, roots_task


def coefficients(case: Case) -> np.ndarray:
    """Of monomials. At degree 4, three rows in four are hard, so that every kernel gets work."""
    c = case.numbers(case.size + 1)
    if case.size == 4:
        c[1::4] = 0, 2, -1, -2, 1  # a root that is known to be 0
        c[2::4] = 2, -3, -1, 3, -1  # (x - 1)^2 (x + 1) (2 - x)
        c[3::4] = np.nan
    return c


def on_numpy(task: SumTask[Any, Any], kernels: Kernels, parts: Parts, data: Any) -> Any:
    parameters = task.typed([x[None] for x in parts.parameters], xp=np)
    return task.run(kernels, task.prepare(kernels, parameters), data)


def _solved(kernels: Kernels, case: Case) -> tuple[Parts, Answer]:
    c = coefficients(case)
    is_usual = np.arange(case.rows)[:, None] % 4 == 0
    parts = parts_of(Monomial(c) + Chebyshev(c[:, :3] * is_usual))
    return parts, on_numpy(roots_task(*parts.signature(), "aberth"), kernels, parts, parts.coefs)


def _roots(kernels: Kernels, case: Case) -> Sequence[Array]:
    _, answer = _solved(kernels, case)
    return np.sort(answer.values.real), np.sort(answer.values.imag), answer.count, answer.status


def _real_in(kernels: Kernels, case: Case) -> Sequence[Array]:
    parts, roots = _solved(kernels, case)
    ends = np.array([[-0.5]]), np.array([[1.5]])
    data = RealInData(parts.coefs, *roots[:3], roots.rest, *ends)
    answer = on_numpy(real_in_task(*parts.signature()), kernels, parts, data)
    return answer.values, answer.count


def _pullback(kernels: Kernels, case: Case) -> Sequence[Array]:
    parts = parts_of(Chebyshev(case.numbers(4)))
    points = case.numbers(3) + 1j
    task = pullback_task(parts.signature(), (), 3, False)
    return on_numpy(task, kernels, parts, Weighted(parts.coefs, points, points))


TRIALS: Trials = {POLISH: _roots, REAL_IN: _real_in, PULLBACK: _pullback}
