"""The table of a `spline` term. Its nodes are given, or are its header, or count from 0."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpulin._cli.cells import unix_time, value
from gpulin._cli.output import say
from gpulin._cli.reading import Block


def transposed(blocks: Iterator[Block]) -> Iterator[Block]:
    """Of a table with a series in each column. Its header and its ids trade places."""
    parts = list(blocks)
    names, width = parts[0].header, max(part.values.shape[1] for part in parts)

    def padded(part: Block) -> np.ndarray:
        values = np.pad(part.values, ((0, 0), (0, width - part.values.shape[1])))
        return np.where(np.arange(width) < part.lengths[:, None], values, np.nan)

    values = np.concatenate([*map(padded, parts)]).T
    lengths, lines = np.full(width, values.shape[1]), np.full(width, parts[0].lines[0])
    header = tuple(label for part in parts if part.ids is not None for label in part.ids)
    ids = np.array(names, object) if len(names) == width else None
    yield Block(values, lengths, lengths, lines, ids, header)


@functools.lru_cache(maxsize=4)
def _as_nodes(header: tuple[str, ...]) -> np.ndarray | None:
    for read in value, unix_time:
        if header and read(header[0]) is not None and None not in (nodes := [*map(read, header)]):
            return np.real(np.array(nodes))
    return None


def _rises(x: np.ndarray) -> bool:
    return bool((np.diff(x.real) > 0).all())


def first_samples(block: Block) -> np.ndarray:
    """The numbers in the first row, without its gaps."""
    first = block.values[0, : block.lengths[0]]
    return first[~np.isnan(first)]


def check_without_nodes(path: str, block: Block, may_have_header: bool) -> None:
    """For the first block of a term that has no --nodes."""
    if (nodes := _as_nodes(block.header)) is not None:
        if not _rises(nodes):
            raise ValueError(f"{path}: the nodes that label its samples do not increase")
    elif block.header:
        say(
            f"{path}: {block.header[0]!r} and the rest are not all numbers or ISO dates, so the "
            "nodes are 0, 1, 2 and so on. See --nodes, and for series in columns, --transpose."
        )
    elif may_have_header and len(first := first_samples(block)) > 1 and _rises(first):
        raise ValueError(
            f"{path}, line {block.lines[0]}: this row increases, and may be a header with the "
            "nodes. Give --header or --no-header."
        )


def samples_and_nodes(block: Block, nodes: Any) -> tuple[np.ndarray, np.ndarray]:
    """Of rows that have one length. Cells that only pad the rows or the nodes are dropped."""
    values = block.values
    if nodes is None:
        nodes = _as_nodes(block.header)
    nodes = np.arange(values.shape[1]) if nodes is None else np.asarray(nodes)
    count = min(values.shape[1], nodes.shape[-1])
    if not (np.isnan(values[:, count:]).all() and np.isnan(nodes[..., count:]).all()):
        raise ValueError(
            f"each needs a node, but --nodes has {nodes.shape[-1]} for a series. A file of nodes "
            "has no labels, and no header that is a number."
        )
    return values[:, :count], nodes[..., :count]
