"""Raises and lowers the degree of spans, and keeps their shape."""

import dataclasses
import functools
import math

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans

HIGHEST_IN_SVG = 3  # Derived: path data has lines, quadratics and cubics


@functools.cache
def product_shares(m: int, n: int) -> np.ndarray:
    """[m + n + 1, m + 1, n + 1]: the Bernstein coefficients of the product of members i and j."""
    shares = np.zeros((m + n + 1, m + 1, n + 1))
    for i, j in np.ndindex(m + 1, n + 1):
        shares[i + j, i, j] = math.comb(m, i) * math.comb(n, j) / math.comb(m + n, i + j)
    return shares


def _elevation(low: int, high: int) -> np.ndarray:
    return product_shares(low, high - low).sum(axis=2)


def _homogeneous(controls: np.ndarray) -> np.ndarray:
    """About the first point, so that a span far from the origin keeps its digits."""
    weights = controls[..., 2:]
    return np.concatenate([(controls[..., :2] - controls[:, :1, :2]) * weights, weights], axis=2)


def _like(controls: np.ndarray, homogeneous: np.ndarray) -> np.ndarray:
    """The inverse of _homogeneous(controls), at any degree. The ends are exact."""
    placed = homogeneous.copy()
    placed[..., :2] = placed[..., :2] / placed[..., 2:] + controls[:, :1, :2]
    placed[:, [0, -1]] = controls[:, [0, -1]]
    return placed


def elevated(controls: np.ndarray, degree: int) -> np.ndarray:
    """The same spans as controls[n, :, 3], at a degree that is no lower."""
    if controls.shape[1] == degree + 1:
        return controls
    raised = _like(controls, _elevation(controls.shape[1] - 1, degree) @ _homogeneous(controls))
    raised[(controls[..., 2] == 1).all(axis=1), :, 2] = 1
    return raised


def with_unit_ends(weights: np.ndarray) -> np.ndarray:
    """The weights[n, :] that give the same shapes, and are 1 at both ends."""
    share = np.linspace(0, 1, weights.shape[1])
    return weights / weights[:, :1] ** (1 - share) / weights[:, -1:] ** share


def _reduced(controls: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Spans of a lower degree with the same ends and end tangents, and how far off each is."""
    high, ratio = _homogeneous(controls), (controls.shape[1] - 1) / degree
    low = np.repeat(high[:, :1], degree + 1, axis=1)
    low[:, -2] = high[:, -1] + ratio * (high[:, -2] - high[:, -1]) if degree > 1 else high[:, 0]
    low[:, 1] = high[:, 0] + ratio * (high[:, 1] - high[:, 0])
    low[:, -1] = high[:, -1]
    gap = abs(_elevation(degree, controls.shape[1] - 1) @ low - high).max(axis=1)
    extent = np.ptp(controls[..., :2], axis=1).max(axis=1)
    least = low[..., 2].min(axis=1)
    error = (gap[:, :2].max(axis=1) + gap[:, 2] * extent) / least
    return _like(controls, low), np.where(least > 0, error, np.inf)


def lowered(spans: Spans) -> Spans:
    """Each span that is a line, a quadratic or a cubic in disguise becomes one. So does a point."""
    degree, tolerance = spans.degree.copy(), spans.rounding[spans.curve]
    changes = []
    for at, controls in spans.by_degree(np.flatnonzero(degree >= 0)):
        if controls.shape[1] == 1:
            degree[at], controls = 1, elevated(controls, 1)
        for low in range(1, min(controls.shape[1] - 1, HIGHEST_IN_SVG + 1)):
            simpler, error = _reduced(controls, low)
            fits = error <= tolerance[at]
            degree[at[fits]] = low
            changes.append((at[fits], simpler[fits]))
            at, controls = at[~fits], controls[~fits]
        changes.append((at, controls))
    start = ragged.offsets(degree + 1)
    table = np.empty((start[-1], 3))
    for at, controls in changes:
        table[start[at, None] + np.arange(controls.shape[1])] = controls
    return dataclasses.replace(spans, controls=table, degree=degree)
