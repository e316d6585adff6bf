"""Decides which value of a new sample continues each branch. Costs act as log-likelihoods."""

import numpy as np

from gpulin._sweeps.forecast import Past, even_misfit, uneven_misfits

# Tuned: a misfit costs its square up to one step, and its logarithm beyond, so that a branch which
# jumps cannot displace the others. A right angle between vectors costs as much as seven steps.
_VALUE_WEIGHT, _VECTOR_WEIGHT = 3, 12
# Tuned: the misfit of a good forecast. If all are as good, no other length of step is tried.
_GOOD_MISFIT = 0.05
# Tuned: when lengths of step are compared, one value that fits none counts for no more than this.
_MOST_BLAME = 16
# Tuned: the weight of an unlikely length of step, against the misfits that it explains.
_SURPRISE_WEIGHT = 2
# Tuned: a branch that was missing from the last sample yields to one that misses by about a step.
_ABSENCE = 3
# Tuned: a value so many steps away, and beyond another one, starts a new branch if a slot is free.
_JUMP = 10
# Derived: the square of a misfit must not overflow.
_LARGEST_MISFIT = 1e100
# Derived: this exceeds the cost of the largest misfit, 3 log(1e200), with all that is added to it.
_NEW_BRANCH = 2000


def assignment(cost: np.ndarray) -> np.ndarray:
    """The column for each row that makes the sum least, for each matrix of cost[rows, n, n]."""
    columns = cost.argmin(axis=2)
    if len(contested := np.flatnonzero(~is_permutation(columns))):
        from scipy.optimize import linear_sum_assignment  # slow to import

        columns[contested] = [linear_sum_assignment(cost[k])[1] for k in contested]
    return columns


def is_permutation(slots: np.ndarray) -> np.ndarray:
    return (np.sort(slots, axis=-1) == np.arange(slots.shape[-1])).all(axis=-1)


def _blame(misfit: np.ndarray, angles: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """How badly a forecast explains a sample, without the work of an assignment.

    Only as many of the best branches and values are `counted` as there will be pairs.
    """
    each = np.log(1 + (misfit.astype(np.float32) / _GOOD_MISFIT) ** 2) + angles
    each = np.fmin(each, _MOST_BLAME)
    # NumPy reduces a leading axis far faster than a short last one.
    by_branch, by_value = (np.moveaxis(each, axis, 0).copy().min(axis=0) for axis in (2, 1))
    return ((np.sort(by_branch) + np.sort(by_value)) * counted).sum(axis=1) / 2


def _misfit(past: Past, new: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """That of even steps, unless another length of step explains the sample better."""
    misfit, spread = even_misfit(past, new)
    is_poor = (np.fmin.reduce(misfit, axis=2) > _GOOD_MISFIT) & ~np.isnan(past.values[1])
    if not len(rows := np.flatnonzero(is_poor.any(axis=1))):
        return misfit
    past = past._replace(values=past.values[:, rows], ago=past.ago[:, rows])
    pairs = np.minimum(*((~np.isnan(x)).sum(axis=1) for x in (past.values[0], new[rows])))
    angles, counted = angles[rows].astype(np.float32), np.arange(new.shape[1]) < pairs[:, None]
    least = _blame(misfit[rows], angles, counted)
    for other, length, surprise in uneven_misfits(past, new[rows], spread[rows]):
        blame = _blame(other, angles, counted) + _SURPRISE_WEIGHT * surprise
        k = np.flatnonzero(blame < least)
        least[k] = blame[k]
        misfit[rows[k]] = other[k] / np.maximum(abs(length[k]), 1)[:, None, None]
    return misfit


def matched(past: Past, new: np.ndarray, sines: np.ndarray | None) -> np.ndarray:
    """The slot of new[rows, n] that each branch goes on in. One that ends gets an unused slot."""
    angles = np.zeros((len(new), 1, 1)) if sines is None else _VECTOR_WEIGHT * sines
    misfit = np.fmin(_misfit(past, new, angles), _LARGEST_MISFIT)
    cost = _VALUE_WEIGHT * np.log1p(misfit**2) + angles
    is_free, is_unused = np.isnan(past.values[0]), np.isnan(new)
    cost += _ABSENCE * (past.ago[0] > np.fmin.reduce(past.ago[0], axis=1, keepdims=True))[..., None]
    if is_free.any():
        is_jump = (misfit > _JUMP) & (misfit > misfit.min(axis=2, keepdims=True))
        cost += _NEW_BRANCH * (is_jump & is_free.any(axis=1)[:, None, None])
        cost[is_free] = _NEW_BRANCH
    return assignment(np.where(is_unused[:, None], 0, cost))
