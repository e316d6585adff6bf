"""Which columns are the coefficients: as the options say, or else all, unless there is doubt."""

import enum
import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpulin._cli.cells import value
from gpulin._cli.names import Names, is_label
from gpulin._cli.reading import Reading, Unclear
from gpulin._cli.records import Record

_NUMBER = r"[1-9]\d{0,6}"  # of a column
_RANGE = re.compile(rf"({_NUMBER})(?:-({_NUMBER}))?")
# Tuned: so many rows must show a pattern before it counts. Coefficients rise by chance through
# four rows once in 24 files, and through eight rows once in 40,320.
_FEW_ROWS, _SOME_ROWS, _MANY_ROWS = 3, 4, 8
_STEP_TOLERANCE = 1e-3  # Tuned: times that were rounded for printing still count as evenly spaced.


class Choice(NamedTuple):
    listed: list[int]
    rest: int | None  # the column from which all the others follow
    id: int | None

    def among(self, width: int) -> list[int]:
        """The coefficients' columns, for a row so wide. Listed ones may lie beyond it."""
        rest = range(width if self.rest is None else self.rest, width)
        return [k for k in (*self.listed, *rest) if k != self.id]

    def cells(self, row: list[str]) -> list[str]:
        """Up to the last chosen cell that the row has."""
        if self.rest is not None and not self.listed:
            if self.id is None or self.id < self.rest:
                return row[self.rest :]
            return row[self.rest : self.id] + row[self.id + 1 :]
        columns = self.among(len(row))
        while columns and columns[-1] >= len(row):
            columns.pop()
        return [row[k] if k < len(row) else "" for k in columns]


def _named(name: str, header: Sequence[Record]) -> int | None:
    spellings: list[Callable[[str], str]] = [str, str.casefold]
    for spelled, row in itertools.product(spellings, header):
        names = [spelled(cell.strip()) for cell in row.cells]
        if names.count(spelled(name)) == 1:
            return names.index(spelled(name))
    return None


def choose(reading: Reading, header: Sequence[Record]) -> Choice:
    """From the names, numbers and ranges of --columns and --id."""
    id_column = None
    if (name := reading.id) is not None:
        id_column = int(name) - 1 if re.fullmatch(_NUMBER, name) else _named(name.strip(), header)
        if id_column is None:
            raise ValueError(f"--id: {name!r} is not one column's name, or a number from 1")
    text = "1-" if reading.columns in (None, "", "all") else str(reading.columns)
    parts = [part.strip() for part in text.split(",")]
    listed: list[int] = []
    # In a list such as 0,1,2 or 1,x that the header has in full, 1 is a name as well.
    are_names = not all(map(_RANGE.fullmatch, parts)) and all(
        _named(part, header) is not None for part in parts
    )
    for k, part in enumerate(parts, 1):
        if k == len(parts) and re.fullmatch(f"{_NUMBER}-", part):
            return Choice(listed, int(part[:-1]) - 1, id_column)
        if (ends := _RANGE.fullmatch(part)) and not are_names:
            lo, hi = int(ends[1]) - 1, int(ends[2] or ends[1]) - 1
            listed += range(lo, hi + 1) if lo <= hi else range(lo, hi - 1, -1)
        elif (column := _named(part, header)) is not None:
            listed.append(column)
        else:
            raise ValueError(
                f"--columns: {part!r} is not one column's name, a number from 1, or a range"
            )
    return Choice(listed, None, id_column)


def _remedy(column: int, choice: Choice) -> str:
    copy = (
        f"Give --id {column + 1} to copy it to the output, or name" if choice.id is None else "Name"
    )
    example = f"{column + 2}-" if column < 2 else f"1-{column}"
    return f"{copy} the coefficients with --columns, as in --columns {example} or --columns all."


def _check_names(header: Sequence[Record], choice: Choice, are_samples: bool) -> Names:
    columns = choice.among(len(header[0].filled()))
    line, names = header[0].line, {k: header[0].cell(k) for k in columns}
    for k, name in names.items():
        is_time = k == 0 and re.fullmatch(r"t(\s*[(\[].*)?", name)
        if is_label(name) or is_time:
            called = repr(name) if name else "which has no name"
            raise Unclear(line, f"column {k + 1}, {called}, may be an id. {_remedy(k, choice)}")
    levels = [Names({k: row.cell(k) for k in columns}) for row in header]
    for row, named in zip(header, levels, strict=True):
        if row is not header[0] and len({*named.names.values()} - {""}) < len(columns):
            continue  # it groups the columns, or names the index
        if (odd := named.stranger(are_samples)) is not None:
            cause = f"column {odd + 1}, {row.cell(odd)!r}, is unlike the rest."
            raise Unclear(row.line, f"{cause} {_remedy(odd, choice)}")
        if disorder := named.disorder(are_samples):
            raise Unclear(row.line, disorder)
    return levels[0]


def _is_fraction(cell: str) -> bool:
    found = value(cell)
    return found is not None and found.real % 1 > 0


class _Index(enum.IntEnum):
    """Whether a column counts the rows, or times them."""

    NO = 0
    PERHAPS = 1
    LIKELY = 2


def _judge(rows: list[list[str]], end: int) -> _Index:
    """The first column if `end` is 0, and the last if it is -1. Labels mostly come first."""
    cells, others = [row[end] for row in rows], [row[:-1] if end else row[1:] for row in rows]
    x = [number.real for number in map(value, cells) if number is not None and not number.imag]
    steps = [b - a for a, b in itertools.pairwise(x)]
    if len(x) < max(len(cells), 2) or not all(step > 0 for step in steps):
        return _Index.NO
    if are_integers := all(map(str.isdecimal, cells)):
        stands_out = any("." in cell or "," in cell for row in others for cell in row)
    else:
        stands_out = any(_is_fraction(cell) for row in others for cell in row)
    counts = x[0] >= 0 and x[0] % 1 == 0 and set(steps) == {1}
    is_even = len(x) >= _FEW_ROWS and all(
        math.isclose(step, steps[0], rel_tol=_STEP_TOLERANCE) for step in steps
    )
    if end:
        is_likely = counts and is_even and stands_out
    else:
        is_sweep = all(row == others[0] for row in others)  # of the constant term alone
        is_long = len(x) >= _SOME_ROWS
        is_likely = (
            (counts and (is_even or (stands_out and x[0] < 2)))
            or (are_integers and stands_out and is_long)
            or (is_even and (x[0] == 0 or (x[0] > 0 and is_long and not is_sweep)))
        )
    if is_likely:
        return _Index.LIKELY
    return _Index.PERHAPS if is_even or len(x) >= _MANY_ROWS else _Index.NO


def check_columns(
    header: Sequence[Record],
    data: Sequence[Record],
    choice: Choice,
    reading: Reading,
    notice: Callable[[int, str], None],
) -> None:
    """Raises if a column is likely to be no coefficient, or if they do not seem to ascend."""
    names = _check_names(header, choice, reading.are_samples) if header else None
    rows = [Record(x.line, choice.cells(x.cells)).filled() for x in data]
    rows = [[cell.strip() for cell in row] for row in rows if row]
    if (names and names.vouch()) or len(rows) < 2 or max(map(len, rows)) < 2:
        return
    line, columns = data[0].line, choice.among(max(map(len, rows)) + 1)
    if not header and not reading.empty and not any(row[0] for row in rows):
        k = columns[0] + 1
        raise Unclear(line, f"column {k} is empty. Give --columns {k + 1}-, or --empty.")
    if not header and not rows[0][0]:  # it may be pandas' header, with its empty corner
        rows = rows[1:]
    for end, column in ((0, columns[0]), (-1, columns[len(rows[0]) - 1])):
        place = "the last column" if end else f"column {column + 1}"
        doubt = f"{place} counts up, and may be an id or a time. {_remedy(column, choice)}"
        index = _judge(rows, end)
        if index == _Index.LIKELY and not (names and names.are_automatic()):
            raise Unclear(line, doubt)
        if index:
            notice(line, f"it is read as it stands, but {doubt}")
