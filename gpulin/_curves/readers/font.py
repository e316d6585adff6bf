"""Opens a font, and picks an instance of it."""

import contextlib
import functools
import io
import numbers
import os
import threading
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fontTools.ttLib import TTFont

from gpulin._core.extras import require

_WOFF2 = b"wOF2"  # Derived: how such a file begins
_MOST_KEPT = 4  # Tuned: fonts that stay open, so that a loop over their glyphs parses each once


class Font(NamedTuple):
    tables: Any  # a TTFont
    file: str | None
    lock: contextlib.AbstractContextManager[Any]  # fontTools changes a font as it reads it

    def __str__(self) -> str:
        return self.file or "the font"


@contextlib.contextmanager
def reading(what: object, fault: str = "its data is damaged") -> Iterator[None]:
    """fontTools reads lazily, and raises errors of every type on a damaged table."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"{what} cannot be read: {fault}") from error


@functools.lru_cache(_MOST_KEPT)
def _opened(file: str, version: tuple[int, ...]) -> Font:
    with open(file, "rb") as stream:
        data = stream.read()
    if data.startswith(_WOFF2):
        require("cad", "brotli")
    with reading(file, "it is damaged, or is no TrueType, OpenType or WOFF font"):
        return Font(TTFont(io.BytesIO(data), fontNumber=0), file, threading.Lock())


def open_font(font: Any) -> Font:
    if isinstance(font, TTFont):
        file = getattr(getattr(font.reader, "file", None), "name", None)
        return Font(font, file, contextlib.nullcontext())
    if not isinstance(font, str | os.PathLike):
        raise TypeError(f"font must be a file or a fontTools TTFont, not {type(font).__name__}")
    state = os.stat(file := os.fsdecode(font))
    version = state.st_dev, state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns
    return _opened(file, version)


def glyphs_at(font: Font, location: Mapping[str, float] | None) -> Any:
    """fontTools would pass over an unknown axis, and move a value into its axis's range."""
    if location is not None and not isinstance(location, Mapping):
        raise TypeError(f'location must be a dict such as {{"wght": 700}}, not {location!r}')
    with reading(font):
        has_axes = bool(location) and "fvar" in font.tables
        axes = {x.axisTag: x for x in font.tables["fvar"].axes} if has_axes else {}
    for tag, value in (location or {}).items():
        if tag not in axes:
            others = f"Its axes are {', '.join(axes)}." if axes else "It is not a variable font."
            raise ValueError(f"{font} has no axis {tag!r}. {others}")
        least, most = axes[tag].minValue, axes[tag].maxValue
        if not isinstance(value, numbers.Real) or not least <= float(value) <= most:
            raise ValueError(
                f"the axis {tag!r} of {font} runs from {least:g} to {most:g}, and {value!r} is "
                "not in that range"
            )
    with reading(font):
        return font.tables.getGlyphSet(location={k: float(v) for k, v in (location or {}).items()})
