"""Walks the model space of a DXF file and its blocks, and collects the curves."""

import contextlib
import math
import numbers
from collections.abc import Iterator
from typing import Any, NamedTuple

import ezdxf
import numpy as np

from gpulin._curves.readers import dxf_blocks
from gpulin._curves.readers.drawing import Contents, Drawing
from gpulin._curves.readers.dxf_file import Loaded, load
from gpulin._curves.readers.dxf_recovery import damage_of, type_of
from gpulin._curves.readers.dxf_shapes import CURVES, frame, shapes
from gpulin._curves.readers.expansion import Expansion, size_of
from gpulin._curves.readers.report import Report, Unreadable
from gpulin._curves.readers.window import Window
from gpulin._curves.spans.build import Raw
from gpulin._curves.spans.sources import Source


class _Context(NamedTuple):
    """What an entity has from the block references around it."""

    matrix: np.ndarray
    layer: str = "0"
    path: tuple[str, ...] = ()
    windows: tuple[Window, ...] = ()


def _plain(name: str) -> str:
    """Files older than AutoCAD 2007 spell characters as \\U+00E4."""
    try:
        return str(ezdxf.decode_dxf_unicode(name)) if "\\" in name else name
    except ValueError:  # no character follows the \U+
        return name


@contextlib.contextmanager
def _in_plain_words() -> Iterator[None]:
    """ezdxf raises errors of every type on values that make no shape."""
    try:
        yield
    except Unreadable:
        raise
    except (
        ValueError,
        ArithmeticError,
        LookupError,
        TypeError,
        AttributeError,
        ezdxf.DXFError,
    ) as error:
        raise Unreadable("its values are incomplete, or describe no shape") from error


def _is_insert(node: Any) -> bool:
    return hasattr(node, "dxftype") and node.dxftype() == "INSERT"


def _reason_to_skip(entity: Any) -> str | None:
    kind = entity.dxftype()
    if kind not in CURVES and kind != "INSERT":
        return "it is no line, arc, circle, ellipse, polyline or spline"
    if entity.dxf.invisible:
        return "it is invisible"
    if kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
        return "it is a mesh"
    return None


class _Reader:
    def __init__(self, loaded: Loaded, report: Report) -> None:
        self.loaded, self.document = loaded, loaded.document
        self.report, self.drawing = report, Drawing(report)
        self.known_shapes: dict[Any, list[Raw]] = {}
        self.faults: dict[Any, str] = {}
        layers = {_plain(x.dxf.get("name", "")).lower(): x for x in self.document.layers}
        self.frozen = {name for name, layer in layers.items() if layer.is_frozen()}
        self.off = {name for name, layer in layers.items() if layer.is_off()}

    def source(self, entity: Any, layer: str = "0", path: tuple[str, ...] = ()) -> Source:
        """Within a block, layer 0 stands for the layer of the reference."""
        if not hasattr(entity, "dxftype"):
            return Source("block", self.loaded.name, _plain(entity.name))
        its_layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = layer if its_layer == "0" else _plain(its_layer)
        return Source(type_of(entity), self.loaded.name, entity.dxf.handle, layer, path)

    def block(self, insert: Any) -> Any:
        name = insert.dxf.get("name", "")
        if (block := self.document.blocks.get(name)) is None:
            raise Unreadable(f"its block {_plain(name)!r} is not in the file")
        if block.block.is_xref:
            raise Unreadable("it refers to a drawing outside the file, which is not fetched")
        return block

    def parts(self, node: Any) -> tuple[int, list[tuple[Any, int]]]:
        """A node is a block or an entity."""
        if not hasattr(node, "dxftype"):
            return 1, [(entity, 1) for entity in node]
        if _reason_to_skip(node):
            return 1, []
        try:
            with _in_plain_words():
                if damage := damage_of(node):
                    raise Unreadable(damage)
                if _is_insert(node):
                    copies = math.prod(dxf_blocks.grid(node))
                    return 1 + len(node.attribs), [(self.block(node), copies)]
                self.known_shapes[node] = shapes(node)
                return size_of(self.known_shapes[node]), []
        except Unreadable as error:
            self.faults[node] = str(error)
            return 1, []

    def copies(self, insert: Any, source: Source, context: _Context) -> list[_Context]:
        """The context of each copy of the block. One boundary clips them all."""
        block = self.block(insert)
        base = block.block.dxf.base_point
        matrices = [context.matrix @ x for x in dxf_blocks.placements(insert, base)]
        path = (*context.path, f"{_plain(block.name)}#{source.id}")
        windows = context.windows + dxf_blocks.windows(insert, matrices[0])
        return [_Context(matrix, source.layer or "0", path, windows) for matrix in matrices]

    def visit(self, entity: Any, context: _Context) -> None:
        source, reason = self.source(entity, context.layer, context.path), _reason_to_skip(entity)
        layer, is_insert = source.layer or "0", source.type == "INSERT"
        if layer.lower() in self.frozen or (layer.lower() in self.off and not is_insert):
            reason = reason or "its layer is frozen or switched off"
        if reason:
            return self.report.skip(source, reason)
        if entity in self.faults:
            return self.report.fault(source, self.faults[entity])
        try:
            with _in_plain_words():
                if (local := frame(entity)) is not None:
                    context = context._replace(matrix=context.matrix @ local)
                copies = self.copies(entity, source, context) if is_insert else []
        except Unreadable as error:
            return self.report.fault(source, error)
        if not is_insert:
            if curves := self.known_shapes[entity]:
                return self.drawing.add(curves, context.matrix, source, context.windows)
            return self.report.skip(source, "it has no segment")
        for attribute in entity.attribs:
            self.visit(attribute, context._replace(layer=layer))
        for copy in copies:
            for child in self.block(entity):
                self.visit(child, copy)
        return None

    def read(self, z: float | None) -> Contents:
        model, top = self.document.modelspace(), _Context(np.eye(4))
        for fault in self.loaded.faults:
            self.report.fault(Source("file", self.loaded.name), *fault)
        with np.errstate(all="ignore"):
            expansion = Expansion[Any](self.parts, self.source, _is_insert)
            expansion.check(model)
            for insert in expansion.circular:
                self.faults[insert] = f"its block {_plain(insert.dxf.name)!r} refers to itself"
            for entity in model:
                self.visit(entity, top)
        for layout in self.document.layouts:
            for entity in () if layout.is_modelspace else layout:
                if entity.dxftype() != "VIEWPORT":
                    self.report.skip(self.source(entity), f"it is on the sheet {layout.name!r}")
        contents = self.drawing.finish(self.loaded.unit, z)
        own_blocks = (x for x in self.document.blocks if not x.name.startswith(("*", "_")))
        if not (contents.source or contents.skipped) and any(map(len, own_blocks)):
            self.report.note("Its entities are only defined, in blocks that no INSERT places.")
        return contents


def read_dxf(path: Any, strict: bool, z: float | None) -> Contents:
    if z is not None and not (isinstance(z, numbers.Real) and math.isfinite(z)):
        raise ValueError(f"z must be a finite number or None, not {z!r}")
    loaded, report = load(path), Report(strict)
    contents = _Reader(loaded, report).read(z if z is None else float(z))
    report.warn(loaded.name, len(contents.source))
    return contents
