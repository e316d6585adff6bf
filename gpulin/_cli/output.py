"""Where a command's results go."""

import contextlib
import errno
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from gpulin._core.files import replacing

# What a spreadsheet would run, or turn into a number, a date or a truth value that reads otherwise.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@'\uff1d\uff0b\uff0d\uff20].*|[\t\r\n].*|true|false|[\s$(]*[.,]?\d[\d\s.,:/%)-]*(e[-+]?\d+|[ap]m)?"
    r"|[\d\s/-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s/-]*\d[\d\s/-]*",
    re.IGNORECASE | re.DOTALL,
)
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def csv_text(text: str | None) -> str:
    """A quoted cell that stays text. Taking one leading apostrophe off gives the text back."""
    if not text:
        return ""
    if _NOT_TEXT.fullmatch(text) and not _PLAIN_INTEGER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"'


def printable(text: str) -> str:
    """Without the characters that would command a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(message: object) -> None:
    print(printable(f"gpulin: {message}"), file=sys.stderr)


def format_of(path: str | None, asked: str | None, known: Sequence[str]) -> str:
    """The first known format, unless the option or the file's suffix names another."""
    suffix = os.path.splitext(path or "")[1][1:].lower()
    if not asked and suffix not in (*known, "", "txt"):
        raise ValueError(f"{path}: the output must end in .{' or .'.join(known)}, or give --format")
    return asked or (suffix if suffix in known else known[0])


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Fails early on a place that cannot be written, or whose contents are still needed."""
    taken = [os.path.realpath(path) for path in inputs]
    for path in (x for x in outputs if x and x != "-"):
        place = os.path.realpath(path)
        if place in taken:
            raise ValueError(f"{path} is already an input or an output of this command")
        if os.path.isdir(place) or not os.path.isdir(os.path.dirname(place)):
            raise ValueError(f"{path} is a folder, or lies in one that does not exist")
        taken.append(place)


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    """Names the place in the error of a full disk, which comes without a name."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM and error.filename is None:
            error.filename = place
        raise


@contextlib.contextmanager
def _standard_output(binary: bool) -> Iterator[IO[Any]]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    stream = sys.stdout.buffer if binary else sys.stdout
    try:
        yield stream
    finally:
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, and print a second error
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            raise


@contextlib.contextmanager
def writing(path: str | None, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Standard output, or a file that replaces `path` only once it is whole."""
    if path is None or path == "-":
        path, opened = "the standard output", _standard_output(binary)
    else:
        opened = replacing(path, binary)
    with blaming(path), opened as stream:
        yield stream
