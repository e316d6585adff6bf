"""Keeps `torch.compile` out of gpulin's Python, which it cannot trace.

It would follow a call into NumPy, JAX and the kernels' library, and compile each frame on the way.
An opaque call breaks the graph instead, and runs as it does without the compiler.
"""

import functools
import sys
from collections.abc import Callable
from types import FunctionType
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Python calls these on its own, as does Dynamo while it inspects an object.
_HOOKS = ("__getattr__", "__setattr__", "__delattr__", "__getstate__", "__setstate__")


def opaque(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For each public function that takes arrays. PyTorch may be imported later, or never."""

    def call(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        if "torch._dynamo" not in sys.modules:
            return function(*args, **options)
        from gpulin._core.dynamo import untraced

        return untraced(call.__code__, function, *args, **options)

    return functools.wraps(function)(call)


def make_opaque(cls: type) -> None:
    """Does the same for the public methods, operators and properties that a class defines."""
    for name, member in list(vars(cls).items()):
        if name in _HOOKS or (name.startswith("_") and not name.endswith("__")):
            continue
        if isinstance(member, FunctionType):
            setattr(cls, name, opaque(member))
        elif isinstance(member, classmethod | staticmethod):
            setattr(cls, name, type(member)(opaque(member.__func__)))
        elif isinstance(member, property) and member.fget:
            setattr(cls, name, member.getter(opaque(member.fget)))


def past_wrappers(level: int) -> int:
    """The `stacklevel` for a warning that would have `level` if no call were opaque."""
    frame, found = sys._getframe(1), 1
    while level > 1 and frame.f_back:
        frame, found = frame.f_back, found + 1
        module = frame.f_globals.get("__name__", "")
        level -= module not in (__name__, "gpulin._core.dynamo", "torch._dynamo.eval_frame")
    return found
