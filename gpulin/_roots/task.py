"""From coefficients to checked roots, by Aberth's method or by the pencil's stages."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpulin._backend.call import Kernels, Step
from gpulin._backend.task import Fallback, bytes_of
from gpulin._core.arrays import Array, DType, join_rows
from gpulin._core.limits import MAX_CHANGE_OF_BASIS, check_change_of_basis, check_pencil_size
from gpulin._core.powers import scaled
from gpulin._core.status import Status
from gpulin._functions.spec import Specs, split_parameters
from gpulin._functions.task import Coefs
from gpulin._pencils.assemble import assemble
from gpulin._pencils.choice import Construction, choose_pencil
from gpulin._pencils.frame import frame_of
from gpulin._pencils.layout import packed_parameters
from gpulin._pencils.monomial_scale import monomial_scale
from gpulin._pencils.plan import Plan, make_plan
from gpulin._pencils.stages import QzResult, eigenvalues, seconds_for_qz
from gpulin._roots.packing import Answer, SumSizes, SumTask
from gpulin._roots.starts import ring

# Tuned: QZ takes about a second at this size. More would make a failure slow to report.
LARGEST_FALLBACK_PENCIL = 512
_SECONDS_FOR_EACH_PAIR = 1e-8  # Tuned: of roots, on one core; see docs/speed.md


class _RootsInputs(NamedTuple):
    layout: Array
    coefficients: Array
    parameters: Array
    starts: Array
    alpha: Array | None = None
    beta: Array | None = None


# The backend runs the later stages, refinement and the rescue, on what this one leaves pending.
POLISH = Step("polish", SumSizes, _RootsInputs, Answer)


class Prepared(NamedTuple):
    packed: Array
    plan: Plan | None


def is_unconverged(answer: Any) -> Array:
    return answer.status == int(Status.NOT_CONVERGED)


class RootsTask(SumTask[Coefs, Answer]):
    """`method` is "qz" or "aberth". The pencil takes the problems that Aberth's method fails on."""

    def __init__(self, specs: Specs, lengths: tuple[int, ...], dtype: DType, method: str) -> None:
        super().__init__(specs, lengths, dtype)
        self.inputs, self.outputs = self.coef_rows, self.answer_rows()
        self.pencil = choose_pencil(specs, for_roots=True)
        self.starts = ring(specs)[None].astype(np.complex64)
        self.by_pencil = method == "qz" and self.degree > 0
        self.is_direct = not self.by_pencil
        # Tuned: here and below, a rough count of the live arrays. It only sizes the chunks.
        self.row_bytes = 2 * bytes_of(self.parameters, self.inputs, self.outputs)
        self.seconds = _SECONDS_FOR_EACH_PAIR * self.degree**2
        # A ProductFamily has far more members than its degree, and each becomes a series.
        change = max(spec.basis.count * (spec.basis.degree + 1) for spec in specs)
        is_small = self.pencil.size <= LARGEST_FALLBACK_PENCIL and change <= MAX_CHANGE_OF_BASIS
        if self.by_pencil:
            remedy = 'Use method="aberth", which forms no pencil.'
            check_pencil_size(self.pencil.size, remedy)
            check_change_of_basis(change, remedy)
            self.seconds += seconds_for_qz(self.pencil.size)
            matrices = 2 if all(spec.shared for spec in specs) else 8
            self.row_bytes += matrices * self.pencil.size**2 * dtype.itemsize
        elif self.degree > 0 and is_small:
            self.fallback = Fallback(roots_task(specs, lengths, dtype, "qz"), is_unconverged)

    def prepare(self, kernels: Kernels, parameters: Sequence[Array]) -> Prepared:
        term_parameters = split_parameters(self.specs, parameters)
        # The pencil only proposes values, so one row of a shared basis serves it. The kernels,
        # which decide, read every problem's parameters.
        for_pencil = [
            [x[:1] for x in arrays] if spec.shared else arrays
            for spec, arrays in zip(self.specs, term_parameters, strict=True)
        ]
        frame = frame_of(self.specs, for_pencil if self.by_pencil else term_parameters)
        packed = packed_parameters(self.specs, term_parameters, frame, self.wide)
        if not self.by_pencil:
            return Prepared(packed, None)
        plan = make_plan(kernels, self.specs, self.pencil, for_pencil, frame, self.dtype)
        return Prepared(packed, plan)

    def staged_inputs(self, rows: int) -> Coefs | None:
        return self.staged_coefficients(rows) if self.is_direct else None

    def eigenvalues(
        self, kernels: Kernels, plan: Plan, coefs: Sequence[Array], scale: Array | None
    ) -> QzResult:
        a, b = assemble(self.pencil, plan, coefs, scale)
        is_comrade = self.pencil.construction is Construction.COMRADE
        return eigenvalues(kernels, a, b, self.degree, is_comrade=is_comrade, only_proposes=True)

    def run(self, kernels: Kernels, prepared: Prepared, data: Coefs) -> Answer:
        packed, sizes = prepared.packed, self.sizes
        alpha = beta = None
        if prepared.plan is not None:
            scale = monomial_scale(self.specs, data)
            alpha, beta, _ = self.eigenvalues(kernels, prepared.plan, data, scale)
            sizes = sizes._replace(eigenvalues=alpha.shape[1])
            if scale is not None:
                centre, width, others = packed[:, :1], packed[:, 1:2], packed[:, 2:]
                packed = join_rows([centre, scaled(width, scale), others])
        inputs = _RootsInputs(
            self.layout, self.coefficients(data), packed, self.starts, alpha, beta
        )
        return kernels(POLISH, self.dtype, sizes, inputs, self.outputs)


roots_task = functools.lru_cache(maxsize=256)(RootsTask)
