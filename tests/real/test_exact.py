"""`real_roots` against exact real roots, and against the signs of sampled data."""

import itertools
import json

import jax
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import cpu
from tests.support.draws import BASES, Draw
from tests.support.judge import HARD_CASES, as_batch
from tests.support.kinds import generate
from tests.support.polynomials import ONE, X, number
from tests.support.real_oracle import REAL_KINDS, RealJudge, faults_of, is_careful
from tests.support.routes import Route, routes
from tests.support.samples import FAMILIES, NODE_KINDS, PRECISIONS, Recipe
from tests.support.signs import check

REAL_CASES = [case for case in HARD_CASES if "coef_imag" not in json.dumps(case)]


@pytest.mark.parametrize("case", REAL_CASES, ids=lambda case: case["name"])
def test_hard_case(case):
    """The judge takes long at a high degree, where the stored roots serve instead."""
    if len(case["roots"]) < 50:
        assert not faults_of([case["terms"]])
        return
    x, tol = np.array(
        [(z[0], t) for z, t in zip(case["roots"], case["tol"], strict=True) if not z[1]]
    ).T
    for lo, hi in (-np.inf, np.inf), (-0.9, 0.9):
        r, is_inside = gl.real_roots(as_batch([case["terms"]]), lo, hi), (x >= lo) & (x <= hi)
        assert r.ok.all() and r.count == is_inside.sum()
        assert (abs(r.values[r.mask] - x[is_inside]) <= tol[is_inside]).all()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", REAL_KINDS)
def test_generated_problems(kind, dtype):
    """A seeded slice of benchmarks/stress.py."""
    seed = 40 + REAL_KINDS.index(kind) + np.finfo(dtype).bits
    assert not faults_of(generate(kind, seed, 5, dtype), dtype)


@pytest.mark.parametrize(
    ("kind", "seed", "row", "dtype", "lo", "hi", "directions"),
    [
        ("ill_conditioned", 903, 17, np.float64, 0.35, 0.69, [1, -1]),
        ("cluster", 807, 4, np.float32, -2.59, -1.16, []),
    ],
    ids=["a root outside is not at the end", "no extremum is no touch"],
)
def test_an_interval_on_which_f_is_all_noise(kind, seed, row, dtype, lo, hi, directions):
    terms = generate(kind, seed, row + 1, dtype)[row]
    r = gl.real_roots(as_batch([terms], dtype), lo, hi)
    assert r.direction[r.mask].tolist() == directions
    assert not RealJudge(terms, dtype).faults(r, 0, lo, hi)


RARE = {
    "shallow dips": ("cluster", 10801, 1, np.float64),
    "a root far nearer to a pole than a rounding": ("zero_near_pole", 12203, 7, np.float64),
    "four roots on an end": ("wide_range", 10311, 11, np.float64),
    "three roots on an end": ("wide_range", 20300, 2, np.float64),
    "a touch between two tiny samples": ("rounded_multiple_root", 20700, 4, np.float32),
}


@pytest.mark.parametrize(("kind", "seed", "row", "dtype"), RARE.values(), ids=RARE)
def test_rare_problems(kind, seed, row, dtype):
    assert not faults_of(generate(kind, seed, row + 1, dtype)[row:], dtype)


@pytest.mark.parametrize("isa", cpu.INSTRUCTION_SETS)
def test_each_instruction_set(isa, monkeypatch):
    if isa not in cpu.instruction_sets():
        pytest.skip(f"this CPU has no {isa}")
    monkeypatch.setenv("GPULIN_ISA", isa)
    for kind in "rational_sum", "multiple_root":
        assert not faults_of(generate(kind, 3, 9))
    for n in 3, 9:
        assert not faults_of([[Draw(0, row).random(n, "monomial")] for row in range(9)])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("basis", BASES)
def test_near_tangencies_on_both_sides(basis, dtype):
    """From far outside a rounding to far inside it. Each has a simple root too."""
    heights = np.finfo(dtype).eps * np.outer([1e5, 1e3, 30, 1, 0.01], [-1, 1]).ravel()
    problems = []
    for row, height in enumerate([*heights, 0]):
        d = Draw(BASES.index(basis), row, dtype)
        target = ((X - number(d.value.uniform(-0.5, 0.5))) ** 2 + number(height)) * (X + ONE)
        problems.append([d.written(target, d.basis(3, basis, (-1.0, 1.0)))])
    assert not faults_of(problems, dtype)


@pytest.mark.parametrize("basis", ["monomial", "chebyshev", "lagrange", "hermitee"])
@pytest.mark.parametrize("order", [3, 5, 6, 7, 8])
def test_an_exact_multiple_root_at_an_end_or_inside(order, basis):
    places = np.array([(a, b) for a, b in itertools.product(range(-3, 4), repeat=2) if a != b])
    d = Draw(0, 0)
    poly = d.basis(order + 1, basis, dyadic=True)
    f = as_batch([[d.written((X - number(a)) ** order * (X - number(b)), poly)] for a, b in places])
    a, b = places.T
    for lo, hi in (a, a + 0.5), (a - 0.5, a), (a, a), (a - 0.5, a + 0.5):
        r = gl.real_roots(f, lo, hi).check()
        assert (r.total == 1).all() and (r.direction[:, 0] == np.sign(a - b) * (order % 2)).all()
        assert (abs(r.values[:, 0] - a) <= np.where((lo == a) | (hi == a), 0, 1e-2)).all()


@pytest.mark.parametrize("basis", BASES)
def test_random_data_take_the_fast_step(basis):
    """But for a row that is all one member of its basis, which `roots` refines too."""
    problems = [[Draw(1, row).random(7, basis), Draw(2, row).random(4)] for row in range(9)]
    assert not faults_of(problems[:3])
    f = as_batch(problems)
    assert not is_careful(f, -1, 1)[routes(f) == Route.ITERATION].any()


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    ("count", "form", "rows"),
    [(5, "lone", 12), (16, "level", 8), (16, "series", 8), (30, "lone", 5), (100, "lone", 2)],
)
def test_samples(count, form, rows, precision):
    for seed, (family, kind) in enumerate(itertools.product(FAMILIES, NODE_KINDS)):
        recipe = Recipe(family, kind, count, precision, form, seed % 2 == 0, rows, seed + count)
        assert not check(recipe, "real"), recipe


@pytest.mark.parametrize(
    ("values", "direction", "fault"),
    [
        ([1, 2, 3], [1, 0, -1], None),
        ([1, 2], [1, 0], "no crossing at 3"),
        ([1, 3], [1, -1], "no root for the touch"),
        ([1, 2, 3], [1, 0, 1], "a false crossing at 3"),
        ([1, 2, 3 + 1e-9], [1, 0, -1], "a false crossing"),
        ([1, 2, 3 + 1e-12], [1, 0, -1], "too small an error"),
        ([1, 2, 2.5, 3], [1, 0, 0, -1], "a touch at 2.5"),
        ([1, 2, 2, 3], [1, 0, 0, -1], "do not ascend"),
    ],
)
def test_the_judge_finds_each_kind_of_fault(values, direction, fault):
    terms = [{"basis": "monomial", "coef": [-12.0, 28.0, -23.0, 8.0, -1.0]}]  # with 2 twice
    tree = jax.tree.structure(gl.real_roots(as_batch([terms])))
    fields = np.float64(values), np.full(len(values), 1e-13), direction, len(values), len(values), 0
    found = RealJudge(terms).faults(tree.unflatten([np.array([x]) for x in fields]), 0, 0, 4)
    assert any(fault in text for text in found) if fault else not found
