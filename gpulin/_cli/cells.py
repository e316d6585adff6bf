"""The numbers in a table's cells, as people and spreadsheets write them."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

_MISSING = frozenset(
    {"na", "n/a", "#n/a", "null", "none", "missing", "?", "#div/0!", "#value!", "#ref!"}
)
_NUMBER_LIKE = re.compile(
    r"[-+\u2212($€£]*\s*[.,]?\d[-+\u2212\d\s.,'/:%)eEij]*|[-+]?(nan|inf|infinity)|-", re.I
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (".,", ",.")
}


def looks_numeric(cell: str) -> bool:
    """Whether a cell is data, readable or not, rather than a name."""
    return bool(_NUMBER_LIKE.fullmatch(cell.strip())) or cell.strip().lower() in _MISSING


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """The mark that these cells show, or None if they have none. Raises if they leave it open."""
    marked = [cell.strip() for cell in cells if "." in cell or "," in cell]
    for cell in marked:
        if "." in cell and "," in cell:
            return max(".,", key=cell.rfind)
        mark = "." if "." in cell else ","
        if not _GROUPED[mark].fullmatch(cell):
            return mark
    usual = "," if delimiter == ";" else "."
    for cell in marked:
        if usual not in cell:
            raise ValueError(cell)
    return usual if marked else None


def number(cell: str, mark: str) -> complex:
    text, other = cell.strip().replace("\u2212", "-"), "," if mark == "." else "."
    if other in text:
        # 1.234 among decimal commas is as likely a slip as a thousand.
        if mark not in text or not _GROUPED[other].fullmatch(text):
            raise ValueError(f"{cell!r} does not go with the decimal mark {mark!r}")
        text = text.replace(other, "")
    text = text.replace(",", ".")
    if "_" not in text and any(c.isdigit() or c in "nN" for c in text):
        # Brackets may hold a complex number, as NumPy writes it. Round a real one they mean minus.
        text = re.sub(r"(?<=\d)i(?=\)?$)", "j", text)
        with contextlib.suppress(ValueError):
            return complex(text) if "j" in text else float(text)
    raise ValueError(
        f"{cell!r} is not a number" if text else "a cell is empty, and 0 must be written"
    )


def plain_numbers(cells: list[str], mark: str) -> np.ndarray | None:
    """All at once, or None if any cell needs a closer look."""
    text = "\0".join(cells)
    if "_" in text or ("," if mark == "." else ".") in text:
        return None
    try:
        return np.array(list(map(float, text.replace(",", ".").split("\0"))))
    except ValueError:
        return None
