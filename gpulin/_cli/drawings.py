"""Reads the drawings of `gpulin intersect`, and picks their layers."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpulin._curves.curve_set import CurveSet
from gpulin._curves.spans.sources import Skipped, Sources

_FORMATS = {".svg": "SVG", ".svgz": "SVG", ".dxf": "DXF"}
# Tuned: more layer names than this would push an error's first words off a terminal.
_MOST_NAMED = 200


class Drawing(NamedTuple):
    path: str
    format: str
    curves: CurveSet  # those on the chosen layers
    number: np.ndarray  # of each, among all the curves of the file
    source: Sources  # of all those
    skipped: list[Skipped]


def _format(path: str) -> str:
    if (form := _FORMATS.get(os.path.splitext(path)[1].lower())) is None:
        raise ValueError(f"{path}: a drawing must end in .svg, .svgz or .dxf")
    return form


def _read(path: str, z: float | None, strict: bool) -> Drawing:
    if (form := _format(path)) == "DXF":
        curves = CurveSet.from_dxf(path, z=z, strict=strict)
    else:
        curves = CurveSet.from_svg(path, strict=strict)
    return Drawing(path, form, curves, np.arange(len(curves)), curves.source, curves.skipped)


def _key(drawing: Drawing, layer: str | None) -> str | None:
    """In DXF, names that differ only by case are the same layer."""
    return layer.casefold() if layer and drawing.format == "DXF" else layer


def _choices(drawing: Drawing, layers: Sequence[str | None]) -> str:
    names = [repr(name) for name in dict.fromkeys(layers) if name is not None]
    if not names:
        return f"No curve of {drawing.path} is on a layer."
    rest = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return f"{drawing.path} has curves on {', '.join(names[:_MOST_NAMED])}{rest}."


def _on_layers(drawing: Drawing, layers: Sequence[str | None], asked: Sequence[str]) -> Drawing:
    keys = {_key(drawing, name) for name in asked}
    index = np.flatnonzero([_key(drawing, layer) in keys for layer in layers])
    if not len(index):
        raise ValueError(f"--layer leaves nothing of one drawing. {_choices(drawing, layers)}")
    return drawing._replace(
        curves=drawing.curves[index],
        number=index,
        skipped=[x for x in drawing.skipped if _key(drawing, x.source.layer) in {*keys, None}],
    )


def read_drawings(
    paths: Sequence[str], asked: Sequence[str] | None, z: float | None, strict: bool
) -> list[Drawing]:
    """With only the layers that were asked for, if any were."""
    if "DXF" not in [_format(path) for path in paths] and z is not None:
        raise ValueError("--z picks a level of a DXF drawing, and SVG has none")
    drawings = [_read(path, z, strict) for path in paths]
    if not asked:
        return drawings
    layered = [(x, [source.layer for source in x.source]) for x in drawings]
    for name in asked:
        if not any(_key(x, name) == _key(x, own) for x, layers in layered for own in set(layers)):
            choices = " ".join(_choices(x, layers) for x, layers in layered)
            raise ValueError(f"no curve is on the layer {name!r}. {choices}")
    return [_on_layers(x, layers, asked) for x, layers in layered]
