"""The tasks behind polyeig."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import INT, Kernels, Row
from gpulin._bases.basis import Kind
from gpulin._core.arrays import Array, DType, complex_type, real_type
from gpulin._core.limits import check_pencil_size
from gpulin._core.status import Status
from gpulin._functions.evaluate import matrices
from gpulin._functions.pieces import Forms, split_given
from gpulin._matrix import spectrum
from gpulin._matrix.problem import Problem
from gpulin._matrix.series import Series, by_matrix, in_one_basis, padded_sum
from gpulin._matrix.solve import PASSES, Solver
from gpulin._matrix.structure import Structure
from gpulin._pencils.assemble import make_plan
from gpulin._pencils.frame import Frame, frame_of
from gpulin._pencils.graded import Change
from gpulin._pencils.route import choose_route
from gpulin._solvers.packing import SumTask


class Joint(NamedTuple):
    """One graded basis for all the terms."""

    given: Sequence[Array]
    frame: Frame
    H: Array
    changes: list[Change]


class MatrixTask(SumTask):
    """A task on a sum of polynomials, whose coefficients may be matrices."""

    def __init__(self, forms: Forms, lengths: tuple[int, ...], dtype: DType) -> None:
        super().__init__(forms, lengths, dtype)
        self.m = max(forms[0].matrix, 1)
        self.size = self.degree * self.m
        check_pencil_size(max(self.size, self.m))
        self.members = sum(form.basis.count for form in forms)
        self.is_monomial = all(form.basis.is_monomial for form in forms)
        self.is_plain = self.is_monomial and all(form.basis.kind != Kind.PRODUCT for form in forms)

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> Joint:
        given = split_given(self.forms, settings)
        frame = frame_of(self.forms, given)
        H = jnp.eye(self.degree, self.degree + 1, 1, self.dtype)[None]
        if self.is_plain:
            return Joint(settings, frame, H, [])
        route = choose_route(self.forms, for_roots=False, strong=True)
        if self.is_monomial:  # merging would only add noise
            route = route._replace(families=tuple((i,) for i in range(len(self.forms))))
        plan = make_plan(kernels, self.forms, route, given, frame, self.dtype)
        changes = [plan.changes[i] for i in range(len(self.forms))]
        return Joint(settings, frame, H if self.is_monomial else plan.families[0].H, changes)

    def spread(self, given: Sequence[Array], data: Sequence[Array]) -> list[Array]:
        """The coefficients as [rows, k, m, m]."""
        rows = max(len(x) for x in (*given, *data))
        coefs = matrices(self.forms, data[: len(self.forms)])
        return [jnp.broadcast_to(c, (rows, *c.shape[1:])) for c in coefs]

    def series(self, joint: Joint, coefs: Sequence[Array]) -> Series:
        if self.is_plain:
            return Series(joint.H, by_matrix(padded_sum(coefs)))
        return Series(joint.H, in_one_basis([f.basis for f in self.forms], coefs, joint.changes))


class EigenTask(MatrixTask):
    """out: values, backward_error, condition, count, status, and perhaps the vectors."""

    def __init__(
        self,
        forms: Forms,
        lengths: tuple[int, ...],
        dtype: DType,
        vectors: bool,
        structure: Structure | None,
    ) -> None:
        super().__init__(forms, lengths, dtype)
        self.structure = structure
        n, wide, real = self.size, complex_type(dtype), Row((self.size,), real_type(dtype))
        self.outputs = [Row((n,), wide), real, real, Row((), INT), Row((), INT)]
        self.outputs += [Row((self.m, n), wide)] * (2 * vectors)
        self.row_bytes = (2 * n * n + (n + 1) * 4 * (self.members + self.m)) * dtype.itemsize
        self.row_bytes += 3 * sum(row.nbytes for row in self.inputs)

    def run(self, kernels: Kernels, prepared: Joint, data: Sequence[Array]) -> Sequence[Array]:
        coefs = self.spread(prepared.given, data)
        problem = Problem.of(prepared.given, coefs, len(coefs[0]))
        series = self.series(prepared, [problem.balanced(c) for c in coefs])
        zeros = jnp.zeros(len(problem.coef), np.int32)
        if self.is_monomial:
            series, zeros = series.without_zeros(), series.ends()[0] * self.m
        solver = Solver(kernels, self.forms, problem, series, prepared.frame, zeros)
        z, found, status = solver.solve(self.structure)
        found = problem.unbalanced(found)
        used = jnp.isfinite(z) & ~solver.fails(z, found.excess, PASSES)
        if self.structure:
            is_broken = self.structure.is_broken(padded_sum(coefs))
            status, used = (
                jnp.where(is_broken, int(Status.INVALID_INPUT), status),
                used & ~is_broken[:, None],
            )
        measures = found.residual, 1 / (found.slope * jnp.where(z == 0, 1, abs(z)))
        vectors = [jnp.where(used[:, None], x.swapaxes(1, 2), spectrum.UNUSED) for x in found[:2]]
        answer = [
            jnp.where(used, z, spectrum.UNUSED),
            *(jnp.where(used, x, np.nan) for x in measures),
        ]
        return [*answer, used.sum(axis=1, dtype=np.int32), status, *vectors][: len(self.outputs)]


class VectorsTask(MatrixTask):
    """After the function come values[n]. out: their right and left vectors [m, n]."""

    def __init__(self, forms: Forms, lengths: tuple[int, ...], dtype: DType) -> None:
        super().__init__(forms, lengths, dtype)
        n, wide = self.size, complex_type(dtype)
        self.inputs = [*self.inputs, Row((n,), wide)]
        self.outputs = [Row((self.m, n), wide)] * 2
        self.row_bytes = 8 * sum(row.nbytes for row in (*self.inputs, *self.outputs))

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> Joint:
        return Joint(settings, Frame(None, None), None, [])

    def run(self, kernels: Kernels, prepared: Joint, data: Sequence[Array]) -> Sequence[Array]:
        coefs = self.spread(prepared.given, data)
        problem = Problem.of(prepared.given, coefs, len(coefs[0]))
        z = jnp.broadcast_to(data[-1], (len(problem.coef), self.size))
        if not self.size:
            return [jnp.zeros((len(z), *out.shape), out.dtype) for out in self.outputs]
        found = problem.measure(
            kernels, self.forms, jnp.where(jnp.isfinite(z), z, 1), spectrum.turns(z)
        )
        found = problem.unbalanced(found)
        return found.right.swapaxes(1, 2), found.left.swapaxes(1, 2)


eigen_task = functools.lru_cache(maxsize=256)(EigenTask)
vectors_task = functools.lru_cache(maxsize=256)(VectorsTask)
