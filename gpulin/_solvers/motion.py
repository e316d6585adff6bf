"""How roots move with their data, by the implicit function theorem, in JAX.

A simple root of the numerator t(x; c) moves by dx = -(dt/dc . dc) / t'(x), so no iteration is ever
differentiated. Padding, failed problems and multiple roots get the derivative 0. Their data is
replaced before it is used: masking afterwards would leave 0 * NaN in the reverse pass.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax

from gpulin._bases.scaled import Scaled
from gpulin._core.arrays import Array, standard_promotion
from gpulin._core.powers import quotient, scaled
from gpulin._functions.evaluate import fraction
from gpulin._functions.pieces import Forms

Data: TypeAlias = tuple[Sequence[Array], Sequence[Array]]  # the coefficients, and the bases' arrays
Moving: TypeAlias = tuple[int, ...]  # the places, among the bases' arrays, of those that change


def derivative(function: Callable[[Any], Scaled], at: Any, change: Any) -> Scaled:
    _, mantissa, e = jax.jvp(function, (at,), (change,), has_aux=True)
    return Scaled(mantissa, e)


def newton_step(rise: Scaled, slope: Scaled, moves: Array) -> Array:
    """-rise / slope. Each keeps its own exponent: XLA may round two evaluations differently."""
    ratio = -quotient(jnp.where(moves, rise.mantissa, 0), jnp.where(moves, slope.mantissa, 1))
    return scaled(ratio, jnp.where(moves, rise.exponent - slope.exponent, 0))


def _slope(forms: Forms, data: Data, z: Array) -> Scaled:
    return derivative(lambda x: fraction(forms, *data, x)[0], z, jnp.ones_like(z))


def _is_repeated(values: Array) -> Array:
    same = values[..., 1:] == values[..., :-1]
    edge = jnp.zeros_like(values[..., :1], bool)
    return jnp.concatenate([same, edge], -1) | jnp.concatenate([edge, same], -1)


def stand_ins(z: Array, moves: Array) -> Array:
    """z, with a point that moves in the place of each that does not."""
    other = jnp.take_along_axis(z, jnp.argmax(moves, axis=-1, keepdims=True), axis=-1)
    return jnp.where(moves, z, jnp.where(moves.any(-1, keepdims=True), lax.stop_gradient(other), 1))


def harmless(data: Data, moves: Array) -> Data:
    """The data, with valid numbers in each problem of which nothing moves."""
    some = jnp.any(moves, axis=-1, keepdims=True)
    return jax.tree.map(
        lambda x: jnp.where(some, x, 1 + jnp.arange(x.shape[-1]).astype(x.dtype) / x.shape[-1]),
        data,
    )


@functools.partial(jax.jit, static_argnums=0)
@standard_promotion()
def motion(forms: Forms, data: Data, change: Data, values: Array) -> Array:
    z = values.astype(jnp.result_type(*data[0], *data[1], values))
    slope = lax.stop_gradient(_slope(forms, *lax.stop_gradient((data, z))).mantissa)
    moves = jnp.isfinite(z) & jnp.isfinite(slope) & jnp.isfinite(1 / slope) & ~_is_repeated(values)
    z = stand_ins(z, moves)
    rise = derivative(lambda d: fraction(forms, *harmless(d, moves), z)[0], data, change)
    moved = newton_step(rise, _slope(forms, harmless(data, moves), z), moves)
    return (moved if values.dtype.kind == "c" else moved.real).astype(values.dtype)


def motion_by_some(
    forms: Forms, moving: Moving, data: Data, change: Sequence[Array], values: Array
) -> Array:
    """`change` is of the coefficients and then of the moving arrays, with the whole batch shape."""
    given, others = list(data[1]), [jnp.zeros_like(x) for x in data[1]]
    for k, own in zip(moving, change[len(forms) :], strict=True):
        dtype = jnp.promote_types(given[k].dtype, own.dtype)
        given[k], others[k] = jnp.broadcast_to(given[k].astype(dtype), own.shape), own.astype(dtype)
    return motion(forms, (list(data[0]), given), (list(change[: len(forms)]), others), values)


def pulled_back(
    forms: Forms, moving: Moving, data: Data, values: Array, weights: Array
) -> Sequence[Array]:
    """The transpose of that. The twin is kernels/roots/pullback.h."""
    shapes = [(*values.shape[:-1], data[1][k].shape[-1]) for k in moving]
    anywhere = (*data[0], *(jnp.zeros(shape, data[0][0].dtype) for shape in shapes))
    _, back = jax.vjp(lambda change: motion_by_some(forms, moving, data, change, values), anywhere)
    return back(weights)[0]
