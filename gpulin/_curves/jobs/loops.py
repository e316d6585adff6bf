"""Finds the loops that open curves form end to end."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpulin._curves.jobs import graph
from gpulin._curves.jobs.graph import Nodes, Tour
from gpulin._curves.jobs.strands import Strands
from gpulin._curves.spans import ragged


def _all_in(tours: Sequence[Tour]) -> set[int]:
    return {end // 2 for tour in tours for end in tour}


class Loops:
    """The `tours` of the strands, and an end at which each tangle of them branches.

    `parent` tells the pieces of one curve, if the strands were cut from longer ones.
    """

    def __init__(
        self, strands: Strands, node: np.ndarray, parent: np.ndarray | None, by_parity: bool
    ) -> None:
        self.tours: list[Tour] = []
        self.branchings: list[int] = []
        self._strands, self._by_parity = strands, by_parity
        self._original, self._length = strands.originals(node).tolist(), strands.length.tolist()
        # An end that is alone at its node is on no loop, and hatch lines have only such ends.
        edges = np.flatnonzero((np.bincount(node)[node] > 1).reshape(-1, 2).all(axis=1)).tolist()
        self._node: list[int] = node.tolist()
        self._kin: list[tuple[int, int]] = []
        if parent is not None:
            self._kin = list(zip(self._node, np.repeat(parent, 2).tolist(), strict=True))
            edges = self._take_loops_that_were_cut(edges)
        for block in graph.blocks(self._node, edges):
            self._take_block(block)

    def _take_loops_that_were_cut(self, edges: list[int]) -> list[int]:
        """Whatever else ends on them, they are as they were. Returns the other edges."""
        for block in graph.blocks(self._kin, edges):
            if graph.is_balanced(self._kin, block):
                self.tours += graph.tours(self._kin, block, forwards=True)
        taken = _all_in(self.tours)
        return [edge for edge in edges if edge not in taken]

    def _by_most_of_its_length(self, tour: Tour) -> Tour:
        """A tie goes to the curve with the lowest index."""
        lead = sum(self._length[end // 2] * (-1 if end % 2 else 1) for end in tour)
        is_forwards = lead > 0 if lead else min(tour) % 2 == 0
        return tour if is_forwards else [end ^ 1 for end in reversed(tour)]

    def _plain_loops(self, node: Nodes, edges: list[int]) -> list[Tour] | None:
        """Those of the edges, or None if any of them branches."""
        blocks = list(graph.blocks(node, edges))
        if any(graph.degrees(node, block) != {2} for block in blocks):
            return None
        return [self._by_most_of_its_length(t) for b in blocks for t in graph.tours(node, b)]

    def _as_before_the_cuts(self, block: list[int]) -> Nodes:
        """The nodes, with one of their own for pieces that go on into each other."""
        node: dict = {}
        for key, ends in graph.by_node(self._kin, graph.both_ends(block)).items():
            goes_on = sorted(end % 2 for end in ends) == [0, 1]
            node.update({end: key if goes_on else self._node[end] for end in ends})
        return node

    def _readings(self, block: list[int]) -> Iterator[list[Tour] | None]:
        """The ways to see a block as loops, with the best first. None is one that fails."""
        node = self._node
        copies = graph.by_node(self._original, sorted(block)).values()
        distinct = [same[0] for same in copies]
        if graph.degrees(node, distinct) == {2}:
            yield [self._by_most_of_its_length(tour) for tour in graph.tours(node, distinct)]
        if len(distinct) == 1:  # a stray curve that is doubled
            yield []
        if self._kin:
            yield self._plain_loops(self._as_before_the_cuts(block), block) or None
        if graph.is_balanced(node, block):
            yield list(graph.tours(node, block, forwards=True))
        if not any(degree % 2 for degree in graph.degrees(node, block)):
            if self._by_parity:
                yield list(graph.tours(node, block))
            # Parts that lie side by side each have their own copy of the edge between them.
            yield self._plain_loops(node, [same[0] for same in copies if len(same) % 2]) or None

    def _take_block(self, block: list[int]) -> None:
        tours = next((tours for tours in self._readings(block) if tours is not None), None)
        if tours is None:
            distinct = [edge for edge in block if self._original[edge] == edge]
            at_nodes = graph.by_node(self._node, graph.both_ends(distinct)).values()
            self.branchings.append(max(at_nodes, key=len)[0])
            faces = graph.faces(self._node, distinct, self._strands.angle)
            tours = [self._by_most_of_its_length(max(faces, key=self._strands.area_within))]
        self.tours += tours


def widest_gaps(strands: Strands, tours: Sequence[Tour]) -> tuple[np.ndarray, np.ndarray]:
    """For each tour: its widest gap as a share of its diagonal, and an end at that gap."""
    if not tours:
        return np.empty(0), np.empty(0, np.intp)
    counts = np.array([len(tour) for tour in tours])
    ends, first = np.concatenate(tours), ragged.offsets(counts)
    gap = np.hypot(*(strands.place[ends ^ 1] - strands.place[ends[ragged.following(first)]]).T)
    upper = ragged.fold(np.maximum, strands.upper[:, ends // 2], first)
    lower = ragged.fold(np.minimum, strands.lower[:, ends // 2], first)
    widest = np.lexsort((gap, ragged.owners(counts)))[first[1:] - 1]
    diagonal = np.hypot(*(upper - lower))
    share = np.divide(gap[widest], diagonal, out=np.full(len(tours), np.inf), where=diagonal > 0)
    return share, ends[widest] ^ 1
