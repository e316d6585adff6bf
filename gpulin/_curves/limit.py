"""The limit on the hits of one call, and the survey that finds an excess before it is stored."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from gpulin._curves.partition import Pairs
from gpulin._curves.spans.table import Spans

# Tuned: so many take about 5 GB to merge and sort. docs/curves.md states the number.
MOST_HITS = 20_000_000
# Tuned: the survey repeats the broad phase, so it waits until the hits have cost far more: this
# share of the limit, and this many for each span.
_SURVEY_SHARE, _SURVEY_HITS_PER_SPAN = 1 / 32, 8
# Tuned: what the survey's sample holds of an input at the limit. It tells an excess of about 3%.
_SAMPLED_HITS = 2**16
# Derived: chance lifts a sum by this many standard deviations less than once in 1e13 times.
_DEVIATIONS = 8


class Meetings(NamedTuple):
    """What some pairs of spans have."""

    span: np.ndarray  # [side, n], with the entries of one pair together
    is_half: np.ndarray  # [n]: whether the entry is one of the two ends of a stretch

    def total(self) -> int:
        return len(self.is_half) - int(np.count_nonzero(self.is_half)) // 2

    def sum_of_squares(self) -> int:
        """No less than that of the pairs' own totals."""
        starts = np.flatnonzero(np.diff(self.span, prepend=-1).any(axis=0))
        return int((np.diff(starts, append=len(self.is_half)) ** 2).sum())


Search: TypeAlias = Callable[[Iterable[Pairs]], Iterable[Meetings]]


class HitLimit:
    """Raises ValueError when the pairs in `chunks` are seen, or foreseen, to have too many hits.

    A hit counts for each pair of spans that has it. The joints within a curve are free. Only chunks
    that can be gone through a second time are surveyed.
    """

    def __init__(self, spans: Spans, chunks: Iterable[Pairs], search: Search) -> None:
        self._chunks, self._search, self._count = chunks, search, 0
        self._most = MOST_HITS + int(np.count_nonzero(spans.joined))
        self._survey_at = _SURVEY_SHARE * MOST_HITS + _SURVEY_HITS_PER_SPAN * len(spans)
        if isinstance(chunks, Iterator):
            self._survey_at = math.inf

    def add(self, found: Meetings) -> None:
        self._count += found.total()
        if self._count > self._most or (self._count > self._survey_at and self._foresees_excess()):
            raise ValueError(
                f"the curves meet more than {MOST_HITS:,} times, which is the limit for one call. "
                "Take a part or a layer of the drawing at a time, and look for stacked copies or "
                "too large a tolerance."
            )

    def _foresees_excess(self) -> bool:
        """Whether a random sample of all the pairs leaves no doubt of it. This is done once."""
        self._survey_at = math.inf
        rng, share = np.random.default_rng(0), min(_SAMPLED_HITS / self._most, 1)

        def sample(pairs: Pairs) -> Pairs:
            kept = np.flatnonzero(rng.random(len(pairs[0])) < share)
            return pairs[0][kept], pairs[1][kept]

        total = squares = 0
        for found in self._search(map(sample, self._chunks)):
            total, squares = total + found.total(), squares + found.sum_of_squares()
            if total - _DEVIATIONS * math.sqrt(squares) > share * self._most:
                return True
        return False
