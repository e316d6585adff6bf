"""What the tasks on matrix polynomials share: all the terms as one series in a graded basis."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from gpulin._backend.call import Kernels
from gpulin._backend.task import Data, Out
from gpulin._bases.basis import Kind
from gpulin._core.arrays import Array, DType
from gpulin._core.limits import check_pencil_size
from gpulin._functions.evaluate import matrices
from gpulin._functions.spec import Specs, split_parameters
from gpulin._functions.task import FunctionTask
from gpulin._pencils.choice import choose_pencil
from gpulin._pencils.frame import Frame, frame_of
from gpulin._pencils.graded import Change
from gpulin._pencils.plan import make_plan
from gpulin._pencils.series import Series, by_matrix, in_one_basis, padded_sum


class Joint(NamedTuple):
    """One graded basis for all the terms."""

    parameters: Sequence[Array]
    frame: Frame
    H: Array
    changes: list[Change]


class MatrixTask(FunctionTask[Data, Out]):
    """A task on a sum of polynomials, whose coefficients may be matrices."""

    def __init__(self, specs: Specs, lengths: tuple[int, ...], dtype: DType) -> None:
        super().__init__(specs, lengths, dtype)
        self.m = max(specs[0].matrix, 1)
        self.series_type = dtype  # in which the terms are joined
        self.size = self.degree * self.m
        check_pencil_size(max(self.size, self.m))
        self.members = sum(spec.basis.count for spec in specs)
        self.is_monomial = all(spec.basis.is_monomial for spec in specs)
        # A plain sum needs no change of basis: its coefficients are simply added.
        self.is_plain = self.is_monomial and all(spec.basis.kind != Kind.PRODUCT for spec in specs)

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Joint:
        term_parameters = split_parameters(self.specs, parameters)
        frame = frame_of(self.specs, term_parameters)
        H = np.eye(self.degree, self.degree + 1, 1, self.series_type)[None]
        if self.is_plain:
            return Joint(parameters, frame, H, [])
        pencil = choose_pencil(self.specs, for_roots=False, strong=True)
        if self.is_monomial:  # merging would only add noise
            pencil = pencil._replace(joint_terms=tuple((i,) for i in range(len(self.specs))))
        plan = make_plan(kernels, self.specs, pencil, term_parameters, frame, self.series_type)
        changes = [plan.changes[i] for i in range(len(self.specs))]
        return Joint(parameters, frame, H if self.is_monomial else plan.bases[0].H, changes)

    def spread(self, parameters: Sequence[Array], coefs: Sequence[Array]) -> list[Array]:
        """The coefficients as [rows, k, m, m]."""
        rows = max(len(x) for x in (*parameters, *coefs))
        return [jnp.broadcast_to(c, (rows, *c.shape[1:])) for c in matrices(self.specs, coefs)]

    def series(self, joint: Joint, coefs: Sequence[Array]) -> Series:
        if self.is_plain:
            return Series(joint.H, by_matrix(padded_sum(coefs)))
        bases = [spec.basis for spec in self.specs]
        return Series(joint.H, in_one_basis(bases, coefs, joint.changes, self.dtype))
