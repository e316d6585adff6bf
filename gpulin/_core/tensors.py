"""PyTorch tensors, with the few functions of NumPy's namespace that gpulin uses."""

import functools
import sys
from typing import Any

import numpy as np


def is_torch(x: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(x, torch.Tensor)


def _layers(x: Any) -> list[Any]:
    """A tensor, and what each transformation of `torch.func` has wrapped, down to a plain one."""
    functorch, layers = sys.modules["torch"]._C._functorch, [x]
    while functorch.is_functorch_wrapped_tensor(layers[-1]):
        layers.append(functorch.get_unwrapped(layers[-1]))
    return layers


def is_recorded(x: Any) -> bool:
    """Whether a tensor has only a shape, or what is done to it is being recorded in a graph."""
    core = sys.modules["torch"]._C
    modes = core._TorchDispatchModeKey.FAKE, core._TorchDispatchModeKey.PROXY
    is_fake = isinstance(x, sys.modules["torch"]._subclasses.FakeTensor)
    return x.is_meta or is_fake or any(core._get_dispatch_mode(mode) for mode in modes)


def is_unreadable(x: Any) -> bool:
    """Whether a tensor is mapped by `torch.vmap`, or recorded. PyTorch has no public way to ask."""
    layers = _layers(x)
    is_mapped = sys.modules["torch"]._C._functorch.is_batchedtensor
    return any(map(is_mapped, layers)) or is_recorded(layers[-1])


def tensor_to_host(x: Any) -> np.ndarray:
    """Even inside `torch.func.grad`, where `numpy()` alone fails."""
    if is_unreadable(x):
        raise TypeError("a tensor's values cannot be read inside torch.vmap, or while it is traced")
    with sys.modules["torch"]._C._DisableFuncTorch():
        return _layers(x)[-1].numpy(force=True)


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
