"""The trials of the kernels on pencils. They are tried alone, as polishing would hide a fault."""

from collections.abc import Sequence

import numpy as np

from gpulin._backend.call import Kernels, Row
from gpulin._backend.trial import Case, Trials
from gpulin._core.arrays import Array
from gpulin._pencils import stages
from gpulin._pencils.joint import MERGE, Merged, MergeSizes, TwoBases


def _pencils(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Dense, with the eigenvalues of a symmetric tridiagonal matrix, which are well conditioned."""
    n = case.size
    mix = np.eye(n) + case.numbers(n, n) / n
    return case.batch(mix @ (np.eye(n, k=1) + np.eye(n, k=-1))), case.batch(mix)


def _eigenvalues(kernels: Kernels, case: Case) -> Sequence[Array]:
    qz = stages.eigenvalues(kernels, *_pencils(case), case.size, only_proposes=True)
    return np.sort(qz.alpha / qz.beta), qz.status


def _reduction(kernels: Kernels, case: Case) -> Sequence[Array]:
    h, t, q, z = stages.hessenberg_triangular(kernels, *_pencils(case))
    return *(q @ m @ z.conj().mT for m in (h, t)), np.tril(h, -2), np.tril(t, -1)


def _deflation(kernels: Kernels, case: Case) -> Sequence[Array]:
    b, a = _pencils(case)
    b[:, 0] = 0
    deflated = stages.deflate(kernels, a, b, case.size, rank_tolerance=case.size)
    return deflated.order, np.trace(np.linalg.solve(deflated.a, deflated.b), axis1=1, axis2=2)


def _balancing(kernels: Kernels, case: Case) -> Sequence[Array]:
    a, b = _pencils(case)
    return stages.balance(kernels, case.batch(a * 2.0 ** np.arange(case.size)), np.triu(b))


def _joint_basis(kernels: Kernels, case: Case) -> Sequence[Array]:
    n = case.size // 2
    shift, one = np.eye(n, n + 1, 1), case.batch([[1]])
    bases = TwoBases(case.batch([shift]), one, case.batch([shift + np.eye(n, n + 1, -1) / n]), one)
    rows = Merged(h=Row((n, n + 1), case.dtype), z=Row((2 * n + 2, n + 1), case.dtype))
    return [*map(abs, kernels(MERGE, case.dtype, MergeSizes(2 * n, n), bases, rows))]


TRIALS: Trials = {
    stages.BALANCE: _balancing,
    stages.EIGVALS: _eigenvalues,
    stages.REDUCE: _reduction,
    stages.DEFLATE: _deflation,
    MERGE: _joint_basis,
}
