"""The constants that kernels/real/chebyshev.h reads, each as one row that all problems share."""

import functools
import math

import numpy as np

LEAF_DEGREE = 20  # as in that header


def cosines(degree: int) -> np.ndarray:
    """One period, in steps of half the angle between the Chebyshev points of this degree."""
    points = max(degree, 1) + 1
    return np.cos(np.arange(4 * points) * (np.pi / (2 * points)))[None]


@functools.cache
def to_bernstein() -> np.ndarray:
    """For each degree m from 1, the first half of the ordinates of T_0 to T_m on [-1, 1]."""
    blocks, scaled = [], np.ones((1, 1))  # the ordinates times their binomials, which are integers
    for m in range(1, LEAF_DEGREE + 1):
        lower, scaled = scaled, np.zeros((m + 1, m + 1))
        scaled[:-1, :-1] += lower  # this raises the degree of the earlier members
        scaled[1:, :-1] += lower
        scaled[:, m] = [(-1) ** (m - j) * math.comb(2 * m, 2 * j) for j in range(m + 1)]
        binomials = [[math.comb(m, j)] for j in range(m // 2 + 1)]
        blocks.append(scaled[: m // 2 + 1] / binomials)
    return np.concatenate(blocks, axis=None)[None]
