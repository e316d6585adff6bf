"""Exact determinants of matrix polynomials.

A term is (basis, coefficients[k, m, m]). A basis is a polynomial's dict, sized by its `coef`.
"""

from fractions import Fraction

import numpy as np
from flint import acb, ctx, fmpq, fmpq_mat, fmpq_poly

from tests.support.judge import CONSTRUCTORS
from tests.support.polynomials import ONE, members


def basis(name, degree, **options):
    return {"basis": name, "coef": [0] * (degree + 1), **options}


def polynomial(own, coef):
    options = {k: v for k, v in own.items() if k not in ("basis", "coef", "coef_imag")}
    if own["basis"] == "hermite_interp":
        options["counts"] = [len(row) for row in own["coef"]]
    return CONSTRUCTORS[own["basis"]](coef, matrix=True, **options)


def family(own):
    return polynomial(own, np.zeros((len(members(own)), 1, 1))).basis


def products(bases):
    found = [ONE]
    for own in bases:
        found = [p * q for p in found for q in members(own)]
    return found


def rational(matrix):
    """The small fractions that floats stand for."""
    fractions = [
        [Fraction(x).limit_denominator(10**6) for x in row] for row in np.asarray(matrix).tolist()
    ]
    np.testing.assert_allclose(np.array(fractions, float), matrix, rtol=1e-14, atol=1e-15)
    return fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in fractions])


def determinant(functions, matrices):
    """Of the sum of each real Poly times its matrix, by interpolation."""
    matrices = [rational(x) for x in matrices]
    xs = range(matrices[0].nrows() * max(f.degree for f in functions) + 1)
    values = []
    for x in xs:
        first, *rest = (c * f.re(x) for f, c in zip(functions, matrices, strict=True))
        values.append([sum(rest, first).det()])
    powers = fmpq_mat([[x**k for k in xs] for x in xs])
    return fmpq_poly(powers.solve(fmpq_mat(values)).entries())


def zeros(p):
    return [complex(z) for z, count in p.complex_roots() for _ in range(count)]


def evaluated(functions, z):
    """[values, functions], exactly and then rounded."""
    with ctx.workprec(400):
        return np.array(
            [[complex(f.ball()(acb(complex(x)))) for f in functions] for x in z]
        ).reshape(len(z), len(functions))


def integers(rng, *shape):
    return rng.integers(1, 9, shape) * rng.choice([-1.0, 1.0], shape)


M, T, B = basis("monomial", 2), basis("chebyshev", 3), basis("bernstein", 2)
L, N = basis("lagrange", 2, nodes=[0, 1, 3]), basis("newton", 2, nodes=[1, 3])
