"""Dask arrays. Each chunk of the batch is one task of the graph, which makes all the results."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpulin._backend.call import Row
from gpulin._core.arrays import Array, namespace


def map_chunks(
    function: Callable[..., Sequence[Array]],
    arrays: Sequence[Array],
    ranks: Sequence[int],
    outputs: Sequence[Row],
) -> list[Array]:
    """The last ranks[k] axes of array k belong to one problem. `function` must pickle."""
    da = namespace(arrays)
    depth = max(x.ndim - rank for x, rank in zip(arrays, ranks, strict=True))
    batch = tuple(range(depth))
    operands: list[Any] = []
    for k, (x, rank) in enumerate(zip(arrays, ranks, strict=True)):
        x = da.from_array(x, chunks=-1) if isinstance(x, np.ndarray) else x
        x = x.rechunk(dict.fromkeys(range(x.ndim - rank, x.ndim), -1))
        operands += (
            x,
            (*batch[depth - (x.ndim - rank) :], *(-1 - 8 * k - axis for axis in range(rank))),
        )
    nothing = np.empty((0,) * depth, object)
    solved = da.blockwise(
        function, batch, *operands, concatenate=True, meta=nothing, token="gpulin"
    )

    def field(k: int, out: Row) -> Any:
        own = {depth + axis: length for axis, length in enumerate(out.shape)}
        meta = np.empty((0,) * (depth + len(own)), out.dtype)
        pick = functools.partial(_item, k)
        return da.blockwise(
            pick, (*batch, *own), solved, batch, new_axes=own, meta=meta, token="field"
        )

    return [field(k, out) for k, out in enumerate(outputs)]


def _item(k: int, results: Sequence[Array]) -> Array:
    return results[k]
