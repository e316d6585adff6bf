"""Writes a file so that a failure leaves the old one."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from typing import IO, Any


@contextlib.contextmanager
def replacing(path: str, binary: bool) -> Iterator[IO[Any]]:
    """A stream whose contents take the place of `path` only once they are whole."""
    text: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}
    mode, options = ("b", {}) if binary else ("", text)
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
        with open(path, "w" + mode, **options) as stream:
            yield stream
        return
    place = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(place), f".gpulin-{secrets.token_hex(6)}.partial")
    try:
        with open(partial, "x" + mode, **options) as stream:
            if os.path.exists(place):
                shutil.copymode(place, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, place)
    except OSError as error:
        if error.filename == partial:
            error.filename = path
        raise
    finally:
        if os.path.exists(partial):
            os.remove(partial)
