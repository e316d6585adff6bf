"""Exact zeros and fair tolerances for sums of polynomials and ratios, on python-flint.

A problem is a list of terms. A term is a polynomial (see polynomials.py), or a dict of two of
them, "num" and "den".
"""

import cmath
from collections import Counter
from math import inf, pi

import numpy as np
from flint import acb, arb, ctx

from tests.support.judge import judge
from tests.support.polynomials import Poly, X, summands

EPS = 2.0**-52
BACKWARD_FACTOR = 200  # the componentwise backward error allowed, in units of degree * eps


def _parse(terms):
    """One (numerator summands, denominator summands) per term; no denominator is []."""
    return [
        (summands(t["num"]), summands(t["den"])) if "num" in t else (summands(t), []) for t in terms
    ]


def _lowest_terms(parsed):
    num, den = Poly(0), Poly(1)
    for top, bottom in parsed:
        p, q = sum(top, Poly()), sum(bottom, Poly()) if bottom else Poly(1)
        if q.degree < 0:
            raise ValueError("a denominator is identically zero")
        num, den = num * q + p * den, den * q
    if num.degree < 0:
        raise ValueError("the sum is identically zero")
    common = num.gcd(den)
    return num // common, den // common


def _simple_roots(p):
    """The roots of a square-free polynomial, each certified to 100 bits of its modulus."""
    if p.re[0] == 0 and p.im[0] == 0:
        return [0j, *_simple_roots(p // X)]
    if p.degree < 1:
        return []
    if p.im == 0:
        with ctx.workprec(128):
            balls = [z for z, _ in p.re.complex_roots()]
    else:
        precision = 512 + 2 * p.bits()
        with ctx.workprec(precision):
            c = p.ball()
            smallest = abs(c[0]) / sum(abs(v) for v in c.coeffs())  # below every |root|
            balls = c.roots(tol=(smallest * 2.0**-110).lower(), maxprec=16 * precision)
    if len(balls) != p.degree or any(z.rel_accuracy_bits() < 100 for z in balls):
        raise ArithmeticError("the roots could not be certified")
    return [
        complex(*(0.0 if 0 in part else float(part) for part in (z.real, z.imag))) for z in balls
    ]


def exact_roots(terms):
    """All finite zeros of the sum in lowest terms, with multiplicity, as sorted [re, im]."""
    p = _lowest_terms(_parse(terms))[0].monic()
    layers = []  # layers[k] has, once each, the roots of multiplicity above k
    while p.degree > 0:
        repeated = p.gcd(p.derivative())
        layers.append(p // repeated)
        p = repeated
    roots = []
    for m, (layer, deeper) in enumerate(zip(layers, [*layers[1:], Poly(1)], strict=False), start=1):
        roots += m * _simple_roots((layer // deeper).monic())
    return sorted([z.real, z.imag] for z in roots)


def _sensitivity(parsed):
    """x -> the most that the sum at x changes per relative change in the coefficients."""
    balls = [
        [([p.ball() for p in side], sum(side, Poly()).ball()) for side in term] for term in parsed
    ]

    def at(x):
        total = arb(0)
        for (top, p), (bottom, q) in balls:
            size = sum(abs(f(x)) for f in top)
            if bottom:
                size = (size + abs(p(x) / q(x)) * sum(abs(f(x)) for f in bottom)) / abs(q(x))
            total += size
        return total

    return at


def _nominal_degree(parsed):
    """The degree of the numerator over the common denominator, before anything cancels."""
    below = [max(len(bottom) - 1, 0) for _, bottom in parsed]
    return max(
        1, sum(below) + max(len(top) - 1 - d for (top, _), d in zip(parsed, below, strict=True))
    )


class ExactSum:
    """A sum as num / den in lowest terms, with its nominal degree and its sensitivity S(x)."""

    def __init__(self, terms):
        parsed = _parse(terms)
        self.num, self.den = _lowest_terms(parsed)
        self.degree = _nominal_degree(parsed)
        with ctx.workprec(4096):
            self.sensitivity = _sensitivity(parsed)


class _TooFewBits(Exception):
    pass


def _resolved(ball, scale):
    """The ball as a float, provided it is known to three digits of itself or of `scale`."""
    if not ball.rad() < 1e-3 * (abs(ball.mid()) + scale):
        raise _TooFewBits
    return float(ball)


def _radii(parsed, num, den, zeros, eps):
    eta = BACKWARD_FACTOR * _nominal_degree(parsed) * eps
    p, q, slope, size = num.ball(), den.ball(), num.derivative().ball(), _sensitivity(parsed)
    turns = [acb(cmath.exp(2j * pi * (k + 0.25) / 48)) for k in range(48)]
    limit = 1e3 * max([1.0, *map(abs, zeros)])

    def excess(centre, radius):
        """eta S / |f| at a point of the circle where that reaches 1, or 0 if there is none."""
        for k, turn in enumerate(turns):
            x = centre + turn * radius
            if (ratio := _resolved(eta * size(x) * abs(q(x) / p(x)), 1)) >= 1:
                turns.insert(0, turns.pop(k))  # the next circle will probably fail there too
                return ratio
        return 0

    found = {}
    for z, m in Counter(zeros).items():
        gap = min((abs(z - w) for w in zeros if w != z), default=inf)
        x, floor = acb(z), 4 * eps * (abs(z) or min(gap, 1.0))
        first = eta * size(x) * abs(q(x) / slope(x)) if m == 1 else arb("inf")
        radius = _resolved(first, floor) if first.is_finite() else inf  # inf: also on a term's pole
        if not radius < 1e-3 * min(gap, abs(z) or inf):  # first order is not to be trusted
            radius = max(floor, min(radius, gap) / 4) if radius < inf else floor
            while radius < inf and (ratio := excess(x, radius)) >= 1:
                step = max(1.1, min(ratio, 1e30) ** (1 / len(zeros)))
                radius = radius * step if radius < limit else inf
        found[z] = max(radius, floor)
    return [found[z] for z in zeros]


def backward_errors(terms, points, eps=EPS):
    """max(0, |f| - 2 eps |z f'|) / S at each point, for a sum of polynomials."""
    parsed = _parse(terms)
    total = sum((p for top, _ in parsed for p in top), Poly())
    found = []
    with ctx.workprec(4096):
        f, slope, size = total.ball(), total.derivative().ball(), _sensitivity(parsed)
        for z in map(acb, map(complex, points)):
            excess = abs(f(z)) - 2 * eps * abs(z * slope(z))
            found.append(float(excess / size(z)) if excess > 0 else 0.0)
    return found


def exact_values(terms, points):
    num, den = _lowest_terms(_parse(terms))
    with ctx.workprec(4096):
        return [complex(num.ball()(z) / den.ball()(z)) for z in map(acb, map(complex, points))]


def cancellable(terms, roots, eps=EPS):
    """The indices of the roots that a change of 200*degree*eps in the numerators puts on a pole.

    Close to such a pole the sum is within that much of zero, relative to its numerators' sizes.
    """
    parsed = _parse(terms)
    num, den = _lowest_terms(parsed)
    eta, found = BACKWARD_FACTOR * _nominal_degree(parsed) * eps, set()
    for pole in _simple_roots((den // den.gcd(den.derivative())).monic()) if roots else []:
        with ctx.workprec(4096):
            x = acb(pole) + acb(0, 1e-30)
            size = sum(
                sum(abs(p.ball()(x)) for p in top)
                / abs(sum(bottom, Poly(0 if bottom else 1)).ball()(x))
                for top, bottom in parsed
            )
            if abs(num.ball()(x) / den.ball()(x)) < eta * size:
                found.add(min(range(len(roots)), key=lambda i: abs(complex(*roots[i]) - pole)))
    return found


def tolerances(terms, roots, eps=EPS):
    """How far each root can move if every given coefficient changes by 200*degree*eps of itself.

    With eta that bound and S the sensitivity in the given bases, an isolated simple root
    gets eta * S / |f'|. A multiple or clustered root gets the radius of the first circle
    round it on which |f| > eta * S (Rouche, sampled). For an isolated m-fold root that is
    (eta * S * m! / |f^(m)|)^(1/m) to within 10%; it is inf if the root can escape to infinity.
    Nodes and domains count as exact. The floor is 4*eps*|root|; for a root at 0, which has
    no ulp, the distance to the nearest other root (at most 1) stands in for |root|.
    """
    parsed = _parse(terms)
    num, den = _lowest_terms(parsed)
    zeros = [complex(*z) for z in roots]
    for doubling in range(9):
        try:
            with ctx.workprec(256 << doubling):
                return _radii(parsed, num, den, zeros, eps)
        except _TooFewBits:
            pass
    raise ArithmeticError("the tolerances could not be resolved")


def solve_exactly(terms, dtype=np.float64):
    roots = exact_roots(terms)
    eps = float(np.finfo(dtype).eps)
    return roots, tolerances(terms, roots, eps), cancellable(terms, roots, eps)


def assert_solved(result, problems, dtype=np.float64):
    for row, terms in enumerate(problems):
        verdict = judge(result, row, *solve_exactly(terms, dtype))
        assert verdict.ok and verdict.within_tolerance and verdict.right, terms
