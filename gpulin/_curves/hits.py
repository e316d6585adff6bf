"""What an intersection returns."""

import enum
from typing import Any, NamedTuple, Self

import numpy as np

from gpulin._core.frozen import Frozen
from gpulin._curves.passes.parity import Contacts, Passes
from gpulin._curves.spans.table import Spans

_MOST_SHOWN = 5  # Tuned: the hits in a repr, which should fit on a screen


class Kind(enum.IntEnum):
    """How two curves meet. `Hits.kind` holds these as an array of integers.

    Attributes:
        CROSS: The curves meet at an angle.
        TOUCH: The tangents are parallel or undefined, or a corner stays on one side of the other
            curve.

    Example:
        >>> arch = gl.curves.CurveSet.from_bezier([[0, 0], [1, 2], [2, 0]])
        >>> lines = gl.curves.CurveSet.from_bezier([[[0, 0.75], [2, 0.75]], [[0, 1], [2, 1]]])
        >>> hits = gl.curves.intersect(arch, lines)
        >>> hits.xy[hits.kind == gl.curves.Kind.TOUCH].round(9)
        array([[1., 1.]])
    """

    CROSS = 0
    TOUCH = 1


class _Columns(Frozen):
    i: np.ndarray
    j: np.ndarray

    def __len__(self) -> int:
        return len(self.i)

    def __repr__(self) -> str:
        columns = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._fields)
        return f"{type(self).__name__}({columns})"


class Overlaps(_Columns):
    """The stretches that curves share: curve i from s0 to s1 lies on curve j from t0 to t1.

    This is the type of `Hits.overlaps`. An overlap stops at the seam of a closed curve, and where
    one curve turns back. `len` gives their count m, and they are sorted by i, j, s0 and t0.

    Attributes:
        i: `[m]`, the index of the curve in the first set.
        j: `[m]`, the index of the curve in the second set, or in the same one.
        s0: `[m]`, the parameter on curve i at which the overlap starts.
        s1: `[m]`, the parameter at which it ends, which is above `s0`.
        t0: `[m]`, the parameter on curve j of the point at `s0`.
        t1: `[m]`, that of the point at `s1`. It is below `t0` if the directions differ.

    Example:
        >>> lines = gl.curves.CurveSet.from_bezier([[[0, 0], [4, 0]], [[5, 0], [3, 0]]])
        >>> shared = gl.curves.intersect(lines).overlaps
        >>> print(shared.s0, shared.s1, shared.t0, shared.t1)
        [0.75] [1.] [1.] [0.5]
    """

    s0: np.ndarray
    s1: np.ndarray
    t0: np.ndarray
    t1: np.ndarray
    _passes: Passes
    _fields = ("i", "j", "s0", "s1", "t0", "t1")

    def _flatten(self) -> tuple[Any, Any]:
        children, _ = super()._flatten()
        return children, vars(self).get("_passes")

    @classmethod
    def _unflatten(cls, static: Any, children: Any) -> Self:
        return cls._make(**dict(zip(cls._fields, children, strict=True)), _passes=static)

    @property
    def passes(self) -> np.ndarray:
        """`[m]`: whether one curve comes to the overlap from one side, and leaves on the other.

        Overlaps that go on into one another, as at a seam, count as one, and only the first of
        them can pass. One that reaches the end of a curve does not.

        Example:
            >>> step = gl.curves.CurveSet.from_polylines([[1, -1], [1, 0], [2, 0], [2, 1]])
            >>> level = gl.curves.CurveSet.from_bezier([[0, 0], [3, 0]])
            >>> gl.curves.intersect(step, level).overlaps.passes
            array([ True])
        """
        return self._passes.along_overlaps


class Unresolved(_Columns):
    """The pairs of curves that could not be decided, so that their hits may be incomplete.

    This is the type of `Hits.unresolved`. `len` gives their count m. A call that leaves any also
    gives a `RuntimeWarning`, and its other pairs are not affected.

    Attributes:
        i: `[m]`, the index of the curve in the first set.
        j: `[m]`, the index of the curve in the second set, or in the same one.
        reason: `[m]`, strings that say why.

    Example:
        >>> lines = gl.curves.CurveSet.from_bezier([[[0, 0], [1, 1]], [[0, 1], [1, 0]]])
        >>> unresolved = gl.curves.intersect(lines).unresolved
        >>> len(unresolved), unresolved.reason.tolist()
        (0, [])
    """

    reason: np.ndarray
    _fields = ("i", "j", "reason")


class Cuts(NamedTuple):
    """The hits and overlap ends on one set, by span, which is finer than a curve's parameter."""

    spans: Spans
    at: np.ndarray  # the span of each cut
    u: np.ndarray  # its parameter within that span


class Origin:
    """What split() and the command line need to know of a call."""

    def __init__(self, sides: tuple[Cuts, Cuts], tol: float, overlap_ends: np.ndarray) -> None:
        self.sides, self.tol = sides, tol
        self.overlap_ends = overlap_ends  # [4, n]: x0, y0, x1, y1


class Hits(_Columns):
    """Where curves meet: curve i at the parameter s meets curve j at t, in the point xy.

    `intersect` and `intersect_pairs` return this. `len` gives the count n of hits, which are sorted
    by i, j, s and t. The arrays are read-only NumPy arrays. A point of an overlap is not a hit.

    Attributes:
        i: `[n]`, the index of the curve in the first set.
        j: `[n]`, the index of the curve in the second set. Within one set, `i <= j`.
        s: `[n]`, the parameter on curve i.
        t: `[n]`, the parameter on curve j.
        xy: `[n, 2]`, the point.
        kind: `[n]`, `Kind.CROSS` or `Kind.TOUCH` as integers.
        at_end: `[n]`, whether the point is an end of either curve, whose parameter is then exact.
            A closed curve has no end.
        error: `[n]`, an estimate of how far a rounding of the data could move s or t.
        overlaps: The stretches that curves share, as `Overlaps`.
        unresolved: The pairs that could not be decided, as `Unresolved`.

    Example:
        >>> arch = gl.curves.CurveSet.from_bezier([[0, 0], [1, 2], [2, 0]])
        >>> line = gl.curves.CurveSet.from_bezier([[0, 0.75], [2, 0.75]])
        >>> hits = gl.curves.intersect(arch, line)
        >>> hits.s.round(9)
        array([0.25, 0.75])
        >>> np.allclose(arch.evaluate(hits.i, hits.s), hits.xy)
        True
    """

    s: np.ndarray
    t: np.ndarray
    xy: np.ndarray
    kind: np.ndarray
    at_end: np.ndarray
    error: np.ndarray
    overlaps: Overlaps
    unresolved: Unresolved
    _origin: Origin
    _fields = ("i", "j", "s", "t", "xy", "kind", "at_end", "error", "overlaps", "unresolved")

    def _flatten(self) -> tuple[Any, Any]:
        children, _ = super()._flatten()
        return children, self._origin

    @classmethod
    def _unflatten(cls, static: Any, children: Any) -> Self:
        return cls._make(**dict(zip(cls._fields, children, strict=True)), _origin=static)

    def _with_passes(self) -> Self:
        """Hands the overlaps the object that decides `passes`, for them and for the hits."""
        o, (a, b), is_cross = self.overlaps, self._origin.sides, self.kind == Kind.CROSS
        hits = Contacts(self.i, self.j, self.s, self.s, self.t, self.t, is_cross, self.at_end)
        never = np.zeros(len(o), bool)
        overlaps = Contacts(o.i, o.j, o.s0, o.s1, o.t0, o.t1, is_cross=never, at_end=never)
        vars(o)["_passes"] = Passes(a.spans, b.spans, self._origin.tol, hits, overlaps)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_passes" not in vars(self.overlaps):  # pickled by release 0.1
            self._with_passes()

    @property
    def passes(self) -> np.ndarray:
        """`[n]`: whether one curve goes over to the other's other side at the hit.

        That holds for every crossing away from the ends, and for some touches, as at an inflection
        or a corner. A curve that ends on another does not pass it. Together with
        `overlaps.passes`, two closed curves pass an even number of times.

        Example:
            >>> arch = [[0, -1], [1, 1], [2, -1]]
            >>> cubic = [[2, -1], [3, 1], [4, -1], [5, 1]]
            >>> level = gl.curves.CurveSet.from_bezier([[0, 0], [5, 0]])
            >>> hits = gl.curves.intersect(gl.curves.CurveSet.from_bezier([arch, cubic]), level)
            >>> hits.kind == gl.curves.Kind.TOUCH, hits.passes
            (array([ True,  True]), array([False,  True]))
        """
        return self.overlaps._passes.at_hits

    def __repr__(self) -> str:
        touches = int(np.count_nonzero(self.kind == Kind.TOUCH))
        lines = [
            f"Hits: {len(self) - touches:,} cross, {touches:,} touch, "
            f"{len(self.overlaps):,} overlap, {len(self.unresolved):,} unresolved"
        ]
        for k in range(min(len(self), _MOST_SHOWN)):
            x, y = self.xy[k]
            lines.append(
                f"  {self.i[k]} at {self.s[k]:.6g} and {self.j[k]} at {self.t[k]:.6g} "
                f"{Kind(self.kind[k]).name.lower()} in ({x:.6g}, {y:.6g})"
            )
        return "\n".join(lines + ["  ..."] * (len(self) > _MOST_SHOWN))
