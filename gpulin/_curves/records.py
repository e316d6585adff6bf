"""What the kernels read and report. kernels/curves/records.h has the same names."""

import enum
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Event(enum.IntEnum):
    CROSS = 0
    TOUCH = 1
    OVERLAP = 2  # comes twice in a row, for the start and the end of the shared stretch
    GRAZE = 3  # likewise, for a stretch that is only the neighbourhood of one touch
    ABREAST = 4  # likewise, after a contact of a span too short to have an overlap of its own


class Undecided(enum.IntEnum):
    """Why a kernel gave up on a pair. These are negative, since they stand in place of a count."""

    DOUBTFUL = -1  # the fast path leaves it to the careful one, so no user sees this
    TOO_MANY = -2
    TOO_DEEP = -3


REASONS = {
    Undecided.TOO_MANY: "the curves come together at more places than their degrees allow",
    Undecided.TOO_DEEP: "the curves could not be told apart in double precision",
}

# Every field is a double, so that the kernels can take a row of records as an array of doubles.
SPAN_HEADER = np.dtype([("degree", float), ("rounding", float)])
EVENT_RECORD = np.dtype([("u", float, 2), ("error", float, 2), ("xy", float, 2), ("code", float)])


@functools.cache
def span_record(degree: int) -> np.dtype:
    """A header, and then the x, y and weight of each control point."""
    return np.dtype([*SPAN_HEADER.descr, ("controls", float, (degree + 1, 3))])


def doubles_in(record: np.dtype) -> int:
    return record.itemsize // np.dtype(float).itemsize


class Events(NamedTuple):
    """Where spans meet. `span`, `u` and `error` are [side, n], where the side is a or b."""

    span: np.ndarray
    u: np.ndarray  # the span's own parameter, from 0 to 1
    error: np.ndarray  # of u
    xy: np.ndarray  # [2, n]
    code: np.ndarray  # [n] of Event
    is_careful: np.ndarray  # [n]: whether the fast path left its pair to the careful one

    @staticmethod
    def from_records(span: np.ndarray, batches: Sequence[np.ndarray], fast: int) -> "Events":
        """From arrays of EVENT_RECORD, laid end to end, whose first `fast` are the fast path's."""

        def field(name: str) -> np.ndarray:
            contiguous = np.empty((*EVENT_RECORD[name].shape, span.shape[1]))
            return np.concatenate([batch[name].T for batch in batches], axis=-1, out=contiguous)

        code, is_careful = field("code").astype(np.int8), np.ones(span.shape[1], bool)
        is_careful[: sum(map(len, batches[:fast]))] = False
        return Events(span, field("u"), field("error"), field("xy"), code, is_careful)

    @staticmethod
    def concatenate(*parts: "Events") -> "Events":
        return Events(*(np.concatenate(x, axis=-1) for x in zip(*parts, strict=True)))

    def take(self, index: np.ndarray) -> "Events":
        return Events(*(x.take(index, axis=-1) for x in self))


class Found(NamedTuple):
    """Where whole curves meet."""

    hits: Events  # each a CROSS or a TOUCH
    starts: Events  # of the overlaps
    ends: Events


class UndecidedPairs(NamedTuple):
    span: np.ndarray  # [side, n]
    code: np.ndarray  # [n] of Undecided
