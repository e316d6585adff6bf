"""Judges the roots of sampled data by the signs of f, which it evaluates without gpulin.

With S = sum |c_j phi_j|, the sign of f is *certain* where |f| > 200 n eps S. That includes every
nonzero sample of a lone interpolant, where S = |f|. An answer that is ok keeps four rules:

1. A real root is reported between certain points of opposite sign, one for each change.
2. Zero samples are reported, and so are the known zeros of a function that the nodes resolve.
3. No stretch has more real roots than it can: none where the sign is certain, and one where the
   sign of the slope is.
4. Values and errors are finite, and each value has a backward error of at most 200 n eps.

Ill-conditioning excuses nothing. The only allowance is `Judge.rounding` of each reported value.
"""

import warnings
from math import comb
from typing import NamedTuple

import numpy as np

import gpulin as gl
from tests.support.samples import generate

WIDE = np.longdouble
HAS_WIDE_TYPE = np.finfo(WIDE).nmant >= 63 and np.finfo(WIDE).maxexp >= 16384
# A solver evaluates f to about 5 n eps S, so it may place the threshold 2.5% away from ours.
TOLERANCE = 200 * 1.05
# A factor of 2^6000 outweighs any ratio of doubles, and two such still fit in a long double.
LARGEST_SHIFT = 6000
CHUNK = 2**15  # long doubles in a temporary array, which then stays in the cache
VIEWS = ("roots", "real_in(span)", "real_in(part)")


class Found(NamedTuple):
    """The arrays of one `Roots`."""

    ok: np.ndarray
    values: np.ndarray
    error: np.ndarray
    mask: np.ndarray


class Fault(NamedTuple):
    row: int
    rule: int  # 1 to 4, or 0 for a row that is not ok
    view: str
    detail: str


class Probes(NamedTuple):
    """Points, with the signs of f and of its slope there. An uncertain sign is 0."""

    x: np.ndarray
    sign: np.ndarray
    slope: np.ndarray

    def take(self, index):
        return Probes(self.x[index], self.sign[index], self.slope[index])

    def within(self, lo, hi):
        return self.take(slice(self.x.searchsorted(lo), self.x.searchsorted(hi, "right")))


def _joined(*probes):
    return Probes(*map(np.concatenate, zip(*probes, strict=True)))


def _power(exponent):
    return np.ldexp(WIDE(1), exponent)


def _product(factors):
    """Along each row, as a mantissa and an exponent. Twelve doubles cannot overflow."""
    parts = np.multiply.reduceat(factors, np.arange(0, factors.shape[1], 12), axis=1)
    exponents = np.frexp(abs(parts))[1]
    return (parts * _power(-exponents)).prod(1), exponents.sum(1)


def _in_chunks(function, width, rows, z):
    step = max(1, CHUNK // width)
    parts = [function(rows[k : k + step], z[k : k + step]) for k in range(0, len(z) or 1, step)]
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def _chebyshev(coef, t):
    """f, S, f' and S' of a series. Far from [-1, 1] all four are scaled down together."""
    one = np.ones_like(t)
    state = np.array([t, one, one, 0 * one])  # T and T' of degrees -1 and 0
    sums = np.zeros((4, len(t)), t.dtype)
    for k, c in enumerate(coef.T):
        before, now, slope_before, slope = state
        term, rate = c * now, c * slope
        sums += term, abs(term), rate, abs(rate)
        state = np.array([now, 2 * t * now - before, slope, 2 * (now + t * slope) - slope_before])
        if k % 8 == 7:  # eight steps from any double cannot overflow
            scale = _power(-np.maximum(np.frexp(abs(state[1]))[1], 0))
            state, sums = state * scale, sums * scale
    return sums[0], sums[1].real, sums[2], sums[3].real


def _bernstein(coef, s, rest):
    """f, S, f' and S' of a Bernstein polynomial at s, where `rest` is 1 - s."""
    n = coef.shape[1] - 1

    def member(degree, k):
        return comb(degree, k) * s**k * rest ** (degree - k) if 0 <= k <= degree else 0 * s

    terms = coef.T * [member(n, k) for k in range(n + 1)]
    rates = coef.T * [n * (member(n - 1, k - 1) - member(n - 1, k)) for k in range(n + 1)]
    return terms.sum(0), abs(terms).sum(0), rates.sum(0), abs(rates).sum(0)


class Evaluator:
    """Evaluates the functions of a batch in long double, by the first barycentric form."""

    def __init__(self, batch):
        if not HAS_WIDE_TYPE:
            raise RuntimeError("the judge needs a long double that is wider than a double")
        self.batch = batch
        self.nodes = np.broadcast_to(batch.nodes.astype(WIDE), batch.values.shape)
        if batch.form == "series":
            return
        shape = batch.nodes.shape
        rows = np.repeat(np.arange(shape[0]), shape[1])
        products = _in_chunks(
            lambda *points: _product(self._differences(*points)[0]),
            shape[1],
            rows,
            batch.nodes.ravel(),
        )
        mantissa, exponent = 1 / products[0].reshape(shape), -products[1].reshape(shape)
        # Weights on log nodes outrange a long double. Scale by the largest of a nonzero sample.
        self.exponent = np.where(batch.values != 0, exponent, exponent.min()).max(1)
        shift = np.clip(exponent - self.exponent[:, None], -LARGEST_SHIFT, 0)
        self.weighted = batch.values * mantissa * _power(shift)

    def _differences(self, rows, z):
        """z minus each node, with 1 for the nearest; where that is; and z minus the nearest."""
        nodes = self.batch.nodes[rows] if len(self.batch.nodes) > 1 else self.batch.nodes
        differences = z[:, None] - nodes.astype(WIDE)
        inside = np.clip(z.real, self.nodes[rows, 0], self.nodes[rows, -1]).astype(float)
        nearest = np.arange(len(z)), abs(inside[:, None] - nodes).argmin(1)
        offset = differences[nearest]
        differences[nearest] = 1
        return differences, nearest, offset

    def _interpolant(self, rows, z):
        """The nearest node's factor is taken out, so that this holds on a node and beside one."""
        differences, nearest, offset = self._differences(rows, z)
        mantissa, exponent = _product(differences)
        shift = np.clip(exponent + self.exponent[rows], -LARGEST_SHIFT, LARGEST_SHIFT)
        scale = mantissa * _power(shift)
        inverse = 1 / differences
        inverse[nearest] = 0
        own, total = self.weighted[rows, nearest[1]], inverse.sum(1)
        terms = self.weighted[rows] * inverse
        rates = terms * ((1 + offset * total)[:, None] - offset[:, None] * inverse)
        f = scale * (own + offset * terms.sum(1))
        size = abs(scale) * (abs(own) + abs(offset) * abs(terms).sum(1))
        slope = scale * (own * total + rates.sum(1))
        slope_size = abs(scale) * (abs(own * total) + abs(rates).sum(1))
        sample, on_node = self.batch.values[rows, nearest[1]], offset == 0
        return np.where(on_node, sample, f), np.where(on_node, abs(sample), size), slope, slope_size

    def _curve(self, rows, z):
        coef, lo, hi = self.batch.curve[rows], self.nodes[rows, 0], self.nodes[rows, -1]
        if self.batch.form == "bernstein":
            unit = hi - lo
            f, size, slope, slope_size = _bernstein(coef, (z - lo) / unit, (hi - z) / unit)
        else:
            unit = (hi - lo) / 2
            f, size, slope, slope_size = _chebyshev(coef, (z - (lo + hi) / 2) / unit)
        return f, size, slope / unit, slope_size / unit

    def __call__(self, rows, z):
        """f, S, f' and S' = sum |c_j phi_j'| of row `rows[k]` at `z[k]`, up to a factor > 0."""
        z = z.astype(np.result_type(z, WIDE))
        if self.batch.form == "series":
            return _in_chunks(self._curve, 16, rows, z)
        first = _in_chunks(self._interpolant, self.nodes.shape[1], rows, z)
        if self.batch.form == "lone":
            return first
        second = _in_chunks(self._curve, 16, rows, z)
        return [a + sign * b for a, b, sign in zip(first, second, (-1, 1, -1, 1), strict=True)]


def _unmatched(starts, stops):
    """Gives each range [start, stop) an integer of its own, and returns the first left without.

    Both ends ascend, so taking the lowest free integer is optimal. None means that all have one.
    """
    k = np.arange(len(starts))
    short = np.maximum.accumulate(starts - k) + k >= stops
    return short.argmax() if short.any() else None


def _without_root(a, b, low, high):
    """The first interval [a, b] left without a root of its own. Each root is in [low, high]."""
    return _unmatched(high.searchsorted(a), low.searchsorted(b, "right")) if len(a) else None


def _surplus(probes, low, high):
    """The first root in [low, high] for which the stretches between certain points have no room."""
    x, sign, slope = probes
    is_border = sign != 0
    is_border[0] = is_border[-1] = True
    borders = is_border.nonzero()[0]
    a, b = borders[:-1], borders[1:]
    turns = np.concatenate([[0], (slope[1:] * slope[:-1] != 1).cumsum()])
    agreement = sign[a] * sign[b]
    is_uncertain = (b - a > 1) | (agreement == 0)
    room = np.where(is_uncertain, np.where(turns[a] == turns[b], 1, len(low)), agreement < 0)
    slots = np.concatenate([[0], room.cumsum()])
    return _unmatched(slots[x[b].searchsorted(low, "right")], slots[x[a].searchsorted(high)])


class Judge:
    """Holds the signs of a batch, and judges any number of answers by them."""

    def __init__(self, batch):
        self.batch, self.evaluate = batch, Evaluator(batch)
        self.nodes = nodes = self.evaluate.nodes
        rows, count = nodes.shape
        self.type = np.finfo(batch.values.dtype)
        terms = 0 if batch.curve is None else batch.curve.shape[1]
        degree = (terms if batch.form == "series" else max(count, terms)) - 1
        self.tolerance = TOLERANCE * degree * float(self.type.eps)
        # A root beside a node at 0 can underflow, in the result or inside a solver.
        self.floor = np.maximum(self.type.tiny, 1e-200 * (nodes[:, -1] - nodes[:, 0]))
        # Each point costs `count` operations, so long rows have only midpoints.
        fractions = np.array([0, 0.25, 0.5, 0.75] if count <= 32 else [0, 0.5])
        between = nodes[:, :-1, None] + np.diff(nodes)[..., None] * fractions
        ends = np.hstack([nodes[:, [0, -1]], batch.part])
        beyond = ends + self.rounding(np.arange(rows)[:, None], ends) * [-1, 1, -1, 1]
        self.ends, self.beyond = ends.reshape(rows, 2, 2), beyond.reshape(rows, 2, 2)
        points = np.hstack([between.reshape(rows, -1), ends[:, 1:], beyond])
        self.grid_rows = np.repeat(np.arange(rows), points.shape[1])
        self.grid = self._probe(self.grid_rows, points.ravel())

    def rounding(self, rows, z):
        """How far the result's type may have moved a root to give z."""
        return np.maximum(2 * WIDE(self.type.eps) * abs(z), self.floor[rows])

    def _signs(self, x, f, size, slope, slope_size):
        def certain(value, scale):
            return (np.sign(value) * (abs(value) > self.tolerance * scale)).astype(np.int8)

        return Probes(x, certain(f, size), certain(slope, slope_size))

    def _probe(self, rows, x):
        return self._signs(x, *self.evaluate(rows, x))

    def faults(self, answer):
        """The faults in what `solve` returned, by row. Each rule is named once for each view."""
        ok = np.all([found.ok for found in answer], axis=0)
        faults = [Fault(int(row), 0, "roots", "not ok") for row in np.flatnonzero(~ok)]
        values = []
        for view, found in zip(VIEWS, answer, strict=True):
            used, is_finite = found.mask & ok[:, None], np.isfinite(found.values)
            for row in np.flatnonzero((used & ~(is_finite & np.isfinite(found.error))).any(1)):
                faults.append(Fault(int(row), 4, view, "a value or an error is not finite"))
            values.append(np.where(used & is_finite, found.values, np.nan).astype(complex))
        probes, doubted = self._round_roots(np.hstack(values))
        reals = [np.sort(np.where(z.imag == 0, z.real, np.nan)).astype(WIDE) for z in values]
        for row in np.flatnonzero(ok).tolist():
            failed = [
                (value, error)
                for value, error in doubted.get(row, ())
                if not self._rounds_a_root(row, value, probes[row])
            ]
            for k, view in enumerate(VIEWS):
                z = reals[k][row]
                broken = list(self._broken(row, k, z[z == z], probes[row]))
                for value, error in failed:
                    if ((values[k][row] == value) | (values[k][row] == value.conjugate())).any():
                        broken.append((4, f"backward error {error:.2g} at {value}"))
                        break
                faults += [Fault(row, rule, view, detail) for rule, detail in broken]
        return sorted(faults)

    def _round_roots(self, values):
        """Each row's grid with points round its real roots; and the large backward errors."""
        # The data are real, so one of each conjugate pair is enough.
        values = np.sort(np.where(values.imag < 0, values.conj(), values))
        is_new = ~np.isnan(values) & (np.diff(values, prepend=np.nan) != 0)
        doubted = {}

        def test(is_chosen, points):
            rows, z = np.nonzero(is_new & is_chosen)[0], points[is_new & is_chosen]
            f, size, slope, _ = evaluated = self.evaluate(rows, z)
            rounding = self.rounding(rows, z.astype(np.result_type(z, WIDE)))
            excess = abs(f) - rounding * abs(slope)
            for k in np.flatnonzero(~(excess <= self.tolerance * size)):
                doubted.setdefault(rows[k], []).append((z[k].item(), float(excess[k] / size[k])))
            return rows, z, rounding, evaluated

        test(values.imag != 0, values)
        rows, z, rounding, evaluated = test(values.imag == 0, values.real)
        # Round a simple root, the sign is certain at twice the linear estimate of where it starts.
        f, size, slope, _ = evaluated
        width = 2 * (abs(f) + self.tolerance * size) / np.where(slope == 0, np.inf, abs(slope))
        wide = (width > 4 * rounding) & (width < self.nodes[rows, -1] - self.nodes[rows, 0])
        near_rows = np.concatenate([rows, rows, rows[wide], rows[wide]])
        near = np.concatenate([z - rounding, z + rounding, (z - width)[wide], (z + width)[wide]])
        probes = _joined(self.grid, self._signs(z, *evaluated), self._probe(near_rows, near))
        rows = np.concatenate([self.grid_rows, rows, near_rows])
        order = np.lexsort((probes.x, rows))
        probes, starts = probes.take(order), rows[order].searchsorted(np.arange(len(values) + 1))
        return [probes.take(slice(*starts[k : k + 2])) for k in range(len(values))], doubted

    def _rounds_a_root(self, row, z, probes):
        """Whether f vanishes, within the tolerance, somewhere within the rounding of z.

        The formula for the backward error asks this to first order. That is not enough where the
        rounding is as wide as the features of f: it fails correctly rounded float32 Unix times.
        """
        rounding = self.rounding(row, z)
        if z.imag == 0:
            low, high = np.array([[z.real - rounding], [z.real + rounding]])
            return self._refined_surplus(row, probes, low, high) is None
        points = z + rounding * np.linspace(-0.5, 0.5, 17)  # starts for Newton's method
        for _ in range(30):
            f, size, slope, _ = self.evaluate(np.full(len(points), row), points)
            if (abs(f) <= self.tolerance * size).any():
                return True
            points = points[slope != 0] - f[slope != 0] / slope[slope != 0]
            points = points[abs(points - z) <= rounding]
            if not len(points):
                break
        return False

    def _broken(self, row, view, z, probes):
        """Yields those of rules 1 to 3 that the ascending real roots z break, with the reason."""
        rounding = self.rounding(row, z)
        low, high = z - rounding, z + rounding
        lo, hi = self.ends[row, view - 1] if view else (-np.inf, np.inf)
        inside = probes.within(lo, hi)

        x, sign = inside.x[inside.sign != 0], inside.sign[inside.sign != 0]
        changes = (sign[1:] != sign[:-1]).nonzero()[0]
        a, b = x[changes], x[changes + 1]
        if (k := _without_root(a, b, low, high)) is not None:
            yield 1, f"no root for the change of sign in [{float(a[k])}, {float(b[k])}]"

        if self.batch.form == "lone":
            x = self.nodes[row][self.batch.values[row] == 0]
            x = x[(lo <= x) & (x <= hi)]
            if (k := _without_root(x, x, low, high)) is not None:
                yield 2, f"no root on the zero sample at {float(x[k])}"
        if self.batch.resolved is not None and self.batch.resolved[row]:
            yield from self._known_zeros(row, low, high, *self.ends[row, max(view - 1, 0)])

        if not len(z):
            return
        if high[0] < lo or low[-1] > hi:
            yield 3, f"a root outside [{float(lo)}, {float(hi)}]"
            return
        if view:
            # A root within rounding of an end may be kept. If that rounding is wider than an
            # interval of one certain sign, only the rounding of the float64 ends is allowed.
            first, last = self.beyond[row, view - 1]
            if lo - first > hi - lo and abs(inside.sign.sum()) == len(inside.sign):
                ends = self.ends[row, view - 1]
                probes = self._with(row, inside, ends + np.finfo(float).eps * abs(ends) * [-2, 2])
            else:
                probes = probes.within(first, last)
        if (k := self._refined_surplus(row, probes, low, high)) is not None:
            yield 3, f"one root too many at {float(z[k])}"

    def _known_zeros(self, row, low, high, lo, hi):
        """Compares the roots in [lo, hi] with the zeros of the function that was sampled."""
        zeros, (first, last) = self.batch.zeros[row], self.ends[row, 0]
        zeros = zeros[abs(zeros - (first + last) / 2) < last - first]
        slope = self.evaluate(np.full(len(zeros), row), np.clip(zeros, first, last))[2]
        # The samples were rounded relative to the largest of them, which may be above S.
        size = abs(self.batch.values[row]).max().astype(float)
        size += 0 if self.batch.curve is None else abs(self.batch.curve[row]).sum()
        reach = self.tolerance * size / np.maximum(abs(slope), size / (last - first) * 1e-9)
        a, b = zeros - reach, zeros + reach
        sure, slack = (lo < a) & (b < hi), self.rounding(row, zeros)
        most = np.count_nonzero((lo <= b + slack) & (a - slack <= hi))
        count = np.count_nonzero((lo <= high) & (low <= hi))
        # Widened to ascend, as the matching needs.
        a, b = np.minimum.accumulate(a[sure][::-1])[::-1], np.maximum.accumulate(b[sure])
        if (k := _without_root(a, b, low, high)) is not None:
            yield 2, f"no root at the known zero {zeros[sure][k]}"
        elif count > most:
            yield 2, f"{count} roots where the function has {most}"

    def _refined_surplus(self, row, probes, low, high):
        """`_surplus`, after a search for roots that hide between the probes.

        Every gap that could hold a reported root is cut in eight. Then those where f may turn back
        are cut nine more times, to 1e-9: a dip that narrow is within float64's tolerance of 0.
        """
        if _surplus(probes, low, high) is None:
            return None
        # The grid ends with the span. Go on in doubling steps, to 1e3 spans: a float32 rounding of
        # Unix times is 400 s, and the shortest span 4 s.
        first, last = self.ends[row, 0]
        steps = (last - first) * 2.0 ** np.arange(-10, 11)
        points = np.concatenate([first - steps, last + steps])
        points = points[(probes.x[0] < points) & (points < probes.x[-1])]
        probes = self._with(row, probes, points)
        for depth in range(10):
            x, sign, slope = probes
            is_cut = low.searchsorted(x[1:]) > high.searchsorted(x[:-1], "right")
            if depth:
                # One end may be flat. With both, the cuts would multiply all over a vertex.
                dips = sign[:-1] * slope[:-1] < sign[1:] * slope[1:]
                wiggles = slope[:-1] * slope[1:] <= 0
                agreement = sign[:-1] * sign[1:]
                is_cut &= (dips & (agreement > 0)) | (wiggles & (agreement < 0))
            points = (x[:-1, None] + np.diff(x)[:, None] * np.arange(1, 8) / 8)[is_cut].ravel()
            probes = self._with(row, probes, points)
            surplus = _surplus(probes, low, high)
            if surplus is None or not len(points):
                break
        return surplus

    def _with(self, row, probes, points):
        probes = _joined(probes, self._probe(np.full(len(points), row), points))
        return probes.take(probes.x.argsort())


def as_function(batch):
    """The batch as gpulin's function."""
    nodes = batch.nodes[0] if len(batch.nodes) == 1 else batch.nodes
    domain = nodes[..., [0, -1]]
    if batch.form == "series":
        return gl.Chebyshev(batch.curve, domain=domain)
    f = gl.Lagrange(batch.values, nodes=nodes)
    if batch.form == "lone":
        return f
    if batch.form == "level":
        return f - batch.curve[:, 0]
    basis = gl.Bernstein if batch.form == "bernstein" else gl.Chebyshev
    return f - basis(batch.curve, domain=domain)


def solve(batch, method="auto", device=None):
    """One `Found` for each of `VIEWS`. The method "real" takes each from `real_roots` instead."""
    f, span = as_function(batch), np.broadcast_to(batch.nodes[:, [0, -1]], batch.part.shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a row that is not ok becomes a fault
        if method == "real":
            views = [gl.real_roots(f, *ends, device=device) for ends in ((), span.T, batch.part.T)]
        else:
            roots = gl.roots(f, method=method, device=device)
            views = roots, roots.real_in(*span.T), roots.real_in(*batch.part.T)
    return [Found(*(np.array(getattr(view, name)) for name in Found._fields)) for view in views]


def check(recipe, method="auto"):
    """Makes the batch of a `Recipe`, solves it, and lists its faults."""
    batch = generate(recipe)
    return Judge(batch).faults(solve(batch, method))
