"""The overlaps of an intersection, as parts of spans."""

import numpy as np

from gpulin._curves.hits import Hits


def overlap_ends(hits: Hits) -> tuple[np.ndarray, np.ndarray]:
    """The spans and their parameters, each `[side, end, overlap]`, in an order of their own.

    They are finer than the curves' parameters, which lose digits along a curve of many spans.
    """
    sides, shape = hits._origin.sides, (2, 2, len(hits.overlaps))
    span = np.stack([side.at[len(hits) :] for side in sides]).reshape(shape)
    return span, np.stack([side.u[len(hits) :] for side in sides]).reshape(shape)
