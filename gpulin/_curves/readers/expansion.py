"""Bounds what a file's references can expand to, and finds those that lead in a circle."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

from gpulin._curves.spans.build import Raw

# Tuned: limits that bound the memory and the recursion that a small file can demand.
MOST_COPIES = 1_000_000  # entities and spans that references may add to those in the file
DEEPEST = 200  # groups, references, blocks or components within one another

Node = TypeVar("Node", bound=Hashable)


class Circle(ValueError):
    """A node was reached from within itself."""


class TooLarge(ValueError):
    """A limit was passed, and the file is refused as a whole."""


class Expansion(Generic[Node]):
    """Counts what a drawing expands to, without expanding it.

    `parts(node)` gives a node's own size, and the nodes that it draws, each so many times.
    The reference that closes a circle is put in `circular`, and must not be followed. A circle
    without a node for which `is_reference` holds is an error.
    """

    def __init__(
        self,
        parts: Callable[[Node], tuple[int, Iterable[tuple[Node, int]]]],
        name: Callable[[Node], object],
        is_reference: Callable[[Node], bool] = lambda _: False,
    ) -> None:
        self.circular: set[Node] = set()
        self._parts, self._name, self._is_reference = parts, name, is_reference
        self._known: dict[Node, tuple[int, int]] = {}
        self._open: set[Node] = set()
        self._seen: set[Node] = set()
        self._in_file = 0

    def check(self, node: Node) -> tuple[int, int]:
        """The expanded size and depth. Raises if either is above its limit."""
        if node in self._known:
            return self._known[node]
        if node in self._open:
            raise Circle(f"{self._name(node)} refers to itself")
        size, inner = self._parts(node)
        self._in_file += 0 if node in self._seen else size
        self._seen.add(node)
        self._open.add(node)
        depth, level = 0, len(self._open)
        try:
            for child, times in inner if level <= DEEPEST else ():
                child_size, child_depth = self.check(child)
                size, depth = size + times * child_size, max(depth, child_depth + 1)
        except Circle:
            if not self._is_reference(node):
                raise
            self.circular.add(node)
        finally:
            self._open.remove(node)
        if level + depth > DEEPEST:
            raise TooLarge(f"{self._name(node)} is nested deeper than the limit of {DEEPEST}")
        if size - self._in_file > MOST_COPIES:
            raise TooLarge(
                f"{self._name(node)} expands to {size:,} entities and segments. "
                f"References may add at most {MOST_COPIES:,}."
            )
        self._known[node] = size, depth
        return size, depth


def size_of(shapes: Sequence[Raw]) -> int:
    return 1 + sum(len(shape.degree) for shape in shapes)
