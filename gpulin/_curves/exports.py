"""The ways to save a set of curves."""

import codecs
import os
import warnings
from collections.abc import Callable
from typing import IO, Any, TypeAlias

import numpy as np

from gpulin._core.extras import require
from gpulin._core.files import replacing
from gpulin._curves.bare_set import BareSet
from gpulin._curves.spans.sources import Sources
from gpulin._curves.spans.table import Spans

_Target: TypeAlias = str | os.PathLike[str] | IO[Any]
_Writer: TypeAlias = Callable[[Spans, Sources, float | None], tuple[str, list[str]]]


class Exports(BareSet):
    """CurveSet's `to_` methods."""

    def _save(self, path: _Target, writer: _Writer) -> None:
        if not hasattr(path, "write") and not isinstance(path, str | bytes | os.PathLike):
            raise TypeError(f"path must be a file name or a stream, not {type(path).__name__}")
        # Each kind of shape is tried on every span, and gives NaN where it does not apply.
        with np.errstate(all="ignore"):
            text, notes = writer(self._spans, self._source, self._unit)
        encoding = codecs.lookup(getattr(path, "encoding", None) or "utf-8").name
        if encoding != "utf-8" and text.encode(encoding, "replace") != text.encode():
            raise ValueError(
                f"the stream writes {encoding}. Open it as UTF-8, or with the mode 'wb'."
            )
        for note in notes:
            warnings.warn(note, RuntimeWarning, stacklevel=3)
        if isinstance(path, str | bytes | os.PathLike):
            with replacing(os.fsdecode(path), binary=False) as stream:
                stream.write(text)
        else:
            path.write(text if hasattr(path, "encoding") else text.encode())

    def to_svg(self, path: _Target) -> None:
        """Writes an SVG file, with an element for each curve and an Inkscape layer for each layer.

        Lines, arcs, circles, ellipses, quadratics and cubics are exact. Other spans become cubics,
        within 1e-7 of their size. Curves are grouped by layer, and an id that repeats gets `-2`,
        `-3` and so on. `unit` sets the physical size.

        SVG's y points down. So that a drawing from DXF or a font stays upright, its y is negated.
        All other coordinates are written as they are.

        Args:
            path: The file, which is replaced only once the new one is whole. Or an open stream,
                of bytes or of UTF-8 text.

        Warns:
            RuntimeWarning: If curves are approximated, or a name has characters that XML forbids.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("a.svg").write_text('<svg><circle r="5"/><path d="M-9 3 H9"/></svg>')
            >>> curves = gl.curves.CurveSet.from_svg("a.svg")
            >>> curves.split(gl.curves.intersect(curves)).to_svg("pieces.svg")
            >>> len(gl.curves.CurveSet.from_svg("pieces.svg"))
            5
        """
        from gpulin._curves.writers.svg import svg_text

        self._save(path, svg_text)

    def to_dxf(self, path: _Target) -> None:
        """Writes a DXF file of AutoCAD 2007, with an entity for each curve. All shapes are exact.

        A curve becomes a LINE, CIRCLE, ARC or ELLIPSE if it is one, an LWPOLYLINE if it has only
        lines and circular arcs, and otherwise a SPLINE. A CIRCLE, ARC or ELLIPSE always runs
        counterclockwise. Layers and `unit` are kept.

        DXF's y points up. So that a drawing from an SVG file stays upright, its y is negated.

        Args:
            path: The file, which is replaced only once the new one is whole. Or an open stream,
                of bytes or of UTF-8 text.

        Raises:
            ImportError: If the extra `[cad]` is not installed.

        Warns:
            RuntimeWarning: If DXF has no code for `unit`, so that the coordinates are converted to
                millimetres, if a name has to change, or if a degree is above 10.

        Example:
            >>> points, weights = [[1, 0], [1, 1], [0, 1]], [1, 0.5**0.5, 1]
            >>> gl.curves.CurveSet.from_bezier(points, weights).to_dxf("a.dxf")
            >>> gl.curves.CurveSet.from_dxf("a.dxf").source[0].type
            'ARC'
        """
        require("cad", "ezdxf")
        from gpulin._curves.writers.dxf import dxf_text

        self._save(path, dxf_text)
