"""Gradients against finite differences, in JAX and in PyTorch."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from jax.test_util import check_grads

import gpulin as gl
from gpulin._backend.launch import launch
from gpulin._functions.function import parts_of
from gpulin._roots import derivatives, tangent

X = np.array([-0.9, -0.2, 0.4, 1.1])

# Every basis, with coefficients c[4] and parameters x[4].
SUMS = {
    "classical": lambda c, x: (
        gl.Chebyshev(c[0], domain=x[::3])
        + gl.ChebyshevU(c[1])
        + gl.Legendre(c[2])
        + gl.Monomial(c[3])
    ),
    "parameters": lambda c, x: (
        gl.Jacobi(c[0], alpha=x[2], beta=x[1])
        + gl.Gegenbauer(c[1], alpha=x[3])
        + gl.Laguerre(c[2], alpha=x[2])
        + gl.Recurrence(c[3], a=x + 2, b=x, c=x)
    ),
    "nodes": lambda c, x: (
        gl.Lagrange(c[0], nodes=x)
        + gl.Newton(c[1], nodes=x[:3])
        + gl.HermiteInterpolant(c[2], nodes=x[:2], counts=[3, 1])
        + gl.Bernstein(c[3], domain=x[1:3])
    ),
    "ratios": lambda c, x: (
        gl.HermiteH(c[0]) / gl.Bernstein(c[1], domain=x[::3])
        + gl.HermiteE(c[2]) / gl.Monomial(c[3])
    ),
}


@pytest.fixture(autouse=True)
def _in_double_precision():
    with jax.enable_x64(True):
        yield


def differences(function, x, step=1e-6):
    units = np.eye(x.size).reshape(-1, *x.shape) * step
    return np.reshape([function(x + h) - function(x - h) for h in units], x.shape) / (2 * step)


@pytest.mark.parametrize("name", SUMS)
def test_every_basis_and_ratios(name, rng):
    def loss(c, x):
        return abs(gl.roots(SUMS[name](c, x), method="aberth").filled(0.0) - 0.3j).sum()

    c = rng.normal(size=(4, 4))
    by_c, by_x = differences(lambda c: loss(c, X), c), differences(lambda x: loss(c, x), X)
    tensors = [torch.tensor(x, requires_grad=True) for x in (c, X)]
    loss(*tensors).backward()
    # Only "parameters" has arrays that the kernel leaves to JAX.
    found = [jax.grad(loss)(jnp.asarray(c), X), *(x.grad for x in tensors)]
    for ours, expected in zip(found, [by_c, by_c, by_x], strict=True):
        np.testing.assert_allclose(ours, expected, rtol=1e-5, atol=1e-7 * abs(expected).max())


def test_the_kernel_agrees_with_its_twin_and_yields_to_it_out_of_range(rng, monkeypatch):
    c, x = rng.normal(size=(2, 5, 19, 5)) + 1j * rng.normal(size=(2, 5, 19, 5))
    c[:2, 0] *= 1e250
    c[2, 1, 0] = 1e-200  # too far below its neighbours for the kernel
    f = (
        gl.Lagrange(c[0], nodes=x[0]) / gl.Chebyshev(c[1], domain=x[1, :, :2])
        + gl.Newton(c[2], nodes=x[2, :, 1:])
        + gl.HermiteInterpolant(c[3], nodes=x[3, :, :2], counts=[2, 3])
        + gl.Bernstein(c[4], domain=x[4, :, :2])
    )
    values, weights = gl.roots(f, method="aberth").check().values, rng.normal(size=(19, 8)) + 1j
    data = jax.tree.map(jnp.asarray, parts_of(f).data)
    arguments = parts_of(f).specs, (0, 1, 2, 3, 4), data, jnp.asarray(values), jnp.asarray(weights)
    launches = []

    def watched(*args, **options):
        launches.append(launch(*args, **options))
        return launches[-1]

    monkeypatch.setattr(derivatives, "launch", watched)
    sums = derivatives._pull(*arguments)
    # A flagged row gets the twin's answer, so only the others test the kernel.
    kernel_alone, _ = launches
    assert np.flatnonzero(kernel_alone.is_out_of_range).tolist() == [1]
    assert (np.delete(sums, 1, 0) == np.delete(kernel_alone.sums, 1, 0)).all()
    for ours, twin in zip(sums, tangent.pulled_back(*arguments), strict=True):
        assert np.isfinite(ours).all()
        np.testing.assert_allclose(ours, twin, rtol=1e-9)


@pytest.mark.parametrize(("dtype", "scale"), [(np.float32, 1e-9), (float, 1e250), (float, 1e-250)])
def test_roots_move_and_stretch_with_their_nodes_and_domains(dtype, scale, rng):
    """So a root's gradient adds up to 1, and to the root itself if weighted by the nodes."""
    c = rng.normal(size=(3, 30, 9)).astype(dtype)
    nodes = jnp.tile(scale * np.cos(np.pi * np.arange(9) / 8), (30, 1))

    def first(x):
        f = gl.Lagrange(c[0], nodes=x) + gl.Legendre(c[1], domain=x[:, ::-8])
        found = gl.roots(f + gl.Bernstein(c[2], domain=x[:, ::8]), method="aberth")
        return found.values[:, 0].real

    values, back = jax.vjp(first, nodes)
    gradient, close = back(jnp.ones(30, dtype))[0], 100 * np.finfo(dtype).eps
    allowed = close * abs(gradient).sum(axis=1)
    assert (abs(gradient.sum(axis=1) - 1) < allowed).all()
    assert (abs((gradient * (nodes / scale)).sum(axis=1) - values / scale) < 10 * allowed).all()


def test_second_order_in_every_mode_and_through_vmap(rng):
    def loss(c, ends):
        one = lambda c: gl.roots(gl.Chebyshev(c, domain=ends)).real_in().filled(0.0)  # noqa: E731
        return jnp.sum(jax.vmap(one)(c) ** 2)

    c, ends = jnp.asarray(rng.normal(size=(2, 4))), jnp.array([0.0, 2.0])
    check_grads(jax.jit(lambda c: loss(c, ends)), (c,), order=2, eps=1e-6)
    check_grads(
        jax.jit(jax.grad(lambda ends: loss(c, ends))), (ends,), order=1, modes=["fwd"], eps=1e-6
    )


def test_torch_to_second_order_forward_and_complex(rng):
    c = torch.tensor(rng.normal(size=(2, 3)) + 1j * rng.normal(size=(2, 3)), requires_grad=True)

    def values(c):
        return gl.roots(gl.Monomial(c)).values

    assert torch.autograd.gradcheck(values, c, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(values, c)
    by_func = torch.func.grad(lambda c: values(c).real.sum())(c)
    torch.testing.assert_close(by_func, torch.autograd.grad(values(c).real.sum(), c)[0])


def test_hard_rows_put_no_nan_in_a_shared_tensor():
    shared = torch.ones(3, requires_grad=True)
    rows = torch.tensor([[6, -5, 1], [1, -2, 1], [3, 1, 0], [0, 0, 0], [np.nan, 1, 1]])
    rows.requires_grad_()
    with pytest.warns(RuntimeWarning, match="2 of 5"):
        found = gl.roots(gl.Monomial(rows) + gl.Chebyshev(shared - 1))
    found.real_in(-9, 9).filled(0.0).sum().backward()
    assert shared.grad.isfinite().all() and shared.grad.any() and not rows.grad[[1, 3, 4]].any()


def test_eigenvalues_and_vectors_of_polyeig(rng):
    def measure(c):
        found = gl.polyeig(gl.Monomial(c, matrix=True))
        return (
            abs(found.filled(0.0) - 0.3j).sum()
            + (found.vectors[0] * found.left_vectors[1]).real.sum()
        )

    c = rng.normal(size=(3, 2, 2))
    tensor = torch.tensor(c, requires_grad=True)
    measure(tensor).backward()
    np.testing.assert_allclose(tensor.grad, differences(measure, c), rtol=1e-5)


def test_the_vectors_of_eig_in_si_units(rng):
    units = np.array([1, 1e-3, 1e3])

    def measure(c):
        found = gl.linalg.eig(1e9 * c[0], 1e-3 * c[1])
        return abs(found.values / 1e12 - 0.3j).sum() + abs(found.vectors + found.left_vectors).sum()

    c, weights = rng.normal(size=(2, 3, 3)), np.outer(units, units)
    tensor = torch.tensor(c, requires_grad=True)
    measure(tensor * torch.tensor(weights)).backward()
    expected = differences(lambda c: measure(c * weights), c)
    np.testing.assert_allclose(tensor.grad, expected, rtol=1e-5)
    jitted = jax.jit(jax.grad(lambda c: measure(c * weights)))
    np.testing.assert_allclose(jitted(c), expected, rtol=1e-5)


def test_a_sparse_tensor_as_a_coefficient():
    stiffness = torch.tensor([4.0, 9.0], requires_grad=True)
    found = gl.polyeig([torch.diag(stiffness).to_sparse(), -torch.eye(2)])
    (found.values.real**2).sum().backward()
    np.testing.assert_allclose(stiffness.grad, [8, 18], rtol=1e-6)


def test_eigvals_to_second_order_beside_infinite_and_failed_ones(rng):
    a, b = rng.normal(size=(2, 3, 3, 3))
    b[1, 0], a[2, 0, 0] = 0, np.nan

    def loss(shift):
        z = gl.linalg.eigvals(a + shift, b).values
        return jnp.sum(abs(jnp.where(jnp.isfinite(z), z, 0) - 0.3j))

    check_grads(jax.jit(loss), (jnp.zeros((3, 3)),), order=1, modes=["rev"], eps=1e-6)
    check_grads(jax.jit(jax.grad(loss)), (jnp.zeros((3, 3)),), order=1, modes=["fwd"], eps=1e-6)
