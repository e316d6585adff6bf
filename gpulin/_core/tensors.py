"""PyTorch tensors, with the few functions of NumPy's namespace that gpulin uses."""

import functools
import sys
from typing import Any

import numpy as np


def is_torch(x: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(x, torch.Tensor)


def tensor_type(x: Any) -> np.dtype[Any]:
    """NumPy has no bfloat16, or other narrow floats, which count as float16."""
    if x.dtype.is_floating_point and x.dtype.itemsize < 4:
        return np.dtype(np.float16)
    return np.dtype(str(x.dtype).removeprefix("torch.").replace("complex32", "complex64"))


class Tensors:
    """Makes tensors on one device. A tensor that is given keeps its place in the autograd graph."""

    def __init__(self, device: Any) -> None:
        self.torch, self.device = sys.modules["torch"], device

    def __getattr__(self, name: str) -> Any:
        return getattr(self.torch, name)

    def asarray(self, x: Any, dtype: Any = None) -> Any:
        x = x if is_torch(x) else self.torch.from_numpy(np.array(x, order="C"))
        return x.to(
            self.device, None if dtype is None else getattr(self.torch, np.dtype(dtype).name)
        )

    def arange(self, n: int, dtype: Any = None) -> Any:
        return self.torch.arange(n, device=self.device)

    def eye(self, n: int, dtype: Any) -> Any:
        return self.asarray(np.eye(n, dtype=dtype))

    def where(self, mask: Any, a: Any, b: Any) -> Any:
        return self.torch.where(mask, *(x if np.isscalar(x) else self.asarray(x) for x in (a, b)))

    def broadcast_arrays(self, *arrays: Any) -> Any:
        return self.torch.broadcast_tensors(*arrays)


tensors_on = functools.cache(Tensors)
