"""Splines and their roots in exact arithmetic, from the definitions."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from flint import ctx, fmpq, fmpq_mat, fmpq_poly

X = fmpq_poly([0, 1])


class Piece(NamedTuple):
    lo: fmpq
    hi: fmpq
    p: fmpq_poly


def exact(x):
    return fmpq(*float(x).as_integer_ratio())


def sign(x):
    return (x > 0) - (x < 0)


def hermite(x0, x1, y0, y1, m0, m1):
    h = x1 - x0
    t = (X - x0) / h
    return (1 - t) ** 2 * (y0 * (1 + 2 * t) + h * m0 * t) + t**2 * (
        y1 * (3 - 2 * t) - h * m1 * (1 - t)
    )


def not_a_knot(x, y):
    """The slopes, from the second derivatives M, which is not how gpulin finds them."""
    k, h = len(x), [b - a for a, b in itertools.pairwise(x)]
    d = [(y[i + 1] - y[i]) / h[i] for i in range(k - 1)]
    if k == 2:
        return d * 2
    a, b = fmpq_mat(k, k), fmpq_mat(k, 1)
    for i in range(1, k - 1):
        a[i, i - 1], a[i, i], a[i, i + 1] = h[i - 1], 2 * (h[i - 1] + h[i]), h[i]
        b[i, 0] = 6 * (d[i] - d[i - 1])
    for row, i in (0, 1), (k - 1, k - 2):
        if k == 3:
            a[row, row], a[row, 1] = 1, -1
        else:
            a[row, i - 1], a[row, i], a[row, i + 1] = h[i], -h[i - 1] - h[i], h[i - 1]
    m = a.solve(b).entries()
    slopes = [d[i] - h[i] * (2 * m[i] + m[i + 1]) / 6 for i in range(k - 1)]
    return [*slopes, d[-1] + h[-1] * (m[-2] + 2 * m[-1]) / 6]


def pchip(x, y):
    h = [b - a for a, b in itertools.pairwise(x)]
    d = [(y[i + 1] - y[i]) / h[i] for i in range(len(h))]
    if len(h) == 1:
        return d * 2

    def inner(i):
        w1, w2 = 2 * h[i] + h[i - 1], h[i] + 2 * h[i - 1]
        return (w1 + w2) / (w1 / d[i - 1] + w2 / d[i]) if d[i - 1] * d[i] > 0 else fmpq(0)

    def end(h0, h1, d0, d1):
        m = ((2 * h0 + h1) * d0 - h0 * d1) / (h0 + h1)
        if sign(m) != sign(d0):
            return fmpq(0)
        return 3 * d0 if sign(d0) != sign(d1) and abs(m) > 3 * abs(d0) else m

    first, last = end(h[0], h[1], d[0], d[1]), end(h[-1], h[-2], d[-1], d[-2])
    return [first, *map(inner, range(1, len(h))), last]


def spline(values, nodes, kind):
    """A sample between two gaps is a piece of no width."""
    pieces = []
    for is_gap, run in itertools.groupby(zip(nodes, values, strict=True), lambda p: np.isnan(p[1])):
        if is_gap:
            continue
        x, y = (list(map(exact, part)) for part in zip(*run, strict=True))
        if len(x) == 1:
            pieces.append(Piece(x[0], x[0], fmpq_poly([y[0]])))
            continue
        m = None if kind == "linear" else (pchip if kind == "pchip" else not_a_knot)(x, y)
        for i in range(len(x) - 1):
            line = y[i] + (y[i + 1] - y[i]) / (x[i + 1] - x[i]) * (X - x[i])
            p = hermite(*x[i : i + 2], *y[i : i + 2], *m[i : i + 2]) if m else line
            pieces.append(Piece(x[i], x[i + 1], p))
    return pieces


def plus(pieces, other):
    """`other` is a polynomial, or pieces."""
    if not isinstance(other, list):
        return [piece._replace(p=piece.p + other) for piece in pieces]
    pairs = ((max(a.lo, b.lo), min(a.hi, b.hi), a.p + b.p) for a in pieces for b in other)
    both = [Piece(*pair) for pair in pairs if pair[0] <= pair[1]]
    wide = [piece for piece in both if piece.lo < piece.hi]
    points = {x.lo: x for x in both if not any(w.lo <= x.lo <= w.hi for w in wide)}
    return sorted([*wide, *points.values()], key=lambda piece: piece.lo)


def derivative(pieces):
    return [x._replace(p=x.p.derivative()) for x in pieces if x.lo < x.hi]


def _inner_roots(piece):
    """Rational numbers that are within 2^-150 of the width from each root."""
    p = piece.p(piece.lo + (piece.hi - piece.lo) * X)
    for end in X, X - 1:
        while p.degree() > 0 and p % end == 0:
            p //= end
    with ctx.workprec(200):
        found = [z.real.mid().fmpq() for z, _ in p.complex_roots() if z.imag == 0]
    return [piece.lo + (piece.hi - piece.lo) * t for t in sorted(found) if 0 < t < 1]


def _signs(piece):
    """(place, sign) from left to right, at the ends, at the roots and between them."""
    yield piece.lo, sign(piece.p(piece.lo))
    marks = [piece.lo, *(_inner_roots(piece) if piece.p and piece.lo < piece.hi else []), piece.hi]
    for a, b in itertools.pairwise(marks):
        yield a, sign(piece.p((a + b) / 2))
        yield b, sign(piece.p(b)) if b == piece.hi else 0


def roots(pieces, lo=-math.inf, hi=math.inf):
    """The places and the directions. A stretch on 0 is one root, and so is a jump across 0."""
    runs, found = [], []
    for piece in pieces:
        if not runs or runs[-1][-1][0] != piece.lo:
            runs.append([])
        runs[-1] += _signs(piece)
    for run in runs:
        groups = [(s, [x for x, _ in g]) for s, g in itertools.groupby(run, lambda p: p[1])]
        signs = [0, *(s for s, _ in groups), 0]
        for (own, places), before, after in zip(groups, signs, signs[2:], strict=False):
            if not own:
                found.append((places[0], places[-1], sign(after - before)))
            elif own == -before:
                found.append((places[0], places[0], own))
    kept = [(max(float(a), lo), s) for a, b, s in found if float(b) >= lo and float(a) <= hi]
    return np.array([x for x, _ in kept]), [s for _, s in kept]
