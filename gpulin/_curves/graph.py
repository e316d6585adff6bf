"""Connected groups of numbered things."""

import numpy as np


def components(count: int, links: np.ndarray) -> np.ndarray:
    """The connected component of each of `count` nodes, given links[2, n] between them."""
    if not links.size:
        return np.arange(count)
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(links.shape[1], bool), tuple(links)), (count, count))
    _, labels = csgraph.connected_components(graph, directed=False)
    return labels.astype(np.intp)


def run_starts(ascending: np.ndarray) -> np.ndarray:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.diff(ascending, prepend=-1))
