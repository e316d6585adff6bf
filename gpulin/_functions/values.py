"""f(x), on any arrays but Dask's."""

import math

import numpy as np

from gpulin._backend.exchange import call_in_jax
from gpulin._backend.launch import launch
from gpulin._bases.basis import Kind
from gpulin._bases.piecewise import Piecewise
from gpulin._core.arrays import FLOAT64, Array, DType, are_numpy, broadcast_batches
from gpulin._functions.evaluate import evaluate
from gpulin._functions.piecewise_task import TermAtPoints, values_task
from gpulin._functions.spec import Specs, has_kind, split_parameters


def _of_piecewise(term: Piecewise, values: Array, nodes: Array, x: Array) -> Array:
    own = broadcast_batches([values.shape[:-1], nodes.shape[:-1]])
    batch = broadcast_batches([own, x.shape[:-1]])
    shape = *batch, x.shape[-1]
    if math.prod(own) == 1:  # one row takes all the points, so the spline is built once
        batch, x = own, x.ravel()
    task = values_task(term, values.dtype, x.shape[-1])
    return launch(task, TermAtPoints(values, nodes, x), batch, "cpu").f.reshape(shape)


def values_at(specs: Specs, dtype: DType, *arrays: Array) -> list[Array]:
    """From the coefficients, the bases' arrays and the points."""
    coefs, parameters, x = arrays[: len(specs)], arrays[len(specs) : -1], arrays[-1]
    if not are_numpy(arrays) or not has_kind(specs, Kind.PIECEWISE):
        return [call_in_jax(evaluate, (specs, dtype), coefs, parameters, x)]
    # Series come in many lengths, and JAX would compile for a second for each.
    total = np.zeros(x.shape[-1])
    for spec, coef, own in zip(specs, coefs, split_parameters(specs, parameters), strict=True):
        if isinstance(spec.basis, Piecewise):
            term = _of_piecewise(spec.basis, coef, own[0], x)
        elif not own and not spec.basis.degree:
            term = coef
        else:
            term = call_in_jax(evaluate, ((spec,), FLOAT64), [coef.astype(FLOAT64)], own, x)
        with np.errstate(all="ignore"):
            total = total + term
    return [total.astype(dtype, copy=False)]
