"""A DXF document: its unit, its layers and its handles.

ezdxf makes the header, the tables and the objects. The entities are put in as text, which is
several times faster than making an object of each.
"""

import io
import math
import re
from typing import Any

import ezdxf
import numpy as np
from ezdxf.lldxf.const import INVALID_NAME_CHARACTERS

from gpulin._curves.readers.dxf_file import MILLIMETRES
from gpulin._curves.spans.build import transformed
from gpulin._curves.spans.sources import Sources
from gpulin._curves.spans.table import Spans
from gpulin._curves.writers.dxf_shapes import entities
from gpulin._curves.writers.names import distinct, ids_and_layers, renaming_notes
from gpulin._curves.writers.strokes import box, strokes
from gpulin._curves.writers.upright import upright

_VERSION = "R2007"  # Derived: the first whose text is UTF-8
_APPLICATION = "GPULIN"  # owns the extended data that holds an entity's id
_ENTITIES = "  0\nSECTION\n  2\nENTITIES\n"
_NOT_TEXT = "\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff"
_NOT_IN_ID = re.compile(rf"[{_NOT_TEXT}]|\\(?=[UM]\+)")  # \U+ and \M+ would start an escape
# A bar marks the layers of an external reference.
_NOT_IN_LAYER = re.compile(rf"[{_NOT_TEXT}|{re.escape(INVALID_NAME_CHARACTERS)}]|^ | \Z")
_LONGEST_TEXT = 255  # Derived: DXF's limit for a name, and for a string of extended data
_LONGEST_ID = 4000  # Derived: an entity's extended data has 16 KiB, and a character up to 4 bytes
_LONGEST_SUFFIX = 10  # Derived: a hyphen and a count, which tell two layers apart
# Tuned: a unit within this share of one of DXF's is that unit. It is a quotient of decimals.
_SAME_UNIT = 1e-12
_HIGHEST_DEGREE = 10  # Derived: of a spline that ezdxf evaluates
_VIEW_MARGIN = 1.1  # Tuned: the view in which a program opens the file, relative to the drawing


def _code_of(unit: float) -> int | None:
    codes = (code for code, mm in MILLIMETRES.items() if math.isclose(unit, mm, rel_tol=_SAME_UNIT))
    return next(codes, None)


def _allowed_layer(name: str) -> str:
    if len(name) > _LONGEST_TEXT:
        name = name[: _LONGEST_TEXT - _LONGEST_SUFFIX]
    return _NOT_IN_LAYER.sub("_", name)


def _allowed_id(name: str) -> str:
    return _NOT_IN_ID.sub("_", name[:_LONGEST_ID])


def _id_tags(name: str | None) -> str:
    if not name:
        return ""
    text = _allowed_id(name)
    parts = (text[k : k + _LONGEST_TEXT] for k in range(0, len(text), _LONGEST_TEXT))
    return f"1001\n{_APPLICATION}\n" + "".join(f"1000\n{part}\n" for part in parts)


def _empty_document(spans: Spans, layers: list[str], unit_code: int) -> Any:
    document = ezdxf.new(_VERSION, units=unit_code)
    document.appids.add(_APPLICATION)
    for name in layers:
        if name not in document.layers:
            document.layers.add(name)
    low, high = box(spans)
    model = document.modelspace()
    model.dxf.extmin = document.header["$EXTMIN"] = (*low.tolist(), 0)
    model.dxf.extmax = document.header["$EXTMAX"] = (*high.tolist(), 0)
    height = _VIEW_MARGIN * float((high - low).max()) or 1
    document.set_modelspace_vport(height, ((low + high) / 2).tolist())
    return document


def dxf_text(spans: Spans, sources: Sources, unit: float | None) -> tuple[str, list[str]]:
    """The document, and a note on each thing that it could not keep."""
    spans, notes = upright(spans, sources, y_points_down=False)
    code = 0 if unit is None else _code_of(unit)
    if code is None:
        notes.append(
            f"DXF has no unit of {unit:.9g} mm, so the coordinates are converted to millimetres. "
            "The drawing keeps its physical size."
        )
        spans = transformed(spans, np.array([[unit, 0, 0], [0, unit, 0]]), "curve {}".format)
        code = ezdxf.units.MM
    spans, curve = strokes(spans)
    if len(high := curve[spans.curve[spans.degree > _HIGHEST_DEGREE]]):
        notes.append(
            f"{len(np.unique(high)):,} of the curves have a degree above {_HIGHEST_DEGREE}, such "
            f"as {sources[int(high[0])]}. They are written exactly, but some programs refuse them."
        )
    ids, given = ids_and_layers(sources[curve])
    layers = [layer or "0" for layer in given]
    names = list(dict.fromkeys(layers))
    written = dict(zip(names, distinct(names, _allowed_layer, str.casefold), strict=True))
    document = _empty_document(spans, list(written.values()), code)
    owner, handles = document.modelspace().layout_key, document.entitydb.handles
    records = [
        f"  0\n{entity.type}\n  5\n{handles.next()}\n330\n{owner}\n100\nAcDbEntity\n"
        f"  8\n{written[layer]}\n{entity.tags}{_id_tags(name)}"
        for entity, name, layer in zip(entities(spans), ids, layers, strict=True)
    ]
    document.write(frame := io.StringIO())
    before, after = frame.getvalue().split(_ENTITIES)
    notes += renaming_notes(written, "layer name", "DXF")
    notes += renaming_notes({name: _allowed_id(name) for name in ids if name}, "id", "DXF")
    return "".join([before, _ENTITIES, *records, after]), notes
