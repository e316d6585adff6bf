"""The curves of SVG path data that come without a file."""

import numpy as np

from gpulin._curves.readers.drawing import Contents, Drawing
from gpulin._curves.readers.report import Report
from gpulin._curves.readers.svg_path import path_outlines
from gpulin._curves.spans.sources import Source


def read_path(d: str) -> Contents:
    if not isinstance(d, str):
        raise TypeError(f'd must be path data such as "M0 0 L1 1", not {type(d).__name__}')
    outlines, fault = path_outlines(d)
    if fault:
        raise ValueError(f"d is not a valid path: {fault}")
    drawing = Drawing(Report(strict=True))
    drawing.add([outline.raw() for outline in outlines], np.eye(4), Source("path"))
    return drawing.finish()
