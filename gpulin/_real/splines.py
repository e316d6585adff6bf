"""`real_roots` for a sum with splines, whose number of roots no degree bounds usefully."""

from typing import NamedTuple

import numpy as np

from gpulin._backend.launch import launch
from gpulin._bases.piecewise import Piecewise
from gpulin._core.arrays import Array, DType, Shape, are_numpy, is_known
from gpulin._functions.function import parts_of
from gpulin._functions.polynomials import Monomial
from gpulin._functions.spec import Parts, split_parameters
from gpulin._real.spline_task import SplineData, SplineTask, spline_task
from gpulin._real.task import RealAnswer

_ZERO = parts_of(Monomial(np.zeros(1, np.float32)))
# Tuned: room for the roots of most smooth series, in a small share of the samples' memory.
_SAMPLES_FOR_A_SLOT, _FEWEST_SLOTS = 16, 16


class SplineSum(NamedTuple):
    """A sum, with its piecewise terms apart from its polynomials."""

    polynomials: Parts
    terms: tuple[Piecewise, ...]
    values: tuple[Array, ...]
    nodes: tuple[Array, ...]
    dtype: DType

    @staticmethod
    def of(parts: Parts) -> "SplineSum":
        parameters = split_parameters(parts.specs, parts.parameters)
        specs, coefs, arrays, terms, values, nodes = [], [], [], [], [], []
        for spec, coef, own in zip(parts.specs, parts.coefs, parameters, strict=True):
            if isinstance(spec.basis, Piecewise):
                terms.append(spec.basis)
                values.append(coef)
                nodes += own
            else:
                specs.append(spec)
                coefs.append(coef)
                arrays += own
        polynomials = Parts(tuple(specs), tuple(coefs), tuple(arrays)) if specs else _ZERO
        dtype = parts.signature().dtype
        return SplineSum(polynomials, tuple(terms), tuple(values), tuple(nodes), dtype)

    def task(self, slots: int, value_type: DType) -> SplineTask:
        signature = self.polynomials.signature()._replace(dtype=self.dtype)
        return spline_task(signature, self.terms, slots, value_type)

    def data(self, lo: Array, hi: Array) -> SplineData:
        return SplineData(self.polynomials.coefs, self.values, self.nodes, lo, hi)


def spline_roots(
    parts: Parts,
    ends: tuple[Array, Array],
    batch: Shape,
    slots: int | None,
    value_type: DType,
    device: object,
    progress: bool,
) -> RealAnswer:
    """Without a number of slots, it guesses one, and solves again if that was too few."""
    f = SplineSum.of(parts)

    def solve(slots: int) -> RealAnswer:
        task, parameters = f.task(slots, value_type), f.polynomials.parameters
        return launch(task, f.data(*ends), batch, device, parameters=parameters, progress=progress)

    if slots is not None:
        return solve(slots)
    if not is_known(parts.arrays + ends):
        raise TypeError(
            "the number of a spline's roots is not known in advance under jit, vmap or Dask. Give "
            "at_most, which sets how many are kept. The result's total says how many there are."
        )
    guess = sum(term.nodes for term in f.terms) // _SAMPLES_FOR_A_SLOT + _FEWEST_SLOTS
    found = solve(guess)
    most = 0 if 0 in batch else int(found.total.max())
    if most > guess:
        del found
        return solve(most)
    values, error, direction = (x[..., :most] for x in found[:3])
    if are_numpy([values]):  # a view would keep the spare slots alive
        values, error, direction = values.copy(), error.copy(), direction.copy()
    return found._replace(values=values, error=error, direction=direction)
