"""The base classes and the checks of arguments that the constructors in polynomials.py share."""

from typing import ClassVar, NamedTuple

import numpy as np

from gpulin._bases.basis import Basis
from gpulin._core.arrays import Array, as_array, namespace, snapshot
from gpulin._core.limits import check_degree
from gpulin._functions.evaluate import matrices
from gpulin._functions.family import BasisOf
from gpulin._functions.function import Function, check_combination, is_shared
from gpulin._functions.spec import Role, TermSpec


class Coefficients(NamedTuple):
    array: Array
    matrix: int  # as in TermSpec


def checked_coefficients(
    data: object, matrix: bool, name: str = "coef"
) -> tuple[Coefficients, int]:
    """The array and its degree."""
    if matrix not in (True, False):
        raise TypeError(f"matrix must be True or False, not {matrix!r}")
    x = as_array(data, name)
    if matrix:
        if x.ndim < 3 or x.shape[-1] != x.shape[-2] or 0 in x.shape[-3:]:
            raise ValueError(
                f"with matrix=True, {name} must have shape [..., k, m, m], not {x.shape}"
            )
        *batch, k, m, _ = x.shape
        check_degree(k - 1)
        return Coefficients(x.reshape(*batch, k * m * m), m), k - 1
    if x.ndim == 0 or x.shape[-1] == 0:
        raise ValueError(f"{name} must have shape [..., k] with k >= 1, not {x.shape}")
    check_degree(x.shape[-1] - 1)
    return Coefficients(x, 0), x.shape[-1] - 1


def checked_vector(data: object, name: str, length: int, meaning: str) -> Array:
    x = as_array(data, name)
    if x.shape[-1:] != (length,):
        raise ValueError(f"{name} must have shape [..., {length}] ({meaning}), not {x.shape}")
    return x


def checked_domain(data: object) -> Array:
    if type(data) is tuple and {*map(type, data)} == {int} and data in ((-1, 1), (0, 1)):
        return np.array(data, float)  # a default, which needs no checks
    return checked_vector(data, "domain", 2, "its two ends")


def checked_scalar(data: object, name: str) -> Array:
    return as_array(data, name)[..., None]


def checked_sequence(data: object, name: str, length: int) -> Array:
    x = as_array(data, name)
    if x.ndim == 0:
        return namespace([x]).broadcast_to(x, (length,))
    if x.shape[-1] < length:
        raise ValueError(
            f"{name} must be a number or have at least {length} entries on its last axis "
            f"(one for each step of the recurrence), not shape {x.shape}"
        )
    return x[..., :length]


class OneBasis(Function):
    basis = BasisOf()
    # Whether member j has degree j, so that zeros can pad the coefficients. Each class must say.
    _is_graded: ClassVar[bool]

    def _build(self, basis: Basis, coef: Coefficients, *parameters: Array) -> None:
        check_combination((coef.array, *parameters))
        vars(self).update(
            _forms=(
                TermSpec(basis, Role.TERM, len(parameters), is_shared(parameters), coef.matrix),
            ),
            _coefs=(snapshot(coef.array),),
            _given=tuple(map(snapshot, parameters)),
        )

    @property
    def coef(self) -> Array:
        """The coefficients, values or data that were given, as `[..., k]` or `[..., k, m, m]`."""
        return matrices(self._forms, self._coefs)[0] if self._forms[0].matrix else self._coefs[0]


class OnDomain(OneBasis):
    @property
    def domain(self) -> Array:
        """The two ends of the domain, as `[..., 2]`."""
        return self._given[0]


class OnNodes(OneBasis):
    _nodes_beyond_degree: ClassVar[int]  # with which the nodes imply a degree

    @property
    def nodes(self) -> Array:
        """The nodes that were given, along the last axis."""
        return self._given[0]
