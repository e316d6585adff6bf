"""Bases without coefficients, and the polynomials over their products."""

import math
import operator
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gpulin._bases.basis import Basis
from gpulin._bases.product import Product
from gpulin._bases.recurrence import Monomial
from gpulin._core.arrays import Array, as_array, namespace, snapshot, standard_promotion
from gpulin._core.frozen import Frozen
from gpulin._core.labels import Labels, axes_of, same_labels
from gpulin._core.limits import check_degree
from gpulin._core.opaque import opaque
from gpulin._functions.dual import dual_of
from gpulin._functions.function import Function, check_combination, is_shared
from gpulin._functions.spec import Role, TermSpec


class Family(Frozen):
    """A basis with its nodes or its domain, but with no coefficients.

    Get one from a polynomial, as `f.basis`, or from its class, as `Chebyshev.basis(degree)`. It
    is a side of a `ProductFamily`, and its `dual` is a block for a pencil of your own.

    Example:
        >>> gl.Chebyshev([1, 2, 3], domain=(0, 4)).basis
        Chebyshev.basis(2)
        >>> gl.Lagrange.basis(nodes=[0, 1, 2, 3]).degree
        3
    """

    _basis: Basis
    _given: tuple[Array, ...]
    _labels: Labels = ()

    @property
    def degree(self) -> int:
        """The highest degree of a member. The basis has one member more than this."""
        return self._basis.degree

    def dual(self) -> tuple[Array, Array]:
        """The dual basis: A and B with `(A - x B) @ members(x) = 0`.

        The members are in the order of the coefficients, and x is your own variable, whatever the
        domain. B has full row rank, and so has A - x B at every x. The rows are cleared of
        denominators and scaled by powers of two, so that small integers as nodes, domains and
        parameters give an exact result.

        Returns:
            A and B, each `[..., degree, degree + 1]`. Their batch, precision and kind of array are
            those of the nodes, the domain and the parameters. A basis that has none of these gives
            NumPy's float64. A problem is all NaN if it has no such basis, as with repeated Lagrange
            nodes, or if the entries of a row span more than the number type can hold.

        Example:
            >>> A, B = gl.Chebyshev.basis(2, domain=(0, 4)).dual()
            >>> A
            array([[2., 2., 0.],
                   [1., 2., 1.]])
            >>> B
            array([[1., 0., 0.],
                   [0., 1., 0.]])
            >>> (A - 3 * B) @ gl.Chebyshev(np.eye(3), domain=(0, 4))(3)
            array([0., 0.])
        """
        return dual_of(self._basis, self._given)

    def _flatten(self) -> tuple[Any, Any]:
        return self._given, self._basis

    @classmethod
    def _unflatten(cls, static: Any, children: Any) -> Self:
        return cls._make(_basis=static, _given=tuple(children))

    def __repr__(self) -> str:
        return f"{self._basis.label}.basis({self.degree})"


class BasisOf:
    """On a polynomial, its Family. On a class, the function that makes one."""

    @opaque
    def __get__(self, f: Function | None, owner: Any) -> Any:
        if f is not None:
            labels = () if is_shared(f._given) else f._labels
            return Family._make(_basis=f._forms[0].basis, _given=f._given, _labels=labels)

        @opaque
        def basis(degree: int | None = None, **options: Any) -> Family:
            """The basis of this class, without coefficients. On a polynomial, `f.basis` is its own.

            Args:
                degree: The highest degree of a member. It may be left out if `nodes` is given.
                **options: The constructor's keywords, such as `domain` or `nodes`.

            Returns:
                A `Family`, which `ProductFamily` takes.
            """
            if degree is None and "counts" in options:
                degree = sum(options["counts"]) - 1
            elif degree is None and hasattr(owner, "nodes") and np.ndim(options.get("nodes", 0)):
                degree = np.shape(options["nodes"])[-1] - owner._nodes_beyond_degree
            elif degree is None:
                raise TypeError(f"{owner.__name__}.basis needs a degree")
            if operator.index(degree) < 0:
                raise ValueError(f"degree must not be negative, and is {degree}")
            check_degree(degree)
            return owner(np.zeros(degree + 1), **options).basis

        return basis


def _side(bases: object, name: str) -> list[Family]:
    found: list[Any] = list(bases) if isinstance(bases, Sequence) else [bases]
    if not found or not all(isinstance(basis, Family) for basis in found):
        raise TypeError(
            f"{name} must be a basis or a sequence of bases, such as f.basis or Chebyshev.basis(3)"
        )
    return found


class ProductFamily(Function):
    """A polynomial whose coefficients multiply the products of two bases.

    With the members of each side written as a column, it is::

        P(x) = (left(x) ⊗ I)^T (M0 + x M1) (right(x) ⊗ I)

    P is an m x m matrix polynomial, for `polyeig`. If m is 1 it is a scalar, which `roots` takes.

    Args:
        M0: `[..., l m, r m]`, where the sides have l and r members. Leading axes are the batch.
        M1: `[..., l m, r m]`, or None for no term in x.
        left: A basis, such as `f.basis` or `Chebyshev.basis(3)`, or a sequence of bases, which
            stands for their Kronecker product.
        right: The other side, in the same form.

    Example:
        Where the product of two polynomials equals 6, without multiplying them out:

        >>> p, q = gl.Monomial([1, 1]), gl.Bernstein([2, 3])  # 1 + x and 2 + x
        >>> product = gl.ProductFamily(np.outer(p.coef, q.coef), left=p.basis, right=q.basis)
        >>> gl.roots(product - 6).real_in().values.round(4)
        array([-4.,  1.])
    """

    def __init__(self, M0: object, M1: object = None, *, left: object, right: object) -> None:
        sides = _side(left, "left"), _side(right, "right")
        rows, columns = (math.prod(family._basis.count for family in side) for side in sides)
        parts = [as_array(x, name) for x, name in [(M0, "M0"), (M1, "M1")][: 1 + (M1 is not None)]]
        m = parts[0].shape[-2] // rows if parts[0].ndim > 1 else 0
        if not m or any(x.shape[-2:] != (rows * m, columns * m) for x in parts):
            raise ValueError(
                f"M0 and M1 must have the shape [..., {rows} m, {columns} m], for the members of "
                f"left and right, not {' and '.join(str(x.shape) for x in parts)}"
            )
        families = sides[0] + sides[1] + [Family._unflatten(Monomial(1), ())] * (M1 is not None)
        parameters = tuple(x for family in families for x in family._given)
        check_combination(
            (*(x.reshape(*x.shape[:-2], rows * m * columns * m) for x in parts), *parameters)
        )
        axes = same_labels("M0 and M1", axes_of(M0), axes_of(M1))[:-2]
        labels = same_labels("M0 and the bases", axes, *(family._labels for family in families))
        basis = Product(
            sum(family.degree for family in families),
            tuple(family._basis for family in families),
            tuple(len(family._given) for family in families),
            *map(len, sides),
        )
        check_degree(basis.degree)
        xp = namespace(parts)
        with standard_promotion():
            stacked = xp.stack(xp.broadcast_arrays(*map(xp.asarray, parts)), -1)
        batch = stacked.shape[:-3]
        blocks = xp.moveaxis(
            stacked.reshape(*batch, rows, m, columns, m, len(parts)), (-4, -2), (-2, -1)
        )
        spec = TermSpec(basis, Role.TERM, len(parameters), is_shared(parameters), m if m > 1 else 0)
        coef = snapshot(blocks.reshape(*batch, spec.length))
        vars(self).update(_forms=(spec,), _coefs=(coef,), _given=parameters, _labels=labels)
