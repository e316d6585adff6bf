"""The ways to make a set of curves."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gpulin._core.extras import require
from gpulin._curves.bare_set import BareSet
from gpulin._curves.readers.file import Readable
from gpulin._curves.spans.arrays import bezier_spans, nurbs_spans
from gpulin._curves.spans.polylines import polyline_spans
from gpulin._curves.spans.sources import Source, Sources
from gpulin._curves.spans.table import Spans

if TYPE_CHECKING:
    from ezdxf.document import Drawing as Document


class Constructors(BareSet):
    """CurveSet's `from_` methods."""

    @classmethod
    def _of_arrays(cls, spans: Spans, kind: str, rows: np.ndarray | None = None) -> Self:
        rows = np.arange(len(spans.count)) if rows is None else rows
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
    def from_nurbs(cls, points: object, knots: object = None, weights: object = None) -> Self:
        """B-splines, rational or not, and clamped or not. The parameter is the knot value.

        Args:
            points: `[n, m, 2]` for n splines of m control points, or `[m, 2]` for one, or a list
                of splines of mixed length. Or a SciPy `BSpline` with values in the plane, or a
                list of them, which bring their own knots.
            knots: `[n, m + degree + 1]`, or `[m + degree + 1]` for all splines, or a list with an
                entry for each. They must not decrease, and their count sets the degree, which may
                be from 1 to 50 and is below m.
            weights: Positive weights. `[n, m]`, or `[m]` for all splines, or a list in which None
                stands for ones.

        Returns:
            A set of n curves.

        Raises:
            ValueError: If a shape, a coordinate, a knot or a weight is not valid.
            TypeError: If `knots` is missing, or is given with a `BSpline`.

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
    def from_polylines(cls, points: object, closed: object = False) -> Self:
        """Chains of straight segments. The parameter runs from k to k + 1 along segment k.

        Args:
            points: `[n, m, 2]` for n polylines of m vertices, or `[m, 2]` for one, or a list of
                polylines of mixed length. Or a Shapely geometry, or a list or an array of them.
                Each line and each ring in those gives a curve, in order, and z is ignored.
            closed: Whether a last segment leads back to the first vertex, for all entries or for
                each. A polyline that ends where it starts is closed in any case.

        Returns:
            The curves. The `part` of each one's source is the index of its entry in `points`.

        Raises:
            ValueError: If a shape is wrong, or a coordinate is NaN or beyond 1e300.

        Example:
            >>> triangle = gl.curves.CurveSet.from_polylines([[0, 0], [4, 0], [0, 2]], closed=True)
            >>> triangle.evaluate(0, [1.5, 2.5])
            array([[2., 1.],
                   [0., 1.]])
        """
        spans, rows = polyline_spans(points, closed)
        return cls._of_arrays(spans, "polyline", rows)

    @classmethod
    def from_path(cls, d: str) -> Self:
        """SVG path data, with a curve for each subpath.

        The parameter is a segment's index plus that segment's own parameter from 0 to 1.

        Args:
            d: The text of a path's attribute `d`.

        Returns:
            A set with a curve for each subpath that has a segment.

        Raises:
            ValueError: If the data has an error.

        Example:
            >>> curves = gl.curves.CurveSet.from_path("M0 0 Q1 2 2 0 M0 0.75 h2")
            >>> gl.curves.intersect(curves).xy
            array([[0.5 , 0.75],
                   [1.5 , 0.75]])
        """
        from gpulin._curves.readers.path import read_path

        return cls._make(*read_path(d))

    @classmethod
    def from_svg(cls, path: Readable, *, strict: bool = False) -> Self:
        """Reads an SVG file, with a curve for each shape and each subpath.

        Coordinates are the root element's user units, and y points down. The parameter of a circle
        or an ellipse is its angle in radians. Otherwise it is a segment's index plus that segment's
        own parameter from 0 to 1. Nothing outside the file is fetched.

        Args:
            path: An SVG or SVGZ file, or an open stream of text or bytes.
            strict: Whether an element that cannot be read raises. Otherwise it is listed in
                `skipped`, the rest is read, and there is one `RuntimeWarning` for the file.

        Returns:
            The curves. Text, images and hidden elements are listed in `skipped`. If there is no
            curve, a warning says why.

        Raises:
            ValueError: If the file is not valid XML, or expands beyond the reader's limits.
            ImportError: If the extra `[cad]` is not installed.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("a.svg").write_text('<svg><circle r="5"/><path d="M0 0 H9 V9"/></svg>')
            >>> gl.curves.intersect(gl.curves.CurveSet.from_svg("a.svg")).xy
            array([[5., 0.]])
        """
        require("cad", "tinycss2", "cssselect2")
        from gpulin._curves.readers.svg import read_svg

        return cls._make(*read_svg(path, strict))

    @classmethod
    def from_dxf(
        cls, path: "Readable | Document", *, strict: bool = False, z: float | None = None
    ) -> Self:
        """Reads a DXF file, with a curve for each entity of the model space and of its blocks.

        The parameter of a circle, an arc or an ellipse is its angle in radians, and that of a
        spline is the knot value. Otherwise it is a segment's index plus that segment's own
        parameter from 0 to 1. Nothing outside the file is fetched.

        Args:
            path: A DXF file, an open stream of text or bytes, or an ezdxf document.
            strict: Whether an entity that cannot be read raises. Otherwise it is listed in
                `skipped`, the rest is read, and there is one `RuntimeWarning` for the file.
            z: The level of the curves to take. By default it is the one on which most lie, and
                the warning tells of any others.

        Returns:
            The curves. Other entities, those on frozen or switched-off layers or in paper space,
            and curves off the drawing's plane are listed in `skipped`. If there is no curve, a
            warning says why.

        Raises:
            ValueError: If the file is beyond repair, or expands beyond the reader's limits.
            ImportError: If the extra `[cad]` is not installed.

        Example:
            >>> import ezdxf
            >>> document = ezdxf.new()
            >>> _ = document.modelspace().add_circle((0, 0), radius=5)
            >>> _ = document.modelspace().add_line((0, 3), (9, 3))
            >>> gl.curves.intersect(gl.curves.CurveSet.from_dxf(document)).xy.round(9)
            array([[4., 3.]])
        """
        require("cad", "ezdxf")
        from gpulin._curves.readers.dxf import read_dxf

        return cls._make(*read_dxf(path, strict, z))

    @classmethod
    def from_glyph(
        cls,
        font: Any,
        name: str | Iterable[str] | None = None,
        *,
        location: Mapping[str, float] | None = None,
    ) -> Self:
        """Reads glyphs, with a closed curve for each contour, in font units and with y up.

        The parameter is a segment's index plus that segment's own parameter from 0 to 1.

        Args:
            font: A TrueType, OpenType, WOFF or WOFF2 file, or a fontTools `TTFont`.
            name: A glyph's name or a character, or a list of them, in which a repeated glyph is
                read once. By default every glyph is read, and a damaged one goes to `skipped`.
            location: The instance of a variable font, as a value for each axis that is not at its
                default, such as `{"wght": 700}`.

        Returns:
            The contours, including those of the glyphs' components. The `id` of each one's source
            is the name of its glyph. All glyphs lie at the origin.

        Raises:
            ValueError: If the font is damaged, or has no such glyph, axis or instance.
            ImportError: If the extra `[cad]` is not installed.

        Example:
            >>> import matplotlib
            >>> font = matplotlib.get_data_path() + "/fonts/ttf/DejaVuSans.ttf"
            >>> len(gl.curves.CurveSet.from_glyph(font, "B"))
            3
            >>> curves = gl.curves.CurveSet.from_glyph(font, ["O", "ç"])
            >>> names = [source.id for source in curves.source]
            >>> {names[i] for i in gl.curves.intersect(curves, groups=names).i}
            {'ccedilla'}
        """
        require("cad", "fontTools")
        from gpulin._curves.readers.glyph import read_glyphs

        return cls._make(*read_glyphs(font, name, location))
