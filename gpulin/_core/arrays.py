"""Which arrays are accepted, how they mix, and the precision that they are solved in."""

import contextlib
import functools
import numbers
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from gpulin._core.tensors import is_torch, is_unreadable, tensor_to_host, tensor_type, tensors_on

Array: TypeAlias = Any  # of NumPy, JAX, CuPy, PyTorch or Dask
DType: TypeAlias = np.dtype[Any]
Shape: TypeAlias = tuple[int, ...]

FLOAT64 = np.dtype(np.float64)
_OF_NUMPY = np.ndarray, np.generic
_SOLVED = frozenset(map(np.dtype, ("float32", "float64", "complex64", "complex128")))


@contextlib.contextmanager
def standard_promotion() -> Iterator[None]:
    """For tracing gpulin's own code, which a caller's stricter settings must not reach."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def is_cupy(x: object) -> bool:
    cupy = sys.modules.get("cupy")
    return cupy is not None and isinstance(x, cupy.ndarray)


def is_lazy(x: object) -> bool:
    dask = sys.modules.get("dask.array")
    return dask is not None and isinstance(x, dask.Array)


def _library_of(x: Array) -> Any:
    if is_torch(x):
        return tensors_on(x.device)
    if is_lazy(x):
        return sys.modules["dask.array"]
    return sys.modules["cupy"] if is_cupy(x) else jnp


def namespace(arrays: Iterable[Array]) -> Any:
    """The library that results belong to. NumPy mixes with any one of the others."""
    found: Any = np
    for x in arrays:
        if isinstance(x, _OF_NUMPY):
            continue
        own = _library_of(x)
        if found not in (np, own):
            raise TypeError(
                "arrays of JAX, CuPy, PyTorch and Dask cannot be mixed, nor tensors of two "
                "devices. Convert one, as with from_dlpack."
            )
        found = own
    return found


def are_numpy(arrays: Iterable[Array]) -> bool:
    """A quick test, which lets a call on one small problem skip those for other libraries."""
    return {*map(type, arrays)} <= {np.ndarray}


def dtype_of(x: Array) -> DType:
    return tensor_type(x) if is_torch(x) else x.dtype


def as_type(x: Array, dtype: DType) -> Array:
    if is_torch(x):
        return namespace([x]).asarray(x, dtype)
    return x if x.dtype == dtype else x.astype(dtype)


def to_host(x: Array) -> np.ndarray:
    return np.asarray(x.get() if is_cupy(x) else tensor_to_host(x) if is_torch(x) else x)


def is_traced(arrays: Iterable[Array]) -> bool:
    """Whether any is a tracer of JAX, or a tensor whose values likewise cannot be read."""
    return any(isinstance(x, jax.core.Tracer) or (is_torch(x) and is_unreadable(x)) for x in arrays)


def is_known(arrays: Sequence[Array]) -> bool:
    """Whether the values can be read now."""
    return not is_traced(arrays) and not any(map(is_lazy, arrays))


def may_be_differentiated(arrays: Sequence[Array]) -> bool:
    """Whether a derivative may be asked for."""
    return not are_numpy(arrays) and (is_traced(arrays) or any(map(is_torch, arrays)))


def _holds(data: object, kind: type) -> bool:
    """Whether `data` is a list or a tuple with a `kind` in it, at any depth."""
    if not isinstance(data, list | tuple):
        return False
    kinds = set(map(type, data))
    if any(issubclass(own, kind) for own in kinds):
        return True
    return bool(kinds & {list, tuple}) and any(_holds(x, kind) for x in data)


def _is_nullable_table(data: Any) -> bool:
    """Whether `data` has pandas' nullable numbers, of which NumPy would make objects."""
    pandas = sys.modules.get("pandas")
    if not pandas or not isinstance(data, pandas.Series | pandas.DataFrame):
        return False
    dtypes = list(data.dtypes) if data.ndim == 2 else [data.dtype]
    if all(isinstance(x, np.dtype) for x in dtypes) or any(x.kind not in "biuf" for x in dtypes):
        return False
    return len(dtypes) > 1 or dtypes[0].kind == "b"


def _from_host(data: Any, name: str) -> Array:
    if isinstance(data, np.poly1d) or _holds(data, np.poly1d):
        raise TypeError(
            f"{name} must not be or hold a np.poly1d, whose coefficients descend. Give one alone "
            "to gpulin.Monomial or gpulin.asfunction, or pass its coeffs[::-1]."
        )
    if "torch" in sys.modules and _holds(data, sys.modules["torch"].Tensor):
        parts = [as_array(x, name) for x in data]
        xp, dtype = namespace(parts), working_type([x for x in parts if is_torch(x)], parts)
        return xp.stack([xp.asarray(x, dtype) for x in parts])
    if type(data).__module__.startswith("dask.dataframe"):
        raise TypeError(f"{name} is a Dask dataframe. Pass its to_dask_array(lengths=True).")
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, data.data)
    if _is_nullable_table(data):
        return data.to_numpy(FLOAT64, na_value=np.nan)
    try:
        x = np.asarray(data)
    except jax.errors.TracerArrayConversionError:
        return jnp.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"{name} must be rectangular: every problem in a batch needs the same number of "
            "entries. A Spline's series can be padded with NaN."
        ) from error
    if x.dtype == object and all(isinstance(v, numbers.Number) for v in x.flat):
        is_complex = any(isinstance(v, complex | np.complexfloating) for v in x.flat)
        try:
            return x.astype(complex if is_complex else float)
        except OverflowError as error:
            raise ValueError(f"{name} has a number that is too large for float64") from error
    return x


def as_array(data: object, name: str) -> Array:
    """`data` as an array of numbers. An array is neither copied nor converted."""
    if type(data) is np.ndarray and data.dtype in _SOLVED:
        return data
    if type(data) is np.ndarray or isinstance(data, jax.Array) or is_cupy(data) or is_torch(data):
        x: Array = data
    elif is_lazy(data):
        x = data
        if np.isnan(x.shape).any():
            raise ValueError(f"{name} has chunks of unknown size. Call its compute_chunk_sizes().")
    else:
        x = _from_host(data, name)
    if dtype_of(x).kind not in "biufc" and not jnp.issubdtype(x.dtype, jnp.floating):
        found = f"an array of {x.dtype}" if x.ndim else type(data).__name__
        is_time = dtype_of(x).kind in "mM"
        remedy = '. Pass (t - t[0]) / np.timedelta64(1, "s") for times t.' if is_time else ""
        raise TypeError(f"{name} must hold real or complex numbers, not {found}{remedy}")
    return x


def solved_type(x: Array) -> DType:
    """Integers and long doubles become float64, and half precision becomes float32."""
    dtype = dtype_of(x)
    if dtype in _SOLVED:
        return dtype
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    narrow = dtype.kind not in "biu" and dtype.itemsize <= 4
    dtype = np.dtype(np.float32 if narrow else np.float64)
    return jax.dtypes.canonicalize_dtype(dtype) if isinstance(x, jax.Array) else dtype


def snapshot(x: Array) -> Array:
    """`x` in a type that is solved, and safe from later changes to the caller's array."""
    if type(x) is np.ndarray and x.dtype in _SOLVED:
        return read_only(x.copy())
    if isinstance(x, jax.Array) or is_lazy(x):
        return as_type(x, solved_type(x))
    if is_torch(x):
        return as_type(x, solved_type(x)).clone()
    return read_only(x.astype(solved_type(x), order="C"))


def read_only(x: Array) -> Array:
    if isinstance(x, np.ndarray):
        x.setflags(write=False)
    return x


@functools.cache
def number_type(bits: int, is_complex: bool) -> DType:
    return np.dtype(f"complex{2 * bits}" if is_complex else f"float{bits}")


def bits_of(dtype: DType) -> int:
    return dtype.itemsize * (4 if dtype.kind == "c" else 8)


def real_type(dtype: DType) -> DType:
    return number_type(bits_of(dtype), False)


def complex_type(dtype: DType) -> DType:
    return number_type(bits_of(dtype), True)


def working_type(coefficients: Sequence[Array], others: Sequence[Array] = ()) -> DType:
    """The coefficients set the precision. Anything complex makes the problem complex."""
    arrays = (*coefficients, *others)
    if are_numpy(arrays) and {x.dtype for x in arrays} == {FLOAT64}:
        return FLOAT64
    bits = max(bits_of(solved_type(x)) for x in coefficients)
    dtype = number_type(bits, any(dtype_of(x).kind == "c" for x in arrays))
    return jax.dtypes.canonicalize_dtype(dtype) if namespace(arrays) is jnp else dtype


def join_rows(arrays: Sequence[Array], axis: int = 1) -> Array:
    """Concatenates NumPy or traced arrays [rows or 1, ...]. A vector counts as one shared row."""
    xp = namespace(arrays)
    parts = [xp.atleast_2d(x) for x in arrays]
    rows = max(len(x) for x in parts)
    parts = [x if len(x) == rows else xp.broadcast_to(x, (rows, *x.shape[1:])) for x in parts]
    return xp.concatenate(parts, axis) if len(parts) > 1 else parts[0]


def broadcast_batches(shapes: Sequence[Shape]) -> Shape:
    if len(shapes) == 1:
        return tuple(shapes[0])
    distinct = set(shapes) - {()}
    if len(distinct) <= 1:
        return tuple(distinct.pop()) if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = " and ".join(map(str, dict.fromkeys(s for s in shapes if s)))
        raise ValueError(
            f"the batch shapes {listed} do not broadcast. The last axis of an array belongs to "
            "one problem, and the axes before it are the batch."
        ) from None
