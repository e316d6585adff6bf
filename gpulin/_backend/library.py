"""Finds and loads the compiled library."""

import ctypes
import functools
import importlib.metadata
import os
from pathlib import Path

import jax

TARGET = "gpulin_step"
LAPACK_ROUTINES = ("ggev", "geev", "getrf", "getrs")  # by their codes in kernels/matrix/lapack.h


def installed(name: str) -> Path:
    """A file that the build put in the package. A checkout's own gpulin/ does not have it."""
    path = Path(__file__).parents[1] / name
    if not path.exists():
        try:
            path = Path(
                str(importlib.metadata.distribution("gpulin").locate_file(f"gpulin/{name}"))
            )
        except importlib.metadata.PackageNotFoundError:
            raise ImportError("gpulin is not built. Run `pip install .` in its checkout.") from None
    return path


def _lapack_address(name: str) -> int:
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__[name]
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return int(get_pointer(capsule, get_name(capsule)))


@functools.cache
def library() -> ctypes.CDLL:
    """GPULIN_LIBRARY names another build, such as one with sanitizers."""
    host = ctypes.CDLL(os.environ.get("GPULIN_LIBRARY") or str(installed("libgpulin_host.so")))
    host.gpulin_set_lapack.argtypes = [ctypes.c_int, ctypes.c_int, ctypes.c_void_p]
    host.gpulin_run.argtypes = [ctypes.c_void_p, ctypes.c_void_p]
    host.gpulin_device_footprint.argtypes = [ctypes.c_void_p, ctypes.c_int]
    address, count = ctypes.c_void_p, ctypes.c_int64
    host.gpulin_build_hierarchy.argtypes = [*[address] * 5, count]
    host.gpulin_join_hierarchies.argtypes = [*[address] * 6, count]
    host.gpulin_partition_pairs.argtypes = [*[address] * 5, count, count]
    host.gpulin_join_hierarchies.restype = host.gpulin_partition_pairs.restype = count
    host.gpulin_build_staircases.argtypes = [*[address] * 4, count, count]
    host.gpulin_cast_rays.argtypes = [*[address] * 7, count, count]
    host.gpulin_cast_rays.restype = count
    jax.ffi.register_ffi_target(TARGET, jax.ffi.pycapsule(host.gpulin_step), platform="cpu")
    return host


@functools.cache
def link_lapack() -> None:
    """Call it before any step on pencils or matrices. SciPy's LAPACK is slow to import."""
    for index, letter in enumerate("sdcz"):
        for code, name in enumerate(LAPACK_ROUTINES):
            library().gpulin_set_lapack(index, code, _lapack_address(letter + name))
