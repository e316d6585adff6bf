"""The base classes and the checks of arguments that the constructors in polynomials.py share."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from gpulin._bases.basis import Basis
from gpulin._core.arrays import Array, as_array, broadcast_batches, namespace, snapshot
from gpulin._core.labels import (
    Axis,
    Labels,
    aligned,
    axes_of,
    axes_of_stack,
    check_last_axes,
)
from gpulin._core.limits import check_degree
from gpulin._functions.evaluate import matrices
from gpulin._functions.family import BasisOf
from gpulin._functions.function import Function, check_combination, is_shared
from gpulin._functions.spec import Role, TermSpec


class Argument(NamedTuple):
    """An array [..., k] of a constructor's, with what pandas or xarray said of its axes."""

    array: Array
    axes: Labels = ()
    name: str = ""
    matrix: int = 0  # as in TermSpec

    @staticmethod
    def of(data: object, name: str) -> "Argument":
        return Argument(as_array(data, name), axes_of_stack(data, name), name)


def checked_coefficients(data: object, matrix: bool, name: str = "coef") -> tuple[Argument, int]:
    """The array and its degree."""
    if matrix not in (True, False):
        raise TypeError(f"matrix must be True or False, not {matrix!r}")
    given = Argument.of(data, name)
    x = given.array
    if matrix:
        if x.ndim < 3 or x.shape[-1] != x.shape[-2] or 0 in x.shape[-3:]:
            raise ValueError(
                f"with matrix=True, {name} must have shape [..., k, m, m], not {x.shape}"
            )
        *batch, k, m, _ = x.shape
        check_degree(k - 1)
        return Argument(x.reshape(*batch, k * m * m), given.axes[:-2], name, m), k - 1
    if x.ndim == 0 or x.shape[-1] == 0:
        raise ValueError(f"{name} must have shape [..., k] with k >= 1, not {x.shape}")
    check_degree(x.shape[-1] - 1)
    return given, x.shape[-1] - 1


def reversed_coefficients(coef: Argument) -> Argument:
    x, entries = coef.array, max(coef.matrix, 1) ** 2
    order = np.arange(x.shape[-1]).reshape(-1, entries)[::-1].ravel()
    return coef._replace(array=x[..., order])


def checked_vector(data: object, name: str, length: int, meaning: str) -> Argument:
    given = Argument.of(data, name)
    if (shape := given.array.shape)[-1:] != (length,):
        raise ValueError(f"{name} must have shape [..., {length}] ({meaning}), not {shape}")
    return given


def checked_domain(data: object) -> Argument:
    if type(data) is tuple and {*map(type, data)} == {int} and data in ((-1, 1), (0, 1)):
        return Argument(np.array(data, float))  # a default, which needs no checks
    if isinstance(data, list | tuple) and any(map(axes_of, data)):
        raise ValueError(
            "domain has its two ends along its last axis, and not as two columns. For columns lo "
            'and hi, pass frame[["lo", "hi"]].'
        )
    return checked_vector(data, "domain", 2, "its two ends")


def checked_scalar(data: object, name: str) -> Argument:
    x, axes, *_ = Argument.of(data, name)
    return Argument(x[..., None], axes and (*axes, Axis()), name)


def checked_sequence(data: object, name: str, length: int) -> Argument:
    x, axes, *_ = Argument.of(data, name)
    if x.ndim == 0:
        return Argument(namespace([x]).broadcast_to(x, (length,)))
    if x.shape[-1] < length:
        raise ValueError(
            f"{name} must be a number or have at least {length} entries on its last axis "
            f"(one for each step of the recurrence), not shape {x.shape}"
        )
    return Argument(x[..., :length], axes and (*axes[:-1], Axis()), name)


def one_term(basis: Basis, coef: Argument, *others: Argument) -> dict[str, Any]:
    """The fields of a Function that has one term. The other arguments are its parameters."""
    labels, arrays = coef.axes[:-1], [coef.array]
    for x, axes, name, _ in others:
        if axes:
            check_last_axes(coef.axes, axes, name)
            batch = broadcast_batches([array.shape[:-1] for array in arrays])
            alignment = aligned(labels, batch, axes[:-1], x.shape[:-1])
            labels, x = alignment.labels, alignment.moved(x)
        arrays.append(x)
    check_combination(tuple(arrays))
    parameters = tuple(map(snapshot, arrays[1:]))
    return {
        "_forms": (TermSpec(basis, Role.TERM, len(others), is_shared(parameters), coef.matrix),),
        "_coefs": (snapshot(coef.array),),
        "_given": parameters,
        "_labels": labels,
    }


class OneBasis(Function):
    basis = BasisOf()
    # Whether member j has degree j, so that zeros can pad the coefficients. Each class must say.
    _is_graded: ClassVar[bool]

    def _build(self, basis: Basis, coef: Argument, *parameters: Argument) -> None:
        vars(self).update(one_term(basis, coef, *parameters))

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
