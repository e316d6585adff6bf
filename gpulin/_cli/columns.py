"""Which columns are the coefficients: as the options say, or else all, unless there is doubt."""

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
    for row in header:
        names = [cell.strip() for cell in row.cells]
        if names.count(name) == 1:
            return names.index(name)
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
    for row in header:
        named = Names({k: row.cell(k) for k in columns})
        if row is not header[0] and len({*named.names.values()} - {""}) < len(columns):
            continue  # it groups the columns, or names the index
        if (odd := named.stranger(are_samples)) is not None:
            cause = f"column {odd + 1}, {row.cell(odd)!r}, is unlike the rest."
            raise Unclear(row.line, f"{cause} {_remedy(odd, choice)}")
        if disorder := named.disorder(are_samples):
            raise Unclear(row.line, disorder)
    return Names(names)


def _is_fraction(cell: str) -> bool:
    found = value(cell)
    return found is not None and found.real % 1 > 0


def _is_index(cells: list[str], others: list[list[str]], is_first: bool) -> bool | None:
    """Whether a column counts the rows, or times them. None means that it may."""
    found = [value(cell) for cell in cells]
    x = [number.real for number in found if number is not None and not number.imag]
    steps = [b - a for a, b in itertools.pairwise(x)]
    if len(x) < max(len(cells), 2) or not all(step > 0 for step in steps):
        return False
    if all(map(str.isdecimal, cells)):
        stands_out = any("." in cell or "," in cell for row in others for cell in row)
    else:
        stands_out = any(_is_fraction(cell) for row in others for cell in row)
    are_whole = x[0] >= 0 and all(number % 1 == 0 for number in x)
    counts = are_whole and set(steps) == {1}
    if not is_first:
        return counts and stands_out and len(x) >= _FEW_ROWS
    if counts and (len(x) >= _FEW_ROWS or (stands_out and x[0] < 2)):
        return True
    if are_whole and stands_out and len(x) >= _SOME_ROWS and all(map(str.isdecimal, cells)):
        return True
    is_even = all(math.isclose(step, steps[0], rel_tol=_STEP_TOLERANCE) for step in steps)
    if is_even and len(x) >= _FEW_ROWS:
        is_sweep = all(row == others[0] for row in others)  # of the constant term alone
        return x[0] == 0 or (x[0] > 0 and len(x) >= _SOME_ROWS and not is_sweep) or None
    return None if len(x) >= _MANY_ROWS else False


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
    first, last = columns[0], columns[len(rows[0]) - 1]
    if not header and not reading.empty and not any(row[0] for row in rows):
        raise Unclear(
            line, f"column {first + 1} is empty. Give --columns {first + 2}-, or --empty."
        )
    below = rows if rows[0][0] else rows[1:]  # pandas' header has an empty corner
    for column, place, is_index in [
        (
            first,
            f"column {first + 1}",
            _is_index([x[0] for x in below], [x[1:] for x in below], True),
        ),
        (last, "the last column", _is_index([x[-1] for x in rows], [x[:-1] for x in rows], False)),
    ]:
        doubt = f"{place} counts up, and may be an id or a time. {_remedy(column, choice)}"
        if is_index and not (names and names.are_automatic()):
            raise Unclear(line, doubt)
        if is_index is not False:
            notice(line, f"it is read as it stands, but {doubt}")
