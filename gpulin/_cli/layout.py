"""Finds the delimiter, the header and the columns of a table from its first lines.

Where two readings are likely, it raises, and names the option that settles the matter.
"""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from gpulin._cli.cells import looks_numeric

Record: TypeAlias = tuple[int, list[str]]  # a line's number, and its cells

_ID = re.compile(
    r"(.*[\s_-])?(id|index|idx|no|nr|num|number|row|problem|case|sample|run|name|label|key)\.?|"
    r"#|unnamed.*|",
    re.IGNORECASE,
)
_INTEGER = re.compile(r"\s*\d+\s*")


class Unclear(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def records(lines: Iterable[str], delimiter: str, first: int) -> Iterator[Record]:
    """Without empty rows, and without the empty cells that end a row."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield first + reader.line_num - 1, cells
    except csv.Error as error:
        raise Unclear(first + reader.line_num - 1, f"the quotes do not match ({error})") from None


def find_delimiter(lines: Sequence[str]) -> str:
    """A comma may be a decimal mark, so it yields to any other delimiter between numbers."""
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    data = [x for x in unquoted if re.search(r"\d", x) and not _is_text(re.split(r"[\s,;|]+", x))]
    for delimiter in ";|\t":
        if any(re.search(rf"[^,\s] *[{delimiter}]", line) for line in data):
            return delimiter
    has_bare_space = [bool(re.search(r"[\w.)]\s+[-+.\w(]", line)) for line in data]
    return " " if 2 * sum(has_bare_space) > len(data) else ","


def _is_text(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    return 2 * sum(map(looks_numeric, filled)) < len(filled)


def _counts_up(cells: Sequence[str]) -> bool:
    return all(map(_INTEGER.fullmatch, cells)) and all(
        int(b) - int(a) == 1 for a, b in itertools.pairwise(cells)
    )


def _has_fractions(rows: Iterable[Sequence[str]]) -> bool:
    return any(re.search(r"[.,]", cell) for cells in rows for cell in cells)


def split_header(
    sample: list[Record], header: bool | None, counts_up: bool
) -> tuple[Record | None, list[Record]]:
    """The header and the data. Lines above the header are titles, and may hold no number."""
    if header is False:
        return None, sample
    titles = list(
        itertools.takewhile(lambda record: not any(map(looks_numeric, record[1])), sample)
    )
    rest = sample[len(titles) :]
    if not rest:
        return None, rest
    (line, cells), has_header = rest[0], bool(titles) and len(titles[-1][1]) > 1
    if (header and not has_header) or (
        _is_text(cells) and len(rest) > 1 and not _is_text(rest[1][1])
    ):
        return rest[0], rest[1:]
    if has_header:
        return titles[-1], rest
    labels = cells[not cells[0].strip() :]
    if not counts_up and len(rest) > 1 and len(labels) > 1 and _counts_up(labels):
        fractional = sum(_has_fractions([row]) for _, row in rest[1:])
        from_zero = int(labels[0]) == 0 and (fractional or len(labels) > 2)
        if from_zero or (int(labels[0]) == 1 and fractional == len(rest) - 1 > 1):
            raise Unclear(
                line, "this row may be a header of column numbers. Give --header or --no-header."
            )
    return None, rest


def check_columns(header: Record | None, data: list[Record]) -> None:
    """Raises if a column may not be a coefficient, or if they seem to descend."""
    remedy = "Name the coefficients with --columns, as in --columns 2- or --columns all."
    if header:
        line, names = header
        for k, name in enumerate(names):
            if _ID.fullmatch(name.strip()):
                raise Unclear(line, f"column {k + 1}, {name!r}, may be an id. {remedy}")
        parts = [re.fullmatch(r"(\D*)(\d+)\D*", name.strip()) for name in names]
        powers = [int(part[2]) for part in parts if part]
        falls = len(powers) > 1 and all(a > b for a, b in itertools.pairwise(powers))
        if falls or (
            names[-1].strip().lower() in ("1", "const", "constant") and _is_text(names[:-1])
        ):
            raise Unclear(
                line,
                f"the columns seem to descend. Give --columns {len(names)}-1, or --columns all.",
            )
        stems = [part and part[1] for part in parts]
        if len(stems) > 1 and stems[0] is not None and stems[0] == stems[1]:
            odd = [k for k, stem in enumerate(stems) if stem != stems[0]]
            if odd:
                raise Unclear(
                    line, f"column {odd[0] + 1}, {names[odd[0]]!r}, is unlike the rest. {remedy}"
                )
            return
    firsts = [cells[0] for _, cells in data]
    if len(firsts) > 1 and all(map(_INTEGER.fullmatch, firsts)):
        stands_out = _has_fractions(cells[1:] for _, cells in data)
        rises = all(int(a) < int(b) for a, b in itertools.pairwise(firsts))
        is_numbering = _counts_up(firsts) and (
            len(firsts) > 2 or (stands_out and int(firsts[0]) < 2)
        )
        if is_numbering or (rises and stands_out and len(firsts) > 3):
            raise Unclear(data[0][0], f"column 1 counts up, and may be an id. {remedy}")
    lasts = [cells[-1] for _, cells in data]
    if len(lasts) > 2 and _counts_up(lasts) and _has_fractions(cells for _, cells in data):
        raise Unclear(data[0][0], f"the last column counts up, and may be an id. {remedy}")


def chosen_columns(text: str, names: Sequence[str]) -> tuple[list[int], int | None]:
    """From names, numbers and ranges: the columns, and the one from which all the rest follow."""
    found: list[int] = []
    *parts, last = ["1-"] if text == "all" else [part.strip() for part in text.split(",")]
    stripped = [name.strip() for name in names]
    for part in (*parts, last):
        if part is last and re.fullmatch(r"[1-9]\d{0,4}-", part):
            return found, int(part[:-1]) - 1
        if ends := re.fullmatch(r"([1-9]\d{0,4})(?:-([1-9]\d{0,4}))?", part):
            lo, hi = int(ends[1]) - 1, int(ends[2] or ends[1]) - 1
            found += range(lo, hi + 1) if lo <= hi else range(lo, hi - 1, -1)
        elif stripped.count(part) == 1:
            found.append(stripped.index(part))
        else:
            raise ValueError(
                f"--columns: {part!r} is not one column's name, a number from 1, or a range"
            )
    return found, None
