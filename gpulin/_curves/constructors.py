"""The ways to make a set of curves."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gpulin._core.extras import require
from gpulin._curves.bare_set import BareSet
from gpulin._curves.readers.file import Readable
from gpulin._curves.spans.arrays import bezier_spans, nurbs_spans
from gpulin._curves.spans.sources import Source, Sources
from gpulin._curves.spans.table import Spans

if TYPE_CHECKING:
    from ezdxf.document import Drawing as Document


class Constructors(BareSet):
    """CurveSet's `from_` methods."""

    @classmethod
    def _of_arrays(cls, spans: Spans, kind: str) -> Self:
        rows = np.arange(len(spans.count))
        return cls._make(spans, Sources([Source(kind)], np.zeros_like(rows), rows))

    @classmethod
    def from_bezier(cls, points: object, weights: object = None) -> Self:
        """Bezier curves from their control points. Each has a parameter from 0 to 1.

        Args:
            points: `[n, degree + 1, 2]`, or `[degree + 1, 2]` for one curve, or a list of such
                curves of mixed degree. A degree may be from 0, which is a point, to 50.
            weights: Positive weights, which make the curves rational. `[n, degree + 1]`, or
                `[degree + 1]` for all curves, or a list in which None stands for ones.

        Returns:
            A set of n curves.

        Raises:
            ValueError: If a shape or a degree is wrong, a coordinate is NaN or beyond 1e300, or a
                weight is not positive.

        Example:
            A quarter of the unit circle:

            >>> points, weights = [[1, 0], [1, 1], [0, 1]], [1, 0.5**0.5, 1]
            >>> gl.curves.CurveSet.from_bezier(points, weights).evaluate(0, 0.5).round(4)
            array([0.7071, 0.7071])
        """
        return cls._of_arrays(bezier_spans(points, weights), "bezier")

    @classmethod
    def from_nurbs(cls, points: object, knots: object, weights: object = None) -> Self:
        """B-splines, rational or not, and clamped or not. The parameter is the knot value.

        Args:
            points: `[n, m, 2]` for n splines of m control points, or `[m, 2]` for one, or a list
                of splines of mixed length.
            knots: `[n, m + degree + 1]`, or `[m + degree + 1]` for all splines, or a list with an
                entry for each. They must not decrease, and their count sets the degree, which may
                be from 1 to 50 and is below m.
            weights: Positive weights. `[n, m]`, or `[m]` for all splines, or a list in which None
                stands for ones.

        Returns:
            A set of n curves.

        Raises:
            ValueError: If a shape, a coordinate, a knot or a weight is not valid.

        Example:
            >>> points = [[0, 0], [1, 2], [3, 2], [4, 0]]
            >>> spline = gl.curves.CurveSet.from_nurbs(points, knots=[0, 0, 0, 1, 2, 2, 2])
            >>> spline
            CurveSet: 1 curves of 2 spans
            >>> spline.evaluate(0, 1)
            array([2., 2.])
        """
        return cls._of_arrays(nurbs_spans(points, knots, weights), "nurbs")

    @classmethod
    def from_svg(cls, path: Readable, *, strict: bool = False) -> Self:
        """Reads an SVG file, with a curve for each shape and each subpath.

        Coordinates are the root element's user units, and y points down. The parameter of a circle
        or an ellipse is its angle in radians. Otherwise it is a segment's index plus that segment's
        own parameter from 0 to 1. Nothing outside the file is fetched.

        Args:
            path: An SVG or SVGZ file.

        Returns:
            The curves. Text, images and hidden elements are listed in `skipped`.

        Raises:
            ValueError: If the file is damaged, or expands beyond the reader's limits.
            ImportError: If the extra `[cad]` is not installed.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("a.svg").write_text('<svg><circle r="5"/><path d="M0 0 H9 V9"/></svg>')
            >>> gl.curves.intersect(gl.curves.CurveSet.from_svg("a.svg")).xy
            array([[5., 0.]])
        """
        require("cad", "fontTools", "tinycss2", "cssselect2")
        from gpulin._curves.readers.svg import read_svg

        return cls._make(*read_svg(path))

    @classmethod
    def from_dxf(
        cls, path: "Readable | Document", *, strict: bool = False, z: float | None = None
    ) -> Self:
        """Reads a DXF file, with a curve for each entity of the model space and of its blocks.

        The parameter of a circle, an arc or an ellipse is its angle in radians, and that of a
        spline is the knot value. Otherwise it is a segment's index plus that segment's own
        parameter from 0 to 1. Nothing outside the file is fetched.

        Args:
            path: A DXF file.

        Returns:
            The curves. Other entities, those on frozen or switched-off layers or in paper space,
            and curves off the drawing's plane are listed in `skipped`.

        Raises:
            ValueError: If the file is damaged, or expands beyond the reader's limits.
            ImportError: If the extra `[cad]` is not installed.

        Example:
            >>> import ezdxf
            >>> document = ezdxf.new()
            >>> _ = document.modelspace().add_circle((0, 0), radius=5)
            >>> _ = document.modelspace().add_line((0, 3), (9, 3))
            >>> document.saveas("a.dxf")
            >>> gl.curves.intersect(gl.curves.CurveSet.from_dxf("a.dxf")).xy.round(9)
            array([[4., 3.]])
        """
        require("cad", "ezdxf")
        from gpulin._curves.readers.dxf import read_dxf

        return cls._make(*read_dxf(path))

    @classmethod
    def from_glyph(cls, font: Any, name: str) -> Self:
        """Reads a glyph, with a closed curve for each contour, in font units and with y up.

        The parameter is a segment's index plus that segment's own parameter from 0 to 1.

        Args:
            font: A TrueType or OpenType file, or a fontTools `TTFont`.
            name: A glyph's name, or a character.

        Returns:
            The contours, including those of the glyph's components.

        Raises:
            ValueError: If the font is damaged, or has no such glyph.
            ImportError: If the extra `[cad]` is not installed.

        Example:
            >>> import matplotlib
            >>> font = matplotlib.get_data_path() + "/fonts/ttf/DejaVuSans.ttf"
            >>> len(gl.curves.CurveSet.from_glyph(font, "B"))
            3
        """
        require("cad", "fontTools")
        from gpulin._curves.readers.glyph import read_glyph

        return cls._make(*read_glyph(font, name))
