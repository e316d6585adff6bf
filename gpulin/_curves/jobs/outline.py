"""The edge of what a set encloses: its closed curves, and the loops of its open ones."""

import dataclasses
import warnings
from typing import NamedTuple

import numpy as np

from gpulin._curves.jobs.graph import both_ends
from gpulin._curves.jobs.ignored import doubts_about
from gpulin._curves.jobs.loops import OPEN_BY_DESIGN, Loops, find_loops, hubs
from gpulin._curves.jobs.strands import JOINED_GAPS, Strands
from gpulin._curves.points.tables import once_for_each_set
from gpulin._curves.solve import hits_within
from gpulin._curves.spans import ragged
from gpulin._curves.spans.arrays import bezier_spans
from gpulin._curves.spans.cut import pieces_of
from gpulin._curves.spans.parts import Parts
from gpulin._curves.spans.table import Spans


class Outline(NamedTuple):
    """A winding number is a sum over spans, so the curves of a loop need be in no order."""

    edge: Spans
    directed: Spans  # the loops that run one way
    undirected: Spans  # the others, of whose winding numbers only the parity counts
    doubts: tuple[str, ...] = ()  # what a user would not expect


def _where(strands: Strands, ends: np.ndarray) -> str:
    x, y = strands.xy[ends[0]]
    return f"at ({x:.10g}, {y:.10g})" + (f" and {len(ends) - 1:,} more" if len(ends) > 1 else "")


def _as_loops(strands: Strands, node: np.ndarray, entry: np.ndarray) -> Spans:
    """The strands, turned to start at the ends `entry`, and lines across their gaps."""
    spans, is_reversed = strands.spans.take(entry // 2), entry % 2 == 1
    rows = spans.start[spans.first]
    turned = dataclasses.replace(
        spans,
        controls=spans.controls[ragged.directed_ranges(rows[:-1], np.diff(rows), is_reversed)],
        degree=spans.degree[ragged.directed_ranges(spans.first[:-1], spans.count, is_reversed)],
        bulge=np.zeros(len(spans)),
    )
    ends = np.append(entry, entry ^ 1)
    lines = strands.xy[np.stack([hubs(node, ends), ends], axis=1)]
    lines[len(entry) :] = lines[len(entry) :, ::-1]
    has_gap = (lines[:, 0] != lines[:, 1]).any(axis=1)
    rounding = np.tile(spans.rounding, 2)[has_gap]
    bridges = dataclasses.replace(bezier_spans(lines[has_gap], None), rounding=rounding)
    return Spans.concatenate([turned, bridges])


def _crosses_itself(strands: Strands, loops: Loops, at: np.ndarray) -> np.ndarray:
    """For these strands of plain loops: whether its loop meets itself away from its nodes."""
    strand, (_, loop) = loops.entry[at] // 2, np.unique(loops.mesh[at], return_inverse=True)
    hits = hits_within(strands.spans.take(strand), 0, None, groups=loop)
    pair = strand[np.stack([hits.i, hits.j])]
    from_end = abs(strands.place.reshape(-1, 2)[pair] - strands.scaled(hits.xy)[:, None])
    is_at_node = (from_end.min(axis=2) <= JOINED_GAPS[-1] + strands.radius.max()).all(axis=0)
    return np.isin(loop, loop[hits.i[~is_at_node]])


def _narrow_gaps(strands: Strands, node: np.ndarray, loops: Loops) -> np.ndarray:
    """An end at each gap that keeps a loop open, but is too narrow to be meant."""
    wider = strands.nodes((*JOINED_GAPS, OPEN_BY_DESIGN))
    if wider.max() == node.max():
        return np.empty(0, np.intp)
    further = find_loops(strands, wider)
    is_known = np.isin(further.mesh, further.mesh[np.isin(further.entry // 2, loops.entry // 2)])
    ends = both_ends(further.entry[~is_known] // 2)
    return ends[node[ends] != node[hubs(wider, ends)]]


def _ignored(strands: Strands, node: np.ndarray, loops: Loops) -> Spans:
    """The strands that are on no loop, apart from points and copies."""
    counts = strands.has_length & strands.is_original(node)
    return strands.spans.take(np.setdiff1d(np.flatnonzero(counts), loops.entry // 2))


@once_for_each_set
def _find_outline(spans: Spans) -> Outline:
    runs = pieces_of(spans, Parts.whole(spans), ~spans.joined).spans  # a spline may have jumps
    corner = spans.controls[:, :2].min(axis=0)
    diagonal = float(np.hypot(*(spans.controls[:, :2].max(axis=0) - corner)))
    strands = Strands(runs.take(np.flatnonzero(~runs.is_closed)), corner, diagonal or 1.0)
    node = strands.nodes(JOINED_GAPS)
    loops = find_loops(strands, node)
    # Parity would lose what a loop winds round twice, so it keeps the direction of its walk.
    is_directed, walked = ~loops.is_mixed, np.flatnonzero(loops.is_mixed & loops.is_plain)
    if len(walked):
        is_directed[walked] = _crosses_itself(strands, loops, walked)
    closed = runs.take(np.flatnonzero(runs.is_closed))
    directed = Spans.concatenate([closed, _as_loops(strands, node, loops.entry[is_directed])])
    undirected = _as_loops(strands, node, loops.entry[~is_directed])
    doubts = []
    if len(loops.forks):
        doubts.append(
            f"open curves form loops that fork {_where(strands, loops.forks)}. Only the outer "
            "boundary of such loops counts. Leave out the curves that are no part of the outline."
        )
    if len(gaps := _narrow_gaps(strands, node, loops)):
        doubts.append(
            f"open curves nearly form a loop, but leave a gap {_where(strands, gaps)}. It is "
            "wider than the rounding of a file, so that loop encloses nothing."
        )
    edge = Spans.concatenate([directed, undirected]) if len(undirected) else directed
    if not len(edge):
        loose = gaps if len(gaps) else np.flatnonzero(np.bincount(node)[node] == 1)
        hint = f" There is a loose end {_where(strands, loose)}." if len(loose) else ""
        raise ValueError(
            "these curves enclose nothing: none is closed, and they form no loop end to end." + hint
        )
    if not doubts and len(ignored := _ignored(strands, node, loops)):
        doubts = doubts_about(ignored, edge, corner, diagonal)
    return Outline(edge=edge, directed=directed, undirected=undirected, doubts=tuple(doubts))


def outline_of(spans: Spans) -> Outline:
    """It warns the caller of a public method."""
    if spans.joined.all():
        return Outline(edge=spans, directed=spans, undirected=spans.take(np.empty(0, np.intp)))
    outline = _find_outline(spans)
    for doubt in outline.doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    return outline
