"""A term of `gpulin roots`: how its files are read, and the function that their rows make."""

import dataclasses
import inspect
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpulin._cli.output import say
from gpulin._cli.reading import Block, Reading
from gpulin._cli.series import check_without_nodes, first_samples, samples_and_nodes, transposed
from gpulin._cli.table import read_blocks
from gpulin._core.limits import MAX_SAMPLES
from gpulin._functions.function import Function
from gpulin._functions.names import constructor, is_graded
from gpulin._functions.swings import swings_wildly

_SAMPLED = ("lagrange", "hermiteinterpolant", "spline")  # whose columns are values at nodes


@dataclasses.dataclass
class Term:
    basis: str = ""
    path: str = ""
    sign: int = 1
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    reading: Reading = dataclasses.field(default_factory=Reading)
    nodes_path: str | None = None
    has_swung: bool = False

    @property
    def is_spline(self) -> bool:
        return self.basis == "spline"

    def check(self) -> None:
        given = {*self.options, *["nodes"] * bool(self.nodes_path)}
        _, *known = inspect.signature(constructor(self.basis)).parameters.values()
        for name in given - {p.name for p in known}:
            raise ValueError(
                f"{self.basis} takes no --{name}. An option belongs to the term before it."
            )
        if self.reading.transpose and not self.is_spline:
            raise ValueError(f"{self.basis} takes no --transpose, which is for a spline")
        for p in known:
            if p.default is p.empty and p.name not in given and not self.is_spline:
                raise ValueError(f"{self.basis}:{self.path} needs --{p.name} after it")

    def paths(self) -> list[str]:
        return [self.path, self.nodes_path] if self.nodes_path else [self.path]

    def readers(self) -> list[Iterator[Block]]:
        """Nodes often count up, so their file's first row and column are taken as they stand."""
        reading = dataclasses.replace(self.reading, are_samples=self.basis in _SAMPLED)
        if self.is_spline:
            reading.most_cells, reading.empty = MAX_SAMPLES, reading.empty or "missing"
        if reading.transpose and reading.id:  # the series may then have any names, in any order
            reading.columns = reading.columns or "all"
        found = [read_blocks(self.path, reading)]
        if reading.transpose:
            found = [transposed(self.path, found[0])]
        if self.nodes_path:
            of_nodes = Reading(
                columns="all",
                decimal=reading.decimal,
                empty="missing" if reading.empty else None,  # so that both files keep empty rows
                most_cells=reading.most_cells,
                are_samples=True,
                counts_up=True,
            )
            found.append(_node_blocks(self.nodes_path, of_nodes))
        return found

    def completed(self, blocks: list[Block]) -> list[Block]:
        """Empty cells at the end of a row are missing values where the term cannot do without."""
        values, *nodes = blocks
        if self.basis == "hermiteinterpolant":
            values = values.filled_to(np.sum(self.options["counts"]))
            return [values, *(x.filled_to(np.array(len(self.options["counts"]))) for x in nodes)]
        if self.is_spline:
            return blocks
        if self.basis == "lagrange":
            count = nodes[0].lengths if nodes else np.array(len(self.options["nodes"]))
            values = values.filled_to(count)
        return [values, *(x.filled_to(values.lengths - (self.basis == "newton")) for x in nodes)]

    def check_first(self, blocks: Sequence[Block]) -> None:
        """Samples are often saved under a row of their nodes."""
        nodes = blocks[1].values[0] if self.nodes_path else self.options.get("nodes", [])
        values, lines = blocks[0].values, blocks[0].lines
        is_open = self.reading.header is None and not self.path.lower().endswith(".npy")
        is_open &= self.basis in ("lagrange", "spline") and len(values) > 1
        is_open &= not self.reading.transpose
        if self.is_spline and not len(nodes):
            check_without_nodes(self.path, blocks[0], is_open)
        elif is_open and np.array_equal(first_samples(blocks[0]), nodes):
            raise ValueError(
                f"{self.path}, line {lines[0]}: this row equals the nodes, and may be a header. "
                "Give --header or --no-header."
            )

    def shapes(self, blocks: Sequence[Block]) -> list[np.ndarray]:
        """Rows can be solved together if they agree in these."""
        return [block.lengths for block in blocks] * (not is_graded(self.basis) or len(blocks) > 1)

    def function(self, blocks: Sequence[Block], rows: np.ndarray) -> Function:
        parts = [block if len(block.values) == 1 else block.rows(rows) for block in blocks]
        values, *nodes = (part.values for part in parts)
        options = self.options | ({"nodes": nodes[0]} if nodes else {})
        if self.basis == "newton":
            options["nodes"] = np.asarray(options["nodes"])[..., : values.shape[1] - 1]
        try:
            if self.is_spline:
                values, options["nodes"] = samples_and_nodes(parts[0], options.get("nodes"))
            f = constructor(self.basis)(values, **options)
        except (ValueError, TypeError) as error:
            line = parts[0].lines[parts[0].lengths.argmax()]
            raise ValueError(
                f"{self.path}, line {line} has {values.shape[1]} numbers: {error}"
            ) from None
        if self.basis == "lagrange" and not self.has_swung and swings_wildly(values, f.nodes):
            self.has_swung = True
            say(
                f"{self.path}: one polynomial through all the samples swings wildly between the "
                f"nodes, and has roots that the signal lacks. Use spline:{self.path} instead."
            )
        return f if self.sign > 0 else -f


def _node_blocks(path: str, reading: Reading) -> Iterator[Block]:
    """A file with one node on each line is one row."""
    blocks = read_blocks(path, reading)
    first = next(blocks)
    if first.is_column:
        nodes = np.concatenate([block.values for block in (first, *blocks)]).T
        length = np.array([nodes.size])
        first = Block(nodes, lengths=length, widths=length, lines=first.lines[:1])
    yield from itertools.chain([first], blocks)
