"""The dual of a basis, on any kind of array. gpulin/_bases/duals.py has the formulas."""

import functools

import jax
import numpy as np

from gpulin._backend.call import Row
from gpulin._backend.exchange import call_in_jax
from gpulin._backend.lazy import map_chunks
from gpulin._bases.basis import Basis
from gpulin._bases.duals import dual_rows
from gpulin._core.arrays import (
    FLOAT64,
    Array,
    DType,
    are_numpy,
    broadcast_batches,
    is_lazy,
    namespace,
    standard_promotion,
    working_type,
)
from gpulin._core.limits import check_pencil_size


def _matrices(basis: Basis, dtype: DType, *parameters: Array) -> tuple[Array, ...]:
    xp = namespace(parameters)
    shape = *broadcast_batches([x.shape[:-1] for x in parameters]), basis.degree, basis.count
    if not basis.degree:
        return xp.zeros(shape, dtype), xp.zeros(shape, dtype)
    with np.errstate(all="ignore"):  # a bad value becomes NaN
        rows = dual_rows(basis, [x.astype(dtype) for x in parameters])
        A, B = (xp.broadcast_to(x, shape).astype(dtype) for x in (rows.A, rows.B))
        is_good = xp.isfinite(A).all(axis=(-2, -1)) & rows.is_minimal.all(axis=-1)
        # Adding 0 removes the signs of zeros.
        return tuple(xp.where(is_good[..., None, None], x + 0, np.nan) for x in (A, B))


_compiled = jax.jit(standard_promotion()(_matrices), static_argnums=(0, 1))


def _concretely(basis: Basis, dtype: DType, *parameters: Array) -> tuple[Array, ...]:
    if are_numpy(parameters):
        return _matrices(basis, dtype, *parameters)
    return tuple(call_in_jax(_compiled, (basis, dtype), *parameters))


def dual_of(basis: Basis, parameters: tuple[Array, ...]) -> tuple[Array, Array]:
    check_pencil_size(basis.degree, "A dual basis has as many rows as the basis's degree.")
    dtype = working_type(parameters) if parameters else FLOAT64
    solve = functools.partial(_concretely, basis, dtype)
    if any(map(is_lazy, parameters)):
        out = Row((basis.degree, basis.count), dtype)
        A, B = map_chunks(solve, parameters, [1] * len(parameters), [out, out])
    else:
        A, B = solve(*parameters)
    return A, B
