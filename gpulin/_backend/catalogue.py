"""What the compiled library says of its steps, all of which kernels/steps.h lists."""

import ctypes
import enum
import functools
import itertools
from typing import NamedTuple

import numpy as np

from gpulin._backend.library import library
from gpulin._core.arrays import DType

TYPES = tuple(map(np.dtype, ("float32", "float64", "complex64", "complex128")))  # by their codes


class Types(enum.Enum):
    EVERY_TYPE = 0
    REAL_TYPES = 1
    FLOAT64_ONLY = 2
    WIDE_TYPES = 3


class Sharing(enum.Enum):
    THREAD = 0
    BLOCK = 1
    TEAM = 2
    FUSED = 3


_DTYPES = {
    Types.EVERY_TYPE: TYPES,
    Types.REAL_TYPES: TYPES[:2],
    Types.FLOAT64_ONLY: TYPES[1:2],
    Types.WIDE_TYPES: TYPES[1::2],
}


class CatalogueEntry(ctypes.Structure):
    """As in kernels/cpu/catalogue.cc."""

    _fields_ = (
        *((name, ctypes.c_char_p) for name in ("name", "sizes", "inputs", "outputs", "next")),
        *((name, ctypes.c_int) for name in ("types", "sharing")),
    )


class Interface(NamedTuple):
    sizes: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


class Listing(NamedTuple):
    name: str
    code: int
    interface: Interface
    dtypes: tuple[DType, ...]
    sharing: Sharing
    next: str | None  # the step that takes the problems which this one leaves pending

    def chain(self) -> list["Listing"]:
        return [self, *(catalogue()[self.next].chain() if self.next else [])]


def _names(text: bytes) -> tuple[str, ...]:
    return tuple(text.decode().replace(",", " ").split())


@functools.cache
def catalogue() -> dict[str, Listing]:
    entry_of = library().gpulin_catalogue_entry
    entry_of.restype = ctypes.POINTER(CatalogueEntry)
    entries = [x.contents for x in itertools.takewhile(bool, map(entry_of, itertools.count()))]
    listings = [
        Listing(
            name=entry.name.decode(),
            code=code,
            interface=Interface(_names(entry.sizes), _names(entry.inputs), _names(entry.outputs)),
            dtypes=_DTYPES[Types(entry.types)],
            sharing=Sharing(entry.sharing),
            next=None if entry.next == b"none" else entry.next.decode(),
        )
        for code, entry in enumerate(entries)
    ]
    return {listing.name: listing for listing in listings}
