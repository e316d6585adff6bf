"""Collects a file's curves, and bounds what its references can expand to."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.build import Raw, build, check_controls, slack_of
from gpulin._curves.spans.sources import Skipped, Source, Sources
from gpulin._curves.spans.table import Spans

# Tuned: limits that bound the memory and the recursion that a small file can demand.
MOST_COPIES = 1_000_000  # entities and spans that references may add to those in the file
DEEPEST = 200  # groups, references, blocks or components within one another
# Tuned: how far a curve may lie off the plane, relative to its coordinates. Less skips curves whose
# z is only rounding, and more flattens curves that are not planar.
_PLANE_MARGIN = 1e-9

Contents: TypeAlias = tuple[Spans, Sources, tuple[Skipped, ...], float | None]
Node = TypeVar("Node", bound=Hashable)


class Expansion(Generic[Node]):
    """Counts what a drawing expands to, in time that depends only on the size of its file.

    `parts(node)` gives a node's own size, and the nodes that it draws, each so many times.
    """

    def __init__(
        self,
        parts: Callable[[Node], tuple[int, Iterable[tuple[Node, int]]]],
        name: Callable[[Node], object],
    ) -> None:
        self._parts, self._name = parts, name
        self._known: dict[Node, tuple[int, int]] = {}
        self._open: set[Node] = set()
        self._in_file = 0

    def check(self, node: Node) -> tuple[int, int]:
        """The expanded size and depth. Raises if either is above its limit."""
        if node in self._known:
            return self._known[node]
        if node in self._open:
            raise ValueError(f"{self._name(node)} refers to itself")
        self._open.add(node)
        size, inner = self._parts(node)
        self._in_file += size
        depth = 0
        for child, times in inner if len(self._open) <= DEEPEST else ():
            child_size, child_depth = self.check(child)
            size, depth = size + times * child_size, max(depth, child_depth + 1)
        if len(self._open) + depth > DEEPEST:
            raise ValueError(f"{self._name(node)} is nested deeper than the limit of {DEEPEST}")
        if size - self._in_file > MOST_COPIES:
            raise ValueError(
                f"{self._name(node)} expands to {size:,} entities and segments. "
                f"References may add at most {MOST_COPIES:,}."
            )
        self._open.remove(node)
        self._known[node] = size, depth
        return size, depth


def size_of(shapes: Sequence[Raw]) -> int:
    return 1 + sum(len(shape.degree) for shape in shapes)


class Drawing:
    def __init__(self) -> None:
        self._shapes: list[Raw] = []
        self._matrices: list[np.ndarray] = []
        self._sources: list[Source] = []
        self._parts: list[int] = []
        self._skipped: list[Skipped] = []

    def add(self, shapes: Sequence[Raw], matrix: np.ndarray, source: Source) -> None:
        """The curves of one entity, and the map [4, 4] from its coordinates to the drawing's."""
        self._shapes += shapes
        self._matrices += [matrix] * len(shapes)
        self._sources += [source] * len(shapes)
        self._parts += range(len(shapes))

    def skip(self, source: Source, reason: str) -> None:
        self._skipped.append(Skipped(source, reason))

    def _name(self, curve: int) -> str:
        return str(self._sources[curve])

    def finish(self, unit: float | None = None) -> Contents:
        whole, real = np.empty(0, np.intp), np.empty(0)
        nothing = Raw(
            controls=np.empty((0, 4)), degree=whole, lo=real, hi=real, bulge=real, span_count=whole
        )
        raw = Raw(*map(np.concatenate, zip(nothing, *self._shapes, strict=True)))
        starts = ragged.offsets(raw.degree + 1)[ragged.offsets(raw.span_count)]
        sizes, matrices = np.diff(starts), np.array(self._matrices).reshape(-1, 4, 4)
        placed, reach = _place(raw.controls, matrices, sizes)
        check_controls(placed, sizes, self._name)
        reach = ragged.fold(np.maximum, reach, starts)
        flat = raw._replace(controls=placed.take([0, 1, 3], axis=1))
        spans = build(flat, self._name, slack_of(np.maximum(reach[0], reach[1])))
        sources = Sources(self._sources, np.arange(len(sizes)), np.array(self._parts, np.intp))

        low, high = (ragged.fold(f, placed[:, 2], starts) for f in (np.minimum, np.maximum))
        level, on_plane = _plane(low, high, _PLANE_MARGIN * reach.max(axis=0))
        for curve in np.flatnonzero(~on_plane):
            source = dataclasses.replace(self._sources[curve], part=self._parts[curve])
            self.skip(source, f"it does not lie in the drawing's plane, z = {level:g}")
        if not on_plane.all():
            spans, sources = spans.take(np.flatnonzero(on_plane)), sources[on_plane]
        return spans, sources, tuple(self._skipped), unit


def _place(
    controls: np.ndarray, matrices: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The controls under their curves' maps, and [3, n] the size of the terms of x, y and z."""
    placed, reach = controls.copy(), np.zeros((3, len(controls)))
    with np.errstate(over="ignore", invalid="ignore"):
        for row in range(3):
            placed[:, row] = np.repeat(matrices[:, row, 3], sizes)
            reach[row] = abs(placed[:, row])
            for column in range(3):
                term = np.repeat(matrices[:, row, column], sizes) * controls[:, column]
                placed[:, row] += term
                reach[row] += abs(term)
    return placed, reach


def _plane(low: np.ndarray, high: np.ndarray, margin: np.ndarray) -> tuple[float, np.ndarray]:
    """z = 0 if any curve lies there, else the commonest level; and which curves lie in it."""

    def lying_in(level: float) -> np.ndarray:
        return (low >= level - margin) & (high <= level + margin)

    levels, counts = np.unique(low[high - low <= margin], return_counts=True)
    level = 0.0 if lying_in(0).any() or not len(levels) else float(levels[counts.argmax()])
    return level, lying_in(level)
