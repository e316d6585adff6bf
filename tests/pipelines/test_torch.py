"""Tensors in and out, and the workers of a DataLoader."""

import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest
import torch

import gpulin as gl


@pytest.mark.parametrize(
    ("given", "solved"),
    [
        (torch.float64, torch.complex128),
        (torch.bfloat16, torch.complex64),
        (torch.int64, torch.complex128),
    ],
)
def test_tensors_give_tensors(given, solved):
    c = torch.tensor([[6, 0], [-5, 1], [1, 0]], dtype=given).T
    f = np.array([1, 2], np.float32) * gl.Monomial(c) - 0
    c.zero_()
    found = gl.roots(f).check()
    assert found.values.dtype == solved and found.tolist() == [[2, 3], [0]]
    assert found.ok.tolist() == [True, True] and "3 roots, 2 of 2 ok" in repr(found)
    assert found.real_in(torch.tensor([2.5, -1]), 9).filled(-1).tolist() == [[3, -1], [0, -1]]
    assert f(1).tolist() == [2, 2]


def test_real_roots_and_their_gradients():
    c = torch.tensor([[6.0, -5, 1], [1, -2, 1]], dtype=torch.float64, requires_grad=True)
    found = gl.real_roots(gl.Monomial(c), torch.tensor([2.5, 0]), at_most=1)
    assert found.tolist() == [[3], [1]] and found.direction.tolist() == [[1], [0]]
    found.filled(0.0).sum().backward()
    assert c.grad.tolist() == [[-1, -3, -9], [0, 0, 0]]


def test_a_list_of_tensors_keeps_its_gradient():
    a = torch.tensor(4.0, requires_grad=True)
    f = gl.Monomial([-a, 0, 1])
    (gl.roots(f).real_in(0).filled(0.0)[0] + f(3.0)).backward()
    assert a.grad == 0.25 - 1


def test_pencils_and_product_families():
    line = gl.Monomial.basis(1)
    pencil = gl.linearize(
        gl.ProductFamily(torch.tensor([[-4.0, 0], [0, 1]]), left=line, right=line)
    )
    found = gl.linalg.eigvals(gl.Pencil(pencil.A, pencil.B)).values
    torch.testing.assert_close(found.real.sort().values, torch.tensor([-2, 2, torch.inf]))


def test_tensors_do_not_mix_with_jax():
    with pytest.raises(TypeError, match="cannot be mixed"):
        gl.Monomial(torch.ones(2)) + gl.Monomial(jnp.ones(2))


LOADER = """
import warnings, torch
warnings.simplefilter("ignore")

def solve(batch):
    import jax
    jax.devices()  # so that JAX starts here before gpulin does, if it has not yet
    import gpulin as gl
    return gl.roots(gl.Monomial(torch.stack(batch)), method="aberth").values.real.tolist()

def load(method):
    loader = torch.utils.data.DataLoader(
        torch.tensor([[6.0, -5, 1]]), num_workers=1, collate_fn=solve, timeout=60,
        multiprocessing_context=method,
    )
    try:
        print(next(iter(loader)))
    except RuntimeError as error:
        print("names spawn" if 'multiprocessing_context="spawn"' in str(error) else error)

if __name__ == "__main__":
    import jax
    load("fork")
    jax.numpy.ones(3).block_until_ready()
    load("fork")
    import gpulin
    load("fork")
    load("spawn")
"""


def test_a_dataloader_works_or_names_the_start_method(tmp_path):
    (tmp_path / "loader.py").write_text(LOADER)
    done = subprocess.run(
        [sys.executable, tmp_path / "loader.py"], capture_output=True, text=True, timeout=600
    )
    assert done.stdout.splitlines() == [
        "[[2.0, 3.0]]",
        "names spawn",
        "names spawn",
        "[[2.0, 3.0]]",
    ], done.stderr


def test_views_reach_jax_at_addresses_that_a_gpu_accepts(monkeypatch):
    seen, from_dlpack = [], jnp.from_dlpack
    monkeypatch.setattr(jnp, "from_dlpack", lambda x: seen.append(x.data_ptr()) or from_dlpack(x))
    c = torch.tensor([[6.0, -5, 1]] * 3, requires_grad=True)
    torch.cat([gl.roots(gl.Monomial(x)).real_in().values for x in (c[:1], c[1:])]).sum().backward()
    assert seen and not any(address % 16 for address in seen)
