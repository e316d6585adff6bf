"""One graded basis for several polynomials. kernels/pencil/merge.h has the method."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import lax

from gpulin._backend.call import Kernels, Request, Row, Step
from gpulin._core.arrays import Array
from gpulin._pencils.graded import Change, Graded


def _merged(kernels: Kernels, first: Graded, second: Graded) -> tuple[Graded, Array | None, Array]:
    """The joint basis, and the matrices that take coefficients in each basis to it."""
    n1, n2, dtype = first.H.shape[1], second.H.shape[1], first.H.dtype
    if n2 == 0:
        return first, None, (first.g / second.g)[..., None] * jnp.eye(1, n1 + 1, dtype=dtype)
    n = max(n1, n2)
    outputs = [Row((n, n + 1), dtype), Row((n1 + n2 + 2, n + 1), dtype)]
    H, Z = kernels(Request(Step.MERGE, dtype, (n1, n2)), (*first, *second), outputs)
    return Graded(H, first.g * Z[:, 0, :1]), Z[:, : n1 + 1], Z[:, n1 + 1 :]


def _then(change: Change, matrix: Array | None) -> Change:
    if matrix is None:
        return change
    if change.matrix is not None:
        matrix = jnp.matmul(change.matrix, matrix, precision=lax.Precision.HIGHEST)
    return change._replace(matrix=matrix)


def joint_basis(
    kernels: Kernels, members: Sequence[tuple[Graded, Change]]
) -> tuple[Graded, list[Change]]:
    """Merges one basis at a time. Constants must come last."""
    joint, changes = members[0][0], [members[0][1]]
    for form, change in members[1:]:
        joint, old, new = _merged(kernels, joint, form)
        changes = [*(_then(earlier, old) for earlier in changes), _then(change, new)]
    return joint, changes
