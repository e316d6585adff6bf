"""The closed curves that enclose what a set encloses."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpulin._curves.jobs.graph import Tour
from gpulin._curves.jobs.loops import Loops, widest_gaps
from gpulin._curves.jobs.strands import JOINED_GAPS, Strands
from gpulin._curves.points.tables import once_for_each_set
from gpulin._curves.spans import ragged
from gpulin._curves.spans.cut import pieces_of
from gpulin._curves.spans.parts import Parts
from gpulin._curves.spans.table import Spans

# Tuned: with a gap above this share of its own diagonal, a loop is taken to be open by design. It
# allows for three decimals in a hole of half a unit.
_OPEN_BY_DESIGN = 2e-3


class _Outline(NamedTuple):
    spans: Spans
    doubts: list[str]  # what a user would not expect


def _where(strands: Strands, ends: Sequence[int]) -> str:
    x, y = strands.xy[ends[0]]
    return f"at ({x:.8g}, {y:.8g})" + (f" and {len(ends) - 1:,} more" if len(ends) > 1 else "")


def _closed_curves(strands: Strands, tours: Sequence[Tour]) -> Spans:
    """A curve for each tour, with a line across each gap. Span k has the parameters k to k + 1."""
    given, ends = strands.spans, np.concatenate(tours)
    first = ragged.offsets(np.array([len(tour) for tour in tours]))
    across = np.stack([strands.xy[ends ^ 1], strands.xy[ends[ragged.following(first)]]], axis=1)
    has_gap = (across[:, 0] != across[:, 1]).any(axis=1)
    # The lines follow the given spans in one table, and each follows its strand in the tour.
    controls = np.vstack([given.controls, np.insert(across, 2, 1, axis=2).reshape(-1, 3)])
    degree = np.append(given.degree, np.ones(len(ends), given.degree.dtype))
    starts = np.stack([given.first[ends // 2], len(given) + np.arange(len(ends))], axis=1)
    counts = np.stack([given.count[ends // 2], has_gap], axis=1)
    is_reversed = np.stack([ends % 2 == 1, np.zeros_like(has_gap)], axis=1).ravel()
    at = ragged.directed_ranges(starts.ravel(), counts.ravel(), is_reversed)
    is_reversed = np.repeat(is_reversed, counts.ravel())
    rows = ragged.directed_ranges(ragged.offsets(degree + 1)[at], degree[at] + 1, is_reversed)
    count = np.add.reduceat(counts.sum(axis=1), first[:-1])
    lo = ragged.ranges(0 * count, count).astype(float)
    return Spans(
        controls=controls[rows],
        degree=degree[at],
        lo=lo,
        hi=lo + 1,
        bulge=np.zeros(len(at)),
        joined=np.ones(len(at), bool),
        count=count,
        rounding=ragged.fold(np.maximum, given.rounding[ends // 2], first),
    )


def _narrow_gaps(strands: Strands, node: np.ndarray, tours: Sequence[Tour]) -> list[int]:
    """An end at the gap of each further loop that is not closed, and not open by design."""
    wider = strands.nodes((*JOINED_GAPS, _OPEN_BY_DESIGN))
    if wider.max() == node.max():
        return []
    taken = {end // 2 for tour in tours for end in tour}
    further = [t for t in Loops(strands, wider, None, True).tours if t[0] // 2 not in taken]
    share, end = widest_gaps(strands, further)
    return end[(share > 0) & (share <= _OPEN_BY_DESIGN)].tolist()


def _find_outline(spans: Spans, parent: np.ndarray | None, by_parity: bool) -> _Outline:
    runs = pieces_of(spans, Parts.whole(spans), ~spans.joined)  # a spline may have jumps
    is_closed = runs.spans.joined[runs.spans.first[1:] - 1]
    outline, is_open = runs.spans.take(np.flatnonzero(is_closed)), np.flatnonzero(~is_closed)
    corner = spans.controls[:, :2].min(axis=0)
    diagonal = float(np.hypot(*(spans.controls[:, :2].max(axis=0) - corner)))
    strands = Strands(runs.spans.take(is_open), corner, diagonal or 1.0)
    node = strands.nodes(JOINED_GAPS)
    loops = Loops(strands, node, None if parent is None else parent[runs.parent[is_open]], by_parity)
    share, _ = widest_gaps(strands, loops.tours)
    tours = [loops.tours[k] for k in np.flatnonzero(share <= _OPEN_BY_DESIGN)]
    if tours:
        outline = Spans.concatenate([outline, _closed_curves(strands, tours)])
    doubts = []
    if loops.branchings:
        doubts.append(
            f"open curves form loops that branch, {_where(strands, loops.branchings)}. Only the "
            "outer boundary of such loops was used. Leave out the curves that are no outline."
        )
    if gaps := _narrow_gaps(strands, node, tours):
        doubts.append(
            f"open curves nearly form a loop, but leave a gap {_where(strands, gaps)}. It is "
            "wider than the rounding of a file, so that loop encloses nothing."
        )
    elif not len(outline):
        doubts.append("no curve is closed, and no open curves form a loop end to end, so nothing is enclosed")
    return _Outline(spans=outline, doubts=doubts)


@once_for_each_set
def _outlines_found(spans: Spans) -> dict[bool, _Outline]:
    return {}


def outline_of(spans: Spans, parent: np.ndarray | None, by_parity: bool) -> Spans:
    """The closed curves, and the loops of open ones. It warns the caller of a public method.

    `parent` is that of a set of pieces. With `by_parity`, the directions will not matter.
    """
    if spans.joined.all():
        return spans
    found = _outlines_found(spans)
    if by_parity not in found:
        found[by_parity] = _find_outline(spans, parent, by_parity)
    for doubt in found[by_parity].doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    return found[by_parity].spans
