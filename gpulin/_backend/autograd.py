"""A program as an operator of PyTorch. Only imported once there is a tensor.

The operator `gpulin::call` is what a recorded graph holds, as from `torch.export` or `make_fx`.
`torch.library` gives an operator no forward mode, and `torch.func` refuses its backward rule. So
every call goes through an `autograd.Function`, which shares the operator's rules.
"""

import functools
import uuid
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import torch

from gpulin._backend.dlpack import run_in_jax
from gpulin._backend.programs import Launch, Program, pullback, pushforward
from gpulin._core.arrays import Array, namespace
from gpulin._core.opaque import opaque
from gpulin._core.tensors import is_recorded

Apply: TypeAlias = Callable[..., Sequence[Any]]  # from a program and its tensors, to the results

# An operator takes no Python object, so a graph names its programs. The names are random, or a
# graph that was saved or cached by another process could run the wrong one.
_names: dict[Program, str] = {}
_programs: dict[str, Program] = {}


def _named(name: str) -> Program:
    if name not in _programs:
        raise RuntimeError("a graph that calls gpulin runs only in the process that recorded it")
    return _programs[name]


def _name_of(program: Program) -> str:
    name = _names.setdefault(program, uuid.uuid4().hex)
    _programs[name] = program
    return name


def _as_operator(program: Program, *tensors: Any) -> tuple[Any, ...]:
    return tuple(_operator(_name_of(program), list(tensors)))


def _is_inexact(x: Any) -> bool:
    return x.is_floating_point() or x.is_complex()


def _remember(ctx: Any, program: Program, tensors: Sequence[Any], results: Sequence[Any]) -> None:
    if isinstance(program, Launch):
        ctx.mark_non_differentiable(*results)
        return
    ctx.program, ctx.are_inexact = program, [*map(_is_inexact, results)]
    ctx.save_for_backward(*tensors)
    ctx.save_for_forward(*tensors)


def _backward(
    apply: Apply, ctx: Any, needed: Sequence[bool], gradients: Sequence[Any]
) -> list[Any]:
    saved, moving = ctx.saved_tensors, tuple(k for k, is_needed in enumerate(needed) if is_needed)
    given = (x for x, is_inexact in zip(gradients, ctx.are_inexact, strict=True) if is_inexact)
    found = apply(pullback(ctx.program, len(saved), moving), *saved, *given)
    return [*map(dict(zip(moving, found, strict=True)).get, range(len(saved)))]


def _vmap(apply: Apply, program: Program, tensors: Sequence[Any], axes: Sequence[Any]) -> Any:
    """Each result has the mapped axis first."""
    places = tuple(k for k, axis in enumerate(axes) if axis is not None)
    moved = [x.movedim(axes[k], 0) if k in places else x for k, x in enumerate(tensors)]
    larger, arguments = program.mapped(moved, places)
    return apply(larger, *arguments)


def _run(name: str, tensors: list[Any]) -> list[Any]:
    return list(run_in_jax(_named(name), tensors))


def _run_fake(name: str, tensors: list[Any]) -> list[Any]:
    return [
        tensors[0].new_empty(x.shape, dtype=getattr(torch, x.dtype.name))
        for x in _named(name).result_types(tensors)
    ]


_operator = torch.library.custom_op(
    "gpulin::call", _run, mutates_args=(), schema="(str name, Tensor[] tensors) -> Tensor[]"
)
_operator.register_fake(_run_fake)
_operator.register_vmap(
    lambda info, axes, name, tensors: (list(_vmap(_as_operator, _named(name), tensors, axes[1])), 0)
)
_operator.register_autograd(
    lambda ctx, gradients: (None, _backward(_as_operator, ctx, ctx.needs_input_grad[1], gradients)),
    setup_context=lambda ctx, inputs, output: _remember(ctx, _named(inputs[0]), inputs[1], output),
)


class _Call(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(program: Program, *tensors: Any) -> tuple[Any, ...]:
        # The operator's first call imports PyTorch's compiler, which takes a second or more.
        if any(map(is_recorded, tensors)):
            return _as_operator(program, *tensors)
        return run_in_jax(program, tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        _remember(ctx, inputs[0], inputs[1:], output)

    @staticmethod
    @opaque  # a compiled function may itself call backward()
    def backward(ctx: Any, *gradients: Any) -> tuple[Any, ...]:
        return None, *_backward(_derivative, ctx, ctx.needs_input_grad[1:], gradients)

    @staticmethod
    def jvp(ctx: Any, _: None, *tangents: Any) -> tuple[Any, ...]:
        saved = ctx.saved_tensors
        moving = tuple(k for k, x in enumerate(tangents) if x is not None and _is_inexact(x))
        push = pushforward(ctx.program, len(saved), moving)
        found = iter(_derivative(push, *saved, *(tangents[k] for k in moving)))
        return tuple(next(found) if is_inexact else None for is_inexact in ctx.are_inexact)

    @staticmethod
    def vmap(info: Any, axes: Sequence[Any], program: Program, *tensors: Any) -> tuple[Any, int]:
        return _vmap(_Call.apply, program, tensors, axes[1:]), 0


@functools.cache
def _listless_operator(arguments: int, results: int) -> Any:
    name = f"call_{arguments}_{results}"
    taken = "".join(f", Tensor x{k}" for k in range(arguments))
    torch.library.define(
        f"gpulin::{name}", f"(str name{taken}) -> ({', '.join(['Tensor'] * results)})"
    )

    def run(name: str, *tensors: Any) -> Any:
        found = _Call.apply(_named(name), *tensors)
        return found if results > 1 else found[0]

    torch.library.impl(f"gpulin::{name}", "CompositeImplicitAutograd", run)
    return getattr(torch.ops.gpulin, name)


def _derivative(program: Program, *tensors: Any) -> Sequence[Any]:
    """`vectorize=True` and `is_grads_batched=True` use an older vmap, which takes no rule.

    It can only loop over an operator, and one that has no list of tensors.
    """
    if not any(map(torch._C._functorch.is_legacy_batchedtensor, tensors)):
        return _Call.apply(program, *tensors)
    results = len(program.result_types(tensors))
    found = _listless_operator(len(tensors), results)(_name_of(program), *tensors)
    return found if results > 1 else [found]


def call(program: Program, arrays: Sequence[Array]) -> list[Any]:
    """The arrays are tensors, or NumPy's."""
    tensors = map(namespace(arrays).asarray, arrays)
    if isinstance(program, Launch):
        tensors = map(torch.Tensor.detach, tensors)
    return list(_Call.apply(program, *tensors))
