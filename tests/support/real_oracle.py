"""Judges `real_roots` against the exact real roots of the data as given.

An answer that is ok must have:

- each exact crossing of the interval, with its direction and within the tolerance of float64, and
  no other crossing. Only a root that `roots` may leave out, or one at an end, is optional;
- a root near each extremum at which f is 0, exactly or to within one eps of the data;
- no touch where the sign of f is certain or f has no extremum, and no two roots in the wrong order;
- errors that cover the distance to the exact crossings.
"""

import itertools
from math import inf

import numpy as np
from flint import acb, arb, ctx

import gpulin as gl
from gpulin._backend.launch import launch
from gpulin._core.arrays import FLOAT64
from gpulin._functions.function import parts_of
from gpulin._real.task import FastTask, RealData, is_pending
from tests.support.crossings import Exact, crossing_faults
from tests.support.judge import as_batch
from tests.support.kinds import KINDS
from tests.support.oracle import EPS, ExactSum, cancellable, exact_roots, tolerances

REAL_KINDS = [kind for kind in KINDS if kind != "complex_sum"]
BITS = 1024  # far more than tells a root from a pole in any kind
LEAST_GAP = 4 * EPS  # closer roots are one, since no double lies between them


def _real_zeros(p):
    return [(z.real, order) for z, order in p.re.complex_roots() if z.imag == 0]


def _signed_roots(f):
    """Each real root, its order, and the sign of f just to the right of it."""
    with ctx.workprec(BITS):
        zeros, poles = _real_zeros(f.num), _real_zeros(f.den)
        lead = f.num.re[f.num.degree] * f.den.re[f.den.degree]
        flips = [sum(order for other, order in zeros + poles if other > x) for x, _ in zeros]
    ascending = sorted(zip(flips, zeros, strict=True), key=lambda pair: -pair[0])
    return [(float(x), order, (1 if lead > 0 else -1) * (-1) ** k) for k, (x, order) in ascending]


class RealJudge:
    """Holds the exact real roots of one problem, and judges answers on any interval."""

    def __init__(self, terms, dtype=np.float64):
        self.f, self.eps = ExactSum(terms), float(np.finfo(dtype).eps)
        roots = exact_roots(terms)
        self.zeros = np.array([complex(*z) for z in roots])
        fine, optional = np.array(tolerances(terms, roots)), list(cancellable(terms, roots))
        self.coarse = fine if self.eps == EPS else np.array(tolerances(terms, roots, self.eps))
        is_needed = np.isfinite(fine) & ~np.isin(np.arange(len(roots)), optional)
        groups = []
        for x, order, sign in _signed_roots(self.f):
            if groups and x - groups[-1][0] <= LEAST_GAP * abs(x):
                order += groups.pop()[1]
            groups.append((x, order, sign))
        with ctx.workprec(BITS):
            top, bottom = self.f.num, self.f.den
            slope = top.derivative() * bottom - top * bottom.derivative()
            slope //= slope.gcd(bottom * bottom)  # a pole is no extremum
            turns = _real_zeros(slope) if slope.degree > 0 else []
            self.extrema = np.array([float(x) for x, order in turns if order % 2])
        self.roots = []
        for x, order, sign in groups:
            k = abs(self.zeros - x).argmin()
            vanishes = self._residual(x) < 2.0 ** (64 - BITS)
            self.roots.append(Exact(x, sign * (order % 2), fine[k], is_needed[k], vanishes))

    def crossings(self, lo, hi):
        return [r for r in self.roots if r.direction and lo <= r.x <= hi]

    def _residual(self, x, blur=0.0):
        """|f| / S at x, less what a change of x by `blur` accounts for."""
        with ctx.workprec(4 * BITS):
            z = acb(arb(x), 2.0**-BITS)  # beside the axis, where no term has a pole
            top, bottom = self.f.num.ball(), self.f.den.ball()
            excess = abs(top(z)) - blur * abs(top.derivative()(z))
            return float(excess / abs(bottom(z)) / self.f.sensitivity(z))

    def faults(self, result, row, lo, hi):
        count = int(result.count[row])
        x, error, direction = (
            np.asarray(field[row, :count], float)
            for field in (result.values, result.error, result.direction)
        )
        resolution = np.finfo(result.values.dtype)
        ulps = resolution.eps * abs(x) + resolution.tiny
        if not (np.isfinite(x).all() and np.isfinite(error).all()):
            return ["a value or an error is not finite"]
        found = []
        if (np.diff(x) < (0 if resolution.bits == 32 else 5e-324)).any():
            found.append("the values do not ascend")
        if ((x < lo - ulps) | (x > hi + ulps)).any():
            found.append("a value is outside")
        crosses = direction != 0
        found += crossing_faults(self.roots, result, row, lo, hi)
        for value, bound, ulp in zip(x[~crosses], error[~crosses], ulps[~crosses], strict=True):
            is_exact = any(abs(r.x - value) <= 2 * ulp for r in self.roots)
            if not is_exact and self._residual(value, 2 * ulp) > 200 * self.f.degree * self.eps:
                found.append(f"a touch at {value}, where the sign is certain")
            elif not is_exact and not (abs(self.extrema - value) <= bound).any():
                found.append(f"a touch at {value}, where f has no extremum")
        for place in self.extrema[(lo <= self.extrema) & (self.extrema <= hi)]:
            # S is infinite where a pole cancels, so a root must be within reach as well.
            reach = self.coarse[(abs(self.zeros - place) <= self.coarse) & (self.coarse < inf)]
            if not len(reach) or not self._is_touch(place):
                continue
            if not (abs(x - place) <= 2 * reach.max() + ulps).any():
                found.append(f"no root for the touch at {place}")
        return found

    def _is_touch(self, x):
        """Whether the extremum at x is a root, or a minimum of |f| within one eps of the data."""
        if any(r.x == x and not r.direction for r in self.roots):
            return True
        with ctx.workprec(BITS):
            top, z = self.f.num, acb(x)
            curvature = top.derivative().derivative().ball()(z) * top.ball()(z)
        return curvature.real > 0 and self._residual(x) <= self.eps

    def intervals(self, rng):
        """The whole line, two rays, a stretch that may hold poles, and one that ends on roots."""
        places = [r.x for r in self.roots] or [0.0]
        middle = float(np.median(places))
        width = float(np.median(np.diff(places))) if len(places) > 1 else 1.0
        a, b = np.sort(middle + 2 * width * rng.normal(size=2))
        return [(-inf, inf), (a, inf), (-inf, b), (a, b), tuple(np.sort(rng.choice(places, 2)))]


def intervals_of(judges, seed=0):
    """Arrays lo and hi, for each of the judges' intervals in turn."""
    rng = np.random.default_rng(seed)
    return [tuple(ends.T) for ends in np.array([j.intervals(rng) for j in judges]).swapaxes(0, 1)]


def all_faults(judges, result, lo, hi):
    """Of a batch, each with its row. A row that is not ok is a fault."""
    ends = np.broadcast_arrays(lo, hi, result.count)[:2]
    found = (
        zip(
            itertools.repeat(row), judge.faults(result, row, a, b) if result.ok[row] else ["not ok"]
        )
        for row, (judge, a, b) in enumerate(zip(judges, *ends, strict=True))
    )
    return list(itertools.chain(*found))


def faults_of(problems, dtype=np.float64, **options):
    """Solves problems of one shape on each of their intervals, and lists the faults."""
    f, judges = as_batch(problems, dtype), [RealJudge(terms, dtype) for terms in problems]
    return [
        fault
        for lo, hi in intervals_of(judges)
        for fault in all_faults(judges, gl.real_roots(f, lo, hi, **options), lo, hi)
    ]


def is_careful(f, lo=-inf, hi=inf):
    """Which problems the fast step leaves to the careful path."""
    parts = parts_of(f)
    task = FastTask(parts.signature(), f.degree, FLOAT64)
    task.fallback = None
    data = RealData(parts.coefs, *(np.asarray(end, float)[..., None] for end in (lo, hi)))
    batch = np.broadcast_shapes(f.shape, np.shape(lo), np.shape(hi))
    return is_pending(launch(task, data, batch, parameters=parts.parameters))
