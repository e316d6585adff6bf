"""Scales the coefficients, and builds each problem's pencil from outer products of them.

After Robol, Vandebril and Van Dooren, "A framework for structured linearizations of matrix
polynomials in various bases" (2017). If L and R are the dual bases of phi and psi, the pencil

    [ M     L(y)^T ]
    [ R(y)  0      ]

has the determinant phi^T M psi, up to a constant. So M = p s^T + q r^T gives p s + q r, the
numerator of p / q + r / s. A polynomial is a fraction over the constant 1.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.call import Kernels
from gpulin._core.arrays import Array, DType, join_rows
from gpulin._core.powers import normalized, power, times_real
from gpulin._functions.pieces import Forms
from gpulin._pencils.frame import Frame
from gpulin._pencils.graded import Change, Graded, graded
from gpulin._pencils.joint import joint_basis
from gpulin._pencils.route import Construction, Route


class Plan(NamedTuple):
    """All that depends on the bases alone."""

    families: list[Graded]
    changes: dict[int, Change]  # from each polynomial's coefficients to its family's


def make_plan(
    kernels: Kernels,
    forms: Forms,
    route: Route,
    given: Sequence[Sequence[Array]],
    frame: Frame,
    dtype: DType,
) -> Plan:
    plan = Plan([], {})
    for family in route.families:
        members = [graded(kernels, forms[i].basis, given[i], frame, dtype) for i in family]
        joint, changes = joint_basis(kernels, members)
        plan.families.append(joint)
        plan.changes.update(zip(family, changes, strict=True))
    return plan


def _changed(coef: Array, change: Change, stretch: Array | None) -> tuple[Array, Array]:
    """The coefficients in their family's basis, as a vector and an exponent."""
    shifts = 0 if change.shifts is None else change.shifts
    if stretch is not None:
        shifts = shifts + stretch * np.arange(coef.shape[1], dtype=np.int32)
    c, e = normalized(coef, shifts)
    if change.matrix is None:
        return c, e
    if len(change.matrix) == 1:
        return jnp.matmul(c, change.matrix[0], precision=lax.Precision.HIGHEST), e
    return jnp.sum(c[..., None] * change.matrix, axis=1), e


def _inverse_norm(*vectors: Array) -> Array:
    squares = sum(jnp.sum((v * v.conj()).real, axis=1, keepdims=True) for v in vectors)
    return lax.rsqrt(jnp.where(squares == 0, 1, squares))


def _fractions(
    route: Route, plan: Plan, coefs: Sequence[Array], stretch: Array | None
) -> tuple[list[Array], list[Array]]:
    """Numerators of joint norm 1, and denominators of norm 1. Only a common factor is lost."""
    changed = {i: _changed(coefs[i], change, stretch) for i, change in plan.changes.items()}
    bottoms, parts = [], []
    for k, fraction in enumerate(route.fractions):
        if fraction.bottom is None:
            H, g = plan.families[k]
            bottom, e = g * jnp.eye(1, H.shape[2], dtype=g.dtype), 0
        else:
            bottom, e = changed[fraction.bottom]
        factor = _inverse_norm(bottom)
        bottoms.append(times_real(bottom, factor))
        parts.append([(changed[i][0], factor, changed[i][1] - e) for i in fraction.tops])
    common = functools.reduce(jnp.maximum, [e for part in parts for _, _, e in part])
    tops = [
        sum(times_real(c, factor * power(e - common, c.dtype)) for c, factor, e in part)
        for part in parts
    ]
    factor = _inverse_norm(*tops)
    return [times_real(top, factor) for top in tops], bottoms


def _pad(x: Array, before: int, after: int) -> Array:
    return jnp.pad(x, [(0, 0)] * (x.ndim - 1) + [(before, after)])


def _comrade(H: Array, c: Array) -> tuple[Array, Array]:
    """Eliminates the top member by c^T pi = 0, and reverses the order of the rest."""
    n = H.shape[1]
    H, c = H[:, ::-1, ::-1], c[:, ::-1]
    top = H[:, 0, 1:] * c[:, :1] - H[:, 0, :1] * c[:, 1:]
    first = np.arange(n)[:, None] == 0
    a = jnp.where(first, top[:, None, :], H[:, :, 1:])
    return a, jnp.where(first & first.T, c[:, :1, None], jnp.eye(n, dtype=c.dtype))


def _outer_products(
    route: Route, tops: list[Array], bottoms: list[Array]
) -> list[tuple[Array, Array]]:
    """The left and right vectors of M."""
    is_crossed = route.fractions[1].tops[0] in route.families[0]
    return [(tops[0], bottoms[1]), (tops[1], bottoms[0]) if is_crossed else (bottoms[0], tops[1])]


def _two_family(left: Array, right: Array, products: list[tuple[Array, Array]]) -> Array:
    """A, in the order that makes B = diag(0, 1, ..., 1).

    The rows are phi's top member, R from its last row up, and the rest of phi. The columns are psi
    from its top member down, and L^T.
    """
    m, n = left.shape[1], right.shape[1]
    edge = _pad(left.swapaxes(1, 2), n + 1, 0)
    a = join_rows([edge[:, m:], _pad(right[:, ::-1, ::-1], 0, m), edge[:, :m]], 1)
    for u, v in products:
        column = jnp.concatenate([u[:, m:], _pad(u[:, :m], n, 0)], axis=1)
        a = a + column[:, :, None] * _pad(v[:, ::-1], 0, m)[:, None, :]
    return a


def _strong(left: Array, right: Array, products: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Writes phi's top member through the others, so M is linear in y. In descending order."""
    m, n = left.shape[1], right.shape[1]
    if m == 0:
        return _comrade(right, sum(u * v for u, v in products))
    M: Array = sum(u[:, :, None] * v[:, None, :] for u, v in products)
    lowered = M[:, m:] / left[:, -1:, -1:]
    constant = M[:, :m] - left[:, -1, :m, None] * lowered
    linear = lowered * np.eye(m, 1, 1 - m, dtype=M.dtype)
    scale = _inverse_norm(constant.reshape(len(constant), -1), lowered[:, 0])[..., None]

    def pencil(middle: Array, L: Array, R: Array) -> Array:
        upper = join_rows([middle[:, ::-1, ::-1], L.swapaxes(1, 2)[:, ::-1, ::-1]], 2)
        return join_rows([upper, _pad(R[:, ::-1, ::-1], 0, m - 1)], 1)

    ones = [jnp.eye(k, k + 1, dtype=M.dtype)[None] for k in (m - 1, n)]
    return pencil(constant * scale, left[:, :-1, :-1], right), pencil(-linear * scale, *ones)


def _bordered(families: list[Graded], tops: list[Array], bottoms: list[Array]) -> Array:
    """Acts on (pi_i / q_i): the numerators add up to zero, and every denominator gives the same 1.

    The k top members come first, which makes B = diag(0, I) with k zeros.
    """
    k = len(families)
    ends = np.cumsum([0] + [family.H.shape[1] for family in families]).tolist()

    def placed(i: int, x: Array) -> Array:
        x = x[..., ::-1]
        lower = _pad(x[..., 1:], ends[i], ends[-1] - ends[i + 1])
        return jnp.concatenate([_pad(x[..., :1], i, k - 1 - i), lower], axis=-1)

    ones = [placed(i, bottom[:, None]) for i, bottom in enumerate(bottoms)]
    rows = [sum(placed(i, top[:, None]) for i, top in enumerate(tops))]
    rows += [ones[0] - one for one in ones[1:]]
    rows += [placed(i, family.H[:, ::-1]) for i, family in enumerate(families)]
    return join_rows(rows, 1)


def assemble(
    route: Route, plan: Plan, coefs: Sequence[Array], stretch: Array | None
) -> tuple[Array, Array]:
    """A and B, in the frame's variable. B has one row if all the problems share it."""
    tops, bottoms = _fractions(route, plan, coefs, stretch)
    duals = [family.H for family in plan.families]
    if route.construction is Construction.COMRADE:
        return _comrade(duals[0], tops[0])
    if route.construction is Construction.STRONG:
        return _strong(duals[0], duals[1], _outer_products(route, tops, bottoms))
    if route.construction is Construction.TWO_FAMILY:
        a, zeros = _two_family(duals[0], duals[1], _outer_products(route, tops, bottoms)), 1
    else:
        a, zeros = _bordered(plan.families, tops, bottoms), len(duals)
    return a, jnp.asarray(np.diag(np.arange(route.size) >= zeros)[None], a.dtype)


def descending_order(m: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of a two-family pencil in the order in which LAPACK's QZ is accurate."""
    rows = np.r_[0, m + n : n : -1, 1 : n + 1]
    return rows, np.r_[: n + 1, m + n : n : -1]
