"""Derivatives of simple eigenvalues and their vectors, by the implicit function theorem.

An eigenvalue moves by -u^H dP v / u^H P' v. The vectors have a rule of their own, so higher
derivatives are right too. Multiple eigenvalues and unused slots get the derivative 0. Their data is
replaced before it is used, since masking afterwards would leave 0 * NaN in the reverse pass.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.launch import launch
from gpulin._core.arrays import Array, broadcast_batches, standard_promotion, working_type
from gpulin._core.powers import exponent, magnitude, scaled
from gpulin._core.scaled import Scaled, aligned
from gpulin._functions.evaluate import matrices, members
from gpulin._functions.implicit import derivative, newton_step, safe_data, safe_points
from gpulin._functions.spec import FunctionData, Signature, Specs
from gpulin._polyeig.steps import Vectors
from gpulin._polyeig.task import KnownValues, vectors_task

_einsum = functools.partial(jnp.einsum, precision=lax.Precision.HIGHEST)

# Tuned: XLA's batched products are slow on small matrices, and an unrolled sum grows with the size.
_LARGEST_UNROLLED_PRODUCT = 8


def _members_and_coefs(specs: Specs, data: FunctionData, z: Array) -> tuple[Scaled, Array]:
    """f[t, ..., n] and C[..., t, m, m], whose sum of products is P(z)."""
    batch = z.shape[:-1]
    c = jnp.concatenate(
        [jnp.broadcast_to(x, batch + x.shape[-3:]) for x in matrices(specs, data.coefs)], -3
    )
    size = magnitude(c).max(axis=(-2, -1))
    levels = jnp.where(size == 0, exponent(size.max(axis=-1, keepdims=True)), exponent(size))
    f, e = members(specs, data.parameters, z)
    f = aligned(Scaled(f, e + jnp.moveaxis(levels, -1, 0)[..., None]))
    return f, scaled(c, -levels[..., None, None]).astype(z.dtype)


def _projected(specs: Specs, data: FunctionData, z: Array, v: Array, u: Array) -> Scaled:
    """u^H P(z) v."""
    (f, e), c = _members_and_coefs(specs, data, z)
    if c.shape[-1] > _LARGEST_UNROLLED_PRODUCT:
        each = _einsum("...in,...tij,...jn->...tn", u.conj(), c, v)
    else:
        images = sum(c[..., j, None] * v[..., None, None, j, :] for j in range(c.shape[-1]))
        each = jnp.sum(images * u.conj()[..., None, :, :], axis=-2)
    return Scaled(jnp.sum(f * jnp.moveaxis(each, -2, 0), axis=0), e)


def _prepared(data: FunctionData, values: Array, v: Array, u: Array) -> tuple[Array, ...]:
    """Which values move, and points and vectors that are safe to compute with."""
    z = values.astype(jnp.result_type(*data.coefs, *data.parameters, values))
    moves = jnp.isfinite(z) & ((values[..., None] == values[..., None, :]).sum(axis=-1) == 1)
    v, u = (jnp.where(moves[..., None, :], x, 1).astype(z.dtype) for x in (v, u))
    return moves, safe_points(z, moves), v, u


@functools.partial(jax.jit, static_argnums=0)
@standard_promotion()
def _value_tangent(
    specs: Specs, data: FunctionData, change: FunctionData, values: Array, v: Array, u: Array
) -> Array:
    moves, z, v, u = _prepared(data, values, v, u)
    rise = derivative(lambda d: _projected(specs, safe_data(d, moves), z, v, u), data, change)
    slope = derivative(
        lambda x: _projected(specs, safe_data(data, moves), x, v, u), z, jnp.ones_like(z)
    )
    moves &= jnp.isfinite(slope.mantissa) & jnp.isfinite(1 / slope.mantissa)
    return newton_step(rise, slope, moves).astype(values.dtype)


def _null_vector_tangent(P: Array, dP: Array, v: Array, u: Array, moves: Array) -> Array:
    """dv for P v = 0 and u^H P = 0, with [..., n, m] vectors. The largest entry of v stays real."""
    identity = jnp.eye(P.shape[-1], dtype=P.dtype)
    regularized = jnp.where(
        moves[..., None, None], P + u[..., None] * v.conj()[..., None, :], identity
    )
    right_side = jnp.where(moves[..., None], _einsum("...ij,...j->...i", dP, v), 0)
    dv = -jnp.linalg.solve(regularized, right_side[..., None])[..., 0]
    is_largest = np.arange(v.shape[-1]) == abs(lax.stop_gradient(v)).argmax(axis=-1, keepdims=True)
    phase_change = jnp.sum(dv.imag * is_largest, axis=-1) / jnp.sum(v.real * is_largest, axis=-1)
    return (dv - 1j * phase_change[..., None] * v).swapaxes(-1, -2)


@functools.partial(jax.jit, static_argnums=0)
@standard_promotion()
def _vector_tangent(
    specs: Specs,
    data: FunctionData,
    change: FunctionData,
    values: Array,
    dz: Array,
    vectors: Vectors,
) -> Vectors:
    moves, z, v, u = _prepared(data, values, *vectors)

    def matrix(data: FunctionData, z: Array) -> Array:
        f, c = _members_and_coefs(specs, safe_data(data, moves), z)
        return _einsum("t...n,...tij->...nij", f.mantissa, c)

    P, dP = jax.jvp(matrix, (data, z), (change, jnp.where(moves, dz, 0).astype(z.dtype)))
    v, u = v.swapaxes(-1, -2), u.swapaxes(-1, -2)
    dv = _null_vector_tangent(P, dP, v, u, moves)
    du = _null_vector_tangent(P.mT.conj(), dP.mT.conj(), u, v, moves)
    return Vectors(dv.astype(values.dtype), du.astype(values.dtype))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def with_eigenvector_derivative(
    specs: Specs, data: FunctionData, values: Array, vectors: Vectors
) -> Vectors:
    """The right and left vectors, as functions of the data and of differentiable eigenvalues."""
    return vectors


@with_eigenvector_derivative.defjvp
def _(specs: Specs, primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> Any:
    (data, values, _), (change, dz, _) = primals, tangents
    vectors = with_eigenvector_derivative(specs, *primals)
    if not values.size:
        return vectors, jax.tree.map(jnp.zeros_like, vectors)
    return vectors, _vector_tangent(specs, data, change, values, dz, vectors)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def with_eigenvalue_derivative(
    specs: Specs, data: FunctionData, values: Array, vectors: Vectors | None
) -> Array:
    """The eigenvalues as a function of the data. Missing vectors are found when they are needed."""
    return values


@with_eigenvalue_derivative.defjvp
def _(specs: Specs, primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> Any:
    (data, _, vectors), (change, _, _) = primals, tangents
    values = with_eigenvalue_derivative(specs, *primals)
    if not values.size:
        return values, jnp.zeros_like(values)
    if vectors is None:
        lengths = tuple(x.shape[-1] for x in data.parameters)
        task = vectors_task(Signature(specs, lengths, working_type(*data)))
        known, parameters = lax.stop_gradient((KnownValues(data.coefs, values), data.parameters))
        batch = broadcast_batches([x.shape[:-1] for x in (*parameters, *data.coefs, values)])
        vectors = launch(task, known, batch, parameters=parameters)
    v, u = with_eigenvector_derivative(specs, data, values, vectors)
    return values, _value_tangent(specs, data, change, values, v, u)
