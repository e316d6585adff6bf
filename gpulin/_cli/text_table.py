"""The rows of a table in text, as numbers."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpulin._cli import cells
from gpulin._cli.columns import check_columns, choose
from gpulin._cli.header import split_header
from gpulin._cli.reading import Block, Reading, Unclear
from gpulin._cli.records import SAMPLE_ROWS, Record, Records, filled_length

# Tuned: the sample of a wide table ends at so many cells, once it has a few rows of numbers.
_SAMPLE_CELLS, _FEWEST_SAMPLED = 2**17, 4
_SUMMARIES = ("total", "grand total", "sum", "summe", "gesamt", "mean", "average")


class Row(NamedTuple):
    line: int
    cells: list[str]  # the chosen ones, of which none is empty
    width: int  # as in Block
    id: str


def _sample(records: Iterator[Record]) -> list[Record]:
    sample, size, numeric = [], 0, 0
    for record in records:
        sample.append(record)
        size, numeric = (
            size + len(record.cells),
            numeric + any(map(cells.looks_numeric, record.cells)),
        )
        if numeric >= SAMPLE_ROWS or (size > _SAMPLE_CELLS and numeric >= _FEWEST_SAMPLED):
            break
    return sample


class TextTable:
    def __init__(self, text: str, reading: Reading, notice: Callable[[int, str], None]) -> None:
        if "\0" in text:
            raise ValueError(
                "it is not text. Save a spreadsheet as CSV and an array as .npy, without "
                "compression. Text in UTF-16 needs a byte-order mark, or --encoding."
            )
        source = Records(text, reading, notice)
        self.reading, self.notice = reading, notice
        self.delimiter, self.mark = source.delimiter, reading.decimal
        records = iter(source)
        header, data = split_header(_sample(records), reading)
        if not (filled := [record for record in data if record.filled()]):
            raise ValueError("it has no row of numbers")
        self.width = len(header[0].filled()) if header else None
        if not header and (comment := source.names_above(filled[0])):
            header = [comment]
        self.choice = choose(reading, header)
        widest = max(len(record.cells) for record in (*header, *data))
        if self.choice.id is not None and self.choice.id >= widest:
            raise ValueError(f"--id asks for more than its {widest} columns")
        if not any(self.choice.cells(record.cells) for record in (*header, *data)):
            raise ValueError(f"--columns and --id leave none of its {widest} columns")
        if reading.columns is None:
            check_columns(header, filled, self.choice, reading, notice)
        self.names = (
            tuple(x.strip() for x in self.choice.cells(header[0].filled())) if header else ()
        )
        self.is_column = len(filled) > 1 and all(
            filled_length(self.choice.cells(record.cells)) <= 1 for record in filled
        )
        may_have_header = not header and reading.header is None and not reading.counts_up
        if self.is_column and may_have_header and filled[0].cells == ["0"]:
            notice(filled[0].line, "this 0 is read as data. If pandas wrote it, give --header.")
        self.records = itertools.chain(data, records)

    def _settled(self, line: int, row: list[str]) -> list[str]:
        """The cells of a row, some of which are empty, by what an empty cell is."""
        if self.reading.empty is None:
            length = max(filled_length(row), 1)
            if length < len(row) and row[length - 1].strip() and not self.reading.are_samples:
                self.notice(
                    line,
                    "empty cells end this row, so it is read as of lower degree. Give --empty "
                    "missing if its problem should fail, or --empty zero.",
                )
            row = row[:length] or [""]
            if not all(map(str.strip, row)):
                self.notice(
                    line,
                    "an empty cell is read as a missing value. Give --empty zero if it means 0, "
                    "or --empty missing.",
                )
        filling = "0" if self.reading.empty == "zero" else "nan"
        return [cell if cell.strip() else filling for cell in row] or [filling]

    def rows(self) -> Iterator[Row]:
        empty, choice = self.reading.empty, self.choice
        for line, row in self.records:
            length = filled_length(row)
            if not length and not empty:
                self.notice(
                    line,
                    "a row of empty cells is skipped, and gets no problem number. Give --empty "
                    "missing if it is a problem.",
                )
                continue
            if self.width is not None and len(row) != self.width:
                if length > self.width:
                    raise Unclear(line, f"it has {length} cells, and the header has {self.width}")
                row = row[: self.width] + [""] * (self.width - len(row)) * (empty == "missing")
            chosen = choice.cells(row)
            width = len(chosen)
            if not chosen or not all(map(str.strip, chosen)):
                chosen = self._settled(line, chosen)
            if len(chosen) > self.reading.most_cells:
                limit = self.reading.most_cells
                raise Unclear(line, f"it has {len(chosen)} cells, and the limit is {limit}")
            label = row[choice.id] if choice.id is not None and choice.id < len(row) else ""
            if label.lower() in _SUMMARIES:
                self.notice(line, f"the row {label!r} is solved too. Remove it if it is a summary.")
            yield Row(line, chosen, width, label)

    def _numbers(self, rows: Sequence[Row]) -> np.ndarray:
        flat = list(itertools.chain.from_iterable(row.cells for row in rows))
        try:
            self.mark = self.mark or cells.decimal_mark(flat, self.delimiter)
        except ValueError as error:
            (cell,) = error.args
            line = next(row.line for row in rows if cell in map(str.strip, row.cells))
            raise Unclear(
                line, f"{cell!r} may be a fraction or thousands. Give --decimal."
            ) from None
        mark = self.mark or "."
        plain = cells.plain_numbers(flat, mark)
        return (
            np.concatenate([self._row_numbers(x, mark) for x in rows]) if plain is None else plain
        )

    def _row_numbers(self, row: Row, mark: str) -> np.ndarray:
        if (plain := cells.plain_numbers(row.cells, mark)) is not None:
            return plain
        try:
            return np.array([cells.number(cell, mark) for cell in row.cells])
        except ValueError as error:
            cause = f"{error}. See --id, --columns, --header and --skip-lines."
            raise Unclear(row.line, cause) from None

    def block(self, rows: Sequence[Row]) -> Block:
        flat, lengths = self._numbers(rows), np.array([len(row.cells) for row in rows])
        values = np.zeros((len(rows), lengths.max()), flat.dtype)
        values[np.arange(lengths.max()) < lengths[:, None]] = flat
        return Block(
            values,
            lengths,
            widths=np.array([row.width for row in rows]),
            lines=np.array([row.line for row in rows]),
            ids=None if self.choice.id is None else np.array([row.id for row in rows], object),
            header=self.names,
            is_column=self.is_column,
        )
