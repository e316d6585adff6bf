"""The CUDA route against the same oracles as the CPU's: emulated, and on a GPU if there is one."""

import itertools

import numpy as np
import pytest

import gpulin as gl
from tests.support import samples
from tests.support.judge import HARD_CASES, as_batch, judge, solve_exactly
from tests.support.kinds import KINDS, generate
from tests.support.pencils import (
    TYPES,
    assert_eigenvalues,
    assert_reduced,
    random,
    with_infinite_blocks,
)
from tests.support.real_oracle import REAL_KINDS, faults_of
from tests.support.samples import FAMILIES, NODE_KINDS, PRECISIONS, Recipe
from tests.support.signs import Judge, solve

pytestmark = pytest.mark.toolchain


@pytest.mark.parametrize("case", HARD_CASES, ids=lambda case: case["name"])
def test_hard_case(case, device):
    result = gl.roots(as_batch([case["terms"]]), method="qz", device=device)
    verdict = judge(result, 0, case["roots"], case["tol"])
    assert verdict.ok and verdict.within_tolerance and verdict.covered.all()


@pytest.mark.parametrize("kind", KINDS)
def test_generated_problems(kind, device):
    index = list(KINDS).index(kind)
    dtype = np.float32 if index % 2 else np.float64
    problems = generate(kind, 900 + index, 5, dtype)
    answers = [solve_exactly(terms, dtype) for terms in problems]
    for method in ("qz", "aberth"):
        result = gl.roots(as_batch(problems, dtype), method=method, device=device)
        for row, answer in enumerate(answers):
            verdict = judge(result, row, *answer)
            assert verdict.ok and verdict.within_tolerance and verdict.covered.all(), problems[row]


@pytest.mark.parametrize("kind", REAL_KINDS[::2])
def test_real_roots(kind, device):
    dtype = np.float32 if REAL_KINDS.index(kind) % 4 else np.float64
    assert not faults_of(generate(kind, 800, 4, dtype), dtype, device=device)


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
SIZES = [(n, np.float64) for n in (2, 3, 16, 17, 32, 33, 38, 39, 54, 55, 130)]


@pytest.mark.parametrize(("n", "dtype"), SIZES + [(n, t) for n in (7, 19) for t in TYPES[1:]])
def test_stages(rng, n, dtype, device):
    a, b = random(rng, dtype, 2, 70 if n < 17 else 3 if n < 100 else 1, n, n)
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
