"""A set of planar curves, and the jobs that are done on one."""

from typing import Self

import numpy as np

from gpulin._curves.constructors import Constructors
from gpulin._curves.hits import Hits
from gpulin._curves.points.nearest import Nearest, nearest
from gpulin._curves.spans.cut import cut


class CurveSet(Constructors):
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
        return self._pieces(*cut(self._spans, at, u, hits._origin.tol))
