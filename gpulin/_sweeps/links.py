"""Links each sample of a sweep to the one before it.

A link depends on the few links before it, but a loop over the steps would be slow. So all are
guessed at once, and those whose past has changed are decided again, until none changes. That gives
what the loop would, usually in a few rounds.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpulin._sweeps.forecast import MEMORY, Past
from gpulin._sweeps.match import is_permutation, matched
from gpulin._sweeps.shapes import sines

# Tuned: a step is calm if each value moves less than this part of the way to any other, and no
# vector turns to a smaller cosine. After two calm steps, a third needs no forecast.
_CALM_MOVE, _CALM_COSINE = 1 / 8, 0.9
# Derived: on a crossing the vectors are any mixture, so those of the sample before count too.
_VECTORS_KEPT = 2
# Tuned: the entries of the matrices that are worked on together, which then stay in the cache.
_CHUNK = 2**16
# Tuned: after so many rounds, ever fewer steps of a sweep are decided at once. Values that follow
# no curves would otherwise take a time that is quadratic in the length.
_FULL_ROUNDS = 6
# Derived: the first links are decided with less than a full memory, and so again from ahead.
_OPENING = MEMORY


class Samples(NamedTuple):
    """The samples of all sweeps, end to end."""

    values: np.ndarray  # [samples, n]
    vectors: np.ndarray | None  # [samples, n, m]
    places: np.ndarray  # [samples], along the sweep's axis
    steps: int  # in each sweep
    noise: float


def _chunks(samples: Samples, at: np.ndarray) -> Iterator[np.ndarray]:
    size = max(_CHUNK // samples.values.shape[1] ** 2, 1)
    return (at[k : k + size] for k in range(0, len(at), size))


def _guess(samples: Samples, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Links to the nearest values, and whether the step is calm."""
    new, old, slots = samples.values[at], samples.values[at - 1], np.arange(samples.values.shape[1])
    distance = np.fmin(abs(old.T[..., None] - new), np.inf)
    nearest, move = distance.argmin(axis=0), distance.min(axis=0)
    np.put_along_axis(distance, nearest[None], np.inf, axis=0)
    is_unused = np.isnan(new)
    is_calm = move < _CALM_MOVE * distance.min(axis=0)
    if samples.vectors is not None:
        cosines = np.vecdot(samples.vectors[at[:, None] - 1, nearest], samples.vectors[at])
        is_calm &= abs(cosines) > _CALM_COSINE
    nearest = np.where(is_unused, slots, nearest)
    is_valid = is_permutation(nearest)
    is_calm = np.where(is_unused, np.isnan(old), is_calm).all(axis=1) & is_valid
    return np.where(is_valid[:, None], nearest, slots), is_calm


def _decide(samples: Samples, links: np.ndarray, at: np.ndarray, way: int) -> np.ndarray:
    """For each slot of the samples at - way, the slot of the samples `at` that continues it."""
    n = links.shape[1]
    behind = at - way * np.arange(1, MEMORY + 1)[:, None]
    is_inside = behind // samples.steps == at // samples.steps
    behind = np.where(is_inside, behind, at)
    cells, slots = np.empty((MEMORY, len(at), n), int), np.arange(n)
    for k in range(MEMORY):
        if k:
            link = links[behind[k - 1]] if way > 0 else np.argsort(links[behind[k]], axis=1)
            slots = link.ravel()[n * np.arange(len(at))[:, None] + slots]
        cells[k] = n * behind[k, :, None] + slots
    values = np.where(is_inside[..., None], samples.values.ravel()[cells], np.nan)
    is_missing = np.isnan(values)
    if (is_missing[:-1] > is_missing[1:]).any():
        present_first = np.argsort(is_missing, axis=0, kind="stable")
        values, cells = (np.take_along_axis(x, present_first, axis=0) for x in (values, cells))
    ago = abs(samples.places[cells // n] - samples.places[at, None])
    angles = None
    if samples.vectors is not None:
        kept = np.where(np.isnan(values[:_VECTORS_KEPT]), cells[0], cells[:_VECTORS_KEPT])
        angles = sines(samples.vectors.reshape(links.size, -1)[kept], samples.vectors[at])
    past = Past(values, np.where(np.isnan(values), np.nan, ago), samples.noise)
    return matched(past, samples.values[at], angles)


def linked(samples: Samples) -> np.ndarray:
    """[samples, n], the slot that each slot's branch had in the sample before."""
    (total, n), steps = samples.values.shape, samples.steps
    links, is_calm = np.tile(np.arange(n), (total, 1)), np.zeros(total, bool)
    is_linked = (np.arange(total) % steps > 0) & ~np.isnan(samples.values).all(axis=1)
    for at in _chunks(samples, np.flatnonzero(is_linked)):
        links[at], is_calm[at] = _guess(samples, at)
    is_open = is_linked & ~(is_calm & np.roll(is_calm, 1) & np.roll(is_calm, 2))
    is_open = np.append(is_open, np.zeros(MEMORY, bool))

    is_waiting = is_open.copy()
    for done in itertools.count(1):
        if not len(waiting := np.flatnonzero(is_waiting)):
            break
        rank = np.arange(len(waiting)) - np.searchsorted(waiting, waiting - waiting % steps)
        for at in _chunks(samples, waiting[rank <= steps * (_FULL_ROUNDS / done) ** 2]):
            new = np.argsort(_decide(samples, links, at, 1), axis=1)
            after = at[(new != links[at]).any(axis=1), None] + np.arange(1, MEMORY)
            links[at], is_waiting[at] = new, False
            is_waiting[after] = is_open[after]

    for step in range(_OPENING, 0, -1):
        if 2 * step < steps:  # or there is less ahead than behind
            starts = np.arange(step - 1, total, steps)
            for at in _chunks(samples, starts[is_linked[starts + step + 1]]):
                links[at + 1] = _decide(samples, links, at, -1)
    return links
