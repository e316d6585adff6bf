"""torch.vmap, the derivatives of torch.func, and graphs that are recorded without values."""

import numpy as np
import pytest
import torch
from torch._subclasses import FakeTensorMode
from torch.func import grad, hessian, jacfwd, jacrev, vmap
from torch.fx.experimental.proxy_tensor import make_fx
from torch.testing import assert_close

import gpulin as gl
from gpulin._backend.exchange import call_in_jax
from gpulin._core.arrays import is_known, is_traced

QUADRATICS = torch.tensor([[6.0, -5, 1], [-4, 0, 1], [2, 7, 3]], dtype=torch.float64)


def by_formula(c):
    """The roots of quadratics, in order if the leading coefficient is positive."""
    root = (c[..., 1:2] ** 2 - 4 * c[..., :1] * c[..., 2:]).sqrt()
    return (torch.cat([-root, root], -1) - c[..., 1:2]) / (2 * c[..., 2:])


def by_roots(c):
    return gl.roots(gl.Monomial(c)).real_in().filled(0.0)


def by_real_roots(c):
    return gl.real_roots(gl.Monomial(c)).filled(0.0)


def by_polyeig(c):
    return gl.polyeig(gl.Monomial(c[..., None, None], matrix=True)).filled(0.0).real


def by_eigvals(c):
    companion = torch.stack([torch.tensor([0, 1]).to(c), -c[:2] / c[2]])
    return gl.linalg.eigvals(gl.Pencil(companion, np.eye(2))).values.real.sort().values


@pytest.mark.parametrize("solve", [by_roots, by_real_roots, by_polyeig, by_eigvals])
def test_mapped_values_and_jacobians_of_each_solver(solve):
    assert_close(vmap(solve, 1)(QUADRATICS.T), by_formula(QUADRATICS))
    assert_close(vmap(jacrev(solve))(QUADRATICS), vmap(jacrev(by_formula))(QUADRATICS))


@pytest.mark.parametrize(
    ("transform", "solve"),
    [
        (jacfwd, by_real_roots),
        (hessian, by_roots),
        (lambda f: jacfwd(jacfwd(f)), by_roots),
        (lambda f: jacrev(vmap(f)), lambda c: by_roots(c[None])[0]),
    ],
)
def test_transformations_nest(transform, solve):
    c = QUADRATICS[:1]
    assert_close(transform(solve)(c), transform(by_formula)(c))


def test_per_sample_gradients_of_complex_roots_in_single_precision():
    def loss(solve):
        return lambda w, c: (solve(w * c) - 1j).abs().square().sum()

    w, c = torch.tensor([1 + 2j, 1, 0.5 - 1j]), QUADRATICS.to(torch.complex64)
    found, expected = (
        vmap(grad(loss(solve)), (None, 0))(w, c)
        for solve in (lambda c: gl.roots(gl.Monomial(c)).values, by_formula)
    )
    assert_close(found, expected, rtol=1e-4, atol=1e-4)


def test_nested_maps_over_operands_of_different_batch_rank(rng):
    def fields(values, nodes, hi):
        f = gl.Lagrange(values, nodes=nodes) - 0.1
        found = gl.roots(f).real_in(-1, hi), gl.real_roots(f, -1, hi)
        return [f(hi), *(x for r in found for x in (r.filled(hi), r.mask, r.ok))]

    values = torch.tensor(rng.normal(size=(2, 4, 3)))
    nodes = torch.tensor(np.arange(3.0)[:, None] + rng.uniform(size=(3, 5)))
    ends = torch.tensor([1.0, 2, 9], dtype=torch.float64)
    found = vmap(vmap(fields, (None, 1, None)), (None, None, 0))(values, nodes, ends)
    for i, j in np.ndindex(3, 5):
        assert_close([x[i, j] for x in found], fields(values, nodes[:, j], ends[i]))


def test_a_failure_under_vmap_is_silent_and_has_no_gradient():
    c = torch.tensor([[6, -5, 1], [0, 0, 0], [np.nan, 1, 1]], dtype=torch.float64)
    assert vmap(lambda c: gl.roots(gl.Monomial(c)).status)(c).tolist() == [0, 1, 2]
    assert not vmap(jacrev(by_roots))(c)[1:].any()
    with pytest.raises(TypeError, match="outside jit and vmap"):
        vmap(lambda c: gl.roots(gl.Monomial(c)).check().values)(c)


def test_values_can_be_read_under_grad():
    def lowest(c):
        return gl.roots(gl.Monomial(c)).check().real_in(c[2]).filled(0.0)[0]

    assert grad(lowest)(QUADRATICS[0]).tolist() == [1, 2, 4]
    with pytest.raises(ValueError, match="lo <= hi"):
        grad(lambda c: gl.real_roots(gl.Monomial(c), c[0], c[1]).values[0])(QUADRATICS[0])


def test_which_tensors_are_known():
    seen = []

    def look(x):
        seen.append((is_known([x]), is_traced([x])))
        return x.sum()

    for run in (look, grad(look), vmap(look), vmap(grad(look)), make_fx(look)):
        run(QUADRATICS)
    look(QUADRATICS.to("meta"))
    look(FakeTensorMode().from_tensor(QUADRATICS))
    assert seen == [(True, False)] * 2 + [(False, True)] * 5


@pytest.mark.parametrize("transform", [jacrev, jacfwd])
def test_a_function_in_jax_may_also_return_integers(transform):
    def squares(x):
        return call_in_jax(lambda x: (x.argmax(), x * x), (), x)[1]

    assert_close(transform(squares)(QUADRATICS[0]), torch.diag(2 * QUADRATICS[0]))


@pytest.mark.parametrize("strategy", ["reverse-mode", "forward-mode"])
def test_the_vectorized_jacobian_of_autograd(strategy):
    c = QUADRATICS[0]
    found = torch.autograd.functional.jacobian(by_roots, c, vectorize=True, strategy=strategy)
    assert_close(found, jacrev(by_formula)(c))


@pytest.mark.parametrize("mode", ["real", "fake"])
def test_a_recorded_graph_solves_maps_and_differentiates_other_data(mode):
    graph = make_fx(by_roots, tracing_mode=mode, _allow_non_fake_inputs=True)(QUADRATICS[0])
    assert_close(vmap(graph)(QUADRATICS), by_formula(QUADRATICS))
    c = QUADRATICS[2].clone().requires_grad_()
    assert_close(torch.autograd.grad(graph(c)[0], c)[0], jacrev(by_formula)(c)[0])


def test_tensors_without_values_give_the_shapes_and_types():
    found = gl.real_roots(gl.Monomial(torch.empty(5, 4, device="meta")), at_most=2)
    assert found.values.shape == (5, 2) and found.values.dtype == torch.float32
    assert found.direction.dtype == torch.int8 and found.ok.is_meta


def test_a_graph_of_another_process_is_refused():
    by_roots(QUADRATICS)
    with pytest.raises(RuntimeError, match="process that recorded it"):
        torch.ops.gpulin.call("another", [QUADRATICS])
