"""Walks in a graph whose edges are open curves, and whose nodes are the places where they end.

Edge e has the *ends* 2e and 2e + 1, and `node[end]` is the node of an end. A *tour* is a closed
walk, given as the end at which it enters each edge. So `end ^ 1` is where it leaves.
"""

import collections
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias

Nodes: TypeAlias = Sequence[Hashable] | dict[int, Hashable]
Tour: TypeAlias = list[int]


def both_ends(edges: Iterable[int]) -> list[int]:
    return [end for edge in edges for end in (2 * edge, 2 * edge + 1)]


def by_node(node: Nodes, ends: Iterable[int]) -> dict[Hashable, list[int]]:
    at = collections.defaultdict(list)
    for end in ends:
        at[node[end]].append(end)
    return at


def degrees(node: Nodes, edges: Iterable[int]) -> set[int]:
    """The numbers of ends that occur at a node. One plain loop has only 2."""
    return set(collections.Counter(node[end] for end in both_ends(edges)).values())


def is_balanced(node: Nodes, edges: Sequence[int]) -> bool:
    """Whether as many edges start at each node as end there."""
    starts, ends = (collections.Counter(node[2 * e + k] for e in edges) for k in (0, 1))
    return starts == ends


def blocks(node: Nodes, edges: Sequence[int]) -> Iterator[list[int]]:
    """The largest sets of edges of which any two lie on one loop, by Hopcroft and Tarjan's search.

    An edge that is on no loop is in none of them.
    """
    yield from ([e] for e in edges if node[2 * e] == node[2 * e + 1])
    untried = by_node(node, both_ends(e for e in edges if node[2 * e] != node[2 * e + 1]))
    depth: dict[Hashable, int] = {}
    for root in untried:
        if root in depth:
            continue
        depth[root] = 0
        walked: list[int] = []
        # For each node on the path: the edge to it, where that is in `walked`, and the least depth
        # that an edge from it or from below it reaches.
        path, least = [(root, -1, 0)], [0]
        while path:
            here, came_by, mark = path[-1]
            if untried[here]:
                end = untried[here].pop()
                there, edge = node[end ^ 1], end // 2
                if there not in depth:
                    depth[there] = len(path)
                    least.append(len(path))
                    path.append((there, edge, len(walked)))
                    walked.append(edge)
                elif edge != came_by and depth[there] < depth[here]:
                    least[-1] = min(least[-1], depth[there])
                    walked.append(edge)
                continue
            path.pop()
            reach = least.pop()
            if reach >= len(path) - 1:
                if len(walked) - mark > 1:
                    yield walked[mark:]
                del walked[mark:]
            else:
                least[-1] = min(least[-1], reach)


def tours(node: Nodes, edges: Sequence[int], forwards: bool = False) -> Iterator[Tour]:
    """Tours that take each edge once. The degrees are even, and balanced if all go forwards."""
    untried = by_node(node, [2 * e for e in edges] if forwards else both_ends(edges))
    left = set(edges)
    for first in edges:
        tour, ends = [], [2 * first]
        while ends:
            end = ends.pop()
            if end // 2 in left:
                left.remove(end // 2)
                tour.append(end)
                ends = untried[node[end ^ 1]]
        if tour:
            yield tour


def faces(node: Nodes, edges: Sequence[int], angle: Sequence[float]) -> Iterator[Tour]:
    """The tours that always take the rightmost turn, given the angle at which each end leaves."""
    next_to = {}
    for ends in by_node(node, sorted(both_ends(edges), key=angle.__getitem__)).values():
        next_to.update(zip(ends, ends[1:] + ends[:1], strict=True))
    for end in list(next_to):
        tour = []
        while end ^ 1 in next_to:
            tour.append(end)
            end = next_to.pop(end ^ 1)
        if tour:
            yield tour
