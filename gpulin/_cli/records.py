"""Splits a table's text into rows of cells: the delimiter, quotes and comments."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from gpulin._cli import cells
from gpulin._cli.reading import Reading, Unclear

SAMPLE_ROWS = 1000  # Tuned: so many rows show how a file is laid out.
_SAMPLE_CHARACTERS = 400  # Tuned: so much of a line shows its delimiter.
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_QUOTED = re.compile(r'"[^"]*"')
_GAP = re.compile(rf"({_QUOTED.pattern})|\s+")


class Record(NamedTuple):
    line: int
    cells: list[str]

    def filled(self) -> list[str]:
        """Without the empty cells at the end."""
        return self.cells[: filled_length(self.cells)]

    def cell(self, k: int) -> str:
        return self.cells[k].strip() if k < len(self.cells) else ""


def filled_length(row: Sequence[str]) -> int:
    length = len(row)
    while length and not row[length - 1].strip():
        length -= 1
    return length


def _numbers_in(line: str, delimiter: str) -> int:
    return sum(cells.value(cell) is not None for cell in line.split(delimiter))


def _find_delimiter(lines: Iterable[str]) -> str:
    """A comma may be a decimal mark, so it yields to any other delimiter between numbers."""
    starts = (_QUOTED.sub("0", line.strip())[:_SAMPLE_CHARACTERS] for line in lines)
    parted = {line: re.split(r"[\s,;|]+", line) for line in map(cells.without_spaced_signs, starts)}
    numeric = [line for line, parts in parted.items() if any(map(cells.looks_numeric, parts))]
    numeric = [line for line in numeric if re.search(r"\d", line)] or numeric
    data = [line for line in numeric if not cells.are_mostly_names(parted[line])] or numeric
    for delimiter in ";|\t":
        if any(
            re.search(rf"[^,\s] *[{delimiter}]", line) and _numbers_in(line, delimiter)
            for line in data
        ):
            return delimiter
    is_spaced = [
        bool(re.search(r"[\w.)!?#>]\s+[-+.\w(#<]", line))
        and _numbers_in(" ".join(line.split()), " ") >= _numbers_in(line, ",")
        for line in data
    ]
    return " " if 2 * sum(is_spaced) > len(data) else ","


def _has_single_spaces(lines: Iterable[str]) -> bool:
    """Whether rows have equally many cells only if each space is a delimiter, as pandas writes."""
    counts = [
        (line.count(" ") + 1, len(line.split()))
        for line in (_QUOTED.sub("0", x) for x in lines if x.strip("\r\n"))
    ]
    cells_by_space, words = ({count[k] for count in counts} for k in (0, 1))
    return len(cells_by_space) == 1 < len(words) and cells_by_space == {max(words)}


class Records:
    """The rows of a text, without its comments and blank lines. A row of empty cells is a row."""

    def __init__(self, text: str, reading: Reading, notice: Callable[[int, str], None]) -> None:
        self.text, self.reading, self.notice = text, reading, notice
        start = next(self._lines(), "")
        declared = re.fullmatch(r'"?sep=(.)"?\s*', start)  # by Excel
        self.delimiter = (
            reading.delimiter or (declared and declared[1]) or _find_delimiter(self._sample())
        )
        self.joins_spaces = self.delimiter == " " and not (
            (reading.empty or not reading.delimiter) and _has_single_spaces(self._sample())
        )

    def _lines(self) -> Iterator[str]:
        lines = (match[0] for match in _LINE.finditer(self.text))
        return itertools.islice(lines, self.reading.skip_lines, None)

    def _sample(self) -> Iterator[str]:
        lines = (line for line in self._lines() if not re.match(r"\s*#+\s+[^\W\d]", line))
        return itertools.islice(lines, SAMPLE_ROWS)

    def _split(self, line: str) -> list[str]:
        """Roughly, since it pays no heed to quotes."""
        found = line.split(None if self.delimiter == " " else self.delimiter)
        return [cell.strip().strip('"') for cell in found]

    def _is_comment(self, line: str) -> bool:
        """For a line that starts with #, as a spreadsheet's error and a column's name may too."""
        first, *rest = self._split(line)
        if self.delimiter == " " or not rest:
            is_error = cells.is_sure_error(first) or (len(rest) > 1 and cells.is_missing(first))
            return not is_error or any(cells.value(cell) is None for cell in rest)
        is_name = self.reading.header is not False and re.fullmatch(r"#[A-Z]*", first)
        return not (is_name or cells.is_missing(first))

    def _prepared(self, line: str, number: int) -> str:
        """The line that starts a row, as the csv module needs it."""
        if (start := line.lstrip()).startswith("#"):
            if not start.strip().strip("#") and cells.is_sure_error(start):
                return '""'  # a ruled line or a cell too narrow for its number: an empty row
            if self._is_comment(start):
                first, *rest = self._split(start)
                if self.reading.id and first != "#" and any(map(cells.looks_numeric, rest)):
                    self.notice(number, "this is a comment. Put quotes round an id with a #.")
                return ""
        if self.joins_spaces:
            line = cells.without_spaced_signs(line).strip()
            return _GAP.sub(lambda x: x[1] or " ", line) if '"' in line else " ".join(line.split())
        if self.reading.id and self.delimiter != " " and " " in line and '"' not in line:
            line = self.delimiter.join(x.strip(" \r\n") for x in line.split(self.delimiter))
        return line if start or self.delimiter in line else ""

    def __iter__(self) -> Iterator[Record]:
        number, is_within_quotes = self.reading.skip_lines, False

        def lines() -> Iterator[str]:
            nonlocal number, is_within_quotes
            for line in self._lines():
                number += 1
                line = line if is_within_quotes else self._prepared(line, number)
                is_within_quotes = True  # unless the reader ends the row with this line
                yield line

        skips = self.delimiter != " "
        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=skips, strict=True)
        try:
            for row in reader:
                is_within_quotes = False
                if row:
                    yield Record(number, row)
        except csv.Error as error:
            raise Unclear(number, f"the quotes do not match ({error})") from None

    def names_above(self, row: Record) -> Record | None:
        """A comment that names the columns of the row below it, as np.savetxt writes one."""
        if (above := row.line - self.reading.skip_lines - 2) < 0:
            return None
        line = next(itertools.islice(self._lines(), above, None)).strip(" \r\n")
        names, words = self._split(line.removeprefix("#")), re.split(r"[\s,;]+", line.lstrip("# "))
        if len(names) == 1 and sum(bool(re.fullmatch(r"\D+\d+", x)) for x in words) > 1:
            names = words  # such as c2 c1 c0, over cells with another delimiter
        is_header = filled_length(names) == len(row.filled()) > 1
        return Record(row.line - 1, names) if is_header else None
