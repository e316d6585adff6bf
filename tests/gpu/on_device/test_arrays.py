"""Each library's arrays and gradients, on the device or emulated. The roots are known."""

import jax
import numpy as np
import pytest

import gpulin as gl

pytestmark = pytest.mark.toolchain

ROWS = 101  # three tiles and a part of one
LOW, HIGH = np.linspace(-1, 0, ROWS), np.linspace(0.5, 2, ROWS)
HIGH[7] = LOW[7] = -0.5  # a double root, which every later stage must see
KNOWN, COEF = np.c_[LOW, HIGH], np.c_[LOW * HIGH, -LOW - HIGH, np.ones(ROWS)]
SIMPLE = np.arange(ROWS) != 7
# Of the sum of the roots, which is -c1 / c2.
GRADIENT = np.c_[np.zeros(ROWS), -np.ones(ROWS), COEF[:, 1]]


def all_roots(c):
    return gl.roots(gl.Monomial(c)).values.real


def by_pencil(c):
    return gl.roots(gl.Monomial(c), method="qz").real_in().values


def real_roots(c):
    return gl.real_roots(gl.Monomial(c)).filled(-0.5)


each_solver = pytest.mark.parametrize("solve", [all_roots, by_pencil, real_roots])


@each_solver
@pytest.mark.parametrize(
    "transform", [lambda f: f, jax.jit, jax.vmap], ids=["eager", "jit", "vmap"]
)
def test_jax_arrays_stay_on_their_device(device, solve, transform):
    with jax.enable_x64(True):
        values = transform(solve)(jax.device_put(COEF, device))
    assert values.devices() == {device} and values.dtype == np.float64
    np.testing.assert_allclose(values, KNOWN, atol=1e-14)


@pytest.mark.parametrize("solve", [all_roots, real_roots])
def test_jax_gradients(device, solve):
    c = jax.device_put(COEF.astype(np.float32), device)
    for slope in jax.grad(lambda c: solve(c).sum()), jax.jit(jax.grad(lambda c: solve(c).sum())):
        np.testing.assert_allclose(slope(c)[SIMPLE], GRADIENT[SIMPLE], atol=1e-5)


@pytest.mark.parametrize("solve", [all_roots, real_roots])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_tensors_and_their_gradients(device, solve, dtype):
    """The views start at an address that XLA's runtime for GPUs would refuse."""
    torch = pytest.importorskip("torch")
    place = "cuda" if device.platform == "gpu" else "cpu"
    if place == "cuda" and not torch.cuda.is_available():
        pytest.skip("this PyTorch has no CUDA")
    c = torch.tensor(COEF, dtype=getattr(torch, dtype), device=place, requires_grad=True)
    values = torch.cat([solve(c[:1]), solve(c[1:])])
    assert values.device == c.device and values.dtype == c.dtype
    values.sum().backward()
    np.testing.assert_allclose(values.detach().cpu(), KNOWN, atol=1e-6)
    np.testing.assert_allclose(c.grad.cpu()[SIMPLE], GRADIENT[SIMPLE], atol=1e-5)


@pytest.mark.device
@each_solver
def test_cupy_arrays(gpu, solve):
    import cupy

    with cupy.cuda.Stream():
        values = solve(cupy.asarray(COEF)[1:])
        assert isinstance(values, cupy.ndarray) and values.dtype == np.float64
        np.testing.assert_allclose(values.get(), KNOWN[1:], atol=1e-14)


@each_solver
def test_a_batch_that_is_sharded_over_every_device(device, solve):
    devices = jax.devices(device.platform)
    mesh = jax.make_mesh((len(devices),), ("rows",), (jax.sharding.AxisType.Auto,), devices=devices)
    rows = ROWS // len(devices) * len(devices)
    c = jax.device_put(COEF[:rows].astype(np.float32), jax.NamedSharding(mesh, jax.P("rows")))
    for values in solve(c), jax.jit(solve)(c):
        assert values.sharding.is_equivalent_to(c.sharding, 2)
        np.testing.assert_allclose(values, KNOWN[:rows], atol=1e-6)
