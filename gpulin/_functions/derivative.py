"""Differentiates a sum term by term, on any kind of array. gpulin/_bases/ has the formulas."""

import functools

import jax
import numpy as np

from gpulin._backend.call import Row
from gpulin._backend.exchange import call_in_jax
from gpulin._backend.lazy import map_chunks
from gpulin._bases.basis import Kind
from gpulin._bases.derivatives import derived, lowered, needs_jax
from gpulin._bases.piecewise import Piecewise
from gpulin._core.arrays import (
    Array,
    DType,
    are_numpy,
    dtype_of,
    is_lazy,
    namespace,
    standard_promotion,
    working_type,
)
from gpulin._functions.spec import Parts, Role, TermSpec, split_parameters


def _once(spec: TermSpec, dtype: DType, coef: Array, *parameters: Array) -> tuple[Array, ...]:
    """The coefficients of a polynomial's derivative, and then the parameters of its basis."""
    xp, entries = namespace([coef, *parameters]), max(spec.matrix, 1) ** 2
    wide = xp.result_type(coef, *parameters)
    # A matrix's entries become the last axis of the batch.
    coef = coef.reshape(*coef.shape[:-1], spec.basis.count, entries).swapaxes(-1, -2).astype(wide)
    given = [x[..., None, :].astype(wide) for x in parameters]
    with np.errstate(all="ignore"):  # a bad value gets its status later
        found = derived(spec.basis, given, coef) if spec.basis.degree else (coef * 0, given)
        coef = found[0].swapaxes(-1, -2).astype(dtype)
    return (
        coef.reshape(*coef.shape[:-2], coef.shape[-2] * entries),
        *(
            old if new is same else (new if old.dtype.kind == "c" else new.real)[..., 0, :]
            for old, same, new in zip(parameters, given, found[1], strict=True)
        ),
    )


_compiled = jax.jit(standard_promotion()(_once), static_argnums=(0, 1))


def _concretely(spec: TermSpec, dtype: DType, *arrays: Array) -> tuple[Array, ...]:
    if are_numpy(arrays) and not needs_jax(spec.basis):
        return _once(spec, dtype, *arrays)
    found = call_in_jax(_compiled, (spec, dtype), *arrays)
    coef, *parameters = found if isinstance(found, tuple) else (found,)
    # NumPy's nodes keep their 64 bits, and stay shared, beside coefficients of another library.
    is_kept = not needs_jax(spec.basis) and spec.basis.kind is not Kind.JACOBI
    return (coef, *(arrays[1:] if is_kept else parameters))


def _of_polynomial(spec: TermSpec, *arrays: Array) -> tuple[Array, ...]:
    dtype = working_type(arrays[:1], arrays[1:])
    if not any(map(is_lazy, arrays)):
        return _concretely(spec, dtype, *arrays)
    samples = _concretely(spec, dtype, *(np.ones(x.shape[-1], dtype_of(x)) for x in arrays))
    rows = [Row(x.shape, x.dtype) for x in samples]
    return tuple(
        map_chunks(functools.partial(_whole, spec, dtype), arrays, [1] * len(arrays), rows)
    )


def _whole(spec: TermSpec, dtype: DType, *arrays: Array) -> list[Array]:
    """For a chunk of Dask's, each of whose results has the whole batch."""
    batch = np.broadcast_shapes(*(x.shape[:-1] for x in arrays))
    found = _concretely(spec, dtype, *arrays)
    return [namespace([x]).broadcast_to(x, (*batch, x.shape[-1])) for x in found]


def differentiated(parts: Parts, order: int) -> Parts:
    specs, coefs, parameters = [], [], []
    own_parameters = split_parameters(parts.specs, parts.parameters)
    for spec, coef, arrays in zip(parts.specs, parts.coefs, own_parameters, strict=True):
        if order and (spec.role != Role.TERM or spec.basis.kind in (Kind.FRACTIONS, Kind.PRODUCT)):
            raise TypeError(
                "deriv takes polynomials, splines and their sums, but no ratio or ProductFamily"
            )
        for _ in range(min(order, spec.basis.degree + 1)):
            if isinstance(spec.basis, Piecewise):
                spec = spec._replace(basis=spec.basis.differentiated())
                continue
            coef, *arrays = _of_polynomial(spec, coef, *arrays)
            spec = spec._replace(basis=lowered(spec.basis)) if spec.basis.degree else spec
        specs.append(spec)
        coefs.append(coef)
        parameters += arrays
    return Parts(tuple(specs), tuple(coefs), tuple(parameters))
