"""`gpulin intersect`."""

import argparse
import os
from typing import Any

from gpulin._cli.drawings import read_drawings
from gpulin._cli.hit_tables import Listing, without_junctions, write_csv, write_json
from gpulin._cli.notices import compare_frames, plain_warnings, summarize
from gpulin._cli.output import check_outputs, format_of, printable, say, writing
from gpulin._cli.pieces import report_merged_layers, split_format, write_pieces
from gpulin._core.extras import require
from gpulin._curves.curve_set import CurveSet
from gpulin._curves.hits import Hits
from gpulin._curves.intersect import intersect
from gpulin._plots.drawing import drawing

# Tuned: a larger picture shows more detail, and makes a larger file.
_PICTURE_INCHES, _PICTURE_DPI = (10, 7.5), 150


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("drawing", metavar="DRAWING", help="an SVG or DXF file")
    parser.add_argument(
        "other", metavar="DRAWING", nargs="?", help="report only hits between the two"
    )
    parser.add_argument("--tol", metavar="D", type=float, help="curves this close together meet")
    parser.add_argument("--joints", action="store_true", help="report the joints within curves too")
    parser.add_argument("-o", "--output", metavar="OUT", help="a .csv or .json file")
    parser.add_argument("--format", choices=("csv", "json"), help="by default, as OUT ends")
    parser.add_argument("--plot", metavar="PICTURE", help="a .png, .svg or .pdf file")
    parser.add_argument(
        "--layer", metavar="NAME", action="append", help="take only this layer; may be repeated"
    )
    parser.add_argument("--z", metavar="Z", type=float, help="the level to take from a DXF file")
    parser.add_argument("--no-ends", action="store_true", help="leave out junctions of two ends")
    parser.add_argument("--strict", action="store_true", help="stop at an unreadable element")
    parser.add_argument(
        "--split", metavar="OUT", help="a .svg or .dxf file for the first drawing, cut at the hits"
    )
    parser.add_argument(
        "--merge-overlaps", action="store_true", help="with --split, keep a doubled stretch once"
    )


def _figure(picture: str) -> tuple[Any, str]:
    require("plot", "matplotlib")
    from matplotlib.figure import Figure

    figure = Figure(_PICTURE_INCHES, layout="constrained")
    kind = os.path.splitext(picture)[1][1:].lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{picture}: a picture must end in .png, .svg, .pdf or the like")
    return figure, kind


def _pieces(sets: list[CurveSet], hits: Hits, options: argparse.Namespace) -> tuple[CurveSet, Hits]:
    """Also the hits that cut them. A doubled stretch goes first, and leaves no cut behind."""
    first, *others = sets
    if options.merge_overlaps:
        report_merged_layers(first, intersect(first, tol=options.tol) if others else hits)
        first = first.without_overlaps(tol=options.tol)
        hits = intersect(first, *others, tol=options.tol, joints=options.joints)
    return first.split(hits), hits


def run(options: argparse.Namespace) -> int:
    with plain_warnings() as warned:
        return _run(options, warned)


def _run(options: argparse.Namespace, warned: list[str]) -> int:
    paths = [path for path in (options.drawing, options.other) if path is not None]
    form = format_of(options.output, options.format, ("csv", "json"))
    if options.split is not None:
        split_format(options.split)
    elif options.merge_overlaps:
        raise ValueError("--merge-overlaps needs --split, which names the file to write")
    check_outputs([options.output, options.plot, options.split], paths)
    figure, kind = _figure(options.plot) if options.plot else (None, "")

    drawings = read_drawings(paths, options.layer, options.z, options.strict)
    sets = [one.curves for one in drawings]
    if options.split and not len(sets[0]):
        raise ValueError(f"{options.split} is not written, since there is no curve to put in it")
    compare_frames(drawings[0], drawings[-1])
    hits = intersect(*sets, tol=options.tol, joints=options.joints)
    listing = Listing(drawings, hits, hits.passes)
    listing = without_junctions(listing, options.tol or 0) if options.no_ends else listing

    cuts = hits
    if options.split:  # before the table, whose reader may stop early, as `head` does
        pieces, cuts = _pieces(sets, hits, options)
        write_pieces(options.split, pieces, drawings[0])
    with writing(options.output) as out:
        (write_csv if form == "csv" else write_json)(out, listing)
    if figure:
        title = " and ".join(printable(os.path.basename(path)) for path in paths)
        drawing(*sets, hits=listing.hits, ax=figure.subplots()).set_title(title, parse_math=False)
        with writing(options.plot, binary=True) as out:
            figure.savefig(out, format=kind, dpi=_PICTURE_DPI)
    summarize(listing, warned)
    if options.split and len(cuts.unresolved):
        say(f"{options.split} may lack cuts, since some pairs of curves could not be decided")
    return 1 if len(hits.unresolved) or len(cuts.unresolved) else 0
