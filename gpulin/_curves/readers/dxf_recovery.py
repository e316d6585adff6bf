"""A document from a DXF file that ezdxf cannot load as it is.

This is ezdxf's recovery without its audit, which deletes entities and would hide them from
`skipped`. A damaged entity stays in its place, and carries its fault as extended data.
"""

import io
import itertools
from collections.abc import Iterator
from typing import Any

from ezdxf.document import Drawing as Document
from ezdxf.entities import factory
from ezdxf.lldxf.extendedtags import ExtendedTags
from ezdxf.lldxf.types import DXFTag
from ezdxf.recover import Recover

from gpulin._curves.readers.dxf_tags import Record, records
from gpulin._curves.readers.report import Unreadable

_DAMAGE = "GPULIN_DAMAGE"  # the name under which an entity carries its fault
# Derived: group codes.
_HANDLE, _LAYER, _ATTRIBUTES_FOLLOW, _PAPER_SPACE, _SUBCLASS = 5, 8, 66, 67, 100
_TEXT, _APPLICATION, _OWNER = 1000, 1001, 330
_OF_EVERY_ENTITY = frozenset({0, _HANDLE, 6, _LAYER, 48, 60, 62, _PAPER_SPACE, _OWNER})
# Derived: ezdxf insists on the subclass markers of these entities, which some programs leave out.
_SUBCLASSES = {"LWPOLYLINE": "AcDbPolyline", "SPLINE": "AcDbSpline"}
_STRUCTURE = frozenset({b"SECTION", b"ENDSEC", b"EOF"})


def damage_of(entity: Any) -> str | None:
    for part in (entity, *(entity.vertices if entity.dxftype() == "POLYLINE" else ())):
        if part.has_xdata(_DAMAGE):
            return str(part.get_xdata(_DAMAGE)[0].value)
    return None


def _closed(found: list[Record], faults: list[str]) -> list[Record]:
    """With an end for the last section. What is cut short in the middle of it is marked."""
    is_inside = False
    for record in found:
        is_inside = record.kind == b"SECTION" if record.kind in _STRUCTURE else is_inside
        if record.has_gap and record.kind in _STRUCTURE and is_inside:
            faults.append(str(record.damage))
    if is_inside:
        found[-1].mark("the file ends in the middle of it")
        faults.append("it ends too early")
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
        yield DXFTag(0, record.kind)
        yield from itertools.starmap(DXFTag, record.tags)
        if record.damage and record.kind not in _STRUCTURE:
            yield DXFTag(_APPLICATION, _DAMAGE.encode())
            yield DXFTag(_TEXT, record.damage.encode())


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
    try:
        factory.load(ExtendedTags(tags))
    except Exception:  # ezdxf raises errors of every type
        damage = [DXFTag(_APPLICATION, _DAMAGE), DXFTag(_TEXT, "its tags are damaged")]
        return common + markers + damage
    return tags


def _document(sections: dict[str, list[list[DXFTag]]]) -> Any:
    tags: list[DXFTag] = []
    for section in sections.values():
        tags += [*itertools.chain.from_iterable(section), DXFTag(0, "ENDSEC")]
    (document := Document.from_tags([*tags, DXFTag(0, "EOF")])).modelspace()
    return document


def recover(data: bytes) -> tuple[Any, list[str]]:
    """The document, and the faults of the file that may have cost it entities."""
    faults: list[str] = []
    found = list(_with_ends(_closed(list(records(data)), faults)))
    if not any(x.kind == b"SECTION" for x in found):
        raise Unreadable("it has no SECTION" if data.strip() else "it is empty")
    sections = dict(Recover.run(io.BytesIO(), lambda _: _tags(found)).section_dict)
    if "ENTITIES" not in sections and faults:
        raise Unreadable("it ends too early, or is damaged, before its entities")
    for name in {"ENTITIES", "BLOCKS"}.intersection(sections):
        sections[name] = [_loadable(list(tags)) for tags in sections[name]]
    return _document(sections), faults
