"""The problems that a GPU must solve before `real_roots` uses it."""

import numpy as np

from gpulin._backend.trial import Solve, agree
from gpulin._core.arrays import FLOAT64
from gpulin._functions.function import parts_of
from gpulin._functions.polynomials import Chebyshev, Monomial
from gpulin._real.task import fast_task


def finds_known_real_roots(solve: Solve) -> bool:
    # Each batch is x^2 - 1 and (x - 1)^2, which takes the careful path. One has each fast step.
    for f in Monomial([[-1, 0, 1], [1, -2, 1]]), Chebyshev([[-0.5, 0, 0.5], [1.5, -2, 0.5]]):
        parts, ends = parts_of(f), (np.array([0.0]), np.array([2.0]))
        answer = solve(
            fast_task(parts.signature(), 1, FLOAT64), parts.parameters + parts.coefs + ends
        )
        is_right = agree(answer.values, [[1], [1]]) and answer.direction.tolist() == [[1], [0]]
        if answer.status.any() or not is_right:
            return False
    return True
