"""From coefficients to checked roots: assembly, the pencil's stages, and polishing."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.call import Kernels, Request, Step
from gpulin._backend.task import run_in_chunks
from gpulin._core.arrays import Array, DType, join_rows
from gpulin._core.limits import check_pencil_size
from gpulin._core.powers import scaled
from gpulin._core.status import Status
from gpulin._functions.pieces import Forms, split_given
from gpulin._pencils.assemble import Plan, assemble, make_plan
from gpulin._pencils.frame import frame_of
from gpulin._pencils.route import Construction, choose_route
from gpulin._pencils.stages import eigenvalues
from gpulin._pencils.stretch import monomial_stretch
from gpulin._solvers.packing import SumTask
from gpulin._solvers.starts import ring

LARGEST_AUTO_PENCIL = 512


class _Prepared(NamedTuple):
    parameters: Array
    layout: Array
    plan: Plan | None
    settings: Sequence[Array] | None  # kept only for a second attempt by the pencil


class RootsTask(SumTask):
    def __init__(self, forms: Forms, lengths: tuple[int, ...], dtype: DType, method: str) -> None:
        super().__init__(forms, lengths, dtype)
        self.outputs = self.answer_rows()
        self.route = choose_route(forms, for_roots=True)
        if method == "qz":
            check_pencil_size(self.route.size, 'Use method="aberth", which forms no pencil.')
        is_practical = self.degree > 0 and self.route.size <= LARGEST_AUTO_PENCIL
        self.by_pencil = self.degree > 0 if method == "qz" else method == "auto" and is_practical
        self.retries = method == "aberth" and is_practical
        self.row_bytes = 2 * sum(row.nbytes for row in (*self.inputs, *self.outputs))
        if self.by_pencil:
            matrices = 2 if all(form.shared for form in forms) else 8
            self.row_bytes += matrices * self.route.size**2 * dtype.itemsize

    def prepare(self, kernels: Kernels, settings: Sequence[Array]) -> _Prepared:
        given = split_given(self.forms, settings)
        # The kernels read every problem's own bases, whatever the pencil was built from.
        few = [
            [x[:1] for x in g] if f.shared else g for f, g in zip(self.forms, given, strict=True)
        ]
        frame = frame_of(self.forms, few if self.by_pencil else given)
        layout, parameters = self.pack(given, frame)
        if not self.by_pencil:
            return _Prepared(parameters, layout, None, settings if self.retries else None)
        plan = make_plan(kernels, self.forms, self.route, few, frame, self.dtype)
        return _Prepared(parameters, layout, plan, None)

    def eigenvalues(
        self, kernels: Kernels, plan: Plan, coefs: Sequence[Array], stretch: Array | None
    ) -> Sequence[Array]:
        a, b = assemble(self.route, plan, coefs, stretch)
        reduced = self.route.construction is Construction.COMRADE
        return eigenvalues(kernels, a, b, self.degree, reduced=reduced)

    def run(self, kernels: Kernels, prepared: _Prepared, data: Sequence[Array]) -> Sequence[Array]:
        parameters = prepared.parameters
        stretch = monomial_stretch(self.forms, data)
        if stretch is not None:
            width = scaled(parameters[:, 1:2], stretch)
            parameters = join_rows([parameters[:, :1], width, parameters[:, 2:]])
        starts = jnp.asarray(ring(self.forms)[None], np.complex64)
        inputs = [prepared.layout, join_rows(data), parameters, starts]
        found = 0
        if prepared.plan is not None:
            inputs += self.eigenvalues(kernels, prepared.plan, data, stretch)[:2]
            found = inputs[-1].shape[1]
        answer = kernels(Request(Step.ROOTS, self.dtype, self.sizes(found)), inputs, self.outputs)
        if prepared.settings is None:
            return answer
        return self._retried(kernels, [*prepared.settings, *data], answer)

    def _retried(
        self, kernels: Kernels, arrays: Sequence[Array], answer: Sequence[Array]
    ) -> Sequence[Array]:
        """Gives the pencil pipeline the problems that Aberth's method failed on."""
        pencil = roots_task(self.forms, self.lengths, self.dtype, "qz")
        failed = answer[-1] == np.int32(Status.NOT_CONVERGED)

        def retry() -> list[Array]:
            second = run_in_chunks(pencil, kernels.backend, arrays)
            return [
                jnp.where(failed.reshape(-1, *[1] * (old.ndim - 1)), new, old)
                for new, old in zip(second, answer, strict=True)
            ]

        return list(lax.cond(failed.any(), retry, lambda: list(answer)))


roots_task = functools.lru_cache(maxsize=256)(RootsTask)
