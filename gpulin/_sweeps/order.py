"""The order of the slots that follows each branch, for arrays of NumPy."""

import numpy as np

from gpulin._sweeps.forecast import MEMORY
from gpulin._sweeps.links import Samples, linked
from gpulin._sweeps.match import assignment
from gpulin._sweeps.shapes import balanced

# Derived: this exceeds every relative distance |a - b| / (|a| + |b|).
_NEVER_USED = 2


def _chained(links: np.ndarray) -> np.ndarray:
    """The slot [sweeps, steps, n] of each branch. Only the links that move a slot are composed."""
    sweeps, steps, n = links.shape
    moves = (links != np.arange(n)).any(axis=2)
    moves[:, 0] = True
    first_slots, step = links[moves], np.nonzero(moves)[1]
    rank = np.arange(len(step)) - np.flatnonzero(step == 0)[np.cumsum(step == 0) - 1]
    for reach in 2 ** np.arange(int(rank.max()).bit_length()):
        k = np.flatnonzero(rank >= reach)
        first_slots[k] = first_slots[k[:, None] - reach, first_slots[k]]
    return np.argsort(first_slots, axis=1)[np.cumsum(moves) - 1].reshape(sweeps, steps, n)


def _reseat(order: np.ndarray, values: np.ndarray) -> None:
    """Gives each new branch the free slot whose last value was nearest, or else the lowest."""
    sweeps, steps, n = order.shape
    values = np.take_along_axis(values, order, axis=2)
    step, is_used = np.arange(steps)[:, None], ~np.isnan(values)
    seen = np.maximum.accumulate(np.where(is_used, step, -MEMORY - 1), axis=1)[:, :-1]
    is_free = step[1:] - seen > MEMORY
    is_choice = (is_free & is_used[:, 1:]).any(axis=2) & (is_free.sum(axis=2) > 1)
    turn = np.cumsum(is_choice, axis=1)
    # After each sweep's k-th choice, the slot i shows the chain seats[k][sweep, i].
    seats = [np.tile(np.arange(n), (sweeps, 1))]
    last, since = np.full((sweeps, n), np.nan, complex), np.zeros((sweeps, 1), int)
    choices = np.argwhere(is_choice)
    for k in range(1, turn.max() + 1):
        sweep, before = choices[turn[is_choice] == k].T[..., None]
        rows, chains = sweep[:, 0], seats[-1][sweep[:, 0]]
        when, free = seen[sweep, before, chains], is_free[sweep, before, chains]
        old = np.where(when >= since[rows], values[sweep, when.clip(0), chains], last[rows])
        last[rows], since[rows] = old, before + 1
        a, b = old[..., None], values[sweep, before + 1, chains][:, None]
        cost = np.where(a == b, 0, abs(a - b) / (abs(a) + abs(b)))
        cost = np.where(np.isnan(a), _NEVER_USED + np.arange(n)[:, None], cost)
        cost = np.where(np.isnan(b), 0, cost)
        cost = np.where(free[..., None] & free[:, None], cost, np.where(np.eye(n), 0, np.inf))
        seats.append(seats[-1].copy())
        seats[-1][rows] = np.take_along_axis(chains, assignment(cost), axis=1)
    chosen = np.array(seats)[turn, np.arange(sweeps)[:, None]]
    order[:, 1:] = np.take_along_axis(order[:, 1:], chosen, axis=2)


def branch_order(values: np.ndarray, vectors: np.ndarray | None = None) -> np.ndarray:
    """Which slot of values[..., steps, n] each branch has. Vectors are [..., steps, m, n]."""
    shape, (steps, n) = values.shape, values.shape[-2:]
    if not values.size or steps < 2:
        return np.broadcast_to(np.arange(n, dtype=np.int32), shape).copy()
    # Derived: a double value is found to half the digits.
    noise = float(np.finfo(values.dtype).eps) ** 0.5
    values = values.astype(complex).reshape(-1, steps, n)
    # Samples without values go to the end, so that a gap of any length is one long step.
    places = np.argsort(np.isnan(values).all(axis=2), axis=1, kind="stable")
    moved = np.arange(len(values))[:, None], places
    values = values[moved]
    with np.errstate(all="ignore"):
        if vectors is not None:
            is_scalar = vectors.shape[-2] == 1
            vectors = None if is_scalar else balanced(vectors.reshape(*places.shape, -1, n)[moved])
        links = linked(Samples(values.reshape(-1, n), vectors, places.ravel(), steps, noise))
        found = _chained(links.reshape(-1, steps, n))
        if np.isnan(values).any():
            _reseat(found, values)
    order = np.empty(found.shape, np.int32)
    order[moved] = found
    return order.reshape(shape)
