"""The tasks behind linearize for matrices, product families, split nodes and structures.

There is one for each construction. scalar_task.py says why sums of scalars have their own.
"""

import abc
import functools
import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import Kernels
from gpulin._backend.task import bytes_of
from gpulin._bases.basis import Kind
from gpulin._bases.product import Product
from gpulin._core.arrays import Array, DType
from gpulin._core.limits import check_pencil_size
from gpulin._core.powers import scaled
from gpulin._functions.spec import Signature, Specs, nominal_degree
from gpulin._functions.task import Coefs
from gpulin._linearize import split_nodes
from gpulin._linearize.grid import graded_pencil, grid_pencil, unit_sized
from gpulin._pencils.blocks import Dual
from gpulin._pencils.choice import Construction, PencilSpec, choose_pencil
from gpulin._pencils.comrade import block_comrade
from gpulin._pencils.frame import Frame, frame_of
from gpulin._pencils.matrix_task import Joint, MatrixTask
from gpulin._pencils.plan import Plan, frame_and_plan
from gpulin._pencils.series import at_level, in_one_basis, padded_sum, top_level
from gpulin._pencils.stages import PaddedPencil
from gpulin._pencils.structure import Structure
from gpulin._pencils.two_family import sum_grid


class BlockTask(MatrixTask[Coefs, PaddedPencil]):
    """Builds a pencil of `blocks` blocks a side."""

    def __init__(self, signature: Signature, blocks: int) -> None:
        super().__init__(*signature)
        self.order = blocks * self.m
        check_pencil_size(self.order)
        self.inputs, self.outputs = self.coef_rows, PaddedPencil.rows(self.order, self.dtype)
        # Tuned: a rough count of the arrays that are alive at once. It only sizes the chunks.
        self.row_bytes = 8 * self.outputs.a.nbytes + 4 * bytes_of(self.parameters, self.inputs)

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Any:
        return parameters

    @abc.abstractmethod
    def build(self, kernels: Kernels, prepared: Any, data: Coefs) -> tuple[Array, Array]:
        """A and B, in the user's variable."""

    def run(self, kernels: Kernels, prepared: Any, data: Coefs) -> PaddedPencil:
        if self.order:
            a, b = self.build(kernels, prepared, data)
        else:
            a = b = jnp.zeros((1, 0, 0), self.dtype)
        a, b = jnp.broadcast_arrays(a.astype(self.dtype), b.astype(self.dtype))
        return PaddedPencil(a, b, jnp.full(len(a), self.order, np.int32))


class _Comrade(BlockTask):
    """All the terms in one joint basis."""

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Joint:
        return MatrixTask.prepare(self, kernels, parameters)

    def build(self, kernels: Kernels, prepared: Joint, data: Coefs) -> tuple[Array, Array]:
        series = self.series(prepared, self.spread(prepared.parameters, data))
        scale = series.monomial_scale() * self.is_monomial
        frame = prepared.frame._replace(width=scaled(prepared.frame.width, scale[:, None]))
        a, b = block_comrade(*series.rescaled(scale), jnp.full(len(scale), self.degree))
        return frame.pencil_in_x(a, b)


class _Sum(BlockTask):
    """The terms in two joint bases, which are the two families."""

    def __init__(self, signature: Signature, pencil: PencilSpec) -> None:
        super().__init__(signature, pencil.size)
        self.pencil = pencil

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Any:
        return frame_and_plan(kernels, self.specs, self.pencil, parameters, self.dtype)

    def build(
        self, kernels: Kernels, prepared: tuple[Frame, Plan], data: Coefs
    ) -> tuple[Array, Array]:
        frame, plan = prepared
        coefs = self.spread([frame.width, *(basis.H for basis in plan.bases)], data)
        sides = [
            in_one_basis(
                [self.specs[i].basis for i in terms],
                [coefs[i] for i in terms],
                [plan.changes[i] for i in terms],
                self.dtype,
            )
            for terms in self.pencil.joint_terms
        ]
        left, right = map(Dual.of, plan.bases)
        p, q = (at_level(side, top_level(sides)) for side in sides)
        M0 = sum_grid(p, q, left, right)
        return frame.pencil_in_x(*graded_pencil(M0, jnp.zeros_like(M0), left, right))


class _ProductFamily(BlockTask):
    """Its coefficients are the grid already."""

    def __init__(self, signature: Signature, basis: Product) -> None:
        self.basis, self.end = basis, basis.left + basis.right
        counts = [factor.count for factor in basis.factors]
        left, right = math.prod(counts[: basis.left]), math.prod(counts[basis.left : self.end])
        super().__init__(signature, left + right - 1)

    def build(
        self, kernels: Kernels, prepared: Sequence[Array], data: Coefs
    ) -> tuple[Array, Array]:
        (c,) = self.spread(prepared, data)
        frame = frame_of(self.specs, [prepared])
        factors = list(self.basis.with_parameters(prepared))
        left, right = factors[: self.basis.left], factors[self.basis.left : self.end]
        has_linear_part = len(factors) > self.end
        grid = c.reshape(len(c), -1, 1 + has_linear_part, self.m, self.m)
        return frame.pencil_in_x(*grid_pencil(kernels, frame, left, right, grid, self.dtype))


class _SplitNodes(BlockTask):
    """One interpolant, whose first `cut` nodes go to the left family."""

    def __init__(self, signature: Signature, cut: int) -> None:
        super().__init__(signature, nominal_degree(signature.specs))
        self.cut = cut

    def build(
        self, kernels: Kernels, prepared: Sequence[Array], data: Coefs
    ) -> tuple[Array, Array]:
        (c,) = self.spread(prepared, data)
        frame = frame_of(self.specs, [prepared])
        (nodes,), basis = prepared, self.specs[0].basis
        is_newton = basis.kind == Kind.NEWTON
        k = min(self.cut, basis.degree - 1) if is_newton else self.cut
        pair = (split_nodes.newton if is_newton else split_nodes.lagrange)(c, nodes, k)
        parts = nodes[:, :k], nodes[:, k : nodes.shape[1] - is_newton]
        left, right = ([(type(basis)(x.shape[1] - 1 + is_newton), [x])] for x in parts)
        grid = jnp.stack(jnp.broadcast_arrays(*pair), axis=3).reshape(len(c), -1, 2, self.m, self.m)
        return frame.pencil_in_x(*grid_pencil(kernels, frame, left, right, grid, self.dtype))


class _Structured(BlockTask):
    """An even degree is raised by one. Data that lacks the structure gets a pencil of NaN."""

    def __init__(self, signature: Signature, structure: Structure) -> None:
        super().__init__(signature, nominal_degree(signature.specs) | 1)
        self.structure = structure

    def build(self, kernels: Kernels, prepared: Any, data: Coefs) -> tuple[Array, Array]:
        c = padded_sum(self.spread([], data))
        pair = self.structure.pencil(*unit_sized(c))
        a, b = (jnp.where(self.structure.is_broken(c)[:, None, None], np.nan, x) for x in pair)
        return a, b


@functools.lru_cache(maxsize=256)
def block_task(
    specs: Specs,
    lengths: tuple[int, ...],
    dtype: DType,
    strong: bool,
    cut: int | None,
    structure: Structure | None,
) -> BlockTask:
    signature, basis = Signature(specs, lengths, dtype), specs[0].basis
    if structure:
        return _Structured(signature, structure)
    if cut is not None:
        return _SplitNodes(signature, cut)
    if isinstance(basis, Product) and len(specs) == 1 and not strong:
        return _ProductFamily(signature, basis)
    pencil = choose_pencil(specs, for_roots=False, strong=strong)
    if pencil.construction is Construction.COMRADE:
        return _Comrade(signature, pencil.size)
    return _Sum(signature, pencil)
