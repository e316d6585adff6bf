"""The kernels on a matrix polynomial. kernels/matrix/polynomial.h explains their interface."""

import enum
from typing import NamedTuple

import numpy as np

from gpulin._backend.call import Step
from gpulin._core.arrays import Array
from gpulin._pencils.stages import Matrices

LARGEST_WITHOUT_LAPACK = 96  # m, as in kernels/matrix/lapack.h


class Flags(enum.IntFlag):
    """As in spectrum.h and eigenpairs.h. The first three say what an eigenvalue's partner is."""

    NEGATED = 1
    RECIPROCAL = 2
    CONJUGATED = 4
    ROUNDS_TO_FLOAT = 8
    DROPS_SMALL_ENTRIES = 16
    VALUES_ALONE = 32


class MatrixSizes(NamedTuple):
    n: int
    functions: int
    polynomials: int
    m: int
    members: int
    proposed: int
    flags: int
    tolerance: int


class MatrixInputs(NamedTuple):
    layout: Array
    coefficients: Array
    parameters: Array
    series: Array
    recurrence: Array
    alpha: Array | None = None
    beta: Array | None = None


class EigenOut(NamedTuple):
    values: Array
    error: Array
    backward_error: Array
    count: Array
    status: Array
    condition: Array
    right: Array | None = None
    left: Array | None = None


class Vectors(NamedTuple):
    """Each [m, n], with a column for each eigenvalue."""

    right: Array
    left: Array


BLOCK_PENCIL = Step("block_pencil", MatrixSizes, MatrixInputs, Matrices)
# The backend runs the careful step on what this one leaves pending.
EIGENPAIRS = Step("eigenpairs", MatrixSizes, MatrixInputs, EigenOut)
EIGENVECTORS = Step("eigenvectors", MatrixSizes, MatrixInputs, Vectors)


def as_size(tolerance: float) -> int:
    """The bits of a float, since sizes are integers."""
    return int(np.float32(tolerance).view(np.int32))
