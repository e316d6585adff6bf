"""Computations on flat lists of JAX arrays, with what PyTorch's transformations ask of one.

A mapped program and a derivative are programs again, so the transformations nest to any depth.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp

from gpulin._backend.context import concretely
from gpulin._backend.task import AnyTask
from gpulin._core.arrays import Array, Shape, dtype_of, standard_promotion

Flat: TypeAlias = Callable[..., Sequence[Array]]  # from arrays to a list of arrays
Places: TypeAlias = tuple[int, ...]  # among a program's arguments


@dataclasses.dataclass(frozen=True)
class Launch:
    """A task on one batch. Its results have no derivative."""

    run: Callable[[AnyTask, Sequence[Array], Shape, object, bool], list[Array]]
    task: AnyTask
    batch: Shape
    device: object
    progress: bool

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        return self.run(self.task, arrays, self.batch, self.device, self.progress)

    def result_types(self, arrays: Sequence[Array]) -> list[Any]:
        rows = self.task.output_rows
        return [jax.ShapeDtypeStruct(self.batch + row.shape, row.dtype) for row in rows]

    def mapped(self, arrays: Sequence[Array], places: Places) -> tuple["Launch", Sequence[Array]]:
        """The first axis of the arrays at `places` becomes the first axis of a larger batch."""
        batch, aligned = (arrays[places[0]].shape[0], *self.batch), list(arrays)
        for k in places:
            missing = len(batch) + len(self.task.input_rows[k].shape) - arrays[k].ndim
            aligned[k] = arrays[k][:, *[None] * missing]
        return dataclasses.replace(self, batch=batch), aligned


@dataclasses.dataclass(frozen=True)
class Smooth:
    """A function that JAX can transform. Its identity keys the compiled derivatives."""

    function: Flat

    def __call__(self, *arrays: Array) -> Sequence[Array]:
        return self.function(*arrays)

    def result_types(self, arrays: Sequence[Array]) -> list[Any]:
        types = [jax.ShapeDtypeStruct(tuple(map(int, x.shape)), dtype_of(x)) for x in arrays]
        with concretely():
            return list(jax.eval_shape(self.function, *types))

    def mapped(self, arrays: Sequence[Array], places: Places) -> tuple["Smooth", Sequence[Array]]:
        """Over the first axis of the arrays at `places`."""
        return _vectorized(self, len(arrays), places), arrays


Program: TypeAlias = Launch | Smooth


@functools.lru_cache(maxsize=256)
def _vectorized(program: Smooth, count: int, places: Places) -> Smooth:
    return Smooth(jax.vmap(program.function, [0 if k in places else None for k in range(count)]))


def _of_some(program: Smooth, arrays: Sequence[Array], moving: Places) -> Flat:
    def of_moving(*values: Array) -> Sequence[Array]:
        own = dict(zip(moving, values, strict=True))
        results = program(*(own.get(k, x) for k, x in enumerate(arrays)))
        return [x for x in results if jnp.issubdtype(x.dtype, jnp.inexact)]

    return of_moving


@functools.lru_cache(maxsize=256)
def pullback(program: Smooth, count: int, moving: Places) -> Smooth:
    """From the `count` arguments and the gradients of the inexact results, to those at `moving`.

    PyTorch's complex gradients are the conjugates of JAX's.
    """

    def pull(*arrays: Array) -> Sequence[Array]:
        _, back = jax.vjp(_of_some(program, arrays[:count], moving), *(arrays[k] for k in moving))
        return [x.conj() for x in back([x.conj() for x in arrays[count:]])]

    return Smooth(jax.jit(standard_promotion()(pull)))


@functools.lru_cache(maxsize=256)
def pushforward(program: Smooth, count: int, moving: Places) -> Smooth:
    """From the `count` arguments and the tangents at `moving`, to those of the inexact results."""

    def push(*arrays: Array) -> Sequence[Array]:
        own = _of_some(program, arrays[:count], moving)
        return jax.jvp(own, tuple(arrays[k] for k in moving), arrays[count:])[1]

    return Smooth(jax.jit(standard_promotion()(push)))
