"""`tracked` with tensors, Dask arrays and labels."""

import dask.array as da
import numpy as np
import pandas as pd
import torch
from numpy.testing import assert_allclose, assert_array_equal

import gpulin as gl
from tests.support.sweeps import assert_follows, columns, rotor, with_roots

T = np.linspace(0, 3, 12)
BRANCHES = columns(np.where(T < 1, -5 - T, np.nan), T, 2.0)
USED = ~np.isnan(BRANCHES)


def solve(coef, axis=-1):
    return gl.roots(gl.Monomial(coef)).tracked(axis)


def test_tensors_keep_their_gradients():
    coef = torch.tensor(with_roots(BRANCHES), requires_grad=True)
    r = solve(coef)
    assert_allclose(r.values.detach(), BRANCHES, atol=1e-12)
    assert_array_equal(r.mask, USED)
    assert_allclose(r.tolist()[-1], [3, 2])
    assert_allclose(r.real_in().tolist()[-1], [2, 3])
    r.filled(0)[-1, 1].real.backward()
    assert_allclose(coef.grad[-1, :3], [-1, -3, -9])  # -x^j / p'(x) at 3
    assert not coef.grad[:-1].any()


def test_tensors_under_vmap():
    coef = torch.tensor(with_roots(np.stack([BRANCHES, 2 * BRANCHES])))
    assert_allclose(torch.vmap(lambda c: solve(c).values)(coef)[1], 2 * BRANCHES, atol=1e-12)
    slopes = torch.vmap(torch.func.grad(lambda c: solve(c).filled(0)[-1, 1].real))(coef)
    assert_allclose(slopes[0, -1, :3], [-1, -3, -9])


def test_eigenpairs_of_tensors_and_of_dask():
    coef, branches = rotor(np.linspace(0, 1000, 12))
    expected = gl.polyeig(gl.Monomial(coef, matrix=True)).tracked()
    for given in (torch.tensor(coef), da.from_array(coef, chunks=(5, -1, -1, -1))):
        modes = gl.polyeig(gl.Monomial(given, matrix=True)).tracked()
        assert type(modes.vectors) is type(given)
        assert_follows(modes.compute().values, branches)
        assert_allclose(modes.compute().vectors[1:], expected.vectors[1:], atol=1e-7)


def test_a_lazy_sweep_may_span_chunks():
    branches = np.stack([BRANCHES, 2 * BRANCHES, 3 * BRANCHES], axis=1)
    r = solve(da.from_array(with_roots(branches), chunks=(5, 2, -1)), axis=0)
    assert isinstance(r.values, da.Array) and r.values.chunks[:2] == r.count.chunks
    assert_allclose(r.compute().values, branches, atol=1e-12)
    assert_array_equal(r.mask.compute(), ~np.isnan(branches))
    assert_allclose(r.tolist()[-1][0], [3, 2])
    assert_allclose(r.real_in().tolist()[-1][0], [2, 3])


def test_labels_are_kept():
    frame = solve(pd.DataFrame(with_roots(BRANCHES), pd.Index(T, name="gain"))).to_frame()
    assert frame.index.name == "gain" and len(frame) == USED.sum()
    moving = frame[frame.slot == 1]
    assert_array_equal(moving.index, T)
    assert_allclose(moving.value, T, atol=1e-12)
