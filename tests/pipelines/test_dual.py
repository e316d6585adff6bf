"""basis.dual() on tensors and on Dask's arrays. tests/functions/test_dual.py checks NumPy's."""

import dask.array as da
import numpy as np
import pytest
import torch
from numpy.testing import assert_array_equal

import gpulin as gl

DATA = np.array([[0.0, 3], [5, -2], [1, 8]])
BASES = {
    "hermite": lambda x: gl.HermiteInterpolant.basis(nodes=x, counts=[2, 3]),
    "bernstein": lambda x: gl.Bernstein.basis(3, domain=x),
    "jacobi": lambda x: gl.Jacobi.basis(3, alpha=x[..., 0], beta=0.5, domain=(0, 3)),
    "constant": lambda x: gl.Legendre.basis(0, domain=x),
}


@pytest.mark.parametrize("name", BASES)
def test_tensors_give_tensors(name):
    def dual(x):
        return BASES[name](x).dual()

    x = torch.tensor(DATA)
    for found in dual(x), torch.vmap(dual)(x):
        assert_array_equal(torch.stack(found).numpy(), dual(DATA), strict=True)


def test_a_dual_has_a_gradient():
    nodes = torch.tensor([0.3, 1.4, 2.9], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: gl.Lagrange.basis(nodes=x).dual(), nodes)


@pytest.mark.parametrize("name", BASES)
def test_dask_stays_lazy(name):
    A, B = BASES[name](da.from_array(DATA, (2, 1))).dual()
    assert isinstance(A, da.Array) and isinstance(B, da.Array)
    assert_array_equal(np.array(da.compute(A, B)), BASES[name](DATA).dual(), strict=True)
