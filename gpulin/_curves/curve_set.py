"""A set of planar curves, and the jobs that are done on one."""

from typing import Self

import numpy as np

from gpulin._curves.constructors import Constructors
from gpulin._curves.exports import Exports
from gpulin._curves.hits import Hits
from gpulin._curves.jobs.outline import outline_of
from gpulin._curves.jobs.overlaps import without_overlaps
from gpulin._curves.jobs.regions import clip, contains, is_by_parity
from gpulin._curves.points.nearest import Nearest, nearest
from gpulin._curves.solve import as_distance
from gpulin._curves.spans.arrays import query_points
from gpulin._curves.spans.cut import divide, pieces_of
from gpulin._curves.writers.upright import has_direction


class CurveSet(Constructors, Exports):
    """A set of planar curves: lines, arcs, Bezier curves and splines.

    Make one with a `from_` method. Each curve is a chain of rational Bezier *spans*, and has one
    parameter that runs over its `domain`. A set never changes.

    `len(a)` counts the curves, `a + b` and `sum` join sets, and `a[index]` is the set of the curves
    that an integer, a slice, a list or a mask picks.

    Example:
        >>> arch = gl.curves.CurveSet.from_bezier([[0, 0], [1, 2], [2, 0]])
        >>> lines = gl.curves.CurveSet.from_bezier([[[0, 0.75], [2, 0.75]], [[0, 1], [2, 1]]])
        >>> arch + lines
        CurveSet: 3 curves of 3 spans
        >>> len(lines[0])
        1
    """

    def nearest(self, points: object, *, device: object = None) -> Nearest:
        """The point of the set that is nearest to each of the given points.

        It is the nearest of all, and not merely a local minimum. Where several are equally near, as
        from the centre of a circle, it is one of them.

        Args:
            points: `[..., 2]`. One with a NaN or an infinity gets `i = -1` and NaN.
            device: `"cpu"`, `"gpu"` or a JAX device. The default is the CPU.

        Returns:
            The curve, the parameter, the place and the distance for each point. From an empty set,
            `i` is -1 and the distance is infinite.

        Raises:
            ValueError: If the shape of `points` is wrong, or a finite coordinate is beyond 1e300.

        Example:
            >>> arch = gl.curves.CurveSet.from_bezier([[0, 0], [1, 2], [2, 0]])
            >>> arch.nearest([[1, 3], [5, -4]]).distance
            array([2., 5.])
        """
        return nearest(self._spans, points, device)

    def split(self, hits: Hits) -> Self:
        """Cuts the curves at their hits, and at the ends of their overlaps.

        Args:
            hits: The result of an intersection that had this set as its first or second argument.

        Returns:
            The pieces, curve by curve. Each keeps its curve's source and parameters. On a closed
            curve, the piece that holds the seam runs on beyond the last parameter.

        Raises:
            ValueError: If the hits were found on other curves.

        Example:
            >>> curves = gl.curves.CurveSet.from_bezier([[[0, 0], [4, 0]], [[1, -1], [1, 1]]])
            >>> curves.split(gl.curves.intersect(curves)).domain.tolist()
            [[0.0, 0.25], [0.25, 1.0], [0.0, 0.5], [0.5, 1.0]]
        """
        if not isinstance(hits, Hits):
            raise TypeError(f"split takes the Hits of an intersection, not {type(hits).__name__}")
        sides = [side for side in hits._origin.sides if side.spans.equals(self._spans)]
        if not sides:
            raise ValueError("these hits were found on other curves")
        at, u = np.concatenate([x.at for x in sides]), np.concatenate([x.u for x in sides])
        pieces = pieces_of(self._spans, *divide(self._spans, at, u, hits._origin.tol))
        return self._pieces(pieces.spans, pieces.parent)

    def without_overlaps(self, *, tol: float | None = None, device: object = None) -> Self:
        """The curves with each doubled stretch kept once, on the curve with the lowest index.

        A curve that retraces itself keeps its first pass. Curves are not cut where they only cross
        or touch. What is removed lies within `tol` of what is kept, or within a few times `tol`
        where several curves run about that far apart.

        Args:
            tol: Stretches within this distance of each other are doubled, as for `intersect`.
            device: `"cpu"`, `"gpu"` or a JAX device. The default is the CPU.

        Returns:
            What is left, curve by curve, with parameters and sources as from `split`. `parent` has
            the curve of each piece. A curve that loses nothing is unchanged.

        Example:
            >>> lines = gl.curves.CurveSet.from_bezier([[[0, 0], [3, 0]], [[4, 0], [0, 0]]] * 2)
            >>> once = lines.without_overlaps()
            >>> once.parent.tolist(), once.domain.tolist()
            ([0, 1], [[0.0, 1.0], [0.0, 0.25]])
        """
        pieces = without_overlaps(self._spans, as_distance(tol), device)
        return self._pieces(pieces.spans, pieces.parent)

    def contains(
        self, points: object, *, rule: str = "nonzero", device: object = None
    ) -> np.ndarray:
        """Whether the closed curves enclose each point. A point on their edge is inside.

        Open curves that form a loop end to end count as one closed curve, whatever their order and
        directions. If they run both ways, the loop is a hole in what lies around it, and what lies
        in it is a hole. Other open curves are ignored, and an empty set encloses nothing.

        Args:
            points: `[..., 2]`. A point with a NaN is outside.
            rule: `"nonzero"`, by which a hole must run against the curve around it, as in a font.
                Or `"evenodd"`, by which every edge parts inside from outside. That suits a
                drawing whose holes run either way, as in most DXF files.
            device: `"cpu"`, `"gpu"` or a JAX device. The default is the CPU.

        Returns:
            A NumPy array `[...]` of bools.

        Raises:
            ValueError: If there are curves but none is closed or on a loop, or if the shape of
                `points` or the rule is wrong.

        Warns:
            RuntimeWarning: If open curves form loops that fork, miss closing by a narrow gap, or
                would form a loop only if they were split.

        Example:
            >>> sides = [[[0, 0], [4, 0]], [[0, 4], [4, 0]], [[0, 4], [0, 0]]]
            >>> gl.curves.CurveSet.from_bezier(sides).contains([[1, 1], [2, 2], [3, 3]])
            array([ True,  True, False])
        """
        xy, by_parity = query_points(points), is_by_parity(rule)
        outline = outline_of(self._spans)
        return contains(outline, xy.reshape(-1, 2), by_parity, device).reshape(xy.shape[:-1])

    def clip(
        self,
        curves: "CurveSet",
        *,
        inside: bool = True,
        rule: str = "nonzero",
        device: object = None,
    ) -> "CurveSet":
        """The pieces of `curves` that this set encloses, or those that it does not.

        A curve is cut only where it goes from inside to outside or back. A stretch along the edge
        is inside, so the two sides together are exactly the curves.

        Args:
            curves: The curves to cut.
            inside: Whether to keep the pieces inside, or those outside.
            rule: `"nonzero"` or `"evenodd"`. `contains` explains them, and what encloses.
            device: `"cpu"`, `"gpu"` or a JAX device. The default is the CPU.

        Returns:
            The pieces, curve by curve, with parameters and sources as from `split`. `parent` has
            the index in `curves` of each.

        Raises:
            ValueError: If this set has curves but none is closed or on a loop.

        Warns:
            RuntimeWarning: As `contains` does.

        Example:
            >>> drop = gl.curves.CurveSet.from_bezier([[0, 0], [-8, 4], [8, 4], [0, 0]])
            >>> lines = gl.curves.CurveSet.from_bezier([[[-4, y], [4, y]] for y in (2.25, 3)])
            >>> drop.clip(lines).domain.round(6).tolist()
            [[0.21875, 0.78125]]
            >>> drop.clip(lines, inside=False).parent
            array([0, 0, 1])
        """
        if not isinstance(curves, CurveSet):
            raise TypeError(f"clip takes a CurveSet, not {type(curves).__name__}")
        if not isinstance(inside, bool | np.bool_):
            raise TypeError(f"inside must be True or False, not {inside!r}")
        by_parity = is_by_parity(rule)
        outline = outline_of(self._spans)
        pieces = clip(outline, curves._spans, bool(inside), by_parity, device)
        if not has_direction(curves.source):  # they take the outline's unit, and its way up
            curves += self[:0]
        return curves._pieces(pieces.spans, pieces.parent)
