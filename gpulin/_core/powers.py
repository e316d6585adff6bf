"""Exact scaling by powers of two, in JAX. Exponents are int32, and carry no derivative."""

import jax.numpy as jnp
import numpy as np
from jax import lax

from gpulin._core.arrays import Array, DType, bits_of, real_type

# The exponent of zero. Derived: it lies far below any true exponent, and 128 of them still add up
# in int32. After true exponents have been added to it, it is recognized as below NOTHING // 2.
NOTHING = -(2**24)


def magnitude(x: Array) -> Array:
    """The larger of the real and imaginary parts' sizes."""
    x = lax.stop_gradient(x)
    return jnp.maximum(abs(x.real), abs(x.imag)) if x.dtype.kind == "c" else abs(x)


def exponent(x: Array, of_zero: int = 0) -> Array:
    """floor(log2 magnitude(x))."""
    size = magnitude(x)
    info = np.finfo(size.dtype)
    field = lax.bitcast_convert_type(size, np.dtype(f"int{info.bits}")) >> info.nmant
    return jnp.where(size == 0, np.int32(of_zero), field.astype(np.int32) - (info.maxexp - 1))


def power(e: Array, dtype: DType) -> Array:
    """2^e, which is zero below the normal range and stops at the top of it."""
    info = np.finfo(real_type(dtype))
    bias = info.maxexp - 1
    field = (jnp.clip(e, -bias, bias) + bias).astype(f"int{bits_of(dtype)}")
    return lax.bitcast_convert_type(field << info.nmant, info.dtype)


def scaled(x: Array, e: Array) -> Array:
    """x 2^e, in two factors so that any normal number can be brought near 1."""
    half = e >> 1
    return times_real(times_real(x, power(half, x.dtype)), power(e - half, x.dtype))


def widened(x: Array) -> Array:
    """Real x in float64. XLA's own conversion would flush subnormal float32 numbers to zero."""
    if isinstance(x, np.ndarray) or x.dtype == np.float64:
        return x.astype(np.float64, copy=False)
    info, bits = np.finfo(np.float32), lax.bitcast_convert_type(x, np.int32)
    size = bits & np.iinfo(np.int32).max
    subnormal = jnp.where(bits < 0, -size, size).astype(np.float64) * float(info.smallest_subnormal)
    return jnp.where(size < 1 << info.nmant, subnormal, x.astype(np.float64))


def quotient(a: Array, b: Array) -> Array:
    """a / b. The derivative of the plain quotient forms b^-2, which may leave the range."""
    unit = -exponent(b)
    return scaled(a, unit) / scaled(b, unit)


def times_real(x: Array, factor: Array) -> Array:
    if x.dtype.kind == "c":
        return lax.complex(x.real * factor, x.imag * factor)
    return x * factor


def normalized(x: Array, shifts: Array = 0) -> tuple[Array, Array]:
    """m and e such that x 2^shifts = m 2^e, the largest entry of each row of m being about 1."""
    top = jnp.max(exponent(x, NOTHING) + shifts, axis=-1, keepdims=True)
    return scaled(x, shifts - top), top
