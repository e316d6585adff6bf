"""Sampled series, and SciPy's splines through them."""

import numpy as np
from scipy import interpolate

KINDS = ("cubic", "linear", "pchip")


def series(rng, rows, nodes, noise=0.05):
    """Like temperatures: a few cycles round 20, with some noise."""
    phase = 2 * np.pi * (nodes - nodes[0]) / (nodes[-1] - nodes[0])
    cycles = np.sin(rng.uniform(2, 8, (rows, 1)) * phase + rng.uniform(0, 7, (rows, 1)))
    return 20 + 2 * cycles + noise * rng.normal(size=cycles.shape)


def by_scipy(values, nodes, kind):
    """A PPoly through one series."""
    if kind == "linear":
        return interpolate.PPoly([np.diff(values) / np.diff(nodes), values[:-1]], nodes)
    return (interpolate.CubicSpline if kind == "cubic" else interpolate.PchipInterpolator)(
        nodes, values
    )
