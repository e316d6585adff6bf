"""What a set of curves holds, and how it is indexed, joined and evaluated."""

import math
import numbers
import warnings
from typing import Any, Self

import numpy as np

from gpulin._core.arrays import read_only
from gpulin._curves.spans.arrays import real_array
from gpulin._curves.spans.build import transformed
from gpulin._curves.spans.sources import Skipped, Sources
from gpulin._curves.spans.table import Spans


class BareSet:
    """The base of CurveSet, which adds the constructors and the jobs."""

    _spans: Spans
    _source: Sources
    _skipped: tuple[Skipped, ...]
    # A set that release 0.1 pickled has neither of these, and takes the default.
    _unit: float | None = None
    _parent: np.ndarray | None = None

    def __init__(self, *args: object) -> None:
        raise TypeError("use a from_ method, such as CurveSet.from_bezier or CurveSet.from_svg")

    @classmethod
    def _make(
        cls,
        spans: Spans,
        source: Sources,
        skipped: tuple[Skipped, ...] = (),
        unit: float | None = None,
        parent: np.ndarray | None = None,
    ) -> Self:
        made = object.__new__(cls)
        made._spans, made._source, made._skipped = spans, source, skipped
        made._unit, made._parent = unit, parent
        return made

    def _pieces(self, spans: Spans, parent: np.ndarray) -> Self:
        """The set of these spans, whose curve k is a piece of this set's curve parent[k]."""
        return self._make(spans, self._source[parent], self._skipped, self._unit, parent)

    @property
    def source(self) -> Sources:
        """Where the curves came from, as a sequence with a `Source` for each.

        Example:
            >>> curves = gl.curves.CurveSet.from_bezier([[[0, 0], [1, 1]], [[0, 1], [1, 0]]])
            >>> print(curves[1].source[0])
            bezier 1
        """
        return self._source

    @property
    def skipped(self) -> list[Skipped]:
        """What a reader left out, as a list with a `Skipped` for each entity.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("a.svg").write_text('<svg><text>Hello</text><circle r="5"/></svg>')
            >>> print(*gl.curves.CurveSet.from_svg("a.svg").skipped)
            a.svg: text on line 1: text must be converted to paths
        """
        return list(self._skipped)

    @property
    def unit(self) -> float | None:
        """The millimetres in one drawing unit, or None if the file did not say or there was none.

        A sum of sets has the unit on which those that have one agree, and otherwise None, with a
        warning. `transformed` can give a set another unit.

        Example:
            >>> from pathlib import Path
            >>> root = '<svg width="20mm" height="20mm" viewBox="0 0 10 10">'
            >>> _ = Path("a.svg").write_text(root + '<circle r="5"/></svg>')
            >>> gl.curves.CurveSet.from_svg("a.svg").unit
            2.0
        """
        return self._unit

    @property
    def parent(self) -> np.ndarray:
        """`[n]`: the index of each piece's curve, in the set that was cut.

        `split`, `clip` and `without_overlaps` set it, and indexing, `+` and `transformed` carry it
        along. In a set that was never cut, each curve is its own parent.

        Example:
            >>> curves = gl.curves.CurveSet.from_bezier([[[0, 0], [4, 0]], [[1, -1], [1, 1]]])
            >>> curves.split(gl.curves.intersect(curves)).parent
            array([0, 0, 1, 1])
        """
        return read_only(np.arange(len(self)) if self._parent is None else self._parent)

    @property
    def domain(self) -> np.ndarray:
        """The first and the last parameter of each curve, as an array `[n, 2]`.

        Example:
            >>> gl.curves.CurveSet.from_nurbs([[0, 0], [1, 1]], knots=[3, 3, 7, 7]).domain
            array([[3., 7.]])
        """
        spans = self._spans
        return np.stack([spans.lo[spans.first[:-1]], spans.hi[spans.first[1:] - 1]], axis=1)

    def __len__(self) -> int:
        return len(self._source)

    def __getitem__(self, index: Any) -> Self:
        """The set of the curves that an index, a slice, a list or a mask picks."""
        curves = np.arange(len(self))[index].reshape(-1)
        spans, parent = self._spans.take(curves), self._parent
        parent = None if parent is None else parent[curves]
        return self._make(spans, self._source[curves], self._skipped, self._unit, parent)

    def __add__(self, other: "BareSet") -> Self:
        if not isinstance(other, BareSet):
            return NotImplemented
        spans = Spans.concatenate([self._spans, other._spans])
        source, skipped = self._source + other._source, self._skipped + other._skipped
        units = [unit for unit in (self._unit, other._unit) if unit is not None]
        if len(units) == 2 and math.isclose(*units):
            units.pop()
        if len(units) > 1:
            message = (
                f"the sets have different units, of {units[0]:g} and {units[1]:g} mm. Their "
                "coordinates are kept, and the sum has no unit. See transformed(matrix, unit=)."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        was_cut = self._parent is not None or other._parent is not None
        parent = np.append(self.parent, other.parent) if was_cut else None
        return self._make(spans, source, skipped, units.pop() if len(units) == 1 else None, parent)

    def __radd__(self, other: object) -> Self:
        """For sum(), which starts from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        skipped = f", {len(self._skipped):,} skipped" if self._skipped else ""
        return f"CurveSet: {len(self):,} curves of {len(self._spans):,} spans{skipped}"

    def evaluate(self, i: object, s: object) -> np.ndarray:
        """The point of curve `i` at the parameter `s`.

        Args:
            i: `[...]`, the indices of curves.
            s: `[...]`, parameters within those curves' `domain`. It broadcasts against `i`.

        Returns:
            The points, `[..., 2]`.

        Raises:
            ValueError: If a parameter lies outside its curve's domain.

        Example:
            >>> arch = gl.curves.CurveSet.from_bezier([[0, 0], [1, 2], [2, 0]])
            >>> arch.evaluate(0, [0.25, 0.5])
            array([[0.5 , 0.75],
                   [1.  , 1.  ]])
        """
        curves, at = np.broadcast_arrays(np.arange(len(self))[np.asarray(i)], real_array(s, "s"))
        lo, hi = np.moveaxis(self.domain[curves], -1, 0)
        if not ((at >= lo) & (at <= hi)).all():
            raise ValueError("s must lie in the curve's domain")
        points = self._spans.point(*self._spans.locate(curves.ravel(), at.ravel()))
        return points.reshape(*at.shape, 2)

    def beziers(self, i: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """The rational Bezier spans of one curve.

        Args:
            i: The index of the curve.

        Returns:
            For each span in order, a pair of its control points `[degree + 1, 2]` and their
            weights `[degree + 1]`. The weights may have been scaled by a common factor.

        Example:
            >>> polyline = gl.curves.CurveSet.from_nurbs([[0, 0], [1, 2], [3, 2]], [0, 0, 1, 2, 2])
            >>> [points.tolist() for points, weights in polyline.beziers(0)]
            [[[0.0, 0.0], [1.0, 2.0]], [[1.0, 2.0], [3.0, 2.0]]]
        """
        spans, curve = self._spans, range(len(self))[i]
        starts = spans.start[spans.first[curve] : spans.first[curve + 1] + 1]
        parts = np.split(spans.controls[starts[0] : starts[-1]], starts[1:-1] - starts[0])
        return [(part[:, :2].copy(), part[:, 2].copy()) for part in parts]

    def transformed(self, matrix: object, *, unit: float | None = None) -> Self:
        """The curves under an affine map, which takes `(x, y)` to `matrix @ (x, y, 1)`.

        Args:
            matrix: `[2, 3]`, as `[[a, b, dx], [c, d, dy]]`, or `[3, 3]` with the last row
                `[0, 0, 1]`.
            unit: The millimetres in one unit of the new set. By default the unit stays, so that
                scaling changes the physical size. To go from inches to millimetres, scale by 25.4
                and pass `unit=1`.

        Returns:
            A new set, whose curves keep their parameters and sources.

        Example:
            >>> line = gl.curves.CurveSet.from_bezier([[0, 0], [1, 1]])
            >>> line.transformed([[2, 0, 10], [0, 2, 0]]).evaluate(0, 1)
            array([12.,  2.])
        """
        m = real_array(matrix, "matrix")
        if m.shape == (3, 3) and m[2].tolist() == [0, 0, 1]:
            m = m[:2]
        if m.shape != (2, 3) or not np.isfinite(m).all():
            raise ValueError("matrix must be [[a, b, dx], [c, d, dy]], with finite entries")
        if unit is not None and not (isinstance(unit, numbers.Real) and 0 < unit < math.inf):
            raise ValueError(f"unit must be a positive number of millimetres, not {unit!r}")
        spans = transformed(self._spans, m, "curve {}".format)
        unit = self._unit if unit is None else float(unit)
        return self._make(spans, self._source, self._skipped, unit, self._parent)
