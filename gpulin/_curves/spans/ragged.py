"""Rows of different lengths, stored one after another."""

import numpy as np

# Tuned: reduceat has an overhead for each row, so rows up to this length are folded by columns.
_SHORT_ROW = 4


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each row starts, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.intp)
    np.cumsum(counts, out=starts[1:])
    return starts


def owners(counts: np.ndarray) -> np.ndarray:
    """The row of each entry."""
    return np.repeat(np.arange(len(counts)), counts)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """arange(start, start + count) for each row."""
    ends = offsets(counts)
    return np.repeat(starts - ends[:-1], counts) + np.arange(ends[-1])


def directed_ranges(starts: np.ndarray, counts: np.ndarray, is_reversed: np.ndarray) -> np.ndarray:
    """As ranges(), with some of the rows backwards."""
    forwards = ranges(starts, counts)
    backwards = np.repeat(2 * starts + counts - 1, counts) - forwards
    return np.where(np.repeat(is_reversed, counts), backwards, forwards)


def following(starts: np.ndarray) -> np.ndarray:
    """The entry after each, where a row's first comes after its last. No row is empty."""
    after = np.arange(1, starts[-1] + 1)
    after[starts[1:] - 1] = starts[:-1]
    return after


def fold(operation: np.ufunc, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The minimum, say, of each row of values[..., entries]. No row is empty."""
    counts = np.diff(starts)
    if not len(counts):
        return values[..., :0]
    if counts.max() > _SHORT_ROW:
        return operation.reduceat(values, starts[:-1], axis=-1)
    if counts.min() == counts.max():
        columns = [values[..., k :: counts[0]] for k in range(counts[0])]
    else:
        columns = [
            values.take(starts[:-1] + np.minimum(k, counts - 1), -1) for k in range(_SHORT_ROW)
        ]
    folded = columns[0].copy()
    for column in columns[1:]:
        operation(folded, column, out=folded)
    return folded
