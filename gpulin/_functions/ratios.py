"""Writes partial fractions as the solvers take them, with one ratio for each pole."""

import functools
from collections.abc import Sequence

import numpy as np

from gpulin._bases.basis import Kind
from gpulin._bases.recurrence import Monomial, Newton
from gpulin._core.arrays import Array, dtype_of, namespace, real_type
from gpulin._core.tensors import is_torch
from gpulin._functions.spec import Parts, Role, Specs, TermSpec, split_parameters

_RESIDUE = TermSpec(Monomial(0), Role.NUMERATOR, 0, True)


@functools.lru_cache(maxsize=256)
def specs_as_ratios(specs: Specs) -> Specs:
    """Newton's form keeps a pole as a node, and so in its own precision."""
    return tuple(
        part
        for spec in specs
        for part in (
            (TermSpec(Newton(1), Role.DENOMINATOR, 1, spec.shared), _RESIDUE) * spec.basis.count
            if spec.basis.kind is Kind.FRACTIONS
            else (spec,)
        )
    )


def _columns(x: Array) -> Sequence[Array]:
    """One split has one derivative, where slices would each have their own."""
    xp = namespace([x])
    if is_torch(x):
        return x.split(1, -1)
    if hasattr(xp, "split"):
        return xp.split(x, x.shape[-1], axis=-1)
    return [x[..., k : k + 1] for k in range(x.shape[-1])]


def as_ratios(parts: Parts) -> Parts:
    coefs: list[Array] = []
    parameters: list[Array] = []
    own_parameters = split_parameters(parts.specs, parts.parameters)
    for spec, coef, arrays in zip(parts.specs, parts.coefs, own_parameters, strict=True):
        if spec.basis.kind is Kind.FRACTIONS:
            factor = np.array([0, 1], real_type(dtype_of(coef)))  # x - pole
            coefs += [x for residue in _columns(coef) for x in (factor, residue)]
            parameters += _columns(arrays[0])
        else:
            coefs.append(coef)
            parameters += arrays
    return Parts(specs_as_ratios(parts.specs), tuple(coefs), tuple(parameters))
