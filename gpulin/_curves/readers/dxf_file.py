"""A DXF file as an ezdxf document, and the size of its unit."""

import contextlib
import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import ezdxf
from ezdxf.document import Drawing as Document
from ezdxf.filemanagement import dxf_stream_info
from ezdxf.lldxf.tagger import binary_tags_loader

from gpulin._curves.readers.dxf_recovery import Fault, recover
from gpulin._curves.readers.file import File, read_file
from gpulin._curves.readers.report import Unreadable, quietly

_BINARY, _DWG = b"AutoCAD Binary DXF", b"AC10"  # Derived: how files of these kinds begin
_PADDED = re.compile(r"SECTION[ \t]+[\r\n]|\n[ \t]+SECTION")
_FIRST_LINES = 4096  # Tuned: characters that hold the first section's name, after any comments
# Derived: the millimetres in each unit that $INSUNITS can name. 21 to 24 are US survey units.
_SURVEY_FOOT = 1_200_000 / 3937
_MILLIMETRES = {1: 25.4, 2: 304.8, 3: 1_609_344.0, 4: 1.0, 5: 10.0, 6: 1e3, 7: 1e6, 8: 25.4e-6}
_MILLIMETRES |= {9: 0.0254, 10: 914.4, 11: 1e-7, 12: 1e-6, 13: 1e-3, 14: 100.0, 15: 1e4, 16: 1e5}
_MILLIMETRES |= {17: 1e12, 18: 1.495978707e14, 19: 9.4607304725808e18, 20: 3.085677581491367e19}
_MILLIMETRES |= {21 + k: _SURVEY_FOOT * feet for k, feet in enumerate([1, 1 / 12, 3, 5280])}


class Loaded(NamedTuple):
    document: Any
    name: str | None
    unit: float | None
    faults: Sequence[Fault] = ()


def _as_written(data: bytes | str) -> Any:
    if isinstance(data, str):
        return ezdxf.read(io.StringIO(data, newline=None))
    if data.startswith(_BINARY):
        return Document.load(binary_tags_loader(data))
    info = dxf_stream_info(io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore"))
    return ezdxf.read(io.TextIOWrapper(io.BytesIO(data), info.encoding, "surrogateescape"))


def _is_misread(document: Any, data: bytes | str) -> bool:
    """ezdxf passes over a section or an entity whose name is padded, or in lower case."""
    start = data[:_FIRST_LINES]
    if _PADDED.search(start if isinstance(start, str) else start.decode("latin-1")):
        return True
    kinds = {entity.dxftype() for entity in document.entitydb.values()}
    return any(kind != kind.strip().upper() for kind in kinds)


def _document(data: bytes | str) -> tuple[Any, list[Fault]]:
    """ezdxf raises errors of every type on a damaged file. Its recovery is slower."""
    with contextlib.suppress(Exception):
        (document := _as_written(data)).modelspace()
        if data[: len(_BINARY)] == _BINARY or not _is_misread(document, data):
            return document, []
    if isinstance(data, str):
        data = data.removeprefix("\ufeff").encode("ascii", "dxfreplace")
    if data.startswith(_DWG):
        raise Unreadable("it is a DWG file. Save or convert it as DXF.")
    if data.startswith(_BINARY):
        raise Unreadable("it is a binary file that is damaged or cut short")
    try:
        return recover(data)
    except Unreadable:
        raise
    except Exception as error:
        raise Unreadable("its sections or tables are damaged beyond repair") from error


def _unit(document: Any) -> float | None:
    return _MILLIMETRES.get(document.header.get("$INSUNITS", 0))


def _load_file(file: File) -> Loaded:
    try:
        with quietly("ezdxf"):
            document, faults = _document(file.data)
    except Unreadable as error:
        raise ValueError(f"{file} cannot be read as DXF: {error}") from error.__cause__
    # ezdxf gives a file without a header one that says metres.
    data = file.data
    has_unit = "$INSUNITS" in data if isinstance(data, str) else b"$INSUNITS" in data
    return Loaded(document, file.name, _unit(document) if has_unit else None, faults)


def load(path: Any) -> Loaded:
    if not isinstance(path, Document):
        return _load_file(read_file(path))
    has_unit = path.dxfversion > ezdxf.const.DXF12
    name = None if path.filename is None else str(path.filename)
    return Loaded(path, name, _unit(path) if has_unit else None)
