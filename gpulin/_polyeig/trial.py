"""The trials of the kernels on matrix polynomials."""

from collections.abc import Sequence

import numpy as np

from gpulin._backend.call import Kernels
from gpulin._backend.trial import Case, Trials
from gpulin._core.arrays import Array, complex_type
from gpulin._polyeig import steps
from gpulin._polyeig.task import EigenTask, KnownValues, VectorsTask, Wanted, monomial_signature

_SIZE = 3  # these kernels are the same at every size


def _problems(case: Case) -> tuple[EigenTask, np.ndarray]:
    """C - x B for a symmetric C. Every other B is singular, which takes the careful step."""
    c = case.numbers(_SIZE, _SIZE)
    b = case.batch([np.eye(_SIZE), np.eye(_SIZE) - 1 / _SIZE])
    task = EigenTask(monomial_signature(1, _SIZE, case.dtype), Wanted.VECTORS, None, None)
    return task, np.stack([c + c.mT, -b], axis=1).reshape(case.rows, -1)


def _pencil(kernels: Kernels, case: Case) -> Sequence[Array]:
    task, coef = _problems(case)
    inputs = task.described(task.prepare(kernels, []), [coef])
    return kernels(steps.BLOCK_PENCIL, case.dtype, task.sizes, inputs, task.pencil_rows)


def _eigenpairs(kernels: Kernels, case: Case) -> Sequence[Array]:
    task, coef = _problems(case)
    found = task.run(kernels, task.prepare(kernels, []), [coef])
    return found.values, found.count, found.status, found.right, found.left


def _eigenvectors(kernels: Kernels, case: Case) -> Sequence[Array]:
    coef = case.batch(_problems(case)[1][:1])
    values = np.linalg.eigvalsh(coef[:, : _SIZE**2].reshape(-1, _SIZE, _SIZE))
    task = VectorsTask(monomial_signature(1, _SIZE, case.dtype))
    known = KnownValues([coef], values.astype(complex_type(case.dtype)))
    return task.run(kernels, task.prepare(kernels, []), known)


TRIALS: Trials = {
    steps.BLOCK_PENCIL: _pencil,
    steps.EIGENPAIRS: _eigenpairs,
    steps.EIGENVECTORS: _eigenvectors,
}
