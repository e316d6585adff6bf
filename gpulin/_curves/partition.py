"""The broad phase for spans whose octagons overlap too much. See kernels/cpu/partition.cc."""

from collections.abc import Iterator

import numpy as np

from gpulin._backend.library import library
from gpulin._curves.spans.table import Spans

# Derived: the kernels take two spans to meet within the largest of tol and their roundings, and add
# a noise of up to the larger rounding. So each needs half of tol and two roundings. The rest of
# these factors is a margin for the errors in the kernels' distances.
_REACH_IN_TOL, _REACH_IN_ROUNDINGS = 0.5625, 3
# Tuned: room for the tasks that cuts leave, 3 for each level. Even cuts need under 100 levels.
_SPARE_TASKS = 2**12

_PAIR_TASK = np.dtype([("runs", np.int64, 4), ("listed", np.int64)])  # as in partition.cc


def partitioned_pairs(
    spans: Spans, octagons: np.ndarray, tol: float, numbers: np.ndarray, runs: np.ndarray, most: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The pairs that may meet, `most` at a time. This reorders `numbers`.

    A row (a, a_end, b, b_end) of `runs` asks for the pairs between the spans numbers[a:a_end] and
    numbers[b:b_end], or for those within the first if a == b.
    """
    reach = _REACH_IN_TOL * tol + _REACH_IN_ROUNDINGS * spans.rounding[spans.curve]
    controls = np.ascontiguousarray(spans.controls)
    table = np.array([x.ctypes.data for x in (controls, spans.start, reach, octagons)], np.uintp)
    stack, waiting = np.zeros(len(runs) + _SPARE_TASKS, _PAIR_TASK), np.array([len(runs)])
    stack["runs"][: len(runs)] = runs
    while waiting[0]:
        pairs = np.empty((2, most), np.int64)
        addresses = (x.ctypes.data for x in (table, numbers, stack, waiting, pairs))
        count = library().gpulin_partition_pairs(*addresses, len(stack), most)
        yield pairs[0, :count], pairs[1, :count]
