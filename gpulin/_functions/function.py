"""Unevaluated sums of polynomials and ratios, and their arithmetic."""

import functools
import math
import numbers
import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np

from gpulin._backend.call import Row
from gpulin._backend.lazy import map_chunks
from gpulin._bases.basis import Kind
from gpulin._bases.recurrence import Monomial
from gpulin._core.arrays import (
    Array,
    Shape,
    as_array,
    bits_of,
    broadcast_batches,
    is_lazy,
    namespace,
    number_type,
    read_only,
    snapshot,
    standard_promotion,
    working_type,
)
from gpulin._core.frozen import Frozen
from gpulin._core.labels import Axis, Labels, aligned, axes_of, check_constant
from gpulin._core.limits import check_terms
from gpulin._core.picking import Picker
from gpulin._core.times import Clock
from gpulin._functions.derivative import differentiated
from gpulin._functions.ratios import as_ratios, specs_as_ratios
from gpulin._functions.rules import check_ratio, check_sum, common_clock
from gpulin._functions.spec import (
    Parts,
    Role,
    Specs,
    TermSpec,
    has_kind,
    nominal_degree,
    split_parameters,
)
from gpulin._functions.values import values_at

_CONSTANT = TermSpec(Monomial(0), Role.TERM, 0, True)


class _Outline(NamedTuple):
    """What adding to a sum must check, so that a term costs the same however many came before."""

    specs: Specs  # at least one of each role, kind of basis and matrix size, constant or not
    arrays: tuple[Array, ...]  # at least one of each type and batch shape
    terms: int

    @staticmethod
    def of(specs: Specs, arrays: tuple[Array, ...], terms: int) -> "_Outline":
        return _Outline(
            tuple(
                {(f.role, f.basis.kind, f.matrix, f.basis.degree > 0): f for f in specs}.values()
            ),
            tuple({(type(x), x.shape[:-1]): x for x in arrays}.values()),
            terms,
        )


class Function(Frozen):
    """A batch of sums of polynomials and ratios. Every polynomial is one too.

    Build one with `f + g`, `f - g`, `-f`, `c * f`, `f / c`, `f + c` and `p / q`, where c is a
    number or an array `[...]` with one constant for each problem. Each term stays in its own basis,
    and the batch shapes broadcast. A numerator or a denominator must be one polynomial, so write
    `(p + q) / r` as `p / r + q / r`. Functions cannot be multiplied by each other.

    Example:
        >>> x = gl.Monomial([0, 1])
        >>> f = x - np.array([4, 9]) / x  # x - 4/x and x - 9/x
        >>> f.shape, f.degree
        ((2,), 2)
        >>> f([1, 2])
        array([[-3. ,  0. ],
               [-8. , -2.5]])
    """

    __array_ufunc__ = None  # or `array * f` would be an array of objects
    __array_priority__ = 1000
    __pandas_priority__ = 5000  # above a DataFrame's, or `series - f` would be a Series of objects
    __iter__ = None  # or Python would iterate by indexing, and NumPy would take this for a sequence

    # Stored pickles hold these three names. Other layers use parts_of().
    _forms: Specs
    _coefs: tuple[Array, ...]
    _given: tuple[Array, ...]
    _clock: Clock | None = None
    # These do not pass through `jit`, which would else compile anew for each table.
    _labels: Labels = ()
    _along: Axis | None = None  # the axis of a spline's samples
    _unflattened = False
    _known_outline: _Outline | None = None

    def __init__(self) -> None:
        raise TypeError("build a Function from polynomials, as in Monomial(a) - Chebyshev(b)")

    @property
    def _outline(self) -> _Outline:
        if self._known_outline is not None:
            return self._known_outline
        terms = sum(spec.role != Role.DENOMINATOR for spec in self._forms)
        return _Outline(self._forms, self._coefs + self._given, terms)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_known_outline"}

    @property
    def shape(self) -> Shape:
        """The shape of the batch, which is () for a single problem."""
        return broadcast_batches([x.shape[:-1] for x in self._coefs + self._given])

    @property
    def degree(self) -> int:
        """The degree of the numerator, with the sum put over the product of its denominators.

        It follows from the shapes alone, so leading coefficients that are zero do not lower it.
        With a spline, it is the degree of each piece.
        """
        return nominal_degree(specs_as_ratios(self._forms))

    def _with(self, specs: Specs, arrays: Iterable[Array], labels: Labels) -> Self:
        """A function of this class and on this clock, from its coefficients and parameters."""
        listed = tuple(arrays)
        return self._make(
            _forms=specs,
            _coefs=listed[: len(specs)],
            _given=listed[len(specs) :],
            _labels=labels,
            _clock=self._clock,
            _along=self._along,
        )

    def __getitem__(self, index: Any) -> Self:
        """Picks from the batch, as NumPy does.

        Args:
            index: Integers, slices, masks or arrays of integers, for the axes of the batch.

        Returns:
            The functions of those problems alone.
        """
        pick, arrays = Picker(index, self.shape, self._labels), self._coefs + self._given
        picked = [pick.unless_shared(x) for x in arrays]
        if all(x.ndim == 1 for x in picked):  # one array must have the batch
            picked[0] = read_only(pick(arrays[0], 1))
        return self._with(self._forms, picked, pick.picked_labels())

    def deriv(self, m: int = 1) -> "Function":
        """Differentiates polynomials, splines and their sums, each term in its own kind of basis.

        The extrema of f are `real_roots(f.deriv())`, with the direction -1 at a maximum. If the
        nodes are time stamps, the derivative is per second.

        Args:
            m: How many times to differentiate.

        Returns:
            A function with the same batch.
        """
        if isinstance(m, bool) or not hasattr(m, "__index__") or m < 0:
            raise ValueError(f"m must be an integer that is not negative, not {m!r}")
        parts = differentiated(given_parts(self), operator.index(m))
        is_alike = all(
            spec.basis.label == own.basis.label
            for spec, own in zip(parts.specs, self._forms, strict=True)
        )
        like = self if is_alike else Function._make(_clock=self._clock, _along=self._along)
        return like._with(parts.specs, map(read_only, parts.arrays), self._labels)

    def __call__(self, x: object) -> Array:
        """Evaluates each function of the batch.

        Args:
            x: One number, or points `[..., p]` whose leading axes broadcast with the batch.

        Returns:
            The values, as `[..., p]`, or `[..., p, m, m]` for a matrix polynomial. For one number
            there is no axis p.
        """
        axes = axes_of(x)[:-1]
        points = self._clock.read(x, "x") if self._clock else x
        points = snapshot(as_array(points, "x"))
        if points.ndim == 0:
            values = self._at(points[None])
            return values[..., 0, :, :] if self._forms[0].matrix else values[..., 0][()]
        return self._at(aligned(self._labels, self.shape, axes, points.shape[:-1]).moved(points))

    def _at(self, points: Array) -> Array:
        broadcast_batches([self.shape, points.shape[:-1]])
        dtype = working_type(self._coefs, (*self._given, points))
        if dtype.kind == "c" and has_kind(self._forms, Kind.PIECEWISE):
            raise TypeError("a sum with a spline must be real, and so must its points")
        arrays = *self._coefs, *self._given, points
        if not any(map(is_lazy, arrays)):
            return values_at(self._forms, dtype, *arrays)[0]
        m = self._forms[0].matrix
        out = Row((points.shape[-1], *[m] * (2 if m else 0)), dtype)
        return map_chunks(
            functools.partial(values_at, self._forms, dtype), arrays, [1] * len(arrays), [out]
        )[0]

    def __repr__(self) -> str:
        def name(spec: TermSpec) -> str:
            is_counted = spec.basis.kind in (Kind.PIECEWISE, Kind.FRACTIONS)
            size = spec.basis.node_count if is_counted else spec.basis.degree
            return f"{spec.basis.label}({size})"

        terms = [
            name(spec) + (f" / {name(self._forms[i - 1])}" if spec.role == Role.NUMERATOR else "")
            for i, spec in enumerate(self._forms)
            if spec.role != Role.DENOMINATOR
        ]
        has_arrays = all(hasattr(x, "shape") for x in self._coefs + self._given)
        size = f", {m} x {m}" if (m := self._forms[0].matrix) else ""
        return f"<{' + '.join(terms)}{size}" + (f", batch {self.shape}>" if has_arrays else ">")

    # Every leaf gets the batch shape, or vmap would slice a shared domain as if it were a batch.
    def _flatten(self) -> tuple[Any, Any]:
        leaves = self._coefs + self._given
        if not self._unflattened:
            batch = self.shape
            leaves = tuple(
                x if x.shape[:-1] == batch else namespace([x]).broadcast_to(x, batch + x.shape[-1:])
                for x in leaves
            )
        return leaves, (self._forms, self._clock)

    @classmethod
    def _unflatten(cls, static: Any, children: Any) -> Self:
        specs, clock = static
        coefs, given = tuple(children[: len(specs)]), tuple(children[len(specs) :])
        return cls._make(_forms=specs, _coefs=coefs, _given=given, _clock=clock, _unflattened=True)

    def _constant(self, c: object) -> "Function":
        """A Python number takes this function's precision."""
        array = snapshot(as_array(c, "a constant"))
        if isinstance(c, numbers.Number) and not isinstance(c, np.generic):
            bits = bits_of(working_type(self._coefs))
            array = array.astype(number_type(bits, array.dtype.kind == "c"))
        coefs, axes = (array[..., None],), axes_of(c)
        if axes and self._along:
            check_constant(axes, self._labels, self._along)
        return Function._make(_forms=(_CONSTANT,), _coefs=coefs, _given=(), _labels=axes)

    def _lift(self, other: object) -> "Function":
        """The other operand as a function, which has this one's order and the labels of both."""
        if callable(other) and not isinstance(other, Function):
            raise TypeError(f"convert the {type(other).__name__} with gpulin.asfunction first")
        f = other if isinstance(other, Function) else self._constant(other)
        if not self._labels or not f._labels:
            return f
        alignment = aligned(self._labels, self.shape, f._labels, f.shape)
        return f._with(f._forms, map(alignment.moved, f._coefs + f._given), alignment.labels)

    def _with_numerators(self, change: Callable[[Array], Array], labels: Labels = ()) -> Self:
        coefs = [
            coef if spec.role == Role.DENOMINATOR else read_only(change(coef))
            for spec, coef in zip(self._forms, self._coefs, strict=True)
        ]
        return self._with(self._forms, (*coefs, *self._given), labels or self._labels)

    def _scaled(self, operation: Callable[[Array, Array], Array], c: object) -> Self:
        constant = self._lift(c)
        (factor,) = constant._coefs
        broadcast_batches([self.shape, constant.shape])

        def change(coef: Array) -> Array:
            xp = namespace([coef, factor])
            # A result that is not finite gets its status later.
            with np.errstate(all="ignore"), standard_promotion():
                return operation(xp.asarray(coef), xp.asarray(factor))

        def change_samples(coef: Array) -> Array:
            """A gap must put no NaN into the factor's gradient, and a new NaN is no gap."""
            xp = namespace([coef, factor])
            is_gap = xp.isnan(xp.asarray(coef))
            changed = change(xp.where(is_gap, 0, coef))
            return xp.where(is_gap, np.nan, xp.where(xp.isnan(changed), np.inf, changed))

        is_piecewise = has_kind(self._forms, Kind.PIECEWISE)
        return self._with_numerators(change_samples if is_piecewise else change, constant._labels)

    def __neg__(self) -> Self:
        return self._with_numerators(operator.neg)

    def __pos__(self) -> Self:
        return self

    def __add__(self, other: object) -> "Function":
        other = self._lift(other)
        return _sum(self, other, other._labels or self._labels)

    def __radd__(self, other: object) -> "Function":
        other = self._lift(other)
        return _sum(other, self, other._labels or self._labels)

    def __sub__(self, other: object) -> "Function":
        other = self._lift(other)
        return _sum(self, -other, other._labels or self._labels)

    def __rsub__(self, other: object) -> "Function":
        other = self._lift(other)
        return _sum(other, -self, other._labels or self._labels)

    def __mul__(self, other: object) -> Self:
        if callable(other):
            raise TypeError(
                "functions cannot be multiplied. The roots of f * g are those of f and those of g, "
                "and p * s = r * q can be written as p / q - r / s."
            )
        return self._scaled(operator.mul, other)

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> "Function":
        if not callable(other):
            return self._scaled(operator.truediv, other)
        below = self._lift(other)
        return _ratio(self, below, below._labels or self._labels)

    def __rtruediv__(self, other: object) -> "Function":
        above = self._lift(other)
        return _ratio(above, self, above._labels or self._labels)

    def __pow__(self, other: object) -> NoReturn:
        raise TypeError(
            "a function has no powers. The roots of f ** k are those of f, k times each."
        )


def given_parts(f: Function) -> Parts:
    return Parts(f._forms, f._coefs, f._given)


def parts_of(f: Function) -> Parts:
    """As the solvers take them."""
    parts = given_parts(f)
    return as_ratios(parts) if has_kind(parts.specs, Kind.FRACTIONS) else parts


def polynomial_parts(f: object, caller: str) -> Parts:
    """For a call that takes no spline."""
    parts = parts_of(require_function(f))
    if has_kind(parts.specs, Kind.PIECEWISE):
        raise TypeError(
            f"{caller} takes no spline, which is defined only on the real line between its nodes. "
            "Use gpulin.real_roots."
        )
    return parts


def labels_of(f: Function) -> Labels:
    return f._labels


def clock_of(f: Function) -> Clock | None:
    return f._clock


def from_parts(parts: Parts) -> Function:
    return Function._make(_forms=parts.specs, _coefs=parts.coefs, _given=parts.parameters)


def _sum(first: Function, second: Function, labels: Labels) -> Function:
    ours, theirs = first._outline, second._outline
    outline = _Outline.of(
        ours.specs + theirs.specs, ours.arrays + theirs.arrays, ours.terms + theirs.terms
    )
    clock = None
    if first._clock or second._clock:
        clock = common_clock((first._clock, ours.specs), (second._clock, theirs.specs))
        first, second = _on_clock(first, clock), _on_clock(second, clock)
    specs, along = first._forms + second._forms, first._along or second._along
    return _joined(specs, first, second, outline, _labels=labels, _clock=clock, _along=along)


def _on_clock(f: Function, clock: Clock) -> Function:
    if f._clock is None or f._clock.origin == clock.origin:
        return f
    nodes = (
        clock.taken_from(f._clock, x) if spec.basis.kind is Kind.PIECEWISE else x
        for spec, arrays in zip(f._forms, split_parameters(f._forms, f._given), strict=True)
        for x in arrays
    )
    return f._with(f._forms, (*f._coefs, *nodes), f._labels)


def _ratio(above: Function, below: Function, labels: Labels) -> Function:
    check_ratio(above._forms, below._forms)
    specs = (
        below._forms[0]._replace(role=Role.DENOMINATOR),
        above._forms[0]._replace(role=Role.NUMERATOR),
    )
    arrays = below._outline.arrays + above._outline.arrays
    return _joined(specs, below, above, _Outline.of(specs, arrays, 1), _labels=labels)


def _joined(
    specs: Specs, first: Function, second: Function, outline: _Outline, **extras: object
) -> Function:
    check_terms(outline.terms)
    check_sum(outline.specs)
    check_combination(outline.arrays)
    coefs, parameters = first._coefs + second._coefs, first._given + second._given
    return Function._make(
        _forms=specs, _coefs=coefs, _given=parameters, _known_outline=outline, **extras
    )


def check_combination(arrays: tuple[Array, ...]) -> None:
    namespace(arrays)
    broadcast_batches([x.shape[:-1] for x in arrays])


def is_shared(parameters: tuple[Array, ...]) -> bool:
    return all(math.prod(x.shape[:-1]) == 1 for x in parameters)


def require_function(f: object) -> Function:
    if isinstance(f, Function):
        return f
    raise TypeError(
        f"expected a polynomial or a sum, not {type(f).__name__}. Name the basis, as in "
        "gpulin.Monomial(coef) with ascending coefficients, or use gpulin.asfunction."
    )
