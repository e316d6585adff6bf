"""A DXF file as an ezdxf document, and the size of its unit."""

import io
from typing import Any

import ezdxf
from ezdxf.document import Drawing as Document
from ezdxf.filemanagement import dxf_stream_info
from ezdxf.lldxf.tagger import binary_tags_loader

from gpulin._curves.readers.file import File

_BINARY = b"AutoCAD Binary DXF"  # Derived: how a binary file begins
# Derived: the millimetres in each unit that $INSUNITS can name. 21 to 24 are US survey units.
_SURVEY_FOOT = 1_200_000 / 3937
_MILLIMETRES = {1: 25.4, 2: 304.8, 3: 1_609_344.0, 4: 1.0, 5: 10.0, 6: 1e3, 7: 1e6, 8: 25.4e-6}
_MILLIMETRES |= {9: 0.0254, 10: 914.4, 11: 1e-7, 12: 1e-6, 13: 1e-3, 14: 100.0, 15: 1e4, 16: 1e5}
_MILLIMETRES |= {17: 1e12, 18: 1.495978707e14, 19: 9.4607304725808e18, 20: 3.085677581491367e19}
_MILLIMETRES |= {21 + k: _SURVEY_FOOT * feet for k, feet in enumerate([1, 1 / 12, 3, 5280])}


def unit_of(document: Any) -> float | None:
    return _MILLIMETRES.get(document.header.get("$INSUNITS", 0))


def _as_written(data: bytes | str) -> Any:
    if isinstance(data, str):
        return ezdxf.read(io.StringIO(data, newline=None))
    if data.startswith(_BINARY):
        return Document.load(binary_tags_loader(data))
    info = dxf_stream_info(io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore"))
    return ezdxf.read(io.TextIOWrapper(io.BytesIO(data), info.encoding, "surrogateescape"))


def load(file: File) -> Any:
    try:
        document = _as_written(file.data)
        document.modelspace()
    except Exception as error:  # ezdxf raises errors of every type on a damaged file
        cause = str(error).strip() or "it ends too early"
        raise ValueError(f"{file} cannot be read as DXF: {cause}") from error
    return document
