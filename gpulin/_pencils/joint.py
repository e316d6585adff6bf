"""One graded basis for several polynomials. kernels/pencil/merge.h has the method."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._backend.call import Kernels, Row, Step
from gpulin._core.arrays import Array
from gpulin._core.stacks import Group, Stacks, picked
from gpulin._pencils.graded import Change, Graded

Bases: TypeAlias = Stacks[tuple[Graded, Change]]  # one for each polynomial

_matmul = functools.partial(jnp.matmul, precision=lax.Precision.HIGHEST)


class MergeSizes(NamedTuple):
    total_degree: int
    first_degree: int


class TwoBases(NamedTuple):
    h1: Array
    g1: Array
    h2: Array
    g2: Array


class Merged(NamedTuple):
    h: Array
    z: Array


MERGE = Step("merge", MergeSizes, TwoBases, Merged)


def _merged(kernels: Kernels, first: Graded, second: Graded) -> tuple[Graded, Array | None, Array]:
    """The joint basis, and the matrices that take coefficients in each basis to it."""
    n1, n2, dtype = first.H.shape[1], second.H.shape[-2], first.H.dtype
    if n2 == 0:
        return first, None, (first.g / second.g)[..., None] * jnp.eye(1, n1 + 1, dtype=dtype)
    n = max(n1, n2)
    outputs = Merged(h=Row((n, n + 1), dtype), z=Row((n1 + n2 + 2, n + 1), dtype))
    H, Z = kernels(MERGE, dtype, MergeSizes(n1 + n2, n1), TwoBases(*first, *second), outputs)
    return Graded(H, first.g * Z[:, 0, :1]), Z[:, : n1 + 1], Z[:, n1 + 1 :]


def _merged_in_loop(
    kernels: Kernels, joint: Graded, bases: Bases, run: Group
) -> tuple[Graded, Array, dict[Group, Array]]:
    """The same for several bases, in a loop. None may change the joint basis's shape."""
    parts, (rows, n, _) = bases.parts(run), joint.H.shape

    def branch(stack: Graded, is_alone: bool, joint: Graded, place: Array) -> Any:
        basis = stack if is_alone else jax.tree.map(lambda x: x[place], stack)
        joint, old, new = _merged(kernels, joint, basis)
        return joint, (old, jnp.pad(new, [(0, 0), (0, n + 1 - new.shape[1]), (0, 0)]))

    stacks = [bases.take(part)[0] for part in parts]
    branches = [
        functools.partial(branch, stack, len(part) == 1)
        for stack, part in zip(stacks, parts, strict=True)
    ]

    def merge_next(joint: Graded, home: Array) -> Any:
        part, place = home[0], home[1]
        return lax.switch(part, branches, joint, place)

    def compose(later: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        """Carries a step's two matrices on through all the later steps."""
        old, new = step
        return _matmul(old, later), _matmul(new, later)

    homes = Stacks(tuple(parts), tuple(stacks)).homes
    joint, steps = lax.scan(
        merge_next,
        joint._replace(g=jnp.broadcast_to(joint.g, (rows, 1))),
        np.array([homes[i] for i in run], np.int32),
    )
    old, new = lax.scan(
        compose,
        jnp.broadcast_to(jnp.eye(n + 1, dtype=joint.H.dtype), (rows, n + 1, n + 1)),
        steps,
        reverse=True,
    )
    matrices = {
        part: picked(new, [i - run[0] for i in part])[..., : stack.H.shape[-1], :]
        for stack, part in zip(stacks, parts, strict=True)
    }
    return joint, old, matrices


def _runs(bases: Bases) -> Iterator[Group]:
    """The bases after the first, in runs that can each be merged in one loop.

    A basis that enlarges the joint one stands alone. The order is kept, since the signs of the
    joint basis depend on it.
    """
    sizes = [basis.H.shape[-3:-1] for basis, _ in bases.values]
    shapes = np.array([sizes[bases.homes[i][0]] for i in range(len(bases))])
    end = max(int(np.count_nonzero(shapes[:, 1])), 1)
    largest = np.maximum.accumulate(shapes).tolist()
    growing = [i for i in range(1, end) if largest[i] != largest[i - 1]]
    cuts = sorted({1, end, *growing, *(i + 1 for i in growing)})
    for start, stop in itertools.pairwise(cuts):
        run = tuple(range(start, stop))
        yield from [run] if len(bases.parts(run)) < len(run) else [(i,) for i in run]
    yield from bases.parts(range(end, len(bases)))


def _then(change: Change, matrix: Array | None) -> Change:
    """The change, followed by the matrix."""
    if matrix is None:
        return change
    if change.matrix is not None:
        matrix = _matmul(change.matrix, matrix)
    return change._replace(matrix=matrix)


def joint_basis(kernels: Kernels, bases: Bases) -> tuple[Graded, dict[Group, Change]]:
    """Merges one basis at a time. Constants must come last."""
    joint, first = bases[0]
    changes: dict[Group, Change] = {(0,): first}
    old: Array | None
    for run in _runs(bases):
        basis = bases.values[bases.homes[run[0]][0]][0]
        if len(run) > 1 and basis.H.shape[-2]:
            joint, old, new = _merged_in_loop(kernels, joint, bases, run)
        else:
            joint, old, matrix = _merged(kernels, joint, bases.take(run)[0])
            new = {run: matrix}
        changes = {group: _then(change, old) for group, change in changes.items()}
        changes |= {group: _then(bases.take(group)[1], matrix) for group, matrix in new.items()}
    return joint, changes
