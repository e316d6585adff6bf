"""Switches off Dynamo, the tracer of `torch.compile`. Only imported once PyTorch has loaded it."""

import functools
import inspect
from collections.abc import Callable
from types import CodeType
from typing import Any

import torch
from torch._dynamo.eval_frame import skip_code

_REASON = (
    "gpulin runs between the graphs of torch.compile, and cannot be part of one. Leave out "
    "fullgraph=True, or call gpulin outside the compiled function"
)
_disable = torch.compiler.disable
if "reason" in inspect.signature(_disable).parameters:
    _disable = functools.partial(_disable, reason=_REASON)


def _gpulin_needs_a_graph_break(
    caller: CodeType, call: Callable[..., Any], /, *args: Any, **options: Any
) -> Any:
    """A PyTorch that takes no reason shows this name instead."""
    # Dynamo would compile the caller's frame anew for each kind of argument, up to its limit.
    skip_code(caller)
    return call(*args, **options)


untraced = _disable(_gpulin_needs_a_graph_break)
