"""The public pencil."""

import sys
from typing import Any

import numpy as np

from gpulin._core.arrays import (
    Array,
    Shape,
    as_array,
    broadcast_batches,
    dtype_of,
    is_traced,
    namespace,
    working_type,
)
from gpulin._core.frozen import Frozen
from gpulin._core.labels import axes_of, same_labels
from gpulin._core.limits import check_pencil_size
from gpulin._core.tensors import is_torch
from gpulin._pencils.stages import PaddedPencil


def as_matrix(x: Any, name: str) -> Array:
    """A sparse matrix, or a list of them, becomes dense, if it is within the limit."""
    sparse = sys.modules.get("scipy.sparse")
    if sparse and sparse.issparse(x):
        check_pencil_size(max(x.shape), "For a few eigenvalues, use scipy.sparse.linalg.eigs.")
        x = x.toarray()
    elif sparse and isinstance(x, list | tuple) and any(map(sparse.issparse, x)):
        return as_array([as_matrix(part, name) for part in x], name)
    elif is_torch(x) and x.layout is not sys.modules["torch"].strided:
        check_pencil_size(max(x.shape[-2:]))
        x = x.to_dense()
    return as_array(x, name)


def square_pair(A: object, B: object) -> tuple[Array, Array, Shape]:
    """A and B as square matrices of one size, and the shape of their batch."""
    a, b = as_matrix(A, "A"), as_matrix(B, "B")
    if a.ndim < 2 or a.shape[-1] != a.shape[-2] or a.shape[-2:] != b.shape[-2:]:
        raise ValueError(f"A and B must both have shape [..., n, n], not {a.shape} and {b.shape}")
    check_pencil_size(a.shape[-1])
    same_labels("A and B", axes_of(A), axes_of(B))
    return a, b, broadcast_batches([a.shape[:-2], b.shape[:-2]])


class Pencil(Frozen):
    """A batch of pencils A - xB. The three arguments are also its attributes.

    Args:
        A: `[..., n, n]`. Leading axes are the batch.
        B: `[..., n, n]`, whose batch broadcasts with that of `A`.
        order: An integer, or `[...]` with one for each pencil. It is the size of the leading block
            in use, and n by default. Outside that block A becomes the identity and B zero, whatever
            was given there. So one batch can hold pencils of several sizes.

    Example:
        >>> pencils = gl.Pencil([[2, 1], [1, 2]], np.eye(2), order=[2, 1])
        >>> np.sort(gl.linalg.eigvals(pencils).values.real).round(4)
        array([[ 1.,  3.],
               [ 2., inf]])
    """

    A: Array
    B: Array
    order: Array
    _fields = ("A", "B", "order")

    def __init__(self, A: object, B: object, order: object = None) -> None:
        a, b, batch = square_pair(A, B)
        n = a.shape[-1]
        used = as_array(n if order is None else order, "order")
        if dtype_of(used).kind not in "iu":
            raise TypeError(f"order must hold integers, not {used.dtype}")
        if not is_traced([used]) and ((used < 0) | (used > n)).any():
            raise ValueError(f"order must lie between 0 and the size, {n}")
        same_labels("A, B and order", axes_of(A)[:-2], axes_of(B)[:-2], axes_of(order))
        batch = broadcast_batches([batch, used.shape])
        xp, dtype = namespace([a, b, used]), working_type([a, b], [used])
        used = xp.asarray(xp.broadcast_to(xp.asarray(used, dtype=np.int32), batch) + 0)
        inside = xp.arange(n) < used[..., None]
        inside = inside[..., None] & inside[..., None, :]
        vars(self).update(
            A=xp.where(inside, xp.asarray(a, dtype=dtype), xp.eye(n, dtype=dtype)),
            B=xp.where(inside, xp.asarray(b, dtype=dtype), 0),
            order=used,
        )

    def __repr__(self) -> str:
        shape = getattr(self.A, "shape", ())
        return f"<Pencil of size {shape[-1]}, batch {shape[:-2]}>" if shape else "<Pencil>"


def pencil_of(padded: PaddedPencil) -> Pencil:
    """From a task's result, which needs no check."""
    return Pencil._make(A=padded.a, B=padded.b, order=padded.order)
