"""`f[index]` and `result[index]`, which pick from the batch as NumPy does."""

import math
from typing import Any

import numpy as np

from gpulin._core.arrays import Array, Shape, is_known, namespace, read_only, to_host
from gpulin._core.labels import Axis, Labels, aligned, axes_of, flat_index, for_shape


class Picker:
    """One index, for all the arrays and the labels of one batch."""

    def __init__(self, index: Any, batch: Shape, labels: Labels) -> None:
        self.batch, self.labels = batch, labels
        if (axes := axes_of(index)) and index.dtype.kind == "b":  # a mask with labels of its own
            mask = np.asarray(index)
            if len(batch) in (1, mask.ndim):
                mask = aligned(labels, batch, axes, mask.shape).moved(mask[..., None])[..., 0]
            index = mask
        parts = index if isinstance(index, tuple) else (index,)
        self.index = tuple(
            np.asarray(x, None if len(x) else int) if isinstance(x, list) or axes_of(x) else x
            for x in parts
        )
        if any(isinstance(x, str) for x in parts):
            raise IndexError("problems are picked by position. For labels, use to_frame().loc.")
        arrays = [x for x in self.index if hasattr(x, "shape")]
        self.on_host = None
        if is_known(arrays):
            self.on_host = tuple(to_host(x) if hasattr(x, "shape") else x for x in self.index)
            np.broadcast_to(False, batch)[self.on_host]  # JAX would not mind an index out of range

    def __call__(self, x: Array, rank: int) -> Array:
        """Of an array whose last `rank` axes belong to one problem."""
        index = self.index if self.on_host is None else self.on_host
        xp = namespace([x, *(part for part in index if hasattr(part, "shape"))])
        whole = xp.broadcast_to(x, (*self.batch, *x.shape[x.ndim - rank :]))
        picked = whole[(*index, *[slice(None)] * rank)]
        return picked.copy() if xp is np else picked

    def unless_shared(self, x: Array) -> Array:
        """Of an array [..., k] of a function."""
        is_shared = math.prod(x.shape[:-1]) == 1
        return x.reshape(x.shape[-1]) if is_shared else read_only(self(x, 1))

    def picked_labels(self) -> Labels:
        if not self.labels or self.on_host is None:
            return ()
        index, axes = self.on_host, list(for_shape(self.labels, self.batch))
        if any(isinstance(x, np.ndarray | bool) for x in index) and (
            len(index) > 1 or np.ndim(index[0]) != 1
        ):
            rows = np.arange(math.prod(self.batch)).reshape(self.batch)[index]
            if rows.ndim != 1:
                return ()
            return (Axis(None, flat_index(self.labels, self.batch).take(rows)),)
        kept: list[Axis] = []
        for k, part in enumerate(index):
            if part is None:
                kept.append(Axis())
            elif part is ...:
                skipped = len(axes) - sum(x is not None for x in index[k + 1 :])
                kept, axes = kept + axes[:skipped], axes[skipped:]
            elif (axis := axes.pop(0)) and isinstance(part, slice | np.ndarray):
                kept.append(axis if axis.index is None else Axis(axis.name, axis.index[part]))
        return (*kept, *axes)
