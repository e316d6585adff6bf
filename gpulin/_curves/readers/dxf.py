"""Walks the model space of a DXF file and its blocks, and collects the curves."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import ezdxf
import numpy as np

from gpulin._curves.readers.drawing import Contents, Drawing, Expansion, size_of
from gpulin._curves.readers.dxf_file import load, unit_of
from gpulin._curves.readers.dxf_shapes import CURVES, frame, shapes
from gpulin._curves.readers.file import read_file
from gpulin._curves.readers.outline import cos_sin_degrees
from gpulin._curves.spans.build import Raw
from gpulin._curves.spans.sources import Source


def _plain(name: str) -> str:
    """Files older than AutoCAD 2007 spell characters as \\U+00E4."""
    return str(ezdxf.decode_dxf_unicode(name)) if "\\" in name else name


def _grid(insert: Any) -> tuple[int, int]:
    dxf = insert.dxf
    return (
        max(dxf.column_count, 1) if dxf.column_spacing else 1,
        max(dxf.row_count, 1) if dxf.row_spacing else 1,
    )


def _placements(insert: Any, base: Any) -> Iterator[np.ndarray]:
    """From a block's coordinates to the object coordinates of its reference, for each copy."""
    dxf = insert.dxf
    c, s = cos_sin_degrees(dxf.rotation)
    rotation, scale = np.eye(4), np.diag([dxf.xscale, dxf.yscale, dxf.zscale, 1.0])
    rotation[:2, :2], rotation[:3, 3] = [[c, -s], [s, c]], dxf.insert.xyz
    corner = -scale[:3, :3] @ base.xyz
    for column, row in itertools.product(*map(range, _grid(insert))):
        scale[:3, 3] = np.add(corner, (column * dxf.column_spacing, row * dxf.row_spacing, 0))
        yield rotation @ scale


class _Reader:
    def __init__(self, document: Any, path: str | None) -> None:
        self.path, self.document, self.drawing = path, document, Drawing()
        self.known_shapes: dict[Any, list[Raw]] = {}
        layers = {x.dxf.get("name", "").lower(): x for x in self.document.layers}
        self.frozen = {name for name, layer in layers.items() if layer.is_frozen()}
        self.off = {name for name, layer in layers.items() if layer.is_off()}

    def source(self, entity: Any, layer: str = "0", path: tuple[str, ...] = ()) -> Source:
        """Within a block, layer 0 stands for the layer of the reference."""
        if not hasattr(entity, "dxftype"):
            return Source("block", self.path, _plain(entity.name))
        its_layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = layer if its_layer == "0" else _plain(its_layer)
        return Source(entity.dxftype(), self.path, entity.dxf.handle, layer, path)

    @contextlib.contextmanager
    def reading(self, entity: Any) -> Iterator[None]:
        try:
            yield
        except (
            ValueError,
            ArithmeticError,
            LookupError,
            TypeError,
            AttributeError,
            ezdxf.DXFError,
        ) as error:
            raise ValueError(f"{self.source(entity)}: {error}") from error

    def block(self, insert: Any) -> Any:
        name = insert.dxf.get("name", "")
        if (block := self.document.blocks.get(name)) is None:
            raise ValueError(f"{self.source(insert)}: its block {name!r} is not in the file")
        return block

    def reason_to_skip(self, entity: Any) -> str | None:
        kind = entity.dxftype()
        if kind not in CURVES and kind != "INSERT":
            return "it is no line, arc, circle, ellipse, polyline or spline"
        if entity.dxf.invisible:
            return "it is invisible"
        if kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
            return "it is a mesh"
        if kind == "INSERT" and self.block(entity).block.is_xref:
            return "it refers to a drawing outside the file, which is not fetched"
        return None

    def parts(self, node: Any) -> tuple[int, list[tuple[Any, int]]]:
        """A node is a block or an entity."""
        if not hasattr(node, "dxftype"):
            return 1, [(entity, 1) for entity in node]
        if self.reason_to_skip(node):
            return 1, []
        if node.dxftype() == "INSERT":
            columns, rows = _grid(node)
            return 1 + len(node.attribs), [(self.block(node), columns * rows)]
        with self.reading(node):
            self.known_shapes[node] = shapes(node)
        return size_of(self.known_shapes[node]), []

    def visit(self, entity: Any, matrix: np.ndarray, layer: str, path: tuple[str, ...]) -> None:
        source, reason = self.source(entity, layer, path), self.reason_to_skip(entity)
        layer, is_insert = source.layer or "0", source.type == "INSERT"
        if layer.lower() in self.frozen or (layer.lower() in self.off and not is_insert):
            reason = reason or "its layer is frozen or switched off"
        if reason:
            return self.drawing.skip(source, reason)
        with self.reading(entity):
            if (local := frame(entity)) is not None:
                matrix = matrix @ local
            if is_insert:
                block = self.block(entity)
                placements = list(_placements(entity, block.block.dxf.base_point))
        if not is_insert:
            if curves := self.known_shapes[entity]:
                return self.drawing.add(curves, matrix, source)
            return self.drawing.skip(source, "it has no segment")
        for attribute in entity.attribs:
            self.visit(attribute, matrix, layer, path)
        inner = (*path, f"{_plain(block.name)}#{source.id}")
        for placement in placements:
            placed = matrix @ placement
            for child in block:
                self.visit(child, placed, layer, inner)
        return None

    def read(self) -> Contents:
        model, identity = self.document.modelspace(), np.eye(4)
        with np.errstate(over="ignore", invalid="ignore"):
            Expansion(self.parts, self.source).check(model)
            for entity in model:
                self.visit(entity, identity, "0", ())
        for layout in self.document.layouts:
            for entity in () if layout.is_modelspace else layout:
                if entity.dxftype() != "VIEWPORT":
                    self.drawing.skip(self.source(entity), f"it is on the sheet {layout.name!r}")
        return self.drawing.finish(unit_of(self.document))


def read_dxf(path: Any) -> Contents:
    if isinstance(path, ezdxf.document.Drawing):
        return _Reader(path, path.filename).read()
    file = read_file(path)
    return _Reader(load(file), file.name).read()
