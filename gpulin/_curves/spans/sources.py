"""Where curves came from."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

_MOST_SHOWN = 3  # Tuned: the sources in a repr, each of which is long


@dataclasses.dataclass(frozen=True, slots=True)
class Source:
    """Where a curve came from: an entity of a file, or the arrays that a set was made of.

    `CurveSet.source` has one for each curve. What does not apply is None or empty.

    Attributes:
        type: The kind of entity, such as `"path"`, `"LWPOLYLINE"`, `"glyph"` or `"bezier"`.
        file: The file's name.
        id: The SVG id, the DXF handle or the glyph's name.
        layer: The layer's name.
        path: The named groups and `<use>` elements, or the blocks as `block#handle`, that hold the
            entity, outermost first.
        line: The line in an SVG file.
        part: The index of the subpath, of the contour, or of the row of the arrays.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("a.svg").write_text('<svg><g id="top"><circle id="hole" r="5"/></g></svg>')
        >>> source = gl.curves.CurveSet.from_svg("a.svg").source[0]
        >>> source.type, source.id, source.layer
        ('circle', 'hole', 'top')
    """

    type: str
    file: str | None = None
    id: str | None = None
    layer: str | None = None
    path: tuple[str, ...] = ()
    line: int | None = None
    part: int = 0

    @property
    def handle(self) -> str | None:
        """The same as `id`, under its name in DXF.

        Example:
            >>> source = gl.curves.CurveSet.from_bezier([[0, 0], [1, 1]]).source[0]
            >>> source.handle == source.id
            True
        """
        return self.id

    def __str__(self) -> str:
        if self.type == "file":  # a fault that belongs to no entity
            return self.file or "the drawing"
        if self.file is None and self.id is None and self.line is None:
            return f"{self.type} {self.part}"
        words = [self.type if self.id is None else f"{self.type} {self.id!r}"]
        words += [f"on line {self.line}"] if self.line else []
        words += [f"in layer {self.layer!r}"] if self.layer else []
        words += [f"within {' > '.join(map(repr, self.path))}"] if self.path else []
        return (f"{self.file}: " if self.file else "") + " ".join(words)


@dataclasses.dataclass(frozen=True, slots=True)
class Skipped:
    """An entity that a reader left out. `CurveSet.skipped` lists them.

    Attributes:
        source: Which entity it is, as a `Source`.
        reason: Why it was left out.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("a.svg").write_text('<svg><circle r="5" display="none"/><line/></svg>')
        >>> (entry,) = gl.curves.CurveSet.from_svg("a.svg").skipped
        >>> entry.source.type, entry.reason
        ('circle', 'it is hidden (display: none)')
    """

    source: Source
    reason: str

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}"


class Sources(Sequence[Source]):
    """The Source of each curve, made when it is asked for."""

    def __init__(self, entities: Sequence[Source], entity: np.ndarray, part: np.ndarray) -> None:
        self._entities, self._entity, self._part = tuple(entities), entity, part

    def __len__(self) -> int:
        return len(self._part)

    @overload
    def __getitem__(self, index: int) -> Source: ...
    @overload
    def __getitem__(self, index: slice | np.ndarray) -> "Sources": ...
    def __getitem__(self, index: Any) -> "Source | Sources":
        entity, part = self._entity[index], self._part[index]
        if np.ndim(part):
            return Sources(self._entities, entity, part)
        return dataclasses.replace(self._entities[entity], part=int(part))

    def __iter__(self) -> Iterator[Source]:
        for entity, part in zip(self._entity.tolist(), self._part.tolist(), strict=True):
            x = self._entities[entity]
            yield (
                x if x.part == part else Source(x.type, x.file, x.id, x.layer, x.path, x.line, part)
            )

    def __add__(self, other: "Sources") -> "Sources":
        entity = np.append(self._entity, other._entity + len(self._entities))
        return Sources(self._entities + other._entities, entity, np.append(self._part, other._part))

    def y_points_down(self) -> bool:
        """Whether all came from SVG, the only kind of file whose lines are recorded."""
        return bool(self._entities) and all(entity.line for entity in self._entities)

    def __repr__(self) -> str:
        return (
            f"[{', '.join([*map(repr, self[:_MOST_SHOWN]), *['...'] * (len(self) > _MOST_SHOWN)])}]"
        )
