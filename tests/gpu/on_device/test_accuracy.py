"""The CUDA route against the same oracles as the CPU's: emulated, and on a GPU if there is one."""

import itertools

import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import geometry
from tests.support import samples
from tests.support.answers import stored
from tests.support.crossings import Exact, crossing_faults
from tests.support.judge import HARD_CASES, as_batch, distance, judge
from tests.support.pencils import (
    TYPES,
    assert_eigenvalues,
    assert_reduced,
    random,
    with_infinite_blocks,
)
from tests.support.samples import FAMILIES, NODE_KINDS, PRECISIONS, Recipe
from tests.support.signs import Judge, solve

pytestmark = pytest.mark.toolchain


@pytest.fixture(params=["fused", "general", "team"])
def first_kernel(request, as_a_large_batch, monkeypatch):
    """Gives small problems to each kind of kernel that can come first."""
    if request.param != "fused":
        monkeypatch.setattr(geometry, "_fused_plan", lambda *_: None)
        monkeypatch.setattr(geometry, "_wants_team", lambda *_: request.param == "team")
    return request.param


def assert_exact(result, row, *answer):
    verdict = judge(result, row, *answer)
    assert verdict.ok and verdict.within_tolerance and verdict.covered.all()


@pytest.mark.parametrize("case", HARD_CASES, ids=lambda case: case["name"])
def test_hard_case(case, device, as_a_large_batch):
    for method in ("aberth", "qz"):
        result = gl.roots(as_batch([case["terms"]]), method=method, device=device)
        assert_exact(result, 0, case["roots"], case["tol"])


@pytest.mark.parametrize("kind", stored())
def test_generated_problems(kind, device, first_kernel):
    entry = stored()[kind]
    f = as_batch(entry["problems"], entry["dtype"])
    for method in ("aberth", "qz") if first_kernel == "fused" else ("aberth",):
        result = gl.roots(f, method=method, device=device)
        for row, answer in enumerate(entry["roots"]):
            assert_exact(result, row, *answer)
    for lo, hi in entry.get("intervals", ()):
        result = gl.real_roots(f, lo, hi, device=device).check()
        for row, roots in enumerate(entry["real_roots"]):
            assert not crossing_faults([Exact(*r) for r in roots], result, row, lo[row], hi[row])


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("n", [21, 70, 601])
@pytest.mark.parametrize("method", ["aberth", "qz"])
def test_a_team_finds_the_roots_of_unity(n, dtype, method, device):
    n = min(n, 40) if method == "qz" else n
    c = np.zeros((2, n + 1), dtype)
    c[0, [0, n]], c[1, [2, n]] = (-1, 1), (-1, 1)  # the second has a double root at 0 as well
    found = gl.roots(gl.Monomial(c), method=method, device=device).check()
    for row, k in enumerate([n, n - 2]):
        exact = np.r_[np.exp(2j * np.pi * np.arange(k) / k), np.zeros(n - k)]
        assert distance(found.values[row], exact) < 8 * np.finfo(dtype).eps
    assert (found.values == np.sort(found.values)).all()


@pytest.mark.parametrize("n", [21, 70, 601])
def test_a_team_finds_the_zeros_of_a_chebyshev_polynomial(n, device):
    found = gl.real_roots(gl.Chebyshev(np.eye(n + 1)[n]), -1, 1, device=device)
    np.testing.assert_allclose(found.values, -np.cos(np.pi * (np.arange(n) + 0.5) / n), atol=1e-15)
    assert (found.direction == (-1) ** (np.arange(n) + n + 1)).all()


@pytest.mark.parametrize("make", [gl.Monomial, gl.Chebyshev])
def test_real_roots_of_high_degree(make, device, rng):
    f = make(rng.normal(size=(5, 71)))
    found, expected = gl.real_roots(f, -1, 1, device=device), gl.roots(f).real_in(-1, 1)
    np.testing.assert_allclose(found.values, expected.values, atol=1e-14)


@pytest.mark.parametrize("precision", PRECISIONS)
def test_sampled_data(precision, device):
    for family, kind in itertools.product(FAMILIES, NODE_KINDS):
        batch = samples.generate(Recipe(family, kind, 40, precision, shared=False, rows=4, seed=9))
        assert not Judge(batch).faults(solve(batch, "aberth", device))


# Both sides of each switch: to the JAX reduction and back, to blocks, and to global memory.
SIZES = [(n, np.float64) for n in (2, 3, 5, 10, 17, 32, 33, 38, 39, 54, 55, 130)]


@pytest.mark.parametrize(("n", "dtype"), SIZES + [(n, t) for n in (7, 19) for t in TYPES[1:]])
def test_stages(rng, n, dtype, device):
    a, b = random(rng, dtype, 2, 70 if n < 18 else 3 if n < 100 else 1, n, n)
    assert_reduced(a, b, *gl.linalg.hessenberg_triangular(a, b, device=device))
    assert_eigenvalues(a, b, gl.linalg.eigvals(a, b, device=device))


@pytest.mark.parametrize("finite", [4, 20])
def test_deflation(rng, finite, device):
    known = np.linspace(-1, 1, finite)
    a, b = with_infinite_blocks(rng, known, [2, 1])
    assert gl.linalg.deflate(a, b, device=device).order == finite
    values = gl.linalg.eigvals(a, b, device=device).values
    np.testing.assert_allclose(np.sort(values[:finite]), known, atol=1e-12)


def test_the_kernel_takes_what_the_jax_reduction_cannot(rng, device):
    a, b = random(rng, np.float32, 2, 3, 12, 12)
    b[1] = np.triu(b[1], 1)  # every pivot is zero
    assert_reduced(a, b, *gl.linalg.hessenberg_triangular(a, b, device=device))


def test_a_bad_row_harms_no_other(rng, device):
    c = rng.normal(size=(70, 20))

    def solve():
        return gl.roots(gl.Monomial(c) / gl.Chebyshev([1, 2]) + 1, device=device)

    clean = solve()
    c[5, 3] = np.nan
    with pytest.warns(RuntimeWarning, match="1 INVALID_INPUT"):
        r = solve()
    assert (r.values[r.ok] == clean.values[r.ok]).all()
    assert (r.real_in().count == np.sum(r.values.imag == 0, axis=1)).all()
