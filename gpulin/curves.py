"""Every intersection in a set of planar curves, from arrays, SVG, DXF or fonts."""

from gpulin._curves.curve_set import CurveSet
from gpulin._curves.hits import Hits, Kind, Overlaps, Unresolved
from gpulin._curves.intersect import intersect, intersect_pairs
from gpulin._curves.points.nearest import Nearest
from gpulin._curves.spans.sources import Skipped, Source

__all__ = [
    "CurveSet",
    "Hits",
    "Kind",
    "Nearest",
    "Overlaps",
    "Skipped",
    "Source",
    "Unresolved",
    "intersect",
    "intersect_pairs",
]
