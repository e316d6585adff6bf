"""The contents of a file that is given by its name or as an open stream."""

import os
from typing import IO, NamedTuple, TypeAlias

Readable: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]


class File(NamedTuple):
    name: str | None
    data: bytes | str

    def __str__(self) -> str:
        return self.name or "the drawing"


def read_file(path: Readable) -> File:
    """A stream is read from where it stands, and is left open."""
    if isinstance(path, str | bytes | os.PathLike):
        with open(path, "rb") as stream:
            return File(os.fsdecode(path), stream.read())
    if not hasattr(path, "read"):
        raise TypeError(f"path must be a file's name or an open stream, not {type(path).__name__}")
    name = getattr(path, "name", None)
    name = name if name and isinstance(name, str) else None
    try:
        return File(name, path.read())
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{name or 'the stream'} is not text in {error.encoding}. Open it with the mode 'rb'."
        ) from None
