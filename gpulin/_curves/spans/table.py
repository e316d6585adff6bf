"""The spans of a set of curves, and the map from a span's parameter to its curve's."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.blossom import point, point_and_heading

EPS = float(np.finfo(float).eps)

# Tuned: parameters this close differ only by rounding. kernels/curves/distance.h agrees.
_SAME_PARAMETER = 8 * EPS
# Derived: the golden section, which misses the simple fractions at which symmetric curves loop.
_INNER_SAMPLE = 0.382
# Tuned: the radius of a spot, in tolerances and relative to its coordinates. A smaller one may
# report one hit twice, and a larger one joins hits that are distinct.
_SPOT_TOLERANCES, _SPOT_ROUNDING = 4, 16 * EPS


@dataclasses.dataclass(frozen=True, eq=False)
class Spans:
    """The spans are in the order of their curves, and of the parameter within a curve."""

    controls: np.ndarray  # [:, 3]: x, y and weight
    # For each span:
    degree: np.ndarray
    lo: np.ndarray  # the curve's parameter at its start
    hi: np.ndarray
    bulge: np.ndarray  # tan(angle / 4) if the curve's parameter is an angle, else 0
    joined: np.ndarray  # whether the next span, or after the last the first, starts at its end
    # For each curve:
    count: np.ndarray  # of spans
    rounding: np.ndarray  # points so close together are the same point

    def __len__(self) -> int:
        return len(self.degree)

    def arrays(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    def equals(self, other: "Spans") -> bool:
        return self is other or all(map(np.array_equal, self.arrays(), other.arrays()))

    @staticmethod
    def concatenate(tables: Sequence["Spans"]) -> "Spans":
        return Spans(*map(np.concatenate, zip(*(t.arrays() for t in tables), strict=True)))

    def take(self, curves: np.ndarray) -> "Spans":
        spans = ragged.ranges(self.first[curves], self.count[curves])
        controls = self.controls[ragged.ranges(self.start[spans], self.degree[spans] + 1)]
        return Spans(
            controls=controls,
            degree=self.degree[spans],
            lo=self.lo[spans],
            hi=self.hi[spans],
            bulge=self.bulge[spans],
            joined=self.joined[spans],
            count=self.count[curves],
            rounding=self.rounding[curves],
        )

    @functools.cached_property
    def start(self) -> np.ndarray:
        """Each span's first control point."""
        return ragged.offsets(self.degree + 1)

    @functools.cached_property
    def first(self) -> np.ndarray:
        """Each curve's first span."""
        return ragged.offsets(self.count)

    @functools.cached_property
    def curve(self) -> np.ndarray:
        """Each span's curve."""
        return ragged.owners(self.count)

    @property
    def is_closed(self) -> np.ndarray:
        """Whether each curve's last span goes on into its first."""
        return self.joined[self.first[1:] - 1]

    @functools.cached_property
    def after(self) -> np.ndarray:
        """The span that goes on from each one's end, or -1."""
        return np.where(self.joined, ragged.following(self.first), -1)

    @functools.cached_property
    def before(self) -> np.ndarray:
        """The span that leads to each one's start, or -1."""
        preceding = np.full(len(self), -1)
        preceding[self.after[self.joined]] = np.flatnonzero(self.joined)
        return preceding

    def end(self, spans: np.ndarray, which: int | np.ndarray) -> np.ndarray:
        """[n, 2]: the first point of each span if `which` is 0, and the last if it is 1."""
        return self.controls.take(self.start[spans + which] - which, axis=0)[:, :2]

    def by_degree(self, spans: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The places in `spans` that have one degree, and their controls[n, degree + 1, 3]."""
        degrees = self.degree[spans]
        for degree in np.flatnonzero(np.bincount(degrees)):
            at = np.flatnonzero(degrees == degree)
            yield at, self.controls.take(self.start[spans[at], None] + np.arange(degree + 1), 0)

    def point_and_heading(self, spans: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        xy, heading = np.empty((2, len(spans), 2))
        for at, controls in self.by_degree(spans):
            xy[at], heading[at] = point_and_heading(controls, u[at])
        return xy, heading

    def point(self, spans: np.ndarray, u: np.ndarray) -> np.ndarray:
        xy = np.empty((len(spans), 2))
        for at, controls in self.by_degree(spans):
            xy[at, 0], xy[at, 1] = point(controls, u[at])
        return xy

    def stays(self, spans: np.ndarray, u: np.ndarray, v: np.ndarray, tol: float) -> np.ndarray:
        """Whether each span stays at one spot from u to v. One that loops back does not."""
        same = abs(u - v) <= _SAME_PARAMETER
        at = np.flatnonzero(~same)
        if len(at):
            spans, u, v = spans[at], u[at], v[at]
            samples = u + np.array([[0], [_INNER_SAMPLE], [1]]) * (v - u)
            points = self.point(np.tile(spans, 3), samples.ravel()).reshape(3, -1, 2)
            same[at] = abs(points[1:] - points[0]).max(axis=(0, 2)) <= self.spot_radius(spans, tol)
        return same

    def spot_radius(self, spans: np.ndarray, tol: float) -> np.ndarray:
        """How far apart two reports of one point can lie, the rounding of coordinates included."""
        x, y = abs(self.end(spans, 0)).T
        tolerance = np.maximum(self.rounding[self.curve[spans]], tol)
        return _SPOT_TOLERANCES * tolerance + _SPOT_ROUNDING * np.maximum(x, y)

    def parameter(self, spans: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The curve's parameter. The ends of a span are exact."""
        lo, hi, bulge = self.lo[spans], self.hi[spans], self.bulge[spans]
        arcs = np.flatnonzero(bulge)
        if len(arcs):
            u, q, v = u.copy(), bulge[arcs], u[arcs]
            u[arcs] = (1 + np.arctan((2 * v - 1) * q) / np.arctan(q)) / 2
        return np.where(u == 1, hi, np.minimum(lo + u * (hi - lo), hi))

    def locate(self, curves: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of parameter()."""
        keys = self.curve + 1j * self.hi  # complex numbers sort by real, then imaginary part
        spans = np.minimum(np.searchsorted(keys, curves + 1j * s), self.first[curves + 1] - 1)
        u = np.clip((s - self.lo[spans]) / (self.hi[spans] - self.lo[spans]), 0, 1)
        arcs = np.flatnonzero((self.bulge[spans] != 0) & (u > 0) & (u < 1))
        q = self.bulge[spans[arcs]]
        u[arcs] = (1 + np.tan((2 * u[arcs] - 1) * np.arctan(q)) / q) / 2
        return spans, u
