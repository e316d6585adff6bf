"""Roots of thousands of polynomial and rational sums at once, each term in its own basis.

Build a batch of functions from `Monomial`, `Chebyshev`, `Lagrange` or another basis, combine them
with `+`, `-` and `/`, and pass the result to `roots`, or to `real_roots` for the real ones in an
interval. Coefficients ascend along the last axis, and the axes before it are the batch. `Spline`
takes long series of samples, `polyeig` solves matrix polynomials, and
`gpulin.curves` intersects planar curves.

Example:
    >>> import gpulin as gl
    >>> gl.roots(gl.Monomial([[6, -5, 1], [-4, 0, 1]])).real_in().tolist()
    [[2.0, 3.0], [-2.0, 2.0]]
"""

from gpulin import curves, linalg, plot
from gpulin._core.status import Status
from gpulin._functions.convert import asfunction
from gpulin._functions.family import Family, ProductFamily
from gpulin._functions.fractions import PartialFractions
from gpulin._functions.function import Function
from gpulin._functions.polynomials import (
    Bernstein,
    Chebyshev,
    ChebyshevU,
    Gegenbauer,
    HermiteE,
    HermiteH,
    HermiteInterpolant,
    Jacobi,
    Lagrange,
    Laguerre,
    Legendre,
    Monomial,
    Newton,
    Recurrence,
)
from gpulin._functions.splines import Spline
from gpulin._linalg.result import Eigenvalues
from gpulin._linearize.api import linearize
from gpulin._moved import register_old_modules as _register_old_modules
from gpulin._pencils.pencil import Pencil
from gpulin._polyeig.api import polyeig
from gpulin._polyeig.result import Eigenpairs
from gpulin._real.api import real_roots
from gpulin._real.result import RealRoots
from gpulin._roots.api import roots
from gpulin._roots.result import Roots

_register_old_modules()

__version__ = "0.1.0"

__all__ = [
    "Bernstein",
    "Chebyshev",
    "ChebyshevU",
    "Eigenpairs",
    "Eigenvalues",
    "Family",
    "Function",
    "Gegenbauer",
    "HermiteE",
    "HermiteH",
    "HermiteInterpolant",
    "Jacobi",
    "Lagrange",
    "Laguerre",
    "Legendre",
    "Monomial",
    "Newton",
    "PartialFractions",
    "Pencil",
    "ProductFamily",
    "RealRoots",
    "Recurrence",
    "Roots",
    "Spline",
    "Status",
    "asfunction",
    "curves",
    "linalg",
    "linearize",
    "plot",
    "polyeig",
    "real_roots",
    "roots",
]
