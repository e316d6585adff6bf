"""How real roots move with their data. gpulin/_roots/tangent.py has the rule for a crossing."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._bases.basis import Kind
from gpulin._bases.piecewise import first_not_below, taken
from gpulin._core.arrays import Array, standard_promotion
from gpulin._functions.evaluate import evaluate
from gpulin._functions.spec import FunctionData, Specs, has_kind, split_parameters
from gpulin._roots.derivatives import with_root_derivative


def moving(specs: Specs, data: FunctionData, values: Array, direction: Array) -> Array:
    """`values` as a function of the data. A touch has no derivative, and gets 0."""
    if not values.size:
        return values
    rule = _along_splines if has_kind(specs, Kind.PIECEWISE) else with_root_derivative
    crosses = direction != 0
    return jnp.where(crosses, rule(specs, data, jnp.where(crosses, values, jnp.nan)), values)


@functools.partial(jax.jit, static_argnums=0)
@standard_promotion()
def _along_splines(specs: Specs, data: FunctionData, values: Array) -> Array:
    """A root at a jump, or where a flat stretch starts, moves with its knot alone."""
    wide = jnp.result_type(values, *jax.tree.leaves(data))
    knots, widths = jnp.full(values.shape, jnp.nan, wide), jnp.ones(values.shape, wide)
    for spec, parameters in zip(specs, split_parameters(specs, data.parameters), strict=True):
        if spec.basis.kind is Kind.PIECEWISE:
            nodes = parameters[0]
            i = first_not_below(nodes.astype(values.dtype), values)
            knot = taken(nodes, i)
            is_knot = knot.astype(values.dtype) == values
            width = jnp.fmax(taken(nodes, i + 1) - knot, knot - taken(nodes, i - 1))
            knots, widths = jnp.where(is_knot, knot, knots), jnp.where(is_knot, width, widths)
    # A knot that the values' type cannot hold might round into a gap, or out of the span.
    x = lax.stop_gradient(jnp.where(jnp.isnan(knots), values, knots))
    at_points = functools.partial(evaluate, specs, wide, *lax.stop_gradient(data))
    f, slope = jax.jvp(at_points, (x,), (jnp.ones_like(x),))
    # Tuned: far above the value of a continuous f at its root, and far below a jump.
    is_simple = abs(f) < np.sqrt(np.finfo(wide).eps) * abs(slope) * widths
    is_pinned = ~jnp.isnan(knots) & ~is_simple
    free = with_root_derivative(specs, data, jnp.where(is_pinned, jnp.nan, x))
    return jnp.where(is_pinned, knots, free).astype(values.dtype)
