"""Where each branch is expected next, and how far each new value is from that.

A misfit [rows, n, n] is the distance from branch i's forecast to value j, in units of that branch's
recent steps. So it is the same at any scale. It is NaN where either is missing.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

# Derived: a parabola takes three samples, and a fourth shows whether it would have been right.
MEMORY = 4
# Tuned: a forecast of another kind must have been this many times better at the last sample.
_CLEARLY_BETTER = 2
# Tuned: a branch whose slope changes by less than this fraction needs no other chart.
_SHARP_BEND = 0.25
# Tuned: a step that is this much shorter than the one before it gives no reliable direction.
_SHORT_STEP = 0.25
# Tuned: a branch with one sample may move twice as far as the others seem to, or a third of the way
# to its neighbour. The latter lets clear eigenvectors overrule the values there.
_FIRST_MOVE, _FIRST_GAP = 2, 1 / 3
# Tuned: how many of the values in the fastest branch's path suggest a length for the step.
_LENGTHS_TRIED = 3
# Tuned: a step of length 0 is thought as likely as one that is three times the last. Less would
# take crossings for pauses, and more would jump the gap of an avoided crossing.
_PAUSE = np.log(3)
_TINY = np.finfo(float).tiny

# A chart gives a value's coordinate, from an origin. Branches that pass through infinity are
# straight in the second, and those that grow or turn at a steady rate in the third.
Chart: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray]
_CHARTS: tuple[Chart, ...] = (
    lambda z, origin: z - origin,
    lambda z, origin: origin / z - 1,
    lambda z, origin: np.log(z / origin),
)


class Past(NamedTuple):
    """The latest samples of each branch, newest first, and then NaN."""

    values: np.ndarray  # [MEMORY, rows, n]
    ago: np.ndarray  # [MEMORY, rows, n], in steps before the new sample
    noise: float  # the relative change of a value that means nothing


class _Fit(NamedTuple):
    move: np.ndarray
    spread: np.ndarray
    bend: np.ndarray  # the last change of slope, as a fraction


def _fit(y: np.ndarray, ago: np.ndarray) -> _Fit:
    """A line through the last coordinates, or a parabola if their curvature has been steady."""
    slopes = (y[:-1] - y[1:]) / (ago[1:] - ago[:-1])
    curves = (slopes[:-1] - slopes[1:]) / (ago[2:] - ago[:-2])
    is_steady = _CLEARLY_BETTER * abs(curves[0] - curves[1]) < abs(curves[0])
    move = ago[0] * (slopes[0] + np.where(is_steady, curves[0] * ago[1], 0))
    speed = np.fmax(abs(slopes[0]), abs(slopes[1]))
    return _Fit(
        np.where(np.isnan(move), 0, move), speed * ago[0], abs(slopes[0] - slopes[1]) / speed
    )


def _spread(past: Past, new: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """How far a branch may move: as far as was `seen`, or by a guess if it has one sample."""
    z, is_new = past.values[0], np.isnan(seen) & ~np.isnan(past.values[0])
    if (rows := is_new.any(axis=1)).any():
        own, size = z[rows, :, None], abs(z[rows])
        moves = np.fmin.reduce(abs(new[rows, None] - own), axis=2)
        others = np.where(np.eye(z.shape[1], dtype=bool), np.nan, abs(own.mT - own))
        most, fraction = (np.fmax.reduce(x, axis=1, keepdims=True) for x in (moves, moves / size))
        guess = _FIRST_MOVE * np.fmin(most, fraction * size)
        guess = np.fmax(guess, _FIRST_GAP * np.fmin.reduce(others, axis=2))
        seen = seen.copy()
        seen[rows] = np.where(is_new[rows], guess, seen[rows])
    return np.fmax(seen, past.noise * abs(z) + _TINY)


def even_misfit(past: Past, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """If the steps are even, with each branch in the chart that suits it. Also the spreads."""
    z, ago = past.values, past.ago
    plain = _fit(_CHARTS[0](z, z[0]), ago)
    spread = _spread(past, new, plain.spread)
    misfit = abs(new[:, None] - (z[0] + plain.move)[..., None]) / spread[..., None]
    rows, slots = np.nonzero((plain.bend > _SHARP_BEND) & (plain.spread >= spread))
    if len(rows):
        z, ago, best = z[:, rows, slots], ago[:, rows, slots], plain.bend[rows, slots]
        best = best / _CLEARLY_BETTER
        for chart in _CHARTS[1:]:
            fit = _fit(chart(z, z[0]), ago)
            k = np.flatnonzero(fit.bend < best)
            best[k] = fit.bend[k]
            miss = abs(chart(new[rows[k]], z[0, k, None]) - fit.move[k, None])
            misfit[rows[k], slots[k]] = np.where(
                new[rows[k]] == 0, np.inf, miss / fit.spread[k, None]
            )
    return misfit, spread


def _surprise(length: np.ndarray) -> np.ndarray:
    """How unlikely a step is, whose length is given in units of the last one."""
    return np.where(length > 1, np.log(length), _PAUSE * np.log2(2 - length))


def uneven_misfits(
    past: Past, new: np.ndarray, spread: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """If all branches go straight on for some other length: the misfit, the length, its surprise.

    The lengths are those that take the fastest branch to one of the new values, and the median of
    those that take each branch to its nearest.
    """
    z, ago, rows = past.values, past.ago, np.arange(len(new))
    last, longer = ((z[0] - z[k]) * (ago[0] / (ago[k] - ago[0])) for k in (1, 2))
    sizes = [np.nansum(abs(x) / spread, axis=1, keepdims=True) for x in (last, z[1] - z[2])]
    move = np.where((sizes[0] < _SHORT_STEP * sizes[1]) & ~np.isnan(longer), longer, last)
    move[np.isnan(move)] = 0
    offsets = new[:, None] - z[0, ..., None]

    fastest = abs(move).argmax(axis=1)
    path = offsets[rows, fastest] / move[rows, fastest, None]
    likeliest = np.argsort(abs(path.imag) + _surprise(path.real), axis=1)[:, :_LENGTHS_TRIED]
    lengths = [*np.take_along_axis(path.real, likeliest, axis=1).T]

    nearest = np.fmin(abs(offsets), np.inf).argmin(axis=2)
    own = (np.take_along_axis(offsets, nearest[..., None], axis=2)[..., 0] / move).real
    own[abs(move) <= past.noise * abs(z[0])] = np.nan
    lengths.append(np.sort(own, axis=1)[rows, np.isfinite(own).sum(axis=1) // 2])

    offsets, move = offsets / spread[..., None], move / spread
    for length in lengths:
        yield abs(offsets - (length[:, None] * move)[..., None]), length, _surprise(length)
