"""The broad phase for spans whose octagons overlap too much. See kernels/cpu/partition.cc."""

import functools
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from gpulin._backend.library import library
from gpulin._curves.spans.table import Spans

Pairs: TypeAlias = tuple[np.ndarray, np.ndarray]

# Derived: the kernels take two spans to meet within the largest of tol and their roundings, and add
# a noise of up to the larger rounding. So each needs half of tol and two roundings. The rest of
# these factors is a margin for the errors in the kernels' distances.
_REACH_IN_TOL, _REACH_IN_ROUNDINGS = 0.5625, 3
# Tuned: room for the tasks that cuts leave, 3 for each level. Even cuts need under 100 levels.
_SPARE_TASKS = 2**12

_PAIR_TASK = np.dtype([("runs", np.int64, 4), ("listed", np.int64)])  # as in partition.cc


class Partition:
    """Finds pairs among the spans of one table, given their octagons for the same tolerance."""

    def __init__(self, spans: Spans, octagons: np.ndarray, tol: float) -> None:
        self._spans, self._octagons, self._tol = spans, octagons, tol

    @functools.cached_property
    def _table(self) -> tuple[np.ndarray, ...]:
        """The arrays of SpanTable in kernels/cpu/cuts.h."""
        spans = self._spans
        reach = _REACH_IN_TOL * self._tol + _REACH_IN_ROUNDINGS * spans.rounding[spans.curve]
        return np.ascontiguousarray(spans.controls), spans.start, reach, self._octagons

    def pairs(self, numbers: np.ndarray, runs: np.ndarray, most: int) -> Iterator[Pairs]:
        """The pairs that may meet, `most` at a time. This reorders `numbers`.

        A row (a, a_end, b, b_end) of `runs` asks for the pairs between the spans numbers[a:a_end]
        and numbers[b:b_end], or for those within the first if a == b.
        """
        table = np.array([x.ctypes.data for x in self._table], np.uintp)
        stack, waiting = np.empty(len(runs) + _SPARE_TASKS, _PAIR_TASK), np.array([len(runs)])
        stack["runs"][: len(runs)], stack["listed"][: len(runs)] = runs, 0
        while waiting[0]:
            pairs = np.empty((2, most), np.int64)
            addresses = (x.ctypes.data for x in (table, numbers, stack, waiting, pairs))
            count = library().gpulin_partition_pairs(*addresses, len(stack), most)
            yield pairs[0, :count], pairs[1, :count]

    def count_kept(self, p: np.ndarray, q: np.ndarray) -> int:
        """How many of the given pairs may meet."""
        runs = 2 * np.arange(len(p))[:, None] + [0, 1, 1, 2]
        return sum(len(kept) for kept, _ in self.pairs(np.c_[p, q].ravel(), runs, len(p)))
