"""Notices open curves that form no loop end to end, and yet look as if they enclosed something."""

import numpy as np

from gpulin._curves.graph import components
from gpulin._curves.jobs import graph
from gpulin._curves.jobs.overlaps import without_overlaps
from gpulin._curves.jobs.strands import JOINED_GAPS, Strands
from gpulin._curves.solve import hits_between, hits_within
from gpulin._curves.spans.arrays import bezier_spans
from gpulin._curves.spans.cut import divide, pieces_of
from gpulin._curves.spans.table import Spans

# Tuned: more spans than this could cross too often for a quick check. docs/jobs.md has the number.
_MOST_SPANS = 1000


def _split(spans: Spans) -> Spans:
    spans = without_overlaps(spans, 0, None).spans
    a, b = hits_within(spans, 0, None)._origin.sides
    return pieces_of(spans, *divide(spans, np.append(a.at, b.at), np.append(a.u, b.u), 0)).spans


def doubts_about(ignored: Spans, edge: Spans, corner: np.ndarray, diagonal: float) -> list[str]:
    """A loop may also close along the `edge` of the outline, as when a shared side was removed."""
    if len(ignored) > _MOST_SPANS:
        return [f"{len(ignored.count):,} open curves are on no loop, and so enclose nothing."]
    pieces = Strands(_split(ignored), corner, diagonal)
    node, long_enough = pieces.nodes(JOINED_GAPS[:1]), np.flatnonzero(pieces.has_length)
    on_edge = hits_between(bezier_spans(pieces.xy[:, None], None), edge, 0, None)
    count = node.max() + 1  # each curve of the edge is a node too, and takes in those on it
    node = components(count + len(edge.count), np.stack([node[on_edge.i], count + on_edge.j]))[node]
    start, end = graph.meshes(node, long_enough)[node.reshape(-1, 2)[long_enough].T]
    on_loops = long_enough[start == end]
    if not len(on_loops):
        return []
    x, y = pieces.xy[2 * on_loops[0]]
    return [
        f"open curves at ({x:.10g}, {y:.10g}) are ignored, because they form no loop end to end. "
        "They would form one if they were split where they meet other curves."
    ]
