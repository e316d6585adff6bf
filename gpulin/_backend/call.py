"""One call of a kernel. The layouts mirror kernels/core/call.h."""

import enum
import math
import struct
from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

import jax
import numpy as np

from gpulin._core.arrays import Array, DType, Shape

TYPES = tuple(map(np.dtype, ("float32", "float64", "complex64", "complex128")))
INT = np.dtype(np.int32)

_PORT = np.dtype([("data", np.uint64), ("row_bytes", np.int64)])
CALL = np.dtype(
    [("in", _PORT, 8), ("out", _PORT, 8), ("sizes", INT, 6), ("type", INT), ("count", INT)]
)
_CALL = struct.Struct("16Q16Q6iii")  # the same layout, and quicker to fill
Item = TypeVar("Item")


class Step(enum.IntEnum):
    DEFLATE = 0
    REDUCE = 1
    EIGVALS = 2
    MERGE = 3
    ROOTS = 4
    RESTRICT = 5
    CROSSINGS = 6
    CONTACTS = 7
    NULL_VECTORS = 8
    PULLBACK = 9


class Row(NamedTuple):
    """One problem's part of an array."""

    shape: Shape
    dtype: DType

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def result_types(inputs: Sequence[Array], outputs: Sequence[Row]) -> list[jax.ShapeDtypeStruct]:
    rows = max(len(x) for x in inputs)
    return [jax.ShapeDtypeStruct((rows, *out.shape), out.dtype) for out in outputs]


class Request(NamedTuple):
    """What is static about a call. The header of each step says what its sizes mean."""

    step: Step
    dtype: DType
    sizes: tuple[int, ...]

    def record(
        self, count: int, inputs: Sequence[tuple[int, int]], outputs: Sequence[tuple[int, int]]
    ) -> np.ndarray:
        """The Call, from the address and the row length of each array."""
        fields = [
            x for side in (inputs, outputs) for port in _padded(side, 8, (0, 0)) for x in port
        ]
        packed = _CALL.pack(*fields, *_padded(self.sizes, 6, 0), TYPES.index(self.dtype), count)
        return np.frombuffer(packed, CALL)


def _padded(items: Sequence[Item], length: int, filler: Item) -> list[Item]:
    return [*items, *[filler] * (length - len(items))]


class Backend(Protocol):
    def __hash__(self) -> int:
        """Compiled programs are kept by their backend."""

    def call(
        self,
        request: Request,
        live: Array,
        inputs: Sequence[Array],
        outputs: Sequence[Row],
    ) -> Sequence[Array]:
        """The results have as many rows as the longest input."""

    def chunk_rows(self, row_bytes: int) -> int:
        """How many problems to take at a time."""

    def reduces_in_jax(self, size: int) -> bool:
        """Whether pencils of this size take the Hessenberg-triangular reduction in JAX."""


class Kernels(NamedTuple):
    """The kernels, as a traced program sees them.

    Every array has a leading axis of problems, or of length 1 if they all share it.
    """

    backend: Backend
    live: Array  # int32[1]: the rows after so many are padding, and are not solved

    def __call__(
        self, request: Request, inputs: Sequence[Array], outputs: Sequence[Row]
    ) -> Sequence[Array]:
        return self.backend.call(request, self.live, inputs, outputs)
