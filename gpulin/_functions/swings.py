"""Notices an interpolant that swings far beyond its samples, and so has false crossings."""

import numpy as np

# Tuned: nodes that amplify the samples less than this cannot be called wild. Eight even nodes stay
# below it, and so do Chebyshev points of any degree that is accepted.
_LARGEST_TAME_LEBESGUE = 8
_WILD_SHARE = 0.5  # Tuned: of the samples' range, by which a wild interpolant leaves that range
_PROBES = 16  # Tuned: the interpolant is tried midway between the nodes, in so many of the gaps
_MOST_ROWS_OF_NODES = 16  # Tuned: each row with nodes of its own costs as much as solving it


class SwingWarning(UserWarning):
    """One polynomial through all the samples does not resemble them."""


def _log_products(x: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The logarithm of each point's product of distances from the nodes that are not that point."""
    blocks = np.array_split(x, len(x) * len(nodes) // 2**20 + 1)  # which bound the memory
    gaps = (abs(block[:, None] - nodes) for block in blocks)
    return np.concatenate([np.log(gap, where=gap > 0, out=0 * gap).sum(axis=1) for gap in gaps])


def _swings(values: np.ndarray, nodes: np.ndarray) -> bool:
    order = np.argsort(nodes)
    nodes, middles = nodes[order], np.convolve(nodes[order], [0.5, 0.5], "valid")
    if len(nodes) < 3 or not (np.diff(nodes) > 0).all():
        return False
    sizes = _log_products(middles, nodes)
    probes = np.argsort(sizes)[-_PROBES:]
    gaps = middles[probes, None] - nodes
    signs = (-1.0) ** (probes[:, None] + np.arange(len(nodes)))
    members = signs * np.exp(sizes[probes, None] - _log_products(nodes, nodes)) / gaps
    if abs(members).sum(axis=1).max() <= _LARGEST_TAME_LEBESGUE:
        return False
    low, high = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    between = (values - (low + high) / 2)[:, order] @ members.T
    return bool(((low < high) & ~(abs(between) <= (0.5 + _WILD_SHARE) * (high - low))).any())


def swings_wildly(values: np.ndarray, nodes: np.ndarray) -> bool:
    """Whether any of the rows values[rows, k] does, on the nodes [k] or [rows, k]."""
    if "c" in (values.dtype.kind, nodes.dtype.kind):
        return False
    with np.errstate(all="ignore"):
        if nodes.size == nodes.shape[-1]:
            return _swings(values, nodes.ravel().astype(float))
        values = np.broadcast_to(values, nodes.shape)
        rows = range(0, len(nodes), -(-len(nodes) // _MOST_ROWS_OF_NODES))
        return any(_swings(values[k, None], nodes[k].astype(float)) for k in rows)
