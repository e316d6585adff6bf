"""Splines on the device or emulated, against SciPy."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpulin as gl
from tests.support.splines import KINDS, by_scipy, series

pytestmark = pytest.mark.toolchain


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", KINDS)
def test_crossings_with_gaps_at_unix_times(device, kind, dtype, rng):
    nodes = 1.8e9 + np.cumsum(rng.uniform(0.5, 2, 200))
    values = series(rng, 70, nodes).astype(dtype)
    values[:, 100] = np.nan
    r = gl.real_roots(gl.Spline(values, nodes=nodes, kind=kind) - 20.5, device=device).check()
    for row, found in zip(values.astype(float), r.tolist(), strict=True):
        runs = (by_scipy(row[run], nodes[run], kind) for run in (np.s_[:100], np.s_[101:]))
        expected = np.concatenate([run.solve(20.5, extrapolate=False) for run in runs])
        assert_allclose(found, expected, rtol=0, atol=1e-6)


def test_a_sum_and_its_gradient_stay_on_the_device(device, rng):
    nodes, shifts = np.linspace(0, 3, 50), rng.uniform(1, 2, (70, 1))

    def solve(shifts):  # x^3 - shift - x + x
        cube, line = gl.Spline(nodes**3 - shifts, nodes=nodes), gl.Spline([0, 3], nodes=[0, 3])
        return gl.real_roots(cube - line + gl.Chebyshev([0, 1]), at_most=1).values

    with jax.enable_x64(True):
        values, pull = jax.vjp(jax.jit(solve), jax.device_put(shifts, device))
        assert values.devices() == {device}
        assert_allclose(values, np.cbrt(shifts))
        assert_allclose(pull(np.ones_like(shifts))[0], np.cbrt(shifts) / shifts / 3)
