"""The tasks behind polyeig."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import INT, Kernels, Row
from gpulin._backend.task import bytes_of
from gpulin._core.arrays import Array, DType, complex_type, real_type
from gpulin._core.status import Status
from gpulin._functions.spec import Specs
from gpulin._functions.task import Coefs
from gpulin._pencils.frame import Frame
from gpulin._pencils.matrix_task import Joint, MatrixTask
from gpulin._pencils.series import padded_sum
from gpulin._pencils.stages import seconds_for_qz
from gpulin._pencils.structure import Structure
from gpulin._polyeig import spectrum
from gpulin._polyeig.batch import Batch
from gpulin._polyeig.residuals import Problem
from gpulin._polyeig.solve import solve


class Vectors(NamedTuple):
    """Each [m, n], with a column for each eigenvalue."""

    right: Array
    left: Array


class EigenOut(NamedTuple):
    values: Array
    backward_error: Array
    condition: Array
    count: Array
    status: Array
    vectors: Vectors | None


class EigenTask(MatrixTask[Coefs, EigenOut]):
    def __init__(
        self,
        specs: Specs,
        lengths: tuple[int, ...],
        dtype: DType,
        vectors: bool,
        structure: Structure | None,
    ) -> None:
        super().__init__(specs, lengths, dtype)
        self.structure = structure
        n, wide, real = self.size, complex_type(dtype), Row((self.size,), real_type(dtype))
        self.inputs, columns = self.coef_rows, Row((self.m, n), wide)
        self.outputs = EigenOut(
            values=Row((n,), wide),
            backward_error=real,
            condition=real,
            count=Row((), INT),
            status=Row((), INT),
            vectors=Vectors(columns, columns) if vectors else None,
        )
        # Tuned: a rough count of the arrays that are alive at once. It only sizes the chunks.
        self.row_bytes = (2 * n * n + (n + 1) * 4 * (self.members + self.m)) * dtype.itemsize
        self.row_bytes += 3 * bytes_of(self.parameters, self.inputs)
        self.seconds = seconds_for_qz(n)

    def run(self, kernels: Kernels, prepared: Joint, data: Coefs) -> EigenOut:
        coefs = self.spread(prepared.parameters, data)
        problem = Problem.of(prepared.parameters, coefs, len(coefs[0]))
        series = self.series(prepared, [problem.balanced(c) for c in coefs])
        zeros = jnp.zeros(len(problem.coef), np.int32)
        if self.is_monomial:
            series, zeros = series.without_zeros(), series.ends().first * self.m
        batch = Batch(kernels, self.specs, problem, series, prepared.frame, zeros)
        z, measures, status = solve(batch, self.structure)
        measures = problem.unbalanced(measures)
        used = jnp.isfinite(z) & ~batch.fails(z, measures.excess)
        if self.structure:
            is_broken = self.structure.is_broken(padded_sum(coefs))
            status = jnp.where(is_broken, int(Status.INVALID_INPUT), status)
            used &= ~is_broken[:, None]
        condition = 1 / (measures.slope * jnp.where(z == 0, 1, abs(z)))
        right, left = (
            jnp.where(used[:, None], x.swapaxes(1, 2), spectrum.UNUSED)
            for x in (measures.right, measures.left)
        )
        return EigenOut(
            values=jnp.where(used, z, spectrum.UNUSED),
            backward_error=jnp.where(used, measures.residual, np.nan),
            condition=jnp.where(used, condition, np.nan),
            count=used.sum(axis=1, dtype=np.int32),
            status=status,
            vectors=Vectors(right, left) if self.outputs.vectors else None,
        )


class KnownValues(NamedTuple):
    coefs: Coefs
    values: Array


class VectorsTask(MatrixTask[KnownValues, Vectors]):
    """Finds the vectors of eigenvalues that are known."""

    def __init__(self, specs: Specs, lengths: tuple[int, ...], dtype: DType) -> None:
        super().__init__(specs, lengths, dtype)
        n, wide = self.size, complex_type(dtype)
        self.inputs = KnownValues(self.coef_rows, Row((n,), wide))
        self.outputs = Vectors(Row((self.m, n), wide), Row((self.m, n), wide))
        # Tuned: a rough count, as in EigenTask.
        self.row_bytes = 8 * bytes_of(self.parameters, self.inputs, self.outputs)

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Joint:
        return Joint(parameters, Frame(None, None), None, [])

    def run(self, kernels: Kernels, prepared: Joint, data: KnownValues) -> Vectors:
        coefs = self.spread([*prepared.parameters, data.values], data.coefs)
        problem = Problem.of(prepared.parameters, coefs, len(coefs[0]))
        z = jnp.broadcast_to(data.values, (len(problem.coef), self.size))
        if not self.size:
            return Vectors(*(jnp.zeros((len(z), *out.shape), out.dtype) for out in self.outputs))
        measures = problem.measure(
            kernels, self.specs, jnp.where(jnp.isfinite(z), z, 1), spectrum.copy_indices(z)
        )
        measures = problem.unbalanced(measures)
        return Vectors(measures.right.swapaxes(1, 2), measures.left.swapaxes(1, 2))


eigen_task = functools.lru_cache(maxsize=256)(EigenTask)
vectors_task = functools.lru_cache(maxsize=256)(VectorsTask)
