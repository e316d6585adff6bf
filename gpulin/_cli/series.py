"""The table of a `spline` term. Its nodes are given, or are its header, or count from 0."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpulin._cli.cells import unix_time, value
from gpulin._cli.output import say
from gpulin._cli.reading import Block


def _node(label: str) -> float | None:
    number = value(label)
    return unix_time(label) if number is None else number.real


@functools.lru_cache(maxsize=4)
def _nodes(labels: tuple[str, ...]) -> list[float | None]:
    """A long log has as many labels as samples, and every step asks for them."""
    return [*map(_node, labels)]


def transposed(path: str, blocks: Iterator[Block]) -> Iterator[Block]:
    """Of a table with a series in each column. Its header and its ids trade places."""
    parts = list(blocks)
    names, width = parts[0].header, max(part.values.shape[1] for part in parts)

    def padded(part: Block) -> np.ndarray:
        values = np.pad(part.values, ((0, 0), (0, width - part.values.shape[1])))
        return np.where(np.arange(width) < part.lengths[:, None], values, np.nan)

    values, lines = np.concatenate([*map(padded, parts)]), np.concatenate([x.lines for x in parts])
    labels = [label for part in parts if part.ids is not None for label in part.ids]
    if labels:  # a row that has neither a node nor a number, such as one of units, is no sample
        has_node = np.array([node is not None for node in _nodes(tuple(labels))])
        for k in np.flatnonzero(~has_node & ~np.isnan(values).all(axis=1)):
            raise ValueError(
                f"{path}, line {lines[k]}: {labels[k]!r} is no number or ISO date, such as "
                "2026-03-01 14:30, and so cannot be a node."
            )
        values, labels = values[has_node], [*itertools.compress(labels, has_node)]
    lengths = np.full(width, len(values))
    ids = np.array(names, object) if len(names) == width else None
    yield Block(values.T, lengths, lengths, np.full(width, lines[0]), ids, tuple(labels))


def _as_nodes(header: tuple[str, ...]) -> np.ndarray | None:
    nodes = _nodes(header)
    return np.array(nodes) if nodes and None not in nodes else None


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
        name = block.header[_nodes(block.header).index(None)]
        say(
            f"{path}: {name!r} in the header is no number or ISO date, so the nodes are 0, 1, 2 "
            "and so on. See --nodes, and for a series in each column, --transpose."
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
