"""A document from a DXF file that ezdxf cannot load as it is.

This is ezdxf's recovery without its audit, which deletes entities and would hide them from
`skipped`. A damaged entity stays in its place, and carries its fault as extended data.
"""

import contextlib
import io
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from ezdxf.document import Drawing as Document
from ezdxf.entities import factory
from ezdxf.lldxf.extendedtags import ExtendedTags
from ezdxf.lldxf.types import DXFTag
from ezdxf.recover import Recover

from gpulin._curves.readers.dxf_tags import Record, records
from gpulin._curves.readers.report import Unreadable

_DAMAGE = "GPULIN_DAMAGE"  # the name under which an entity carries its fault
# Derived: group codes.
_NAME, _HANDLE, _LAYER, _ATTRIBUTES_FOLLOW, _PAPER_SPACE, _SUBCLASS = 2, 5, 8, 66, 67, 100
_TEXT, _APPLICATION, _OWNER = 1000, 1001, 330
_OF_EVERY_ENTITY = frozenset({0, _HANDLE, 6, _LAYER, 48, 60, 62, _PAPER_SPACE, _OWNER})
# Derived: ezdxf insists on the subclass markers of these entities, which some programs leave out.
_SUBCLASSES = {"LWPOLYLINE": "AcDbPolyline", "SPLINE": "AcDbSpline"}
_STRUCTURE = frozenset({b"SECTION", b"ENDSEC", b"EOF"})
# Derived: the header's variables that the reader needs, each with the group code of its value.
_VARIABLES = {b"$ACADVER": 1, b"$DWGCODEPAGE": 3, b"$INSUNITS": 70}
_STAND_IN = "POINT"  # takes the place of an entity that ezdxf cannot load even when it is empty


class Fault(NamedTuple):
    """Of the file, and of no one entity."""

    reason: str
    outcome: str = "entities may be missing"


def type_of(entity: Any) -> str:
    kind = str(entity.dxftype())
    if kind == _STAND_IN and entity.has_xdata(_DAMAGE):
        return str(next((x.value for x in entity.get_xdata(_DAMAGE)[1:]), kind))
    return kind


def damage_of(entity: Any) -> str | None:
    for part in (entity, *(entity.vertices if entity.dxftype() == "POLYLINE" else ())):
        if part.has_xdata(_DAMAGE):
            return str(part.get_xdata(_DAMAGE)[0].value)
    return None


def _closed(found: list[Record], has_last_line: bool, faults: list[Fault]) -> list[Record]:
    """With an end for the last section. What is cut short in the middle of it is marked."""
    is_inside = False
    for record in found:
        is_inside = record.kind == b"SECTION" if record.kind in _STRUCTURE else is_inside
        if record.has_gap and record.kind in _STRUCTURE and is_inside:
            faults.append(Fault(str(record.damage)))
    if is_inside:
        if not (has_last_line and found[-1].is_complete()):
            found[-1].mark("the file ends in the middle of it")
        faults.append(Fault("it ends too early"))
    return [x for x in found if x.kind != b"EOF"] + [Record(b"EOF")]


def _with_ends(found: list[Record]) -> Iterator[Record]:
    """With a SEQEND after every polyline's vertices and every block reference's attributes."""
    member = None
    for record in found:
        if member and record.kind not in (member, b"SEQEND"):
            yield Record(b"SEQEND")
        if record.kind == b"POLYLINE":
            member = b"VERTEX"
        elif record.kind == b"INSERT" and int(dict(record.tags).get(_ATTRIBUTES_FOLLOW, 0)):
            member = b"ATTRIB"
        elif record.kind != member:
            member = None
        yield record


def _tags(found: list[Record]) -> Iterator[DXFTag]:
    for record in found:
        record.complete_points()
        record.balance_groups()
        yield DXFTag(0, record.kind)
        yield from itertools.starmap(DXFTag, record.tags)
        if record.damage and record.kind not in _STRUCTURE:
            yield DXFTag(_APPLICATION, _DAMAGE.encode())
            yield DXFTag(_TEXT, record.damage.encode())


def _loads(tags: list[DXFTag]) -> bool:
    try:
        factory.load(ExtendedTags(tags))
    except Exception:  # ezdxf raises errors of every type
        return False
    return True


def _loadable(tags: list[DXFTag]) -> list[DXFTag]:
    """The entity, or if ezdxf cannot load it, an empty one that says so."""
    kind = tags[0].value
    if kind == "SECTION":
        return tags
    markers = []
    if kind in _SUBCLASSES:
        markers = [DXFTag(_SUBCLASS, "AcDbEntity"), DXFTag(_SUBCLASS, _SUBCLASSES[kind])]
    common = [x for x in tags if x.code in _OF_EVERY_ENTITY]
    if any(x not in tags for x in markers):
        own = [x for x in tags if x.code not in _OF_EVERY_ENTITY and x.code != _SUBCLASS]
        tags = common + markers + own
    if _loads(tags):
        return tags
    damage = [DXFTag(_APPLICATION, _DAMAGE), DXFTag(_TEXT, "its tags are damaged")]
    if _loads(empty := common + markers + damage):
        return empty
    return [DXFTag(0, _STAND_IN), *common[1:], *damage, DXFTag(_TEXT, kind)]


def _essentials(found: list[Record]) -> Iterator[Record]:
    """The blocks, the entities, the layers and the variables that bear on them."""
    section = b""
    for record in found:
        if record.kind == b"SECTION":
            section = dict(record.tags[:1]).get(_NAME, b"").strip()
        if record.kind == b"SECTION" and section == b"HEADER":
            pairs = itertools.pairwise(record.tags)
            needed = [(a, b) for a, b in pairs if _VARIABLES.get(a[1].strip()) == b[0]]
            yield Record(b"SECTION", [record.tags[0], *itertools.chain.from_iterable(needed)])
        elif (
            section in (b"BLOCKS", b"ENTITIES")
            or (section in (b"HEADER", b"TABLES") and record.kind in _STRUCTURE)
            or (record.kind == b"LAYER" and _NAME in dict(record.tags))
        ):
            yield record


def _document(found: list[Record]) -> Any:
    tags: list[DXFTag] = []
    for name, section in Recover.run(io.BytesIO(), lambda _: _tags(found)).section_dict.items():
        for entry in section:
            tags += _loadable(list(entry)) if name in ("ENTITIES", "BLOCKS") else entry
        tags.append(DXFTag(0, "ENDSEC"))
    (document := Document.from_tags([*tags, DXFTag(0, "EOF")])).modelspace()
    return document


def recover(data: bytes) -> tuple[Any, list[Fault]]:
    """The document, and the faults of the file as a whole."""
    faults: list[Fault] = []
    found = list(_with_ends(_closed(list(records(data)), data.endswith(b"\n"), faults)))
    heads = [x.tags[:1] for x in found if x.kind == b"SECTION"]
    if not heads:
        raise Unreadable("it has no SECTION" if data.strip() else "it is empty")
    if faults and [(_NAME, b"ENTITIES")] not in heads:
        raise Unreadable("it ends too early, or is damaged, before its entities")
    with contextlib.suppress(Exception):
        return _document(found), faults
    outcome = "hidden or clipped entities may be read too"
    faults.append(Fault("its header, tables or objects are damaged", outcome))
    return _document(list(_essentials(found))), faults
