"""Exact polynomials, and the members of every basis, from their definitions.

A polynomial is described by a dict:

    basis      monomial | newton | chebyshev | chebyshevu | legendre | gegenbauer | jacobi |
               laguerre | hermiteh | hermitee | recurrence | bernstein | lagrange | hermite_interp
    coef       ascending; lagrange: the values at the nodes; hermite_interp: one list
               [f, f', f'', ...] for each node
    coef_imag  optional imaginary parts, shaped like coef
    nodes, domain, alpha, beta, a, b, c      as the constructors take them

Every number is taken at its exact value. The classical families come from their hypergeometric
sums, so that they share no formula with the recurrences under test.
"""

from math import comb, factorial, prod

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from tests.support.judge import coefficients


def exact(value):
    return fmpq(*float(value).as_integer_ratio())


class Poly:
    """An exact polynomial re + i*im with Gaussian rational coefficients."""

    def __init__(self, re=0, im=0):
        self.re, self.im = fmpq_poly(re), fmpq_poly(im)
        self.degree = max(self.re.degree(), self.im.degree())  # -1 for zero

    def __add__(self, other):
        return Poly(self.re + other.re, self.im + other.im)

    def __sub__(self, other):
        return Poly(self.re - other.re, self.im - other.im)

    def __pow__(self, k):
        return prod([self] * k, start=Poly(1))

    def __mul__(self, other):
        return Poly(
            self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        )

    def __divmod__(self, other):
        if self.im == 0 and other.im == 0:
            return tuple(map(Poly, divmod(self.re, other.re)))
        # Multiplying through by the conjugate makes the divisor real.
        top, norm = self * Poly(other.re, -other.im), other.re**2 + other.im**2
        quotient = Poly(top.re // norm, top.im // norm)
        return quotient, self + Poly(-1) * quotient * other

    def __floordiv__(self, other):
        return divmod(self, other)[0]

    def __mod__(self, other):
        return divmod(self, other)[1]

    def monic(self):
        return self // Poly([self.re[self.degree]], [self.im[self.degree]])

    def derivative(self):
        return Poly(self.re.derivative(), self.im.derivative())

    def gcd(self, other):
        if self.im == 0 and other.im == 0:
            return Poly(self.re.gcd(other.re))
        if (self.re**2 + self.im**2).gcd(other.re**2 + other.im**2) == 1:
            return Poly(1)  # the usual case, without a slow Euclid
        while other.degree >= 0:
            self, other = other.monic(), divmod(self, other)[1]
        return self.monic()

    def bits(self):
        return max(p.numer().height_bits() + p.denom().bit_length() for p in (self.re, self.im))

    def ball(self):
        return acb_poly([acb(arb(self.re[k]), arb(self.im[k])) for k in range(self.degree + 1)])


X, ONE = Poly([0, 1]), Poly(1)


def number(value):
    return Poly(exact(value.real), exact(value.imag))


def _rising(a, k):
    return prod((a + i for i in range(k)), start=fmpq(1))


def _horner(coefficients, x):
    total = Poly()
    for c in reversed(coefficients):
        total = total * x + Poly(c)
    return total


def _jacobi(k, alpha, beta, t):
    terms = [
        _rising(k + alpha + beta + 1, m) * _rising(alpha + m + 1, k - m) * comb(k, m) / factorial(k)
        for m in range(k + 1)
    ]
    return _horner(terms, (t - ONE) * Poly(fmpq(1, 2)))


def _by_parity(k, term, x):
    """The sum over m of (-1)^m term(m) x^(k - 2m) / (m! (k - 2m)!)."""
    terms = [fmpq(0)] * (k + 1)
    for m in range(k // 2 + 1):
        terms[k - 2 * m] = fmpq((-1) ** m, factorial(m) * factorial(k - 2 * m)) * term(m)
    return _horner(terms, x)


def _classical(poly, k, t):
    name, alpha = poly["basis"], exact(poly.get("alpha", 0))
    if name == "jacobi":
        return _jacobi(k, alpha, exact(poly["beta"]), t)
    if name == "laguerre":
        signs = [fmpq((-1) ** m * comb(k, m), factorial(k)) for m in range(k + 1)]
        return _horner([s * _rising(alpha + m + 1, k - m) for m, s in enumerate(signs)], t)
    if name == "hermiteh":
        return _by_parity(k, lambda m: factorial(k), t + t)
    if name == "hermitee":
        return _by_parity(k, lambda m: fmpq(factorial(k), 2**m), t)
    if name == "chebyshev":
        return _by_parity(k, lambda m: fmpq(k * factorial(k - m - 1), 2), t + t) if k else ONE
    alpha = {"chebyshevu": fmpq(1), "legendre": fmpq(1, 2), "gegenbauer": alpha}[name]
    return _by_parity(k, lambda m: _rising(alpha, k - m), t + t)


def _cardinal(nodes, counts):
    """Hermite's cardinal polynomials, node by node. All counts 1 gives Lagrange's."""
    whole = prod(((X - a) ** m for a, m in zip(nodes, counts, strict=True)), start=ONE)
    members = []
    for a, m in zip(nodes, counts, strict=True):
        local = (X - a) ** m
        others = whole // local
        inverse = ONE // (others % (X - a))
        for _ in range((m - 1).bit_length()):  # Newton's iteration for 1 / others, modulo local
            inverse = inverse * (Poly(2) - others * inverse) % local
        for j in range(m):
            members.append(others * (inverse * (X - a) ** j % local) // Poly(factorial(j)))
    return members


def members(poly):
    """The basis polynomials, in the order of the flattened coefficients."""
    name, n = poly["basis"], len(poly["coef"]) - 1
    nodes = [number(v) for v in poly.get("nodes", [])]
    lo, hi = map(number, poly.get("domain", [0, 1] if name == "bernstein" else [-1, 1]))
    s = (X - lo) // (hi - lo)
    t, found = s + s - ONE, [ONE]
    if name == "bernstein":
        return [Poly(comb(n, k)) * s**k * (ONE - s) ** (n - k) for k in range(n + 1)]
    if name == "lagrange":
        return _cardinal(nodes, [1] * (n + 1))
    if name == "hermite_interp":
        return _cardinal(nodes, [len(row) for row in poly["coef"]])
    if name in ("monomial", "newton"):
        for k in range(n):
            found.append(found[k] * (X - nodes[k] if nodes else X))
        return found
    if name == "recurrence":
        for k in range(n):
            a, b, c = (number(poly[key][k]) for key in "abc")
            found.append(((t - b) * found[k] - (c * found[k - 1] if k else Poly())) // a)
        return found
    return [_classical(poly, k, t) for k in range(n + 1)]


def summands(poly):
    """The exact products of each coefficient and its basis polynomial."""
    return [number(c) * p for c, p in zip(coefficients(poly), members(poly), strict=True)]
