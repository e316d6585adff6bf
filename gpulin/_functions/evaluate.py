"""Evaluates a sum in JAX, each polynomial in its own basis."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._bases.scaled import Scaled, plus, split, times
from gpulin._core.arrays import Array, DType, standard_promotion
from gpulin._core.powers import scaled
from gpulin._functions.pieces import Forms, Role, split_given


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
        own = [jnp.asarray(g, dtype) for g in own]
        value = split(*form.basis.evaluate(own, jnp.asarray(coef, dtype), x))
        if form.role == Role.DENOMINATOR:
            top, last = top and times(top, value), value
            continue
        value = times(value, bottom)
        top = plus(top, value) if top else value
        if form.role == Role.NUMERATOR:
            bottom = times(bottom, last)
    assert top is not None
    return top, bottom


@functools.partial(jax.jit, static_argnums=(0, 1))
@standard_promotion()
def evaluate(
    forms: Forms, dtype: DType, coefs: Sequence[Array], given: Sequence[Array], x: Array
) -> Array:
    if m := forms[0].matrix:  # the entries become a batch
        coefs = [jnp.moveaxis(c, -3, -1) for c in matrices(forms, coefs)]
        given, x = [g[..., None, None, :] for g in given], x[..., None, None, :]
    top, bottom = fraction(forms, coefs, given, x)
    values = scaled(top.mantissa / bottom.mantissa, top.exponent - bottom.exponent).astype(dtype)
    return jnp.moveaxis(values, -1, -3) if m else values


def matrices(forms: Forms, coefs: Sequence[Array]) -> list[Array]:
    """Each polynomial's coefficients as [..., k, m, m]. Scalars have m = 1."""
    m = max(forms[0].matrix, 1)
    return [
        c.reshape(*c.shape[:-1], f.basis.count, m, m) for f, c in zip(forms, coefs, strict=True)
    ]


def members(forms: Forms, given: Sequence[Array], x: Array) -> Scaled:
    """[members, ..., p]: those of all the bases at x[..., p], which has the whole batch shape."""
    parts = [
        form.basis.members([jnp.asarray(g, x.dtype) for g in own], x)
        for form, own in zip(forms, split_given(forms, given), strict=True)
    ]
    return Scaled(*map(jnp.concatenate, zip(*parts, strict=True)))
