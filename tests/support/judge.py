"""Hands the oracle's problems to gpulin, and judges what comes back. It needs no flint."""

import json
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import gpulin as gl

CONSTRUCTORS = {
    "monomial": gl.Monomial,
    "newton": gl.Newton,
    "chebyshev": gl.Chebyshev,
    "chebyshevu": gl.ChebyshevU,
    "legendre": gl.Legendre,
    "gegenbauer": gl.Gegenbauer,
    "jacobi": gl.Jacobi,
    "laguerre": gl.Laguerre,
    "hermiteh": gl.HermiteH,
    "hermitee": gl.HermiteE,
    "recurrence": gl.Recurrence,
    "bernstein": gl.Bernstein,
    "lagrange": gl.Lagrange,
    "hermite_interp": gl.HermiteInterpolant,
}
HARD_CASES = json.loads(Path(__file__).with_name("hard_cases.json").read_text())


def coefficients(poly):
    """The flattened coefficients, complex only if imaginary parts are given."""

    def flat(values):
        return [v for row in values for v in row] if poly["basis"] == "hermite_interp" else values

    if "coef_imag" not in poly:
        return flat(poly["coef"])
    return [complex(*p) for p in zip(flat(poly["coef"]), flat(poly["coef_imag"]), strict=True)]


def _polynomial(polys, dtype):
    first, options = polys[0], {}
    for key in first.keys() - {"basis", "coef", "coef_imag"}:
        is_shared = all(p[key] == first[key] for p in polys)
        options[key] = first[key] if is_shared else [p[key] for p in polys]
    if first["basis"] == "hermite_interp":
        options["counts"] = [len(row) for row in first["coef"]]
    coef = np.array([coefficients(p) for p in polys])
    coef = coef.astype(np.result_type(dtype, 1j) if coef.dtype.kind == "c" else dtype)
    return CONSTRUCTORS[first["basis"]](coef, **options)


def as_batch(problems, dtype=np.float64):
    """Problems of one shape as one function. What they all have in common is passed once."""
    terms = [
        _polynomial([t["num"] for t in ts], dtype) / _polynomial([t["den"] for t in ts], dtype)
        if "num" in ts[0]
        else _polynomial(ts, dtype)
        for ts in zip(*problems, strict=True)
    ]
    return sum(terms[1:], terms[0])


def distance(found, exact):
    """The largest error, relative above size 1, over the best pairing of two sets of one size."""
    found, exact = np.asarray(found), np.asarray(exact)
    assert found.shape == exact.shape
    gaps = abs(found[:, None] - exact) / np.maximum(1, abs(exact))
    return gaps[linear_sum_assignment(gaps)].max(initial=0)


def matches(found, roots, tol):
    """Whether the complex numbers `found` pair off one to one with `roots`, each within its tol.

    A root with an infinite tolerance is optional.
    """
    if len(found) > len(roots):
        return False
    near = [
        [j for j, w in enumerate(found) if abs(w - complex(*z)) <= t]
        for z, t in zip(roots, tol, strict=True)
    ]
    owner = {}

    def place(i, seen):
        for j in near[i]:
            if j not in seen:
                seen.add(j)
                if j not in owner or place(owner[j], seen):
                    owner[j] = i
                    return True
        return False

    return all(place(i, set()) for i, t in enumerate(tol) if t < inf)


class Verdict(NamedTuple):
    ok: bool
    within_tolerance: bool  # every root is there, within the oracle's tolerance
    right: bool  # or at least within its own `error`, and none is invented
    true_errors: np.ndarray  # each at least an ulp
    bounds: np.ndarray
    covered: np.ndarray


def judge(result, row, roots, tol, cancels=()):
    count = int(result.count[row])
    found = np.asarray(result.values[row, :count], complex)
    bounds = np.asarray(result.error[row, :count], float)
    exact, allowed = np.array([complex(*z) for z in roots]), np.array(tol)
    gaps = abs(found[:, None] - exact)
    near = gaps <= np.maximum(allowed, bounds[:, None])
    ulps = np.finfo(result.error.dtype).eps * abs(found) + np.finfo(float).tiny
    # A root that rounding could send to infinity or onto a pole may be left out.
    needed = np.isfinite(allowed) & ~np.isin(np.arange(len(roots)), list(cancels))
    closeness = np.log(np.maximum(gaps, ulps[:, None]))
    i, j = linear_sum_assignment(closeness + 1e8 * ~near - 1e4 * needed)
    right = len(i) == count and near[i, j].all() and not np.delete(needed, j).any()
    return Verdict(
        bool(result.ok[row]),
        matches(found.tolist(), roots, tol),
        bool(right),
        np.maximum(gaps[i, j], ulps[i]),
        bounds[i],
        gaps[i, j] <= bounds[i],
    )
