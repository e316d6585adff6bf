"""Every intersection in a set of planar curves, from arrays, SVG, DXF or fonts."""

from gpulin._curves.curve_set import CurveSet
from gpulin._curves.hits import Hits, Kind
from gpulin._curves.intersect import intersect, intersect_pairs

__all__ = ["CurveSet", "Hits", "Kind", "intersect", "intersect_pairs"]
