"""`ok` must be true to its word on the inputs that break other rootfinders."""

import jax
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import cpu
from tests.support.judge import HARD_CASES, as_batch, judge
from tests.support.kinds import KINDS, generate
from tests.support.oracle import solve_exactly


@pytest.mark.parametrize("case", HARD_CASES, ids=lambda case: case["name"])
def test_hard_case(case):
    f = as_batch([case["terms"]] * 4)  # enough rows for the vector kernels
    for method in ("qz", "aberth"):
        verdict = judge(gl.roots(f, method=method), 3, case["roots"], case["tol"])
        assert verdict.ok and verdict.within_tolerance and verdict.covered.all()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", KINDS)
def test_generated_problems(kind, dtype):
    """A seeded slice of benchmarks/stress.py."""
    problems = generate(kind, 5 + list(KINDS).index(kind) + np.finfo(dtype).bits, 6, dtype)
    answers = [solve_exactly(terms, dtype) for terms in problems]
    for method in ("qz", "aberth"):
        result = gl.roots(as_batch(problems, dtype), method=method)
        for row, answer in enumerate(answers):
            verdict = judge(result, row, *answer)
            assert verdict.ok and verdict.within_tolerance and verdict.covered.all(), problems[row]


@pytest.mark.parametrize("isa", cpu.INSTRUCTION_SETS)
@pytest.mark.parametrize("kind", ["rational_sum", "complex_sum", "multiple_root"])
def test_each_instruction_set(isa, kind, monkeypatch):
    if isa not in cpu.instruction_sets():
        pytest.skip(f"this CPU has no {isa}")
    monkeypatch.setenv("GPULIN_ISA", isa)
    for dtype, method in ((np.float64, "qz"), (np.float64, "aberth"), (np.float32, "qz")):
        problems = generate(kind, 3, 19, dtype)
        result = gl.roots(as_batch(problems, dtype), method=method)
        for row in (0, 7, 15, 18):
            verdict = judge(result, row, *solve_exactly(problems[row], dtype))
            assert verdict.ok and verdict.within_tolerance


def test_the_judge_rejects_missing_moved_and_doubled_roots():
    terms = [{"basis": "monomial", "coef": [-6.0, 11.0, -6.0, 1.0]}]
    good, answer = gl.roots(as_batch([terms])), solve_exactly(terms)
    leaves, tree = jax.tree.flatten(good)
    assert judge(good, 0, *answer).right
    for values, count in (([1, 2, np.nan], 2), ([1, 2, 3 + 1e-9], 3), ([1, 2, 2], 3)):
        bad = tree.unflatten([np.array([values]), *leaves[1:3], np.array([count]), *leaves[4:]])
        assert judge(bad, 0, *answer)[1:3] == (False, False)


def test_the_judge_excuses_only_a_root_that_rounding_could_cancel():
    def over_x_minus_1(*coef):
        return {
            "num": {"basis": "monomial", "coef": coef},
            "den": {"basis": "monomial", "coef": [-1, 1]},
        }

    assert solve_exactly([over_x_minus_1(-1 - 2**-50, 1)])[2] == {0}
    assert not solve_exactly([over_x_minus_1(-1 - 1e-9, 1)])[2]
    assert not solve_exactly([{"basis": "monomial", "coef": [1]}, over_x_minus_1(1e-20)])[2]


def test_a_factor_that_is_common_up_to_rounding_cancels(rng):
    shared, top, bottom = rng.uniform(-1, 1, (3, 200))
    p, q = (
        np.array([np.poly(z)[::-1] for z in zip(shared, x + 2, strict=True)]) for x in (top, bottom)
    )
    r = gl.roots(gl.Monomial(p) / gl.Monomial(q))
    assert (r.count == 1).all()
    np.testing.assert_allclose(r.values[:, 0], top + 2, rtol=1e-13)


def test_a_pole_cancels_only_as_many_zeros_as_its_order():
    cube, square = gl.Monomial([-1, 3, -3, 1]), gl.Monomial([1, -2, 1])
    assert gl.roots(cube / square).tolist() == [1]
    assert gl.roots(square / cube).tolist() == []


@pytest.mark.parametrize("order", [2, 3, 20])
def test_a_cluster_narrower_than_an_ulp(order):
    r = gl.roots(gl.Bernstein([1e-300, *[0] * (order - 1), -1e300], domain=(0.7, 2))).check()
    assert r.count == order and (abs(r.values - 0.7) <= np.minimum(r.error, 2e-16)).all()


def test_float32_values_at_nodes_that_only_float64_tells_apart(rng):
    nodes = [0, 1e-9, 0.3, 0.3 + 1e-12, 0.7, 1]
    rows = rng.normal(size=(8, 6)).astype(np.float32).tolist()
    problems = [[{"basis": "lagrange", "coef": y, "nodes": nodes}] for y in rows]
    result = gl.roots(as_batch(problems, np.float32))
    for row, terms in enumerate(problems):
        verdict = judge(result, row, *solve_exactly(terms, np.float32))
        assert verdict.ok and verdict.within_tolerance and verdict.covered.all()


@pytest.mark.parametrize(
    ("dtype", "orders"), [(np.float32, range(2, 14)), (np.float64, range(20, 44, 2))]
)
@pytest.mark.parametrize("basis", ["monomial", "newton", "bernstein", "mirrored"])
def test_an_underflow_near_a_root_of_high_order_is_no_root(rng, basis, dtype, orders):
    n, order = orders[-1] + 2, np.repeat(orders, 20)
    j = np.arange(n + 1)
    c = (rng.normal(size=(240, n + 1)) * (abs(j - order[:, None] - 1) <= 1)).astype(dtype)
    f = {
        "monomial": gl.Monomial(c),
        "newton": gl.Newton(c, nodes=np.zeros(n)),
        "bernstein": gl.Bernstein(c),
        "mirrored": gl.Bernstein(c[:, ::-1], domain=(-1, 0)),
    }[basis]
    for method in ("qz", "aberth"):
        assert (np.sum(gl.roots(f, method=method).values == 0, axis=1) == order).all()


def test_a_root_beyond_the_range_is_not_ok():
    with pytest.warns(RuntimeWarning, match="NOT_CONVERGED"):
        result = gl.roots(gl.Monomial([1e200, -1e200, 1e-200]))
    assert result.tolist() == [1]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_subnormal_coefficients_count(dtype):
    tiny = np.finfo(dtype).smallest_subnormal
    assert gl.roots(gl.Monomial(np.array([6, -5, 1], dtype) * tiny)).tolist() == [2, 3]


def test_a_high_degree_needs_no_pencil():
    n = 2000
    values = gl.roots(gl.Chebyshev(np.eye(1, n + 1, n)[0]) - 0.5).check().values
    angles = (2 * np.pi * np.arange(n) + np.pi / 3) / n
    np.testing.assert_allclose(values, np.sort(np.cos(angles)), atol=1e-14)
