"""The slopes of a cubic spline at its nodes, in JAX. The twin is kernels/spline/slopes.h.

No gap holds a NaN here, since its derivative would spread to the samples on both sides.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from gpulin._core.arrays import Array


class Chords(NamedTuple):
    """[..., k]: the straight line from each sample to the next. The last one never exists."""

    width: Array  # 1 where there is none
    slope: Array  # 0 where there is none
    exists: Array

    def shifted(self, by: int) -> "Chords":
        """Entry i is chord i + by."""
        count = self.exists.shape[-1]
        places = jnp.arange(count) + by
        places = jnp.where((places >= 0) & (places < count), places, count - 1)
        return Chords(*(x[..., places] for x in self))


def _from_end(chords: Chords, is_first: Array, k: int) -> Chords:
    """Chord k of a run, counted from the end at which a node stands."""
    pairs = zip(chords.shifted(k), chords.shifted(-1 - k), strict=True)
    return Chords(*(jnp.where(is_first, *pair) for pair in pairs))


def _parabola(near: Chords, far: Chords) -> Array:
    """The slope at the end of a run, from as many of its first three samples as it has."""
    share = near.width / (near.width + far.width)
    return near.slope + jnp.where(near.exists & far.exists, share * (near.slope - far.slope), 0)


def pchip_slopes(right: Chords) -> Array:
    left = right.shifted(-1)
    is_monotone = jnp.sign(left.slope) * jnp.sign(right.slope) > 0
    a, b = (jnp.where(is_monotone, chord.slope, 1) for chord in (left, right))
    share = right.width / (left.width + right.width)
    # The mean is homogeneous, and its derivative would underflow in the tail of a peak.
    unit = lax.stop_gradient(jnp.maximum(abs(a), abs(b)))
    a, b = a / unit, b / unit
    within = jnp.where(is_monotone, 3 * a * b / ((1 + share) * b + (2 - share) * a) * unit, 0)
    near, far = (_from_end(right, ~left.exists, k) for k in (0, 1))
    slope, sign = _parabola(near, far), jnp.sign(near.slope)
    limited = jnp.where(abs(slope) > 3 * abs(near.slope), 3 * near.slope, slope)
    return jnp.where(left.exists & right.exists, within, jnp.where(sign * slope > 0, limited, 0))


def cubic_slopes(right: Chords) -> Array:
    left = right.shifted(-1)
    is_within, is_first = left.exists & right.exists, ~left.exists
    of_left = right.width / (left.width + right.width)
    of_right = left.width / (left.width + right.width)
    near, far, third = (_from_end(right, is_first, k) for k in (0, 1, 2))
    share, rest = (chord.width / (near.width + far.width) for chord in (near, far))
    is_not_a_knot = near.exists & far.exists & third.exists

    def entry(within: Array, not_a_knot: Array, otherwise: Array) -> Array:
        chosen = jnp.where(is_within, within, jnp.where(is_not_a_knot, not_a_knot, otherwise))
        return chosen.astype(right.slope.dtype)

    value = entry(
        3 * (of_left * left.slope + of_right * right.slope),
        (share + 2) * rest * near.slope + share**2 * far.slope,
        _parabola(near, far),
    )
    diagonals = entry(of_left, ~is_first, 0), entry(2, rest, 1), entry(of_right, is_first, 0)
    return lax.linalg.tridiagonal_solve(*diagonals, value[..., None])[..., 0]
