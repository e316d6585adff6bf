"""Evaluates a sum in JAX, each polynomial in its own basis."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._bases.basis import Scaled
from gpulin._core.arrays import Array, DType
from gpulin._core.powers import NOTHING, exponent, normalized, scaled
from gpulin._functions.pieces import Forms, Role, split_given


def _times(a: Scaled, b: Scaled) -> Scaled:
    product = a.mantissa * b.mantissa
    shift = exponent(product)
    return Scaled(scaled(product, -shift), a.exponent + b.exponent + shift)


def _plus(a: Scaled, b: Scaled) -> Scaled:
    e = jnp.maximum(a.exponent, b.exponent)
    return Scaled(scaled(a.mantissa, a.exponent - e) + scaled(b.mantissa, b.exponent - e), e)


def fraction(
    forms: Forms, coefs: Sequence[Array], given: Sequence[Array], x: Array
) -> tuple[Scaled, Scaled]:
    """The numerator and the product of the denominators at x[..., m], in the widest type given."""
    arrays = (*coefs, *given, x)
    dtype = jnp.result_type(*arrays)
    shape = (*np.broadcast_shapes(*(a.shape[:-1] for a in arrays)), x.shape[-1])
    x = jnp.broadcast_to(jnp.asarray(x, dtype), shape)
    one = Scaled(jnp.ones_like(x), np.int32(0))
    top, bottom, last = None, one, one
    for form, coef, own in zip(forms, coefs, split_given(forms, given), strict=True):
        coef = jnp.asarray(coef, dtype)
        e = normalized(coef)[1]
        e = jnp.where(e == NOTHING, 0, e)  # a zero polynomial still has a derivative
        value = form.basis.evaluate([jnp.asarray(g, dtype) for g in own], scaled(coef, -e), x)
        value = Scaled(value.mantissa, value.exponent + e)
        if form.role == Role.DENOMINATOR:
            top, last = top and _times(top, value), value
            continue
        value = _times(value, bottom)
        top = _plus(top, value) if top else value
        if form.role == Role.NUMERATOR:
            bottom = _times(bottom, last)
    assert top is not None
    return top, bottom


@functools.partial(jax.jit, static_argnums=(0, 1))
def evaluate(
    forms: Forms, dtype: DType, coefs: Sequence[Array], given: Sequence[Array], x: Array
) -> Array:
    top, bottom = fraction(forms, coefs, given, x)
    return scaled(top.mantissa / bottom.mantissa, top.exponent - bottom.exponent).astype(dtype)
