"""A sum of matrix polynomials as it was given, and the test of its eigenvalues."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._backend import trial
from gpulin._backend.call import Kernels, Row, Step
from gpulin._core.arrays import Array, DType, complex_type, join_rows, real_type
from gpulin._core.powers import NOTHING, exponent, magnitude, scaled, times_real
from gpulin._core.scaled import Scaled, aligned
from gpulin._functions.evaluate import members
from gpulin._functions.spec import Specs
from gpulin._pencils.series import by_matrix, lifted, lifts_of

# Tuned: the residual allowed to a multiple eigenvalue's later vectors, in eps times the larger of
# m and the number of points. More gives a defective eigenvalue vectors that it does not have.
_COPY_TOLERANCE = 100
# Tuned: the residual that an error of this many eps in the point itself causes is not held against
# it. Less fails the nearest representable number, and more passes less accurate values.
_POINT_ROUNDINGS = 2
# Near a node, m eigenvalues can lie within a few roundings, and they cannot all be the nearest
# number. Tuned: so the excess is divided by 1 + |x| slope / this, with the same trade.
_STEEP_SLOPE = 32
# A defective eigenvalue has the slope 0, which rounding raises to the order of sqrt(eps). Tuned:
# the margin on that. More lets a simple value pass twice, and less fails defective ones.
_DEFECTIVE_MARGIN = 100


class _Sizes(NamedTuple):
    """kernels/matrix/null_vectors.h explains these, and the ports that follow."""

    m: int
    members: int
    points: int
    wants_log_derivative: bool
    copy_tolerance: int


class _Points(NamedTuple):
    coefficients: Array
    values: Array
    slopes: Array
    copy_index: Array


class _NullVectors(NamedTuple):
    right: Array
    left: Array
    residuals: Array
    slopes: Array


NULL_VECTORS = Step("null_vectors", _Sizes, _Points, _NullVectors)


def _output_rows(m: int, dtype: DType) -> _NullVectors:
    vector, pair = Row((m,), complex_type(dtype)), Row((2,), complex_type(dtype))
    return _NullVectors(vector, vector, residuals=Row((2,), real_type(dtype)), slopes=pair)


def _try_null_vectors(kernels: Kernels, case: trial.Case) -> Sequence[Array]:
    """Of C - x I, at an eigenvalue x of C."""
    c = case.numbers(3, 3)
    x, one = np.linalg.eigvals(c.astype(complex))[:, 0], np.ones(case.rows)
    values, slopes = (np.c_[f].astype(complex_type(case.dtype)) for f in [(one, -x), (0 * x, -one)])
    members = np.stack([c, case.batch([np.eye(3)])], axis=1).reshape(1, -1)
    points = _Points(members, values, slopes, copy_index=case.batch([0], np.int32))
    sizes = _Sizes(m=3, members=2, points=1, wants_log_derivative=False, copy_tolerance=0)
    found = kernels(NULL_VECTORS, case.dtype, sizes, points, _output_rows(3, case.dtype))
    return abs(found.right), abs(found.left), found.residuals


trial.register({NULL_VECTORS: _try_null_vectors})


class Measures(NamedTuple):
    """For each point [rows, p]. With S = sum |f_t| |C_t|, all are relative to S."""

    right: Array  # [rows, p, m]
    left: Array
    residual: Array  # |P v|
    excess: Array  # the larger of |P v| and |P^H u|, less what rounding the point can cause
    slope: Array  # |u^H P' v|
    log_derivative: Array  # of det P
    may_be_defective: Array  # the slope is as small as rounding leaves it at such an eigenvalue


def only(is_wanted: Array) -> Array:
    """The `copy_index` that measures the wanted points, each as a first copy, and no others."""
    return jnp.where(is_wanted, 0, -1).astype(np.int32)


def _squares(x: Array) -> Array:
    return x.real**2 + x.imag**2 if x.dtype.kind == "c" else x**2


class Problem(NamedTuple):
    """P(x) = sum f_t(x) C_t, where t runs over the members of all the terms' bases."""

    parameters: Sequence[Array]
    coef: Array  # [rows, members, m, m]: balanced, and each near 1
    exponents: Array  # [members, rows, 1]
    norms: Array  # [members, rows, 1]: before balancing, and relative to the exponents
    row_lifts: Array  # [rows, m]: the exponents of two that balance the rows
    column_lifts: Array

    @property
    def m(self) -> int:
        return self.coef.shape[-1]

    @staticmethod
    def of(parameters: Sequence[Array], coefs: Sequence[Array], rows: int) -> "Problem":
        whole = join_rows(coefs)
        c, e = by_matrix(jnp.broadcast_to(whole, (rows, *whole.shape[1:])))
        row_lifts, column_lifts = lifts_of(c)
        norms = jnp.sqrt(_squares(c).sum(axis=(2, 3)))
        problem = Problem(
            parameters, c, e.T[..., None], norms.T[..., None], row_lifts, column_lifts
        )
        return problem._replace(coef=problem.balanced(c))

    def balanced(self, c: Array) -> Array:
        return lifted(c, self.row_lifts, self.column_lifts)

    def take(self, index: Array) -> "Problem":
        parameters = [x if len(x) == 1 else x[index] for x in self.parameters]
        exponents, norms = self.exponents[:, index], self.norms[:, index]
        return Problem(
            parameters,
            self.coef[index],
            exponents,
            norms,
            self.row_lifts[index],
            self.column_lifts[index],
        )

    def weights(self, specs: Specs, z: Array) -> tuple[Array, Array, Array]:
        """f_t / S and f_t' 2^e / S, each [members, rows, p], and the exponent e[rows, p]."""
        is_wide = any(not spec.basis.is_monomial for spec in specs)
        x = z.astype(np.complex128 if is_wide else z.dtype)
        # Differentiating along a step 2^e, near the size of x, keeps the derivatives in range.
        step_exponent = exponent(x) if not is_wide else jnp.maximum(exponent(x), 0)

        def at(x: Array) -> Array:
            f, e = members(specs, self.parameters, x)
            is_zero = self.exponents < NOTHING // 2
            return aligned(Scaled(jnp.where(is_zero, 0 * f, f), e + self.exponents)).mantissa

        f, df = jax.jvp(at, (x,), (scaled(jnp.ones_like(x), step_exponent),))
        size = jnp.sum(jnp.sqrt(_squares(f)) * self.norms, axis=0)
        factor = 1 / jnp.where(size == 0, 1, size)
        f, df = (times_real(y, factor).astype(z.dtype) for y in (f, df))
        return f, df, step_exponent

    def measure(
        self,
        kernels: Kernels,
        specs: Specs,
        z: Array,
        copy_index: Array,
        *,
        log_derivative: bool = False,
    ) -> Measures:
        """At the points z[rows, p]. kernels/matrix/null_vectors.h explains `copy_index`."""
        (rows, p), (_, count, m, _), dtype = z.shape, self.coef.shape, self.coef.dtype
        f, df, step_exponent = self.weights(specs, z)
        sizes = _Sizes(m, count, p, log_derivative, copy_tolerance=_COPY_TOLERANCE * max(p, m))
        inputs = _Points(
            coefficients=self.coef.reshape(1, -1),
            values=f.reshape(count, -1).T,
            slopes=df.reshape(count, -1).T,
            copy_index=copy_index.ravel(),
        )
        made = _output_rows(m, dtype)
        outputs = kernels._replace(live=kernels.live * p)(NULL_VECTORS, dtype, sizes, inputs, made)
        v, u, residuals, slopes = (x.reshape(rows, p, x.shape[1]) for x in outputs)
        slope = jnp.sqrt(_squares(slopes[..., 0]))
        eps, size = np.finfo(dtype).eps, jnp.sqrt(_squares(scaled(z, -step_exponent)))
        excess = jnp.maximum(residuals.max(axis=2) - _POINT_ROUNDINGS * eps * size * slope, 0)
        if m > 1:
            excess /= 1 + size * slope / _STEEP_SLOPE
        steepest = jnp.sum(magnitude(df) * self.norms, axis=0)
        noise = _DEFECTIVE_MARGIN * jnp.sqrt(m * eps * (1 + size * steepest)) * steepest
        is_flat = slope <= noise
        return Measures(
            right=v,
            left=u,
            residual=residuals[..., 0],
            excess=excess,
            slope=scaled(slope, -step_exponent),
            log_derivative=scaled(slopes[..., 1], -step_exponent),
            may_be_defective=is_flat,
        )

    def unbalanced(self, measures: Measures) -> Measures:
        """With the vectors and the slope of the problem as it was given."""

        def undo() -> Measures:
            vectors, slope = [], measures.slope
            for x, lifts in ((measures.right, self.column_lifts), (measures.left, self.row_lifts)):
                is_lifted, x = lifts.any(axis=1)[:, None], scaled(x, lifts[:, None])
                top = jnp.where(is_lifted, exponent(magnitude(x).max(axis=2)), 0)
                x = scaled(x, -top[..., None])
                largest = jnp.take_along_axis(x, _squares(x).argmax(axis=2)[..., None], axis=2)
                norm = jnp.where(is_lifted, jnp.sqrt(_squares(x).sum(axis=2)), 1)
                normalized = x * largest.conj() / (abs(largest) * norm[..., None])
                vectors.append(jnp.where(is_lifted[..., None], normalized, x))
                slope = scaled(slope / norm, -top)
            return measures._replace(right=vectors[0], left=vectors[1], slope=slope)

        is_balanced = self.row_lifts.any() | self.column_lifts.any()
        return jax.lax.cond(is_balanced, undo, lambda: measures)
