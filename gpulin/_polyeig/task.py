"""The tasks behind polyeig. The kernels work in 64 bits, whatever the precision of the data."""

import enum
import functools
from typing import Any, NamedTuple

import numpy as np

from gpulin._backend.call import INT, Kernels, Row
from gpulin._backend.task import Data, Out, bytes_of
from gpulin._bases.recurrence import Monomial
from gpulin._core.arrays import Array, DType, bits_of, complex_type, join_rows, namespace, real_type
from gpulin._functions.evaluate import matrices
from gpulin._functions.spec import Role, Signature, TermSpec, split_parameters
from gpulin._functions.task import Coefs
from gpulin._pencils.layout import Polynomial, bases_of, layout_of, packed_parameters
from gpulin._pencils.matrix_task import Joint, MatrixTask
from gpulin._pencils.series import at_level, padded_sum, top_level
from gpulin._pencils.stages import Matrices, eigenvalues, seconds_for_qz
from gpulin._pencils.structure import Structure
from gpulin._polyeig.steps import (
    BLOCK_PENCIL,
    EIGENPAIRS,
    EIGENVECTORS,
    LARGEST_WITHOUT_LAPACK,
    EigenOut,
    Flags,
    MatrixInputs,
    MatrixSizes,
    Vectors,
    as_size,
)

# Tuned: the default `tol`, in eps, by the bits of the type. It covers the rounding of the data and
# of a few products that formed them. More loses large eigenvalues to infinity, and less returns
# infinite ones as finite.
_TOLERANCE = {64: 32, 32: 8}
# Tuned: what the first deflation takes for zero, in eps times the pencil's norm. A wrong decision
# there only sends the problem the careful way.
_RANK_TOLERANCE = 32


class Wanted(enum.Enum):
    """What the caller will read. Each includes those before it."""

    VALUES = 0
    ERRORS = 1
    VECTORS = 2


def monomial_signature(degree: int, m: int, dtype: DType) -> Signature:
    return Signature((TermSpec(Monomial(degree), Role.TERM, 0, True, m),), (), dtype)


def _factors(spec: TermSpec) -> list[Polynomial]:
    """Each basis once. The kernels multiply out the members of a product family."""
    *outer, last = bases_of(spec)
    factors = [Polynomial(basis, Role.FACTOR, k) for k, basis in enumerate(outer)]
    return [*factors, Polynomial(last, Role.TERM, len(outer))]


def _narrowed(outputs: Any, rows: Any) -> Any:
    with np.errstate(all="ignore"):  # an error or a condition number may be beyond the range
        pairs = zip(outputs, rows, strict=True)
        return type(rows)(*(row and x.astype(row.dtype) for x, row in pairs))


class _PolynomialTask(MatrixTask[Data, Out]):
    """Hands its polynomial to the kernels. Only a change of basis needs JAX."""

    def __init__(self, signature: Signature, flags: int, tolerance: float) -> None:
        super().__init__(*signature)
        self.series_type, self.is_direct = self.wide, self.is_plain
        parts = [_factors(spec) for spec in self.specs]
        self.layout = layout_of(self.specs, self.lengths, parts)
        self.sizes = MatrixSizes(
            n=self.size,
            functions=sum(p.basis.count for part in parts for p in part),
            polynomials=sum(map(len, parts)),
            m=self.m,
            members=self.members,
            proposed=0,
            flags=int(flags),
            tolerance=as_size(tolerance),
        )

    def vector_rows(self, dtype: DType) -> Vectors:
        return Vectors(*(Row((self.m, self.size), complex_type(dtype)) for _ in Vectors._fields))

    def described(self, joint: Joint, data: Coefs) -> MatrixInputs:
        wide = [c if c.dtype == self.wide else c.astype(self.wide) for c in data]
        if self.is_plain:
            series = padded_sum(matrices(self.specs, wide))
        else:
            scaled = self.series(joint, self.spread(joint.parameters, wide)).coef
            series = at_level(scaled, top_level([scaled]))
        term_parameters = split_parameters(self.specs, joint.parameters)
        parameters = packed_parameters(self.specs, term_parameters, joint.frame, self.wide)
        return MatrixInputs(self.layout, join_rows(wide), parameters, series, joint.H)


class EigenTask(_PolynomialTask[Coefs, EigenOut]):
    def __init__(
        self, signature: Signature, wanted: Wanted, structure: Structure | None, tol: float | None
    ) -> None:
        dtype, vectors = signature.dtype, wanted is Wanted.VECTORS
        flags = Flags.VALUES_ALONE * (wanted is Wanted.VALUES)
        if structure:
            flags |= Flags.RECIPROCAL if structure.is_reciprocal else Flags.NEGATED
            flags |= Flags.CONJUGATED * (structure.star == "H")
        flags |= Flags.ROUNDS_TO_FLOAT * (bits_of(dtype) == 32)
        flags |= Flags.DROPS_SMALL_ENTRIES * (tol is not None)
        default = _TOLERANCE[bits_of(dtype)] * float(np.finfo(dtype).eps)
        super().__init__(signature, flags, default if tol is None else tol)
        self.structure, self.inputs = structure, self.coef_rows
        self.outputs = self._rows(dtype, vectors)
        self.wide_outputs = self.outputs if dtype == self.wide else self._rows(self.wide, vectors)
        self.pencil_rows = Matrices(*[Row((self.size, self.size), self.wide)] * 2)
        # Tuned: a rough count of the arrays that are alive at once. It only sizes the chunks.
        self.row_bytes = bytes_of(self.pencil_rows, self.wide_outputs)
        self.row_bytes += 2 * bytes_of(self.parameters, self.inputs)
        self.seconds = seconds_for_qz(self.size) * (self.m <= LARGEST_WITHOUT_LAPACK)

    def _rows(self, dtype: DType, vectors: bool) -> EigenOut:
        real = functools.partial(Row, (self.size,), real_type(dtype))
        values, count, status = Row((self.size,), complex_type(dtype)), Row((), INT), Row((), INT)
        columns = self.vector_rows(dtype) if vectors else ()
        return EigenOut(values, real(), real(), count, status, real(), *columns)

    def _without_broken(self, data: Coefs) -> Coefs:
        """A problem that lacks its structure becomes invalid."""
        if self.structure is None:
            return data
        with np.errstate(all="ignore"):
            is_broken = self.structure.is_broken(padded_sum(matrices(self.specs, data)))
        return [namespace([c, is_broken]).where(is_broken[:, None], np.nan, c) for c in data]

    def run(self, kernels: Kernels, prepared: Joint, data: Coefs) -> EigenOut:
        sizes, inputs = self.sizes, self.described(prepared, self._without_broken(data))
        if self.size and self.m <= LARGEST_WITHOUT_LAPACK:
            a, b = kernels(BLOCK_PENCIL, self.wide, sizes, inputs, self.pencil_rows)
            alpha, beta, _ = eigenvalues(
                kernels, a, b, self.size, only_proposes=True, rank_tolerance=_RANK_TOLERANCE
            )
            sizes = sizes._replace(proposed=self.size)
            inputs = inputs._replace(alpha=alpha, beta=beta)
        found = kernels(EIGENPAIRS, self.wide, sizes, inputs, self.wide_outputs)
        return found if self.dtype == self.wide else _narrowed(found, self.outputs)


class KnownValues(NamedTuple):
    coefs: Coefs
    values: Array


class VectorsTask(_PolynomialTask[KnownValues, Vectors]):
    """Finds the vectors of eigenvalues that are known."""

    def __init__(self, signature: Signature) -> None:
        dtype = signature.dtype
        super().__init__(signature, Flags(0), float(np.finfo(dtype).eps))
        self.inputs = KnownValues(self.coef_rows, Row((self.size,), complex_type(dtype)))
        self.outputs = self.vector_rows(dtype)
        # Tuned: a rough count, as in EigenTask.
        self.row_bytes = 3 * bytes_of(self.parameters, self.inputs, self.outputs)

    def run(self, kernels: Kernels, prepared: Joint, data: KnownValues) -> Vectors:
        values = data.values.astype(complex_type(self.wide))
        inputs = self.described(prepared, data.coefs)._replace(alpha=values)
        found = kernels(EIGENVECTORS, self.wide, self.sizes, inputs, self.vector_rows(self.wide))
        return _narrowed(found, self.outputs)


eigen_task = functools.lru_cache(maxsize=256)(EigenTask)
vectors_task = functools.lru_cache(maxsize=256)(VectorsTask)
