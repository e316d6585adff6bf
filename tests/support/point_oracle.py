"""Winding numbers and nearest points from exact polynomials, whose roots python-flint isolates."""

import math

import numpy as np
from flint import arb, arb_poly, ctx, fmpq, fmpq_poly


def _exact(x):
    return fmpq(*float(x).as_integer_ratio())


def spans_of(curves):
    """For each span, its curve's index and its homogeneous x, y and w as polynomials."""
    u, spans = fmpq_poly([0, 1]), []
    for i in range(len(curves)):
        for points, weights in curves.beziers(i):
            n = len(points) - 1
            basis = [
                math.comb(n, k) * _exact(w) * u**k * (1 - u) ** (n - k)
                for k, w in enumerate(weights)
            ]
            x, y = (sum(_exact(c) * b for c, b in zip(a, basis, strict=True)) for a in points.T)
            spans.append((i, x, y, sum(basis)))
    return spans


def _inner_roots(f):
    roots = [z.real for z, _ in f.complex_roots() if z.imag == 0] if f.degree() > 0 else []
    return [u for u in roots if 0 < u < 1]


def _at(f, u):
    return arb_poly(f.coeffs())(u)


def winding_number(spans, point):
    """Along a ray so slightly tilted that it meets no vertex, and touches nothing."""
    (px, py), total = map(_exact, point), 0
    with ctx.workprec(200):
        for _, x, y, w in spans:
            height = (y - py * w) - fmpq(1, 1_000_003) * (x - px * w)
            for u in _inner_roots(height):
                if _at(x - px * w, u) > 0:
                    total += 1 if _at(height.derivative(), u) > 0 else -1
    return total


def local_extremes(spans, point, bits=200):
    """[n, 4], nearest first: the distance, x, y and parameter of every end and stationary point."""
    (px, py), found = map(_exact, point), []
    with ctx.workprec(bits):
        for _, x, y, w in spans:
            dx, dy = x - px * w, y - py * w
            slope = sum(d * (d.derivative() * w - d * w.derivative()) for d in (dx, dy))
            for u in [arb(0), arb(1), *_inner_roots(slope)]:
                a, b, c = (_at(f, u).mid() for f in (dx, dy, w))
                found.append([((a * a + b * b).sqrt() / c).mid(), _at(x, u) / c, _at(y, u) / c, u])
        return np.array([[*map(float, row)] for row in sorted(found, key=lambda row: row[0])])
