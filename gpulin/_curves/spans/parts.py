"""Parts of spans, as sets that can be joined and subtracted before anything is cut."""

from typing import NamedTuple

import numpy as np

from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans


class Parts(NamedTuple):
    """Each span from its own parameter u to v, where u < v.

    Parts are *in order* if they are sorted by span and u, and do not overlap.
    """

    span: np.ndarray
    u: np.ndarray
    v: np.ndarray

    @staticmethod
    def whole(spans: Spans) -> "Parts":
        return Parts(span=np.arange(len(spans)), u=np.zeros(len(spans)), v=np.ones(len(spans)))

    @staticmethod
    def concatenate(*several: "Parts") -> "Parts":
        return Parts(*map(np.concatenate, zip(*several, strict=True)))

    def take(self, index: np.ndarray | slice) -> "Parts":
        return Parts(span=self.span[index], u=self.u[index], v=self.v[index])

    def at(self, share: np.ndarray | float) -> np.ndarray:
        """The span's parameter at this share of each part. The ends are exact."""
        return np.where(share == 1, self.v, np.minimum(self.u + share * (self.v - self.u), self.v))


def between(span: np.ndarray, u: np.ndarray) -> tuple[Parts, np.ndarray]:
    """The parts between two places of a curve, `[2, n]` in either order, and the row of each."""
    is_reversed = (span[0] > span[1]) | ((span[0] == span[1]) & (u[0] > u[1]))
    (first, last), (start, end) = (np.where(is_reversed, x[::-1], x) for x in (span, u))
    row, each = ragged.owners(last - first + 1), ragged.ranges(first, last - first + 1)
    parts = Parts(
        span=each,
        u=np.where(each == first[row], start[row], 0),
        v=np.where(each == last[row], end[row], 1),
    )
    has_length = parts.u < parts.v
    return parts.take(has_length), row[has_length]


def fused(parts: Parts) -> Parts:
    """Of parts in order: those that go on into each other within a span become one."""
    is_first = np.ones(len(parts.span), bool)
    is_first[1:] = (parts.span[1:] != parts.span[:-1]) | (parts.u[1:] != parts.v[:-1])
    first, last = np.flatnonzero(is_first), np.flatnonzero(np.roll(is_first, -1))
    return Parts(span=parts.span[first], u=parts.u[first], v=parts.v[last])


def difference(parts: Parts, *removed: Parts) -> Parts:
    """What lies in one of the parts and in none of the removed, in order. Any may overlap."""
    every = Parts.concatenate(parts, *removed)
    span, u = np.tile(every.span, 2), np.concatenate([every.u, every.v])
    order = np.lexsort((u, span))
    span, u = span[order], u[order]
    is_given = np.tile(np.arange(len(every.span)) < len(parts.span), 2)[order]
    step = np.where(order < len(every.span), 1, -1)
    is_left = (np.cumsum(step * is_given) > 0) & (np.cumsum(step * ~is_given) == 0)
    at = np.flatnonzero(is_left[:-1] & (u[:-1] < u[1:]))
    return fused(Parts(span=span[at], u=u[at], v=u[at + 1]))


def union(*several: Parts) -> Parts:
    return difference(Parts.concatenate(*several))


def meet(parts: Parts, ordered: Parts) -> np.ndarray:
    """Whether each of the parts shares more than a point with one of those in order."""
    # Complex numbers sort by their real, and then by their imaginary part.
    begun = np.searchsorted(ordered.span + 1j * ordered.u, parts.span + 1j * parts.v, "left")
    ended = np.searchsorted(ordered.span + 1j * ordered.v, parts.span + 1j * parts.u, "right")
    return begun > ended
