"""polyeig and the backward pass through the CUDA launcher, emulated or on a GPU."""

import jax
import numpy as np
import pytest

import gpulin as gl
from tests.support.eigenpairs import solve

pytestmark = pytest.mark.toolchain


def test_polyeig(device, rng):
    c = rng.normal(size=(6, 3, 3, 3))
    c[1, 1] *= 1e14
    c[2, 2, 0] = 0
    c[3] = c[3, :, :1, :1] * np.eye(3)
    solve(c, [6, 6, 5, 6, 6, 6], device=device)


def test_eig_in_any_units(device, rng):
    a, b = rng.normal(size=(2, 4, 5, 5))
    b[0, 0] = 0
    units = 2.0 ** rng.integers(-40, 40, (4, 5, 1))
    found = gl.linalg.eig(a * units, b * units, device=device).check()
    assert np.isinf(found.values).sum() == 1
    v, alpha, beta = found.vectors, found.alpha[:, None], found.beta[:, None]
    assert (abs(a @ v * beta - b @ v * alpha) < 1e-13 * (beta + abs(alpha))).all()


def test_the_backward_pass(device, rng):
    """The roots add up to -c1 / c2."""
    c = rng.uniform(1, 2, size=(5, 3)).astype(np.float32)
    on_device = jax.device_put(c, device)
    found = jax.grad(lambda c: gl.roots(gl.Monomial(c)).values.real.sum())(on_device)
    np.testing.assert_allclose(
        found, np.c_[0 * c[:, 0], -1 / c[:, 2], c[:, 1] / c[:, 2] ** 2], atol=1e-5
    )
