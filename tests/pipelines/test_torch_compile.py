"""Calls inside torch.compile, which run between its graphs."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import gpulin as gl
from gpulin._core.opaque import opaque

# PyTorch gives this warning at any graph break, and hides it unless warnings are errors.
pytestmark = pytest.mark.filterwarnings("ignore:The .grad attribute of a Tensor that is not a leaf")


@pytest.fixture(autouse=True)
def _forget_graphs():
    torch.compiler.reset()


def square_root(a):
    return gl.roots(gl.Monomial([0, 0, 1]) - a).real_in(0).filled(0.0)[..., 0]


def by_real_roots(a):
    f = a * gl.Lagrange([1, 1, 1], nodes=np.arange(3.0)) - gl.Monomial([0, 0, 1])
    return gl.real_roots(f, 0, a + 1).check().values[..., 0] + f(0.0) - a


def across_a_break(a):
    found = gl.roots(gl.Monomial([0, 0, 1]) - a)
    torch._dynamo.graph_break()
    return (found.values.real * found.mask)[..., 1] * found.ok


def by_polyeig(a):
    P = gl.Monomial(torch.stack([-a, 0 * a, a / a], -1)[..., None, None], matrix=True)
    return gl.polyeig(P).values[..., 1].real


def by_eigvals(a):
    return gl.linalg.eigvals(a[..., None, None], a.sqrt()[..., None, None]).values[..., 0].real


class Layer(torch.nn.Module):
    def __init__(self, solve):
        super().__init__()
        self.solve, self.scale = solve, torch.nn.Parameter(torch.tensor(4.0, dtype=torch.float64))

    def forward(self, x):
        return self.solve(self.scale * x) + 1


@pytest.mark.parametrize(
    ("solve", "backend"),
    [
        (square_root, "inductor"),
        (across_a_break, "aot_eager"),
        (by_real_roots, "eager"),
        (by_polyeig, "aot_eager"),
        (by_eigvals, "aot_eager"),
    ],
)
def test_a_compiled_module_forward_and_backward(solve, backend):
    layer = Layer(solve)
    compiled, x = torch.compile(layer, backend=backend), torch.tensor([1, 4, 9]).double()
    y = compiled(x)
    assert_close(y, 2 * x.sqrt() + 1)
    y.sum().backward()
    assert layer.scale.grad.item() == pytest.approx(6 / 4)
    assert_close(compiled(x[:2]), 2 * x[:2].sqrt() + 1)


def test_only_the_callers_code_is_compiled_and_not_for_each_batch():
    graphs = []

    def record(graph, example):
        graphs.append([node.target for node in graph.graph.nodes if node.op == "call_method"])
        return graph

    def solve(a):
        return square_root(gl.Monomial(a[:, None])(a[:, None])[:, 0])

    compiled = torch.compile(lambda x: solve(x.exp()).log(), backend=record, dynamic=True)
    with torch._dynamo.config.patch(error_on_recompile=True):
        for size in range(3, 13):
            x = torch.linspace(0, 1, size, dtype=torch.float64)
            assert_close(compiled(x), x / 2)
    assert [*filter(None, graphs)] == [["exp"], ["log"]]


def test_derivatives_that_are_taken_inside_the_compiled_function():
    def step(a):
        square_root(a).sum().backward()
        return a.grad, torch.vmap(torch.func.grad(square_root))(a.detach())

    a = torch.tensor([1, 4, 9], dtype=torch.float64, requires_grad=True)
    assert_close(torch.compile(step, backend="aot_eager")(a), [0.5 / a.sqrt()] * 2)


def test_a_failure_warns_once_and_names_the_caller():
    def solve(c):
        return gl.roots(gl.Monomial(c)).real_in(c[:, 0], 9).ok

    with pytest.warns(RuntimeWarning, match="1 of 2 problems failed") as caught:
        ok = torch.compile(solve, backend="eager")(torch.tensor([[1.0, 1], [0, 0]]))
    assert ok.tolist() == [True, False] and [w.filename for w in caught] == [__file__]


def test_fullgraph_says_why_it_cannot_be_had():
    with pytest.raises(Exception, match="gpulin_needs_a_graph_break"):
        torch.compile(square_root, backend="eager", fullgraph=True)(torch.ones(2))


def test_every_public_function_is_opaque():
    public = [getattr(module, name) for module in (gl, gl.linalg) for name in module.__all__]
    functions = [*filter(inspect.isfunction, public), gl.Monomial.__init__, gl.Roots.mask.fget]
    assert [f.__name__ for f in functions if f.__code__ is not opaque(len).__code__] == []


FIRST_CALL = """
import sys, gpulin as gl
assert "torch" not in sys.modules
import torch
solve = lambda c: gl.roots(gl.Monomial(c)).real_in().filled(0.0)
print(torch.compile(solve, backend="eager")(torch.tensor([6.0, -5, 1])).tolist())
"""


def test_the_first_call_may_be_compiled_with_torch_imported_last():
    done = subprocess.run(
        [sys.executable, "-c", FIRST_CALL], capture_output=True, text=True, timeout=600
    )
    assert done.stdout == "[2.0, 3.0]\n", done.stderr
    assert "dynamo" not in done.stderr
