"""The dual basis A - xB, whose product with the column of a basis's members is zero at every x.

Nothing here divides, and rows are scaled only by powers of two, so small integers give an exact
result. The arrays are all NumPy's, with which nothing is compiled, or all JAX's.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._bases import recurrence
from gpulin._bases.basis import Basis
from gpulin._bases.bernstein import Bernstein
from gpulin._bases.interpolant import Lagrange
from gpulin._core.arrays import Array, namespace
from gpulin._core.powers import NOTHING, exponent, scaled
from gpulin._core.scaled import Scaled

# Tuned, as shares of the largest exponent. A row whose entries span more than the first is lifted,
# by at most the second, so that its small entries survive. The rest is room for a node as a factor.
_WIDEST_UNLIFTED_ROW = 1 / 2
_MOST_LIFT = 3 / 4


class Rows(NamedTuple):
    A: Array  # [..., degree, degree + 1]
    B: Array
    is_minimal: Array  # [..., any]: all true if the parameters give a basis and no rank was lost


@functools.singledispatch
def dual_rows(basis: Basis, parameters: Sequence[Array]) -> Rows:
    """For a degree of at least 1. The largest entry in each row of B is near 1."""
    raise NotImplementedError(f"{basis.label} has no dual basis; register one here")


def _exponent(x: Array) -> Array:
    if namespace([x]) is jnp:
        return exponent(x)
    return np.where(x == 0, 0, np.frexp(np.maximum(abs(x.real), abs(x.imag)))[1] - 1)


def _scaled(x: Array, e: Array) -> Array:
    if namespace([x, e]) is jnp:
        return scaled(jnp.asarray(x), e)
    real = np.ldexp(x.real, e)
    return real + 1j * np.ldexp(x.imag, e) if x.dtype.kind == "c" else real


def _banded(n: int, diagonals: dict[int, Array]) -> Array:
    """[..., n, n + 1], from the entries [..., n] at each distance to the right of the diagonal."""
    return sum(x[..., None] * np.eye(n, n + 1, k) for k, x in diagonals.items())


@functools.singledispatch
def _cleared_terms(basis: recurrence.ThreeTerm, parameters: Sequence[Array]) -> Sequence[Array]:
    """d a, d b, d c and d, where d is a common denominator of the recurrence's terms."""
    return *basis.terms(parameters), np.ones(basis.degree)


@_cleared_terms.register
def _(basis: recurrence.Gegenbauer, parameters: Sequence[Array]) -> Sequence[Array]:
    j, alpha = np.arange(basis.degree, dtype=float), basis.packed_parameters(parameters)[1]
    return j + 1, 0 * j, j - 1 + 2 * alpha, 2 * (j + alpha)


@_cleared_terms.register
def _(basis: recurrence.Jacobi, parameters: Sequence[Array]) -> Sequence[Array]:
    j, (_, alpha, beta) = np.arange(basis.degree, dtype=float), parameters
    both = alpha + beta
    s = 2 * j + both
    first = 2, beta - alpha, 0, s + 2  # without the factor s (s + 1), which may vanish at j = 0
    later = (
        2 * (j + 1) * (j + 1 + both) * s,
        (beta - alpha) * both * (s + 1),
        2 * (j + alpha) * (j + beta) * (s + 2),
        s * (s + 1) * (s + 2),
    )
    return [namespace([s]).where(j > 0, x, y) for x, y in zip(later, first, strict=True)]


@dual_rows.register
def _(basis: recurrence.ThreeTerm, parameters: Sequence[Array]) -> Rows:
    """Row j is step j of the recurrence, with t = (x - middle) / half."""
    terms, domain = _cleared_terms(basis, parameters), basis.domain(parameters)
    shift = -_exponent(terms[-1])
    a, b, c, d = (_scaled(x, shift) for x in terms)
    lo, hi = domain[..., :1] / 2, domain[..., 1:] / 2
    n, middle, half = basis.degree, lo + hi, hi - lo
    A = _banded(n, {-1: half * c, 0: half * b + middle * d, 1: half * a})
    return Rows(A, _banded(n, {0: d}), (half * a != 0) & (d != 0))


@dual_rows.register
def _(basis: Bernstein, parameters: Sequence[Array]) -> Rows:
    """(n - j) (x - lo) phi[j] + (j + 1) (x - hi) phi[j + 1] = 0."""
    n, j = basis.degree, np.arange(basis.degree, dtype=float)
    lo, hi = parameters[0][..., :1], parameters[0][..., 1:]
    shift = -_exponent(np.maximum(n - j, j + 1))
    own, following = _scaled(n - j, shift), _scaled(j + 1, shift)
    A = _banded(n, {0: lo * own, 1: hi * following})
    return Rows(A, _banded(n, {0: own, 1: following}), lo != hi)


def _cofactors(nodes: Array, owner: np.ndarray, terms: int) -> Scaled:
    """[..., nodes, terms]: at node i, the Taylor series of prod (x - node m)^s[m] over m != i.

    The variable's unit is the distance to the nearest node, so that one exponent serves a series.
    """
    xp, is_own = namespace([nodes]), np.eye(nodes.shape[-1], dtype=bool)
    gaps = xp.where(is_own, 1, nodes[..., None] - nodes[..., None, :])
    sizes = _exponent(gaps)
    unit = xp.where(is_own, sizes.max(axis=-1, keepdims=True), sizes).min(axis=-1, keepdims=True)
    slopes = _scaled(xp.where(is_own, 0, xp.ones_like(gaps)), unit - sizes)
    factors = [xp.moveaxis(x, -1, 0)[..., None] for x in (_scaled(gaps, -sizes), slopes, sizes)]
    lag = np.arange(terms, dtype=np.int32)

    def times_factor(q: Scaled, m: Array) -> Scaled:
        constant, slope, size = (x[m] for x in factors)
        product = q.mantissa * constant + xp.where(lag > 0, xp.roll(q.mantissa, 1, -1), 0) * slope
        top = _exponent(abs(product).max(axis=-1, keepdims=True))
        return Scaled(_scaled(product, -top), q.exponent + size + top)

    q = Scaled(xp.zeros_like(gaps[..., :1]) + (lag == 0), xp.zeros_like(unit))
    if xp is np:
        q = functools.reduce(times_factor, owner, q)
    else:
        q, _ = lax.scan(lambda q, m: (times_factor(q, m), None), q, owner)
    return Scaled(q.mantissa, q.exponent - unit * lag)


def _factorials(order: np.ndarray) -> Scaled:
    whole = [math.factorial(k) for k in order.tolist()]
    bits = [f.bit_length() - 1 for f in whole]
    mantissas = [f / (1 << b) for f, b in zip(whole, bits, strict=True)]
    return Scaled(np.array(mantissas), np.array(bits, np.int32))


def _rows_in_range(x: Scaled, largest_exponent: int) -> Array:
    """Each row as plain numbers, without a power of two that it has in common."""
    xp, sizes, is_zero = namespace(x), x.exponent + _exponent(x.mantissa), x.mantissa == 0
    top = xp.where(is_zero, NOTHING, sizes).max(axis=-1, keepdims=True)
    span = top - xp.where(is_zero, top, sizes).min(axis=-1, keepdims=True)
    widest, most = (int(largest_exponent * share) for share in (_WIDEST_UNLIFTED_ROW, _MOST_LIFT))
    return _scaled(x.mantissa, x.exponent - top + xp.clip(span - widest, 0, most))


@dual_rows.register
def _(basis: Lagrange, parameters: Sequence[Array]) -> Rows:
    """Let phi[i, k] be the member for derivative k at node i, and 0 beyond that node's data.

    R[i, k] = (x - node i) phi[i, k] - (k + 1) phi[i, k + 1] has only zeros as its data, and so is a
    multiple of w = prod (x - node m)^s[m]. With q from _cofactors, the sum over k >= j of
    q[i, k - j] k! R[i, k] is w for the node's last j, and 0 for every other. These sums are the
    rows, and from each one that is w the next such one is subtracted.
    """
    (nodes,), (owner, order) = parameters, basis.places()
    xp, is_last = namespace([nodes]), np.append(np.diff(owner) > 0, True)
    steps = owner - owner[:-1, None]  # from the row's node to the column's
    is_own = (steps == 0) & (order >= order[:-1, None])
    is_link = (steps == 1) & is_last & is_last[:-1, None]
    lag = np.where(is_own, order - order[:-1, None], 0)

    q, factorials = _cofactors(nodes, owner, order.max() + 1), _factorials(order)
    weights = ((is_own * 1 - is_link) * factorials.mantissa).astype(nodes.dtype)
    entries = Scaled(
        q.mantissa[..., owner, lag] * weights, q.exponent[..., owner, lag] + factorials.exponent
    )
    B = _rows_in_range(entries, np.finfo(nodes.dtype).maxexp)
    A = B * nodes[..., None, owner] + xp.roll(B, 1, -1) * order
    rows, columns = np.nonzero((is_own | is_link) & (lag == 0))
    return Rows(A, B, B[..., rows, columns] != 0)
