"""The derivative of a polynomial, in its own kind of basis and of one degree less.

The classical families follow the NIST DLMF, section 18.9, and take NumPy arrays as well as JAX's.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._bases import recurrence
from gpulin._bases.basis import Basis, Kind
from gpulin._bases.bernstein import Bernstein
from gpulin._bases.interpolant import HermiteInterpolant, Lagrange, node_products
from gpulin._core.arrays import Array, namespace
from gpulin._core.powers import scaled


class Derived(NamedTuple):
    coef: Array
    parameters: Sequence[Array]


def lowered(basis: Basis) -> Basis:
    """The basis of the derivative of a polynomial that is not constant."""
    if not isinstance(basis, HermiteInterpolant):
        return replace(basis, degree=basis.degree - 1)
    counts = list(basis.counts)
    counts[_spare_node(basis)] -= 1
    return HermiteInterpolant(basis.degree - 1, tuple(filter(None, counts)))


def needs_jax(basis: Basis) -> bool:
    return isinstance(basis, Lagrange | recurrence.Newton | recurrence.Recurrence)


@functools.singledispatch
def derived(basis: Basis, parameters: Sequence[Array], coef: Array) -> Derived:
    raise NotImplementedError(f"{basis.label} has no derivative; register one here")


def _width(domain: Array) -> Array:
    return domain[..., 1:] - domain[..., :1]


def _tails(x: Array, stride: int) -> Array:
    """For each j, x[j] + x[j + stride] + x[j + 2 stride] + ..."""
    xp, count = namespace([x]), x.shape[-1]
    padded = xp.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, -count % stride)])
    table = padded.reshape(*x.shape[:-1], padded.shape[-1] // stride, stride)
    return xp.cumsum(table[..., ::-1, :], -2)[..., ::-1, :].reshape(padded.shape)[..., :count]


@derived.register
def _(basis: recurrence.Monomial, parameters: Sequence[Array], coef: Array) -> Derived:
    return Derived(coef[..., 1:] * np.arange(1, basis.count), parameters)


@derived.register
def _(basis: recurrence.Hermite, parameters: Sequence[Array], coef: Array) -> Derived:
    return Derived(coef[..., 1:] * (np.arange(1, basis.count) / basis.a), parameters)


@derived.register
def _(basis: recurrence.Laguerre, parameters: Sequence[Array], coef: Array) -> Derived:
    return Derived(-_tails(coef[..., 1:], 1), parameters)


@derived.register
def _(basis: recurrence.Chebyshev, parameters: Sequence[Array], coef: Array) -> Derived:
    j = np.arange(basis.degree)
    sums = _tails(coef[..., 1:] * (j + 1), 2)
    return Derived(sums * np.where(j > 0, 4, 2) / _width(parameters[0]), parameters)


@derived.register
def _(basis: recurrence.Gegenbauer, parameters: Sequence[Array], coef: Array) -> Derived:
    domain, alpha = basis.packed_parameters(parameters)
    factors = 4 * (np.arange(basis.degree) + alpha) / _width(domain)
    return Derived(_tails(coef[..., 1:], 2) * factors, parameters)


@derived.register
def _(basis: recurrence.Jacobi, parameters: Sequence[Array], coef: Array) -> Derived:
    domain, alpha, beta = parameters
    factors = (np.arange(2, basis.count + 1) + alpha + beta) / _width(domain)
    return Derived(coef[..., 1:] * factors, (domain, alpha + 1, beta + 1))


@derived.register
def _(basis: Bernstein, parameters: Sequence[Array], coef: Array) -> Derived:
    rises = coef[..., 1:] - coef[..., :-1]
    return Derived(rises * (basis.degree / _width(parameters[0])), parameters)


@derived.register
def _(basis: recurrence.ThreeTerm, parameters: Sequence[Array], coef: Array) -> Derived:
    """Differentiates the recurrence, with the derivative of each member as a series."""
    n, zero = basis.degree, jnp.zeros_like(sum((x[..., :1] for x in parameters), coef[..., :1]))
    a, b, c = (jnp.asarray(x, zero.dtype) for x in basis.terms(parameters))

    def step(carry: tuple[Array, ...], column: Sequence[Array]) -> tuple[tuple[Array, ...], None]:
        total, last, older = carry
        j, a_j, b_j, c_j, coefficient = (x[..., None] for x in column)
        # What rolls round is 0, since c[0] is and `last` has a degree below n - 1.
        times_t = jnp.roll(a * last, 1, -1) + (b - b_j) * last + jnp.roll(c * last, -1, -1)
        new = ((np.arange(n) == j) + times_t - c_j * older) / a_j
        return (total + coefficient * new, new, last), None

    start = jnp.broadcast_to(zero, (*zero.shape[:-1], n))
    columns = [jnp.moveaxis(x, -1, 0) for x in (jnp.arange(n), a, b, c, coef[..., 1:])]
    (total, _, _), _ = lax.scan(step, (start, start, start), columns)
    total = total * (2 / _width(basis.domain(parameters)))
    kept = basis.kind is Kind.RECURRENCE  # its domain
    return Derived(total, (*parameters[:kept], *(x[..., :-1] for x in parameters[kept:])))


def _spare_node(basis: HermiteInterpolant) -> int:
    """Of the nodes that have the most data, the one in the middle."""
    fullest = np.flatnonzero(np.equal(basis.counts, max(basis.counts)))
    return int(fullest[len(fullest) // 2])


def _at_own_nodes(basis: Lagrange, nodes: Array, coef: Array, order: int) -> Array:
    """A derivative. A constant is taken off first, so that flat data give exactly 0."""
    coef = coef - coef[..., :1] * (basis.places()[1] == 0)
    x = jnp.zeros_like(coef[..., :1]) + nodes

    def value(x: Array) -> Array:
        return scaled(*basis.evaluate([nodes], coef, x))

    for _ in range(order):
        value = functools.partial(lambda f, x: jax.jvp(f, (x,), (jnp.ones_like(x),))[1], value)
    return value(x)


@derived.register
def _(basis: Lagrange, parameters: Sequence[Array], coef: Array) -> Derived:
    """It leaves out the node that has the largest weight, whose value the others determine best."""
    nodes, j = parameters[0], np.arange(basis.degree)
    mantissa, e = node_products(lax.stop_gradient(nodes), np.arange(basis.count))
    kept = j + (j >= jnp.argmin(e + jnp.log2(abs(mantissa)), axis=-1, keepdims=True))
    slopes = _at_own_nodes(basis, nodes, coef, 1)
    slopes = jnp.take_along_axis(slopes, kept[(None,) * (slopes.ndim - kept.ndim)], -1)
    return Derived(slopes, [jnp.take_along_axis(nodes, kept, -1)])


@derived.register
def _(basis: HermiteInterpolant, parameters: Sequence[Array], coef: Array) -> Derived:
    """Each node's data move up by one order, and all but one node get a new last entry."""
    nodes, spare, parts = parameters[0], _spare_node(basis), []
    highest = {count: _at_own_nodes(basis, nodes, coef, count) for count in set(basis.counts)}
    coef = jnp.zeros_like(highest[basis.counts[0]][..., :1]) + coef
    for i, (count, end) in enumerate(zip(basis.counts, np.cumsum(basis.counts), strict=True)):
        parts += [coef[..., end - count + 1 : end], highest[count][..., i : i + (i != spare)]]
    if basis.counts[spare] == 1:
        nodes = jnp.delete(nodes, spare, -1)
    return Derived(jnp.concatenate(parts, -1), [nodes])
