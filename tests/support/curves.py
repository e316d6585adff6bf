"""Kinds of curve pairs, and the comparison with the oracle. A curve is as in curve_oracle.py."""

import json
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from gpulin.curves import CurveSet, intersect_pairs


def curve(points, weights=None):
    found = {"points": np.asarray(points, float).tolist()}
    return found if weights is None else found | {"weights": np.asarray(weights, float).tolist()}


def curve_set(curves):
    return CurveSet.from_bezier([c["points"] for c in curves], [c.get("weights") for c in curves])


def polylines(*lines):
    return CurveSet.from_nurbs(lines, [[0, *range(len(x)), len(x) - 1] for x in lines])


def raised(points):
    points = np.asarray(points, float)
    share = np.arange(1, len(points))[:, None] / len(points)
    return np.vstack([points[0], share * points[:-1] + (1 - share) * points[1:], points[-1]])


def part(points, lo, hi):
    """The same curve on [lo, hi], computed exactly and then rounded."""
    n, found = len(points) - 1, []
    for k in range(n + 1):
        row = [np.array([Fraction(float(x)) for x in p]) for p in points]
        for u in map(Fraction, [lo] * (n - k) + [hi] * k):
            row = [(1 - u) * p + u * q for p, q in pairwise(row)]
        found.append(row[0].astype(float))
    return np.array(found)


def _random(rng):
    return [curve(rng.normal(size=(rng.integers(2, 7), 2))) for _ in "ab"]


def _grid(rng):
    size = rng.integers(2, 6)
    return [curve(rng.integers(0, size, size=(rng.integers(2, 5), 2))) for _ in "ab"]


def _rational(rng):
    sizes = rng.integers(3, 6, 2)
    return [curve(rng.normal(size=(n, 2)), np.exp(1.5 * rng.normal(size=n))) for n in sizes]


def _rational_grid(rng):
    sizes = rng.integers(2, 5, 2)
    return [curve(rng.integers(0, 3, size=(n, 2)), rng.integers(1, 4, n)) for n in sizes]


def _nearly_straight(rng):
    def one():
        ends, pace = rng.normal(size=(2, 2)), np.sort(rng.random(2)) * rng.choice([1, 2]) - 0.1
        points = ends[0] + np.r_[0, rng.permutation(pace), 1][:, None] * (ends[1] - ends[0])
        return curve(points + 10.0 ** rng.uniform(-16, -3) * rng.normal(size=(4, 2)))

    return one(), one() if rng.random() < 0.5 else curve(rng.normal(size=(4, 2)))


def _nearly_parallel(rng):
    """Two nearly straight curves along one line."""
    angle, height = rng.uniform(0, 7), 10.0 ** rng.uniform(-10, -2)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return [curve(np.c_[np.sort(rng.random(4)), height * rng.normal(size=4)] @ turn) for _ in "ab"]


def _nearly_raised(rng):
    def one():
        points = raised(rng.normal(size=(rng.integers(2, 5), 2)))
        return curve(points + 10.0 ** rng.uniform(-17, -4) * rng.normal(size=points.shape))

    return one(), one()


def _nearly_identical(rng):
    points = rng.normal(size=(rng.integers(3, 5), 2))
    moved = points + 10.0 ** rng.uniform(-10, -2) * rng.normal(size=points.shape)
    return curve(points), curve(moved)


def _parts(rng):
    """Two parts of one curve, which overlap, join or lie apart."""
    points = rng.integers(-9, 10, size=(rng.integers(2, 6), 2))
    return [curve(part(points, *rng.choice(9, 2, replace=False) / 8)) for _ in "ab"]


def _tangent(rng):
    """An exact tangency, or one that is missed by a hair on either side."""
    way = rng.integers(1, 4, 2) * rng.choice([-1, 1], 2)

    def one():
        points = np.vstack([[0, 0], way * rng.integers(1, 3), rng.integers(-4, 5, size=(2, 2))])
        return part(points, -rng.integers(0, 5) / 8, rng.integers(1, 9) / 8)

    aside = way[::-1] * [1, -1] * rng.choice([0, 0, 2.0**-20, -(2.0**-33)])
    return curve(one()), curve(one() + aside)


def _high_degree(rng):
    return [curve(rng.normal(size=(n, 2))) for n in (rng.integers(8, 13), rng.integers(2, 6))]


def _far_and_small(rng):
    a, b = rng.normal(size=(2, 4, 2))
    offset, size = 10.0 ** rng.uniform(0, 9), 10.0 ** rng.uniform(-5, 0)
    on_a = part(a, 0, rng.random())[-1]
    return curve(a + offset), curve(on_a + size * b + offset)


KINDS = {
    kind.__name__[1:]: kind
    for kind in (
        _random,
        _grid,
        _rational,
        _rational_grid,
        _nearly_straight,
        _nearly_parallel,
        _nearly_raised,
        _nearly_identical,
        _parts,
        _tangent,
        _high_degree,
        _far_and_small,
    )
}


def answer(hits, i, j):
    """What the hits say of one pair, in the oracle's form."""
    at, o = (hits.i == i) & (hits.j == j), hits.overlaps
    overlaps = np.c_[o.s0, o.s1, o.t0, o.t1][(o.i == i) & (o.j == j)]
    return {"points": np.c_[hits.s, hits.t][at], "overlaps": overlaps}


def agree(found, exact, tol):
    """Whether each exact point and overlap has one of its own in `found`, and none is left."""
    for key in ("points", "overlaps"):
        ours, theirs = np.asarray(found[key]), np.asarray(exact[key])
        if len(ours) != len(theirs):
            return False
        if len(ours):
            near = abs(ours[:, None] - theirs).max(axis=2) <= tol
            if not (near.any(axis=0).all() and near.any(axis=1).all()):
                return False
    return True


CASES = json.loads(Path(__file__).with_name("curve_cases.json").read_text())


def solve(pairs, **options):
    return intersect_pairs(*(curve_set([pair[k] for pair in pairs]) for k in (0, 1)), **options)


def wrong_cases(cases, **options):
    hits = solve([(c["a"], c["b"]) for c in cases], **options)
    return [c["name"] for k, c in enumerate(cases) if not agree(answer(hits, k, k), c, c["tol"])]


def mixed_loop():
    """A line, a conic, a cubic with a cusp and a quintic with uneven weights, end to end."""
    controls = [
        [[4, 0], [4, 2]],
        [[4, 2], [4, 4], [2, 4]],
        [[2, 4], [0, 2], [2, 2], [0, 4]],
        [[0, 4], [-1, 1], [3, 2], [0, -1], [2, 1], [4, 0]],
    ]
    return CurveSet.from_bezier(controls, [None, [1, 0.5**0.5, 1], None, [1, 2, 1e3, 50, 1, 3]])
