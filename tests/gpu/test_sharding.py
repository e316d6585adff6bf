"""Sharded batches through the CUDA backend, whose callbacks custom partitioning would lose."""

import functools

import jax
import numpy as np
import pytest
from jax.sharding import AxisType

import gpulin as gl

pytestmark = pytest.mark.toolchain


def square_roots(a, nodes=(0.0, 1, 2)):
    """Of a[..., 1], as the zeros of x^2 - a through three nodes."""
    return gl.roots(gl.Lagrange(np.float32(nodes) ** 2 - a, nodes=nodes)).values.real


def sharded(x, sizes, types, spec):
    mesh = jax.make_mesh(sizes, ("x", "y")[: len(sizes)], types, devices=jax.devices("cpu"))
    return jax.device_put(x, jax.NamedSharding(mesh, spec))


@pytest.mark.parametrize("kind", [AxisType.Auto, AxisType.Explicit])
def test_each_device_solves_its_own_shard(emulator, rng, kind):
    a = rng.uniform(2, 3, (24, 1)).astype(np.float32)
    x = sharded(a, (4,), (kind,), jax.P("x"))
    text = jax.jit(square_roots).lower(x).compile().as_text()
    assert "all-gather" not in text and "all-reduce" not in text
    by_hand = jax.shard_map(
        square_roots, mesh=x.sharding.mesh, in_specs=jax.P("x"), out_specs=jax.P("x")
    )
    for solve in square_roots, jax.jit(square_roots), jax.vmap(square_roots), by_hand:
        emulator.launched.clear()
        found = solve(x).block_until_ready()
        assert [k.problems for k in emulator.launched if k.name == "polish"] == [6] * 4
        assert [s.data.shape for s in found.addressable_shards] == [(6, 2)] * 4
        np.testing.assert_allclose(found, np.sqrt(a) * [-1, 1], rtol=1e-5)


@pytest.mark.parametrize("kinds", [(AxisType.Auto,) * 2, (AxisType.Explicit, AxisType.Auto)])
@pytest.mark.parametrize("spec", [jax.P(), jax.P("x"), jax.P(None, "y"), jax.P("y", "x")], ids=str)
def test_any_sharding_over_two_axes(emulator, rng, kinds, spec):
    a = rng.uniform(2, 3, (2, 6, 1)).astype(np.float32)
    x = sharded(a, (2, 2), kinds, spec)
    assert square_roots(x).sharding.is_equivalent_to(x.sharding, 3) or not any(spec)
    for solve in square_roots, jax.jit(square_roots):
        np.testing.assert_allclose(solve(x), np.sqrt(a) * [-1, 1], rtol=1e-5)


def test_a_batch_that_the_devices_do_not_divide(emulator, rng):
    a = rng.uniform(2, 3, (7, 1)).astype(np.float32)
    found = jax.jit(square_roots)(sharded(a, (4,), (AxisType.Auto,), jax.P()))
    np.testing.assert_allclose(found, np.sqrt(a) * [-1, 1], rtol=1e-5)


def test_a_sharded_gradient(emulator, rng):
    a = rng.uniform(2, 3, (8, 1)).astype(np.float32)
    slope = jax.jit(jax.grad(lambda a: square_roots(a)[:, 1].sum()))
    found = slope(sharded(a, (4,), (AxisType.Auto,), jax.P("x")))
    np.testing.assert_allclose(found, 0.5 / np.sqrt(a), rtol=1e-4)


def test_lowering_for_cuda_has_no_custom_partitioning():
    x = sharded(np.ones((8, 1), np.float32), (4,), (AxisType.Auto,), jax.P("x"))
    text = jax.jit(square_roots).trace(x).lower(lowering_platforms=("cuda",)).as_text()
    assert "manual_computation" in text and "CustomSPMDPartitioning" not in text


@pytest.mark.parametrize("is_emulated", [False, True])
def test_a_gradient_inside_or_around_shard_map(request, rng, is_emulated):
    if is_emulated:
        request.getfixturevalue("emulator")
    a = rng.uniform(2, 3, (8, 1)).astype(np.float32)
    x = sharded(a, (4,), (AxisType.Explicit,), jax.P("x"))
    by_hand = functools.partial(
        jax.shard_map, mesh=x.sharding.mesh, in_specs=jax.P("x"), out_specs=jax.P("x")
    )
    inside = by_hand(jax.grad(lambda a: square_roots(a)[:, 1].sum()))
    around = jax.grad(lambda a: by_hand(square_roots)(a)[:, 1].sum())
    with jax.set_mesh(x.sharding.mesh):
        for slope in inside, around:
            np.testing.assert_allclose(jax.jit(slope)(x), 0.5 / np.sqrt(a), rtol=1e-4)


@pytest.mark.parametrize("method", ["aberth", "qz"])
def test_numpy_arrays_while_a_mesh_is_set(emulator, method):
    f = gl.Monomial([[6.0, -5, 1]] * 3)
    with jax.set_mesh(jax.make_mesh((4,), ("x",), devices=jax.devices("cpu"))):
        assert (gl.roots(f, method=method).real_in().values == [2, 3]).all()
        assert (gl.real_roots(f).values == [2, 3]).all()
