"""The numbers in a table's cells, as people and programs write them."""

import contextlib
import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

# A spreadsheet's error is # and capitals in any language. Most end in ! or ?, or have a slash.
_CAPITALS = r"[^\s#a-z\u00e0-\u00ff\u03b1-\u03c9\u0430-\u044f]+"
_SURE_ERROR = re.compile(rf"#{_CAPITALS}([!?]|/{_CAPITALS})|#NV|###+")
_MISSING = re.compile(
    rf"{_SURE_ERROR.pattern}|#(?=[^\W\d].){_CAPITALS}|##|[?.]|--?"
    r"|(?i:#?n[./]?a\.?|<na>|nat|null|none|nil|missing|undefined)"
    r"|(?i:(err|error|fehler):\d+|-?nan\(\w*\)|-?1[.,]#(ind|qnan)\d*)"  # LibreOffice, and C
)
_NUMBER_LIKE = re.compile(r"[-+\u2212($€£]*\s*[.,]?\d[-+\u2212\d\s.,'/:%)eEij]*", re.I)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (".,", ",.")
}
# Between thousands: no-break spaces in France and Russia, and apostrophes in Switzerland.
_THOUSANDS_GAP = re.compile(r"(?<=\d)[\u00a0\u202f'\u2019](?=\d{3}(\D|$))")
_SPACED_SIGN = re.compile(r"(?<=\w) ([-+]) (?=[\d.]+([eE][-+]?\d+)?[ij]\b)")
_IMAGINARY_UNIT = re.compile(r"(?<=[-+\d.nNf])i(?=\)?$)")


def is_missing(cell: str) -> bool:
    """Whether a cell stands for a value that is not there, as NA and #DIV/0! do."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_sure_error(cell: str) -> bool:
    """Whether a cell is a spreadsheet's error, and could not be a remark such as #TODO."""
    return bool(_SURE_ERROR.fullmatch(cell.strip()))


def without_spaced_signs(text: str) -> str:
    """Turns 1 + 2i into 1+2i."""
    return _SPACED_SIGN.sub(r"\1", text)


def number(cell: str, mark: str) -> complex:
    """NaN for a missing value."""
    other = "," if mark == "." else "."
    if other not in cell and "_" not in cell:
        try:  # the quick way, for the many plain cells round a missing value
            return float(cell.replace(",", "."))
        except ValueError:
            pass
    text = cell.strip().replace("\u2212", "-")
    if is_missing(text):
        return math.nan
    text = _THOUSANDS_GAP.sub("", text)
    if other in text:
        # 1.234 among decimal commas is as likely a slip as a thousand.
        if mark not in text or not _GROUPED[other].fullmatch(text):
            raise ValueError(f"{cell!r} does not go with the decimal mark {mark!r}")
        text = text.replace(other, "")
    text = text.replace(",", ".")
    if "_" not in text and any(c.isdigit() or c in "nN" for c in text):
        # Brackets may hold a complex number, as NumPy writes it. Round a real one they mean minus.
        text = _IMAGINARY_UNIT.sub("j", without_spaced_signs(text))
        with contextlib.suppress(ValueError):
            return complex(text.replace("+-", "-")) if "j" in text else float(text)
    raise ValueError(f"{cell!r} is not a number")


def value(cell: str) -> complex | None:
    """The number by whichever decimal mark fits, or None. It serves to find the layout."""
    for mark in ".,":
        with contextlib.suppress(ValueError):
            return number(cell, mark)
    return None


def unix_time(cell: str) -> float | None:
    """Of a date or a time in ISO 8601, which is in UTC unless it has an offset."""
    try:
        stamp = datetime.datetime.fromisoformat(cell.strip())
    except ValueError:
        return None
    return stamp.replace(tzinfo=stamp.tzinfo or datetime.UTC).timestamp()


def looks_numeric(cell: str) -> bool:
    """Whether a cell is data, readable or not, rather than a name."""
    return bool(_NUMBER_LIKE.fullmatch(cell.strip())) or value(cell) is not None


def is_name(cell: str) -> bool:
    return bool(cell.strip()) and not looks_numeric(cell)


def are_mostly_names(cells: Sequence[str]) -> bool:
    return 2 * sum(map(is_name, cells)) > sum(bool(cell.strip()) for cell in cells)


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """The mark that these cells show, or None if they have none. Raises if they leave it open."""
    marked = []
    for cell in (x.strip() for x in cells if ("." in x or "," in x) and not is_missing(x)):
        if "." in cell and "," in cell:
            return max(".,", key=cell.rfind)
        mark = "." if "." in cell else ","
        if not _GROUPED[mark].fullmatch(cell):
            return mark
        marked.append(cell)
    usual = "," if delimiter == ";" else "."
    for cell in marked:
        if usual not in cell:
            raise ValueError(cell)
    return usual if marked else None


def plain_numbers(cells: list[str], mark: str) -> np.ndarray | None:
    """All at once, or None if any cell needs a closer look."""
    text = "\0".join(cells)
    if "_" in text or ("," if mark == "." else ".") in text:
        return None
    try:
        return np.fromiter(map(float, text.replace(",", ".").split("\0")), float, len(cells))
    except ValueError:
        return None
