"""Reads NumPy's and SciPy's polynomials and splines, each in its own basis."""

from typing import Any

import numpy as np
from numpy import polynomial

from gpulin._bases.piecewise import Pieces
from gpulin._core.blossom import bezier_ordinates
from gpulin._core.opaque import opaque
from gpulin._functions import polynomials
from gpulin._functions.function import Function
from gpulin._functions.splines import piecewise

_SERIES = (
    polynomial.Polynomial,
    polynomial.Chebyshev,
    polynomial.Legendre,
    polynomial.Laguerre,
    polynomial.Hermite,
    polynomial.HermiteE,
)


@opaque
def asfunction(obj: object) -> Function:
    """Converts a polynomial or a spline of NumPy or SciPy, and keeps it in its own basis.

    Args:
        obj: A `numpy.polynomial` series, a `np.poly1d`, or a gpulin function, which is returned as
            it is. From SciPy, a `BarycentricInterpolator`, an `AAA`, a `PPoly`, a `BPoly`, a
            `BSpline`, a `UnivariateSpline`, or a subclass such as `CubicSpline`. A series keeps its
            domain and window. An interpolator of several curves becomes a batch. A spline is not
            extrapolated.

    Returns:
        A `Function` with the same values.

    Example:
        >>> fit = np.polynomial.Polynomial.fit([0, 1, 2, 3], [0, 1, 4, 9], 2)
        >>> gl.roots(gl.asfunction(fit) - 2).real_in().values.round(4)
        array([-1.4142,  1.4142])
    """
    if isinstance(obj, Function):
        return obj
    if isinstance(obj, np.poly1d):
        return polynomials.Monomial(obj)
    if isinstance(obj, _SERIES):
        return _from_series(obj)
    from scipy import interpolate  # slow to import

    if isinstance(obj, interpolate.PPoly | interpolate.BPoly):
        return _from_pieces(obj, isinstance(obj, interpolate.PPoly))
    if isinstance(obj, interpolate.BSpline):
        return _from_bspline(obj.t, obj.c, obj.k)
    if isinstance(obj, interpolate.UnivariateSpline):
        knots, coef = obj.get_knots(), obj.get_coeffs()
        degree = len(coef) - len(knots) + 1
        return _from_bspline(np.pad(knots, degree, "edge"), coef, degree)
    if hasattr(interpolate, "AAA") and isinstance(obj, interpolate.AAA):  # which SciPy 1.14 lacks
        return _from_barycentric(obj.support_points, obj.support_values, obj.weights)
    if isinstance(obj, interpolate.BarycentricInterpolator):
        _require_polynomial_weights(obj.xi, obj.wi)
        if obj.yi is None:
            raise ValueError("the BarycentricInterpolator has no values; call set_yi first")
        values = obj.yi.T.reshape(*np.shape(obj(obj.xi[0])), len(obj.xi))
        return polynomials.Lagrange(values, nodes=obj.xi)
    raise TypeError(
        "asfunction takes a numpy.polynomial series, np.poly1d, BarycentricInterpolator, AAA, "
        f"PPoly, BPoly, BSpline or UnivariateSpline, not {type(obj).__name__}. For coefficients, "
        "name the basis, as in gpulin.Monomial(coef). For samples, use gpulin.Spline."
    )


def _from_pieces(spline: Any, is_in_powers: bool) -> Function:
    coef, nodes = np.moveaxis(spline.c, (0, 1), (-1, -2)), spline.x
    has_width = np.diff(nodes) != 0  # PPoly.from_spline repeats the ends
    if not has_width.any():
        raise ValueError("the spline's breakpoints are all equal")
    coef, nodes = coef[..., has_width, :], np.append(nodes[:-1][has_width], nodes[-1])
    if nodes[0] < nodes[-1]:
        form = (Pieces.POWERS, coef[..., ::-1]) if is_in_powers else (Pieces.ORDINATES, coef)
        return piecewise(*form, nodes)
    if not is_in_powers:
        return piecewise(Pieces.ORDINATES, coef[..., ::-1, ::-1], nodes[::-1])
    # Horner's rule moves the origin of the powers to each piece's other end.
    for stop in range(coef.shape[-1], 1, -1):
        for j in range(1, stop):
            coef[..., j] += coef[..., j - 1] * np.diff(nodes)
    return piecewise(Pieces.POWERS, coef[..., ::-1, ::-1], nodes[::-1])


def _from_bspline(knots: np.ndarray, coef: np.ndarray, p: int) -> Function:
    ends = knots[p : len(knots) - p]
    first = np.flatnonzero(np.diff(ends) > 0)[:, None]  # of each piece's coefficients
    controls = coef[first + np.arange(p + 1)]
    lo, hi = ends[first[:, 0]], ends[first[:, 0] + 1]
    flat = controls.reshape(len(first), p + 1, -1)
    ordinates = bezier_ordinates(flat, lo, hi, knots[first + np.arange(1, 2 * p + 1)])
    coef = np.moveaxis(ordinates.reshape(controls.shape), (0, 1), (-2, -1))
    return piecewise(Pieces.ORDINATES, coef, np.append(lo, hi[-1]))


def _from_barycentric(nodes: np.ndarray, values: np.ndarray, weights: np.ndarray) -> Function:
    """A ratio of two interpolants. The denominator's values are the weights over a polynomial's."""
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    shifts = np.round(np.log2(abs(gaps)))  # which keep the products in range
    levels = shifts.sum(axis=1)
    below = weights * np.prod(gaps * 2**-shifts, axis=1) * 2 ** (levels - np.median(levels) // 1)
    above = polynomials.Lagrange(below * values, nodes=nodes)
    return above / polynomials.Lagrange(below, nodes=nodes)


def _require_polynomial_weights(nodes: np.ndarray, weights: np.ndarray) -> None:
    gaps = (nodes[:, None] - nodes).astype(complex)
    np.fill_diagonal(gaps, 1)
    with np.errstate(all="ignore"):
        logs = np.log(gaps).sum(axis=1) + np.log(weights.astype(complex))
        if np.any(abs(np.exp(logs - logs[0]) - 1) > 1e-3):
            raise ValueError(
                "the BarycentricInterpolator's weights describe a rational function. With "
                "w = wi / (the polynomial weights), write it as "
                "Lagrange(w * yi, nodes=xi) / Lagrange(w, nodes=xi)."
            )


def _from_series(series: polynomial._polybase.ABCPolyBase) -> Function:
    coef = series.coef
    (x0, x1), (t0, t1) = series.domain, series.window
    unmapped = x0 == t0 and x1 == t1
    # The interval that the series' own variable sees as [-1, 1].
    slope = (x1 - x0) / (t1 - t0)
    domain = (-1, 1) if unmapped else (x0 + (-1 - t0) * slope, x1 + (1 - t1) * slope)
    if isinstance(series, polynomial.Chebyshev):
        return polynomials.Chebyshev(coef, domain=domain)
    if isinstance(series, polynomial.Legendre):
        return polynomials.Legendre(coef, domain=domain)
    j = np.arange(len(coef))
    plain, a, b, c = next(
        entry
        for kind, entry in (
            (polynomial.Polynomial, (polynomials.Monomial, 1, 0, 0)),
            (polynomial.Laguerre, (polynomials.Laguerre, -j - 1, 2 * j + 1, -j)),
            (polynomial.Hermite, (polynomials.HermiteH, 0.5, 0, j)),
            (polynomial.HermiteE, (polynomials.HermiteE, 1, 0, j)),
        )
        if isinstance(series, kind)
    )
    return plain(coef) if unmapped else polynomials.Recurrence(coef, a=a, b=b, c=c, domain=domain)
