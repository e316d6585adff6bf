"""One call of a kernel. The layouts mirror kernels/core/call.h."""

import functools
import itertools
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import jax
import numpy as np

from gpulin._backend.catalogue import TYPES, Interface, Listing, catalogue
from gpulin._core.arrays import Array, DType, Shape

INT = np.dtype(np.int32)

MOST_PORTS, MOST_SIZES = 8, 8
_PORTS = np.dtype([("data", np.uint64), ("row_bytes", np.int64)]), MOST_PORTS
CALL = np.dtype(
    [("in", *_PORTS), ("out", *_PORTS), ("sizes", INT, MOST_SIZES), ("type", INT), ("count", INT)]
)
_CALL = struct.Struct(f"{4 * MOST_PORTS}Q{MOST_SIZES}iii")  # the same layout, and quicker to fill
Item = TypeVar("Item")
Sizes = TypeVar("Sizes", bound=tuple[int, ...])
Inputs = TypeVar("Inputs", bound=tuple[Any, ...])
Outputs = TypeVar("Outputs", bound=tuple[Any, ...])


@dataclass(frozen=True)
class Step(Generic[Sizes, Inputs, Outputs]):
    """A kernel and its interface: three named tuples with the fields that its header lists.

    kernels/core/interface.h has the other side. The last ports may be None, and are then left out.
    """

    name: str
    sizes: type[Sizes]
    inputs: type[Inputs]
    outputs: type[Outputs]

    @functools.cached_property
    def listing(self) -> Listing:
        listing = catalogue().get(self.name)
        own = Interface(*(vars(x)["_fields"] for x in (self.sizes, self.inputs, self.outputs)))
        if listing is None or listing.interface != own:
            raise RuntimeError(
                f"Python expects the step {self.name!r} to have {own}, but the compiled library "
                f"has {listing.interface if listing else 'no such step'}. Check the step's header "
                "and its row in kernels/steps.h, and run `make build` if they have changed."
            )
        return listing


@dataclass(frozen=True, slots=True)
class Row:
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
    """What is static about a call."""

    step: Step[Any, Any, Any]
    dtype: DType
    sizes: tuple[int, ...]

    def record(
        self, count: int, inputs: Sequence[tuple[int, int]], outputs: Sequence[tuple[int, int]]
    ) -> bytes:
        """The Call, from the address and the row length of each array."""
        ports = _padded(inputs, MOST_PORTS, (0, 0)) + _padded(outputs, MOST_PORTS, (0, 0))
        sizes = _padded(self.sizes, MOST_SIZES, 0)
        return _CALL.pack(*itertools.chain(*ports), *sizes, TYPES.index(self.dtype), count)


def _padded(items: Sequence[Item], length: int, filler: Item) -> list[Item]:
    return [*items, *[filler] * (length - len(items))]


class DeferredCall(NamedTuple):
    request: Request
    inputs: Sequence[Array]
    outputs: Sequence[Row]


@dataclass(frozen=True)
class Deferred:
    """An output of a call that will be made together with the one call that reads it."""

    call: DeferredCall
    port: int

    def __len__(self) -> int:
        return max(map(len, self.call.inputs))

    @property
    def shape(self) -> Shape:
        return len(self), *self.call.outputs[self.port].shape


def deferred_call(inputs: Sequence[Array]) -> DeferredCall | None:
    return next((x.call for x in inputs if isinstance(x, Deferred)), None)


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

    def chunk_rows(self, row_bytes: int, is_direct: bool = False) -> int:
        """How many problems to take at a time. The arguments are those of their task."""

    def reduces_in_jax(self, size: int) -> bool:
        """Whether pencils of this size take the Hessenberg-triangular reduction in JAX."""

    def joins_calls(self) -> bool:
        """Whether the inputs of a call may be Deferred."""


class Kernels(NamedTuple):
    """The kernels, as a traced program sees them.

    Every array has a leading axis of problems, or of length 1 if they all share it.
    """

    backend: Backend
    live: Array  # int32[1]: the rows after so many are padding, and are not solved

    def __call__(
        self,
        step: Step[Sizes, Inputs, Outputs],
        dtype: DType,
        sizes: Sizes,
        inputs: Inputs,
        outputs: Outputs,
        *,
        may_defer: bool = False,
    ) -> Outputs:
        """Runs a step. `outputs` holds a Row for each array that comes back in its place.

        `may_defer` promises that the results go only to one other step, which saves a callback.
        """
        if dtype not in step.listing.dtypes:
            raise TypeError(f"the step {step.name!r} is not built for {dtype}")
        request = Request(step, dtype, sizes)
        given, rows = _used(inputs), _used(outputs)
        if may_defer and self.backend.joins_calls():
            call = DeferredCall(request, given, rows)
            later: list[Array] = [Deferred(call, port) for port in range(len(rows))]
            return step.outputs(*later)
        return step.outputs(*self.backend.call(request, self.live, given, rows))


def _used(ports: tuple[Any, ...]) -> list[Any]:
    return [port for port in ports if port is not None]
