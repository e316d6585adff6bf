"""Keeps each doubled stretch once.

"Within the tolerance" is not transitive, so a stretch is given up only for one that stays. All the
work is done on parts of the given spans, and the result is cut from those once.
"""

import dataclasses

import numpy as np

from gpulin._curves import broad
from gpulin._curves.jobs.shared import overlap_ends
from gpulin._curves.solve import hits_between, hits_within
from gpulin._curves.spans.arrays import bezier_spans
from gpulin._curves.spans.cut import Pieces, extents, is_whole, pieces_of
from gpulin._curves.spans.parts import Parts, between, difference, meet, union
from gpulin._curves.spans.table import Spans

# Tuned: with more candidate pairs than this, in all and for each span, the first half is cleaned
# before the second is looked at. Then n copies of a curve cost about n pairs, and not n^2 / 2.
_CROWDED_PAIRS, _CROWDED_PAIRS_PER_SPAN = 2**12, 8
# Derived: a longer remnant cannot lie within the tolerance of the two ends that it joins.
_SLIVER_TOLERANCES = 2
# Tuned: the points of a remnant's span that are tested, at most a quarter of the tolerance apart.
_SLIVER_SAMPLES = 9
# Tuned: an overlap leads from one end to another, so the ends that a pass makes can reveal more of
# them where the gap is about the tolerance.
_MOST_PASSES = 4
# Tuned: short curves are first cleaned with up to this many tolerances, each this much smaller.
_FINER_STEPS, _FINER_RATIO = 3, 16


def _is_crowded(spans: Spans, tol: float) -> bool:
    room = _CROWDED_PAIRS + _CROWDED_PAIRS_PER_SPAN * len(spans)
    for pairs, _ in broad.within(spans, tol):
        room -= len(pairs)
        if room < 0:
            return True
    return False


def _on_the_uncut(pieces: Pieces, parts: Parts) -> Parts:
    """Parts of the pieces' spans, as parts of the spans that those were cut from."""
    outer = pieces.parts.take(parts.span)
    return Parts(span=outer.span, u=outer.at(parts.u), v=outer.at(parts.v))


@dataclasses.dataclass(frozen=True)
class _Cleaner:
    """Its methods take and return parts in order."""

    spans: Spans  # with no bulge, so that a part's parameter is linear in its span's
    tol: float
    device: object

    def _less(self, parts: Parts, removed: Parts) -> Parts:
        """The difference, without what only rounding has left."""
        left = difference(parts, removed)
        is_kept = (left.u == 0) & (left.v == 1)
        is_kept[~is_kept] = ~self.spans.stays(*left.take(~is_kept), 0)
        return left.take(is_kept)

    def _not_covered(self, parts: Parts, kept: Parts) -> Parts:
        if not len(parts.span):
            return parts
        pieces, cover = pieces_of(self.spans, parts), pieces_of(self.spans, kept)
        span, u = overlap_ends(hits_between(cover.spans, pieces.spans, self.tol, self.device))
        covered, _ = between(span[1], u[1])
        return self._less(parts, _on_the_uncut(pieces, covered))

    def _first_copies(self, parts: Parts, pieces: Pieces) -> tuple[Parts, Parts]:
        """What doubles nothing before it, and what doubles only stretches that do not stay."""
        span, u = overlap_ends(hits_within(pieces.spans, self.tol, self.device))
        (earlier, earlier_row), (later, later_row) = map(between, span, u)
        loses_cover = np.zeros(span.shape[-1], bool)
        loses_cover[earlier_row[meet(earlier, union(later))]] = True
        later = _on_the_uncut(pieces, later)
        in_doubt = loses_cover[later_row]
        return self._less(parts, later), self._less(later.take(in_doubt), later.take(~in_doubt))

    def _halves(self, parts: Parts) -> tuple[Parts, Parts]:
        """Parted between two curves, if there are two."""
        middle = len(parts.span) // 2
        starts = np.flatnonzero(np.diff(self.spans.curve[parts.span])) + 1
        if len(starts):
            middle = starts[abs(starts - middle).argmin()]
        return parts.take(slice(middle)), parts.take(slice(middle, None))

    def once(self, parts: Parts) -> Parts:
        done = []
        while len(parts.span):
            pieces = pieces_of(self.spans, parts)
            if _is_crowded(pieces.spans, self.tol):
                first, rest = self._halves(parts)
                kept = self.once(first)
            else:
                kept, rest = self._first_copies(parts, pieces)
            if not len(kept.span):  # nothing is known to stay, so nothing may go
                break
            done.append(kept)
            parts = self._not_covered(rest, kept)
        return union(parts, *done)

    def without_slivers(self, parts: Parts) -> Parts:
        """Drops the short remnants that lie within the tolerance of a longer piece."""
        pieces = pieces_of(self.spans, parts)
        table = pieces.spans
        extent = extents(table.controls, table.start[table.first])
        radius = table.spot_radius(table.first[:-1], 0)
        is_short = extent <= _SLIVER_TOLERANCES * radius.max(initial=self.tol)
        is_sliver = is_short & ~is_whole(self.spans, parts)[pieces.parent]
        if not is_sliver.any():
            return parts
        at = np.repeat(np.flatnonzero(is_sliver[table.curve]), _SLIVER_SAMPLES)
        points = table.point(at, np.resize(np.linspace(0, 1, _SLIVER_SAMPLES), len(at)))
        samples = dataclasses.replace(
            bezier_spans(points[:, None], None), rounding=radius[table.curve[at]]
        )
        hits = hits_between(samples, table.take(np.flatnonzero(~is_sliver)), self.tol, self.device)
        is_sliver[table.curve[np.delete(at, hits.i)]] = False
        return union(pieces.parts.take(~is_sliver[table.curve]))


def _finer_tolerances(spans: Spans, tol: float) -> list[float]:
    """A curve that is hardly longer than the tolerance has only hits, and needs a smaller one."""
    extent = extents(spans.controls, spans.start[spans.first])
    finer = tol / _FINER_RATIO ** np.arange(_FINER_STEPS, 0, -1)
    return [t for t in finer if ((extent > 2 * t) & (extent <= 2 * _FINER_RATIO * t)).any()]


def without_overlaps(spans: Spans, tol: float, device: object) -> Pieces:
    plain, parts = dataclasses.replace(spans, bulge=np.zeros(len(spans))), Parts.whole(spans)
    for finer in [0.0, *_finer_tolerances(spans, tol)]:
        parts = _Cleaner(plain, finer, device).once(parts)
    cleaner = _Cleaner(plain, tol, device)
    if not tol:
        return pieces_of(spans, cleaner.without_slivers(parts))
    for _ in range(_MOST_PASSES):
        before, parts = parts, cleaner.without_slivers(cleaner.once(parts))
        if all(map(np.array_equal, before, parts)):
            break
    return pieces_of(spans, parts)
