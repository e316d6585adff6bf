"""The graph whose edges are open curves, and whose nodes are the places where they end.

Edge e has the *ends* 2e and 2e + 1, and `node[end]` is the node of an end. So `end ^ 1` is the
other end of the same edge.
"""

from typing import Any

import numpy as np

from gpulin._curves.graph import components
from gpulin._curves.spans import ragged


def _matrix(count: int, links: np.ndarray) -> Any:
    from scipy.sparse import csr_array  # slow to import

    return csr_array((np.ones(links.shape[1]), tuple(links.astype(np.int32))), (count, count))


def both_ends(edges: np.ndarray) -> np.ndarray:
    return (2 * edges[:, None] + [0, 1]).ravel()


def meshes(node: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each node, the number of its *mesh*: the nodes to which it is tied by loops of `edges`.

    An edge is on a loop if its ends are in one mesh. By Robbins's theorem, the meshes are strongly
    connected once the tree of a depth-first search points down and all other edges point up.
    """
    from scipy.sparse.csgraph import connected_components, depth_first_order

    count, links = int(node.max()) + 1, node.reshape(-1, 2)[edges].T
    _, roots = np.unique(components(count, links), return_index=True)
    chained = np.hstack([links, [roots[:-1], roots[1:]]])  # so that one search reaches every node
    order, above = depth_first_order(_matrix(count, chained), 0, directed=False)
    rank = np.argsort(order)
    upper, lower = np.where(rank[links[0]] < rank[links[1]], links, links[::-1])
    parallel = np.flatnonzero(above[lower] == upper)
    is_in_tree = np.zeros(len(edges), bool)
    is_in_tree[parallel[np.unique(lower[parallel], return_index=True)[1]]] = True
    directed = _matrix(count, np.where(is_in_tree, [upper, lower], [lower, upper]))
    return connected_components(directed, connection="strong")[1].astype(np.intp)


def faces(node: np.ndarray, ends: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """For each of `ends`, the number of the walk that enters there and always turns rightmost.

    `ends` has both ends of some edges, and `angle[end]` is the direction in which an edge leaves.
    """
    around = ends[np.lexsort((angle[ends], node[ends]))]
    _, counts = np.unique(node[ends], return_counts=True)
    next_end = around[ragged.following(ragged.offsets(counts))]
    return components(len(node), np.stack([around ^ 1, next_end]))[ends]
