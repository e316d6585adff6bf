"""Reads a file of one problem a row, a block at a time: CSV, TSV or .npy."""

import io
import os
import sys
import tokenize
from collections.abc import Iterator

import numpy as np

from gpulin._cli.columns import choose
from gpulin._cli.output import say
from gpulin._cli.reading import Block, Reading, Unclear
from gpulin._cli.text_table import Row, TextTable

BLOCK_ROWS = 2**14  # Tuned: enough for a quick solve.
BLOCK_CELLS = 2**20  # Tuned: with the padding. Their text and their roots take some 200 MB.
_NPY_START = np.lib.format.MAGIC_PREFIX


def block_rows(width: int) -> int:
    """The most rows that a block may have, if its longest is so wide."""
    return max(min(BLOCK_ROWS, BLOCK_CELLS // width), 1)


def _array(data: bytes | None, path: str) -> np.ndarray:
    try:
        if data is None:
            return np.lib.format.open_memmap(path, "r")
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"it is no whole .npy file of numbers ({error})") from error


def _array_blocks(whole: np.ndarray, reading: Reading) -> Iterator[Block]:
    if whole.ndim not in (1, 2) or whole.dtype.kind not in "biufc" or not whole.size:
        raise ValueError(f"it must hold numbers [problems, k], not {whole.dtype} {whole.shape}")
    whole, choice = np.atleast_2d(whole), choose(reading, [])
    columns = choice.among(whole.shape[1])
    if not columns or max(*columns, choice.id or 0) >= whole.shape[1]:
        raise ValueError(f"--columns or --id asks for more than its {whole.shape[1]} columns")
    step = block_rows(len(columns))
    for start in range(0, len(whole), step):
        part, ids = whole[start : start + step], None
        if choice.id is not None:
            labels = np.real_if_close(part[:, choice.id])
            ids = np.array([str(label).removesuffix(".0") for label in labels], object)
        lengths, lines = np.full(len(part), len(columns)), start + 1 + np.arange(len(part))
        is_column = len(columns) == 1 < len(whole)
        yield Block(np.array(part[:, columns]), lengths, lengths, lines, ids, is_column=is_column)


def _text_blocks(table: TextTable) -> Iterator[Block]:
    rows: list[Row] = []
    most = BLOCK_ROWS
    for row in table.rows():
        most = min(most, block_rows(len(row.cells)))
        if len(rows) >= most:
            yield table.block(rows)
            rows, most = [], block_rows(len(row.cells))
        rows.append(row)
    yield table.block(rows)


def _text(data: bytes, encoding: str | None) -> str:
    from bs4.dammit import UnicodeDammit

    if not data:
        raise ValueError("it is empty")
    # A byte-order mark outranks these. Any bytes are Latin-1, so nothing is left to statistics.
    encodings = [encoding] if encoding else ["utf-8", "windows-1252"]
    return UnicodeDammit(data, user_encodings=[*encodings, "latin-1"]).unicode_markup or ""


def _contents(path: str, encoding: str | None) -> np.ndarray | str:
    is_named_npy = path.lower().endswith(".npy")
    if path == "-":
        data = sys.stdin.buffer.read()
    else:
        with open(path, "rb") as stream:
            if os.path.isfile(path) and (is_named_npy or stream.peek().startswith(_NPY_START)):
                return _array(None, path)
            data = stream.read()
    return (
        _array(data, path) if is_named_npy or data.startswith(_NPY_START) else _text(data, encoding)
    )


def read_blocks(path: str, reading: Reading) -> Iterator[Block]:
    """At least one block. The path "-" is the standard input."""
    told: set[str] = set()

    def notice(line: int, message: str) -> None:
        if message not in told:
            told.add(message)
            say(f"{path}, line {line}: {message}")

    try:
        contents = _contents(path, reading.encoding)
        if isinstance(contents, str):
            yield from _text_blocks(TextTable(contents, reading, notice))
        else:
            yield from _array_blocks(contents, reading)
    except ValueError as error:
        raise ValueError(f"{path}{',' if isinstance(error, Unclear) else ':'} {error}") from error
