"""The nodes of a `spline` term: those that were given, or the header's, or 0, 1, 2 and so on."""

from typing import Any

import numpy as np

from gpulin._cli.cells import value
from gpulin._cli.output import say
from gpulin._cli.reading import Block

_FEWEST_RISING = 3  # Tuned: fewer samples rise by chance too often to suggest a header


def _from_header(block: Block) -> np.ndarray | None:
    numbers = [value(name) for name in block.header]
    return None if not numbers or None in numbers else np.real(np.array(numbers))


def _rises(x: np.ndarray) -> bool:
    return bool((np.diff(x.real) > 0).all())


def check_without_nodes(path: str, block: Block, may_have_header: bool) -> None:
    """For the first block of a term that has no --nodes."""
    nodes, first = _from_header(block), block.values[0]
    if nodes is not None and not _rises(nodes):
        raise ValueError(f"{path}: the numbers in the header do not increase. Give --nodes.")
    if nodes is not None:
        return
    if may_have_header and not block.header and len(first) >= _FEWEST_RISING and _rises(first):
        raise ValueError(
            f"{path}, line {block.lines[0]}: this row increases, and may be a header with the "
            "nodes. Give --header or --no-header."
        )
    if block.header:
        say(f"{path}: the header is not numbers, so the nodes are 0, 1, 2 and so on. See --nodes.")


def samples_and_nodes(block: Block, nodes: Any) -> tuple[np.ndarray, np.ndarray]:
    """Of rows that have one length. Cells that only pad the rows or the nodes are dropped."""
    values = block.values
    if nodes is None:
        nodes = _from_header(block)
    nodes = np.arange(values.shape[1]) if nodes is None else np.asarray(nodes)
    count = min(values.shape[1], nodes.shape[-1])
    if np.isnan(values[:, count:]).all() and np.isnan(nodes[..., count:]).all():
        return values[:, :count], nodes[..., :count]
    return values, nodes
