"""Families of curves that never meet, though most of their boxes overlap. Each takes a count.

Points are complex numbers here. Neighbours are about 1 apart, and the first few families exactly.
"""

import numpy as np

from gpulin.curves import CurveSet

_TURN = np.exp(0.4j)
_SQUARE = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j, 1])


def xy(z):
    return np.stack([z.real, z.imag], axis=-1)


def _rng():
    return np.random.default_rng(0)


def _sizes(count):
    return np.arange(1.0, count + 1)[:, None]


def _ellipses(controls):
    return CurveSet.from_nurbs(
        xy(controls), np.r_[0, np.arange(5).repeat(2), 4], [1, 0.5**0.5] * 4 + [1]
    )


def hatch(count, degrees=30):
    return CurveSet.from_bezier(
        xy((1j * _sizes(count) + [0, count]) * np.exp(1j * np.radians(degrees)))
    )


def circles(count, centre=0):
    return _ellipses(centre + _TURN * _SQUARE * _sizes(count))


def ragged_hatch(count, turn=_TURN):
    """Shuffled, and much longer than the patch is wide."""
    ends = 1j * _sizes(count) + 100 * count * _rng().random((count, 2))
    return CurveSet.from_bezier(xy(turn * _rng().permutation(ends)))


def dashes(count):
    row, column = np.divmod(np.arange(count)[:, None], 8)
    along = (column + _rng().random(count)[row] + [0, 0.8]) * count
    return CurveSet.from_bezier(xy(_TURN * (along + 1j * row)))


def patches(count):
    patch, line = np.divmod(np.arange(count)[:, None], count // 4)
    ends = (1j * line + [0, count / 4]) * np.exp(1j * (0.2 + 0.7 * patch)) + count * patch
    return CurveSet.from_bezier(xy(ends))


def spokes(count):
    return CurveSet.from_bezier(
        xy(np.exp(2j * np.pi * _sizes(count) / count) * [1, 50] * count / 6)
    )


def arcs(count):
    middle, half = _rng().uniform([0, 0.02], [7, 0.78], (count, 2)).T[:, :, None]
    weights = np.cos(half * [0, 1, 0])
    controls = _sizes(count) * np.exp(1j * (middle + half * [-1, 0, 1])) / weights
    return CurveSet.from_bezier(xy(controls + 5e5 + 4e6j), weights)


def targets(count):
    return circles(count // 2, 3 + 7j) + circles(count // 2, count * (1.1 + 0.2j))


def ellipses(count):
    """All have the same centre and axes, and no two the same shape."""
    return _ellipses(_TURN * (_SQUARE * _sizes(count) + count * _SQUARE.real))


def outlines(count, degree=3):
    """Nested closed splines with dents."""
    angles = np.arange(9 + degree) % 9 * 2 * np.pi / 9
    shape = np.exp(1j * angles) * (1 + np.cos(3 * angles + 1) / 4)
    return CurveSet.from_nurbs(xy(shape * (count + _sizes(count))), np.arange(10 + 2 * degree))


def waves(count):
    shape = count * np.array([0, 1 + 2j, 2 - 2j, 3])
    return CurveSet.from_bezier(xy(_TURN * (shape + 1j * _sizes(count))))


CROWDS = {
    "hatch": hatch,
    "circles": circles,
    "ragged hatch": ragged_hatch,
    "level ragged hatch": lambda count: ragged_hatch(count, 1),
    "dashes": dashes,
    "patches": patches,
    "spokes": spokes,
    "arcs": arcs,
    "targets": targets,
    "ellipses": ellipses,
    "outlines": outlines,
    "polygons": lambda count: outlines(count, 1),
    "waves": waves,
}
