"""The tags of a damaged DXF file, entity by entity, with what is wrong with each.

ezdxf's recovery gives up on a bad line, loses a section that is cut short, and reads "1,5" as 1.
So it is given only tags that are sound, and an entity that has lost some is marked.
"""

import codecs
import dataclasses
import re
from collections.abc import Iterator

from ezdxf.lldxf.types import BINARY_DATA, POINT_CODES, TYPE_TABLE

_LINE_END = re.compile(rb"\r*\n|\r")
_CODE = re.compile(rb"\s*([0-9]{1,4})\s*")
_NAME = re.compile(rb"\s*[0-9]?[A-Za-z][A-Za-z0-9_]*\s*")
_HEXADECIMAL = re.compile(rb"\s*0*[1-9A-Fa-f][0-9A-Fa-f]*\s*")
_PADDING = b"\x1a\0 \t\r\n"  # Derived: DOS's end of file, and blanks
_COMMENT = 999  # Derived: the group code of a comment. Those above it are extended data.
# Derived: the group codes of a handle, of a count of vertices, and of the braces around the data of
# an application.
_HANDLE, _COUNT, _BRACE = 5, 90, 102
# Derived: the group code of the last value that shapes an entity.
_LAST_CODE = {b"LINE": 21, b"CIRCLE": 40, b"ARC": 51, b"ELLIPSE": 42}
_LONGEST_QUOTE = 24  # Tuned: enough characters to find a fault, and few enough for one line


@dataclasses.dataclass
class Record:
    """An entity, an entry of a table, or the head or the end of a section."""

    kind: bytes
    tags: list[tuple[int, bytes]] = dataclasses.field(default_factory=list)
    damage: str | None = None
    has_gap: bool = False  # whether lines after it were passed over

    def mark(self, damage: str) -> None:
        self.damage = self.damage or damage

    def add(self, code: int, value: bytes, line: int) -> None:
        if code >= _COMMENT or code in BINARY_DATA:
            return
        if code == _HANDLE and self.kind != b"SECTION" and not _HEXADECIMAL.fullmatch(value):
            return  # ezdxf gives the entity another
        if TYPE_TABLE.get(code, str) is not str:
            try:
                number = float(value)
                value = value if TYPE_TABLE[code] is float else b"%d" % number
            except (ValueError, OverflowError):
                self.mark(f"it has {_quoted(value)} for a number on line {line}")
                value = b"0"
        self.tags.append((code, value.rstrip()))

    def is_complete(self) -> bool:
        """Whether it can be told to have all its values, though nothing follows it."""
        codes = [code for code, _ in self.tags]
        if self.kind == b"LWPOLYLINE":
            return int(dict(self.tags).get(_COUNT, -1)) == codes.count(20)
        return _LAST_CODE.get(self.kind) in codes

    def balance_groups(self) -> None:
        """Drops the braces around an application's data unless each is closed."""
        braces = [value.strip()[:1] for code, value in self.tags if code == _BRACE]
        if braces != [b"{", b"}"] * (len(braces) // 2):
            self.tags = [tag for tag in self.tags if tag[0] != _BRACE]

    def complete_points(self) -> None:
        """Drops the points of a kind unless each has its x and its y."""
        codes = [code for code, _ in self.tags]
        for x in POINT_CODES.intersection(codes + [code - 10 for code in codes]):
            if codes.count(x) != codes.count(x + 10) and self.kind != b"SECTION":
                self.mark("it has a point that lacks a coordinate")
                self.tags = [tag for tag in self.tags if tag[0] not in (x, x + 10, x + 20)]


def _quoted(line: bytes) -> str:
    return repr(line.strip()[:_LONGEST_QUOTE].decode("ascii", "replace").replace("\ufffd", "?"))


def records(data: bytes) -> Iterator[Record]:
    """After a line that is out of step, they go on where the next entity starts."""
    lines = _LINE_END.split(data.removeprefix(codecs.BOM_UTF8).rstrip(_PADDING))
    record, at = Record(b""), 0
    while at < len(lines) - 1:
        code, value = _CODE.fullmatch(lines[at]), lines[at + 1]
        if code and int(code[1]) == 0 and _NAME.fullmatch(value):
            if record.kind:
                yield record
            record, at = Record(value.strip().upper()), at + 2
        elif code and int(code[1]) and not record.has_gap:
            record.add(int(code[1]), value, at + 2)
            at += 2
        else:
            if lines[at].strip():
                record.mark(f"it has {_quoted(lines[at])} for a group code on line {at + 1}")
                record.has_gap = True
            at += 1
    if record.kind:
        yield record
