"""Tells a table's titles and header from its data.

Where two readings are likely, it raises, and names the option that settles the matter.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from gpulin._cli.cells import are_mostly_names, is_missing, is_name, looks_numeric, value
from gpulin._cli.names import is_label
from gpulin._cli.reading import Reading, Unclear
from gpulin._cli.records import Record

_MAY_BE_HEADER = "this row may be a header. Give --header or --no-header."


class Parts(NamedTuple):
    header: list[Record]  # the row of names, and then any others, such as units or pandas' levels
    data: list[Record]


def _numbers_columns(row: Record, start: int) -> bool:
    """Whether the row is start, start + 1, ..., after the cells that may stand over labels."""
    rest = list(itertools.dropwhile(lambda x: not looks_numeric(x), row.filled()))
    return len(rest) > 1 and all(x.strip() == str(k) for k, x in enumerate(rest, start))


def _repeats_names(row: Record) -> bool:
    names = [cell for cell in row.cells if is_name(cell)]
    return len(set(names)) < len(names)


def _has_fractions(row: Record) -> bool:
    return any("." in cell or "," in cell for cell in row.cells)


def _is_header(row: Record, titles: list[Record], below: list[Record], reading: Reading) -> bool:
    """For a row with a number in it, or with what looks like one."""
    cells = [cell.strip() for cell in row.filled()]
    above = [x for x in titles[-1:] if len(x.filled()) > 1]
    asked = {reading.id, *(reading.columns or "").split(",")}
    asked -= {cell.strip() for title in titles for cell in title.cells}
    if any(is_name(x) for x in cells if x in asked):
        return True
    if reading.header and not above and (len(cells) > 1 or not titles):
        return True
    if above and _repeats_names(above[0]) and _numbers_columns(row, 0):  # pandas' second level
        if not reading.header and cells[0]:
            raise Unclear(row.line, f"{_MAY_BE_HEADER} With the second, give --skip-lines too.")
        return True
    if not below or reading.counts_up:
        return bool(below) and are_mostly_names(cells) and not are_mostly_names(below[0].cells)
    if not cells[0] and all(x.cell(0) for x in below) and not (above and above[0].cell(0)):
        # pandas leaves the corner over its index empty.
        return _numbers_columns(row, 0) or reading.id == "1"
    if not any(is_name(x) and not is_name(below[0].cell(k)) for k, x in enumerate(cells)):
        return False
    numbers = [x for x in cells if looks_numeric(x) and not is_missing(x)]
    if above and len(above[0].filled()) == len(cells) and numbers not in ([], ["1"]):
        return False
    is_line = bool(
        re.fullmatch(r"1 [stxz](\^\d+)?|[stxz](\^\d+)? 1", " ".join(cells), re.IGNORECASE)
    )
    return is_line or (are_mostly_names(cells) and not are_mostly_names(below[0].cells))


def _may_be_header(row: Record, below: list[Record], reading: Reading) -> bool:
    """For a first row of numbers that has no header above it."""
    if reading.counts_up or not below:
        return False
    fractional = sum(map(_has_fractions, below))
    if _numbers_columns(row, 0) and (fractional or row.filled()[-1].strip() != "1"):
        return True
    from_zero = [str(k) for k in range(len(row.cells))]
    is_reordered = len(from_zero) > 2 and row.cells in (from_zero[::-1], sorted(from_zero))
    if (_numbers_columns(row, 1) or is_reordered) and fractional == len(below) > 1:
        return True
    # The numbers may be places, beside a cell that stands over the rows' labels.
    corner = row.cell(0)
    if not (reading.id == "1" or re.fullmatch(r"[2-9]-([2-9]|\d\d+)?", reading.columns or "")):
        return False
    if not corner:
        return all(x.cell(0) for x in below)
    if is_label(corner):
        return not any(is_label(x.cell(0)) for x in below)
    return is_name(corner) and len(below) > 1 and all(looks_numeric(x.cell(0)) for x in below)


def _header_rows(titles: list[Record], width: int) -> list[Record]:
    """The last title, or pandas' rows of levels, under which it names its index in a short row."""
    if not titles:
        return []
    rows = list(itertools.takewhile(lambda x: len(x.cells) == len(titles[-1].cells), titles[::-1]))
    full = [x for x in rows if len(x.filled()) >= max(width, 2)]
    names = full[0] if full else titles[-1]
    if len(names.filled()) < 2:
        return []
    return [names, *(x for x in rows if x in full[1:] or x.line > names.line)]


def _lacks_only_values(row: Record, first: Record) -> bool:
    """Whether a row above the first one with numbers is like it, but has no more than labels."""
    return len(row.cells) >= len(first.filled()) and all(
        is_name(first.cell(k)) for k, cell in enumerate(row.cells) if cell.strip()
    )


def _with_row_names(header: list[Record], data: Sequence[Record]) -> list[Record]:
    """R's write.table has no cell in the header for the rows' names."""
    width = len(header[0].cells) + 1
    is_shifted = (
        len(header[0].filled()) == width - 1
        and all(len(row.cells) == width for row in data)
        and any(row.cell(width - 1) for row in data)
        and len({row.cell(0) for row in data}) == len(data)
        and all(x.cell(0).isdecimal() or value(x.cell(0)) is None for x in data)
    )
    return [Record(x.line, ["", *x.cells]) for x in header] if is_shifted else header


def split_header(sample: list[Record], reading: Reading) -> Parts:
    """Lines above the header are titles, and may hold no number."""
    if reading.header is False:
        return Parts([], sample)
    numeric = [k for k, row in enumerate(sample) if any(map(looks_numeric, row.cells))]

    def around(k: int) -> tuple[list[Record], list[Record]]:
        return [x for x in sample[:k] if x.filled()], [x for x in sample[k + 1 :] if x.filled()]

    start = 0  # the data start no sooner
    if numeric and _is_header(sample[numeric[0]], *around(numeric[0]), reading):
        start = numeric.pop(0) + 1
    if not numeric:
        return Parts([], [])
    k = end = numeric[0]
    row, (_, below) = sample[end], around(end)
    while k > start and _lacks_only_values(sample[k - 1], row):
        k -= 1
    width = max(len(x.filled()) for x in sample[end:])
    header = _header_rows([x for x in sample[:k] if x.filled()], width)
    valueless = sample[k:end]
    if len(header) > 1 and valueless and valueless[0].filled():  # the names of pandas' index
        header.append(valueless.pop(0))
    if not header and not start and _may_be_header(row, below, reading):
        raise Unclear(row.line, _MAY_BE_HEADER)
    if not header and not reading.empty:  # a label may as well be a title
        valueless = [Record(x.line, [""] * len(x.cells)) for x in valueless]
    data = valueless + sample[end:]
    return Parts(header and _with_row_names(header, data), data)
