"""Finds the loops that open curves form end to end."""

from typing import NamedTuple

import numpy as np

from gpulin._curves.jobs import graph
from gpulin._curves.jobs.strands import Strands

# Tuned: with a gap above this share of its own diagonal, a loop is taken to be open by design. It
# allows for three decimals in a hole of half a unit.
OPEN_BY_DESIGN = 2e-3


class Loops(NamedTuple):
    """The strands that are on loops. Ends are numbered as in graph.py."""

    entry: np.ndarray  # the end at which its loop enters each
    mesh: np.ndarray  # the same for loops that share a node
    is_mixed: np.ndarray  # whether the strands of its mesh disagree on a direction
    is_plain: np.ndarray  # whether its mesh is one loop, which passes each node once
    forks: np.ndarray  # an end for each node that leaves the loops in doubt


def _in_meshes(mesh: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """For each node: whether any node of its mesh is flagged."""
    return np.bincount(mesh, flags)[mesh] > 0


def _open_by_design(
    strands: Strands, node: np.ndarray, mesh: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """For each node: whether its gap is wide beside the mesh that the edges make."""
    ends = graph.both_ends(edges)
    lower, upper = np.full((2, len(mesh)), np.inf), np.full((2, len(mesh)), -np.inf)
    for k in (0, 1):
        np.minimum.at(lower[k], mesh[node[2 * edges]], strands.lower[k, edges])
        np.maximum.at(upper[k], mesh[node[2 * edges]], strands.upper[k, edges])
    diagonal = np.hypot(*(upper - lower))[mesh[node[ends]]]
    gap = abs(strands.place[ends] - strands.place[hubs(node, ends)])
    return np.bincount(node[ends], gap > OPEN_BY_DESIGN * diagonal, len(mesh)) > 0


def hubs(node: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each of the ends, the first of them at its node."""
    _, first, inverse = np.unique(node[ends], return_index=True, return_inverse=True)
    return ends[first][inverse]


def _outer_walks(
    strands: Strands, node: np.ndarray, mesh: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """The ends at which the walk round the outside of each mesh enters its edges."""
    ends = graph.both_ends(edges)
    face = graph.faces(node, ends, strands.angle)
    area = np.bincount(face, strands.swept(ends, hubs(mesh[node], ends)))
    by_area = np.argsort(-area[face], kind="stable")
    _, largest = np.unique(mesh[node[ends[by_area]]], return_index=True)
    return ends[np.isin(face, face[by_area[largest]])]


def find_loops(strands: Strands, node: np.ndarray) -> Loops:
    """Each mesh is read in the first of these ways that fits it.

    1. Without its doubled strands, it is one loop.
    2. An even number of strands end at each node, as where parts lie side by side.
    3. It forks, and its outer boundary stands for it.
    """
    start, end = node[::2], node[1::2]
    is_original = strands.is_original(node)
    mesh = graph.meshes(node, np.flatnonzero(is_original))
    is_used = (mesh[start] == mesh[end]) & strands.has_length
    is_used &= ~_in_meshes(mesh, _open_by_design(strands, node, mesh, np.flatnonzero(is_used)))[end]

    def at_nodes(of_start: np.ndarray, of_end: np.ndarray) -> np.ndarray:
        return np.bincount(start, of_start, len(mesh)) + np.bincount(end, of_end, len(mesh))

    is_distinct = is_used & is_original
    is_plain = ~_in_meshes(mesh, at_nodes(is_distinct, is_distinct) > 2)
    is_fork = (at_nodes(is_used, is_used) % 2 == 1) & ~is_plain
    has_fork = _in_meshes(mesh, is_fork)
    is_used = np.where((is_plain | has_fork)[start], is_distinct, is_used)
    is_mixed = has_fork | _in_meshes(mesh, at_nodes(is_used, -1 * is_used) != 0)
    is_walked = (has_fork | (is_plain & is_mixed))[start]
    walked = _outer_walks(strands, node, mesh, np.flatnonzero(is_used & is_walked))
    entry = np.append(2 * np.flatnonzero(is_used & ~is_walked), walked)
    at = node[entry]
    forks = np.unique(hubs(node, np.flatnonzero(is_fork[node])))
    return Loops(
        entry=entry, mesh=mesh[at], is_mixed=is_mixed[at], is_plain=is_plain[at], forks=forks
    )
