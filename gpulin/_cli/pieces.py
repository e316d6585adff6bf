"""`gpulin intersect --split`: a drawing, cut at its hits."""

import os

from gpulin._cli.drawings import Drawing
from gpulin._cli.output import blaming, say
from gpulin._core.extras import require
from gpulin._curves.curve_set import CurveSet
from gpulin._curves.hits import Hits

_FORMATS = {".svg": "SVG", ".dxf": "DXF"}


def split_format(path: str) -> str:
    if (form := _FORMATS.get(os.path.splitext(path)[1].lower())) is None:
        raise ValueError(f"{path}: the file for --split must end in .svg or .dxf")
    if form == "DXF":
        require("cad", "ezdxf")
    return form


def report_merged_layers(curves: CurveSet, hits: Hits) -> None:
    """A cutter may cut one layer and engrave another, so it matters which keeps a stretch."""
    overlaps, source = hits.overlaps, curves.source
    pairs = set(zip(overlaps.i.tolist(), overlaps.j.tolist(), strict=True))
    for kept, lost in dict.fromkeys((source[i].layer, source[j].layer) for i, j in sorted(pairs)):
        if kept != lost:
            first, second = ("no layer" if x is None else f"the layer {x!r}" for x in (kept, lost))
            say(f"a stretch on {second} is removed, since it doubles one on {first}")


def write_pieces(path: str, pieces: CurveSet, drawing: Drawing) -> None:
    """Also says how the file differs from the drawing."""
    form = split_format(path)
    with blaming(path):
        (pieces.to_svg if form == "SVG" else pieces.to_dxf)(path)
    say(f"{path} has {len(pieces):,} pieces of {len(drawing.curves):,} curves")
    if left_out := len(drawing.source) - len(drawing.curves):
        say(f"{path} lacks the curves on other layers ({left_out:,})")
    if drawing.skipped:
        say(f"{path} takes no account of what was skipped ({len(drawing.skipped):,})")
