"""Watches the kernels' calls of LAPACK. Without that, a test cannot tell which solver answered."""

import contextlib
import ctypes

from gpulin._backend import library

_ARGUMENTS = {"ggev": 17, "geev": 14, "getrf": 6, "getrs": 9}  # all pointers


@contextlib.contextmanager
def lapack_calls():
    """Yields a list that gets the name of each routine that is called, such as "dggev"."""
    calls, callbacks = [], []

    def watched(name, arguments):
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)
        routine = prototype(library._lapack_address(name))

        def call(*pointers):
            calls.append(name)
            routine(*pointers)

        callbacks.append(prototype(call))  # which must live as long as the library has it
        return callbacks[-1]

    library.link_lapack()  # now, so that the first solve does not undo what follows
    try:
        for index, letter in enumerate("sdcz"):
            for code, name in enumerate(library.LAPACK_ROUTINES):
                routine = watched(letter + name, _ARGUMENTS[name])
                library.library().gpulin_set_lapack(index, code, routine)
        yield calls
    finally:
        library.link_lapack.__wrapped__()
