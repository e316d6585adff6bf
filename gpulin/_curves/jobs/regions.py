"""What an outline encloses: points, and the pieces of curves."""

import numpy as np

from gpulin._curves.jobs.outline import Outline
from gpulin._curves.jobs.shared import overlap_ends
from gpulin._curves.points.winding import winding_numbers
from gpulin._curves.solve import hits_between
from gpulin._curves.spans import ragged
from gpulin._curves.spans.cut import Pieces, divide, extents, pieces_of
from gpulin._curves.spans.parts import Parts, between, fused, meet, union
from gpulin._curves.spans.table import Spans

# Tuned: the shares of a part at which it is tested, each only if those before are on the edge.
_PROBES = (0.5, 0.191, 0.854)


def is_by_parity(rule: object) -> bool:
    if not isinstance(rule, str) or rule not in ("nonzero", "evenodd"):
        raise ValueError(f'rule must be "nonzero" or "evenodd", not {rule!r}')
    return rule == "evenodd"


def _locate(
    outline: Outline, points: np.ndarray, by_parity: bool, device: object
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each point is enclosed, and whether it is so by lying on the edge."""
    number, on_edge = winding_numbers(outline.directed, points, device)
    if len(outline.undirected):  # such a loop runs against whatever else winds round the point
        more = winding_numbers(outline.undirected, points, device)
        number, on_edge = abs(number) - (more.number & 1), on_edge | more.on_edge
    return on_edge | ((number & 1 if by_parity else number) != 0), on_edge


def contains(outline: Outline, points: np.ndarray, by_parity: bool, device: object) -> np.ndarray:
    is_enclosed, _ = _locate(outline, points, by_parity, device)
    return is_enclosed


def _are_enclosed(
    outline: Outline, spans: Spans, parts: Parts, by_parity: bool, device: object
) -> np.ndarray:
    """For parts that do not cross the edge. A point on the edge says nothing of the rest."""
    is_enclosed, left = np.ones(len(parts.span), bool), np.arange(len(parts.span))
    for share in _PROBES:
        points = spans.point(parts.span, parts.at(share))
        is_enclosed[left], on_edge = _locate(outline, points, by_parity, device)
        left, parts = left[on_edge], parts.take(on_edge)
        if not len(left):
            break
    return is_enclosed


def _stretches(spans: Spans, parts: Parts, ends_at_cut: np.ndarray) -> np.ndarray:
    """A number for each part, which is the same from one cut to the next, and over a seam."""
    first = np.searchsorted(parts.span, spans.first)
    is_last = ends_at_cut | ~spans.joined[parts.span]
    wraps = np.flatnonzero(~is_last[first[1:] - 1])
    is_last[first[1:] - 1] = True
    stretch = ragged.offsets(is_last)[:-1]
    number = np.arange(len(stretch))
    number[stretch[first[wraps + 1] - 1]] = stretch[first[wraps]]
    return number[stretch]


def _longest(spans: Spans, parts: Parts, stretch: np.ndarray) -> np.ndarray:
    """A long part of each stretch. A short one beside a cut may be too near the edge to tell."""
    length = (parts.v - parts.u) * extents(spans.controls, spans.start)[parts.span]
    most, chosen = np.zeros(len(stretch)), np.full(len(stretch), -1)
    np.maximum.at(most, stretch, length)
    is_longest = length == most[stretch]
    chosen[stretch[is_longest]] = np.flatnonzero(is_longest)
    return chosen[chosen >= 0]


def clip(outline: Outline, spans: Spans, inside: bool, by_parity: bool, device: object) -> Pieces:
    """One point decides for each stretch between two hits, and only what is kept is cut out."""
    hits = hits_between(spans, outline.edge, 0, device)
    cuts, _ = hits._origin.sides
    parts, ends_at_cut = divide(spans, cuts.at, cuts.u, 0)
    if spans.joined.any():
        stretch = _stretches(spans, parts, ends_at_cut)
        tested = _longest(spans, parts, stretch)
    else:
        stretch = tested = np.arange(len(parts.span))
    probes = parts.take(tested)
    is_inside = np.ones(len(stretch), bool)
    if len(hits.overlaps):  # what runs along the edge is inside
        span, u = overlap_ends(hits)
        shared, _ = between(span[0], u[0])
        middle = probes.at(0.5)
        is_off = ~meet(probes._replace(u=middle, v=middle), union(shared))
        tested, probes = tested[is_off], probes.take(is_off)
    is_inside[stretch[tested]] = _are_enclosed(outline, spans, probes, by_parity, device)
    return pieces_of(spans, fused(parts.take(np.flatnonzero(is_inside[stretch] == inside))))
