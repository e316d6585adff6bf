"""basis.dual(), against the exact members of each basis."""

from math import factorial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from flint import fmpq, fmpq_mat
from numpy.testing import assert_allclose, assert_array_equal

import gpulin as gl
from gpulin._bases.fractions import Fractions
from tests.support.judge import CONSTRUCTORS, as_batch, distance
from tests.support.polynomials import ONE, Poly, X, exact, members, number, summands


def described(basis, degree=None, *, counts=None, **options):
    """A polynomial as tests/support/polynomials.py describes one."""
    coef = [[1] * count for count in counts] if counts else [1] * (degree + 1)
    return {"basis": basis, "coef": coef, **options}


def family(poly, convert=np.asarray):
    options = {key: convert(poly[key]) for key in poly.keys() - {"basis", "coef"}}
    if poly["basis"] == "hermite_interp":
        return gl.HermiteInterpolant.basis(counts=list(map(len, poly["coef"])), **options)
    return CONSTRUCTORS[poly["basis"]].basis(len(poly["coef"]) - 1, **options)


def name(poly):
    return poly["basis"]


CASES = [
    described("monomial", 5),
    described("newton", 5, nodes=[3, -1, 3, 0, 7]),
    described("chebyshev", 6, domain=[2, 5]),
    described("chebyshevu", 6, domain=[4, -3]),
    described("legendre", 9, domain=[-2, 5]),
    described("gegenbauer", 7, alpha=2.5, domain=[0, 3]),
    described("jacobi", 7, alpha=1.5, beta=3, domain=[-1, 6]),
    described("laguerre", 6, alpha=0.5),
    described("hermiteh", 6),
    described("hermitee", 6),
    described("recurrence", 3, a=[3, -5, 7], b=[1, 0, -3], c=[9, 0, 5], domain=[1, 4]),
    described("bernstein", 6, domain=[-2, 5]),
    described("lagrange", 5, nodes=[3, -2, 0, 7, 1, -6]),
    described("hermite_interp", nodes=[3, -2, 0, 5], counts=[2, 1, 4, 3]),
]
COMPLEX = [
    described("newton", 2, nodes=[1j, 2 - 1j]),
    described("legendre", 3, domain=[1j, 3 + 2j]),
    described("recurrence", 2, a=[3j, 1], b=[1, 2j], c=[0, 1 + 1j]),
    described("bernstein", 3, domain=[1j, 3]),
    described("lagrange", 3, nodes=[1j, 3, -2 + 1j, 0]),
    described("hermite_interp", nodes=[1j, 3, -2 + 5j], counts=[3, 1, 2]),
]
EDGES = [
    described("chebyshev", 1),
    described("gegenbauer", 5, alpha=-1.25),
    described("jacobi", 5, alpha=0, beta=0),
    described("jacobi", 5, alpha=-0.5, beta=-0.5),
    described("jacobi", 5, alpha=0.5, beta=-0.5),
    described("laguerre", 4, alpha=-2),
    described("bernstein", 1),
    described("lagrange", 1, nodes=[4, 1]),
    described("lagrange", 16, nodes=list(range(17))),
    described("hermite_interp", nodes=[3], counts=[5]),
    described("hermite_interp", nodes=[-3, 0, 3], counts=[3, 3, 3]),
    described("hermite_interp", nodes=[0, 7], counts=[1, 6]),
    described("hermite_interp", nodes=[0, 7, 2], counts=[1, 1, 1]),
]


def rank(matrix):
    """Exactly. A complex matrix has half the rank of its real form."""
    real = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    return fmpq_mat([[exact(v) for v in row] for row in real]).rank() // 2


def assert_exact(poly, A, B):
    A, B, basis = np.asarray(A), np.asarray(B), members(poly)
    assert A.shape == B.shape == (len(basis) - 1, len(basis))
    for a, b in zip(A, B, strict=True):
        terms = ((number(u) - X * number(v)) * p for u, v, p in zip(a, b, basis, strict=True))
        assert sum(terms, Poly()).degree == -1


def determinant(rows):
    """Of polynomials, up to its sign, by Bareiss's elimination."""
    last = ONE
    while rows:
        rows = sorted(rows, key=lambda row: row[0].degree < 0)
        (pivot, *top), *rest = rows
        if pivot.degree < 0:
            return pivot
        rows = [
            [(v * pivot - first * t) // last for v, t in zip(row, top, strict=True)]
            for first, *row in rest
        ]
        last = pivot
    return last


def test_every_basis_has_a_case():
    public = {c for c in vars(gl).values() if isinstance(c, type) and hasattr(c, "basis")}
    assert {CONSTRUCTORS[poly["basis"]] for poly in CASES} == public


@pytest.mark.parametrize("poly", CASES + COMPLEX + EDGES, ids=name)
def test_the_identity_is_exact(poly):
    A, B = family(poly).dual()
    assert type(A) is type(B) is np.ndarray
    assert_exact(poly, A, B)
    largest = np.maximum(abs(B.real), abs(B.imag)).max(axis=1)
    assert ((largest >= 1) & (largest < 2)).all()


@pytest.mark.parametrize("poly", CASES + COMPLEX + EDGES, ids=name)
def test_the_dual_is_minimal(poly):
    """A - xB has full rank at every x if its largest minors have no common root."""
    A, B = family(poly).dual()
    assert rank(B) == len(B)
    pencil = [
        [number(u) - X * number(v) for u, v in zip(a, b, strict=True)]
        for a, b in zip(A, B, strict=True)
    ]
    common = determinant([row[1:] for row in pencil])
    for k in range(1, len(B) + 1):
        common = common.gcd(determinant([row[:k] + row[k + 1 :] for row in pencil]))
    assert common.degree == 0


@pytest.mark.parametrize("poly", CASES + COMPLEX, ids=name)
def test_the_identity_is_exact_under_jit(poly):
    with (
        jax.enable_x64(True),
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
    ):
        A, B = jax.jit(gl.Family.dual)(family(poly))
    assert_exact(poly, A, B)
    assert_array_equal([A, B], family(poly).dual())


@pytest.mark.parametrize(
    "left, right", list(zip(CASES, CASES[5:] + CASES[:5], strict=True)), ids=name
)
def test_two_duals_give_the_pencil_of_a_sum(left, right, rng):
    """With p^T phi + q^T psi = phi^T M psi, the pencil is [[M, L_phi^T], [L_psi, 0]]."""
    total, sides = Poly(), []
    for poly in left, right:
        if poly["basis"] == "hermite_interp":
            coef = [rng.integers(1, 9, len(row)).tolist() for row in poly["coef"]]
            one = [k == 0 for row in coef for k in range(len(row))]
        else:
            coef = rng.integers(1, 9, len(poly["coef"])).tolist()
            one = [k == 0 or name(poly) in ("bernstein", "lagrange") for k in range(len(coef))]
        total = sum(summands({**poly, "coef": coef}), total)
        sides.append((np.hstack(coef), np.array(one), *family(poly).dual()))
    (p, v, A1, B1), (q, w, A2, B2) = sides
    M, corner = np.outer(p, w) + np.outer(v, q), np.zeros((len(A2), len(A1)))
    A, B = np.block([[M, A1.T], [A2, corner]]), np.block([[0 * M, B1.T], [B2, corner]])
    pencil = [
        [number(s) - X * number(t) for s, t in zip(a, b, strict=True)]
        for a, b in zip(A, B, strict=True)
    ]
    assert (determinant(pencil).monic() - total.monic()).degree == -1


def test_lapack_finds_the_roots_of_a_sum_from_two_duals():
    f, g = gl.Monomial([1, 2, 3]), gl.Chebyshev([-4, 0, 1])  # their sum is 5x^2 + 2x - 4
    (A1, B1), (A2, B2), one = f.basis.dual(), g.basis.dual(), np.eye(3)[0]
    M, corner = np.outer(f.coef, one) + np.outer(one, g.coef), np.zeros((2, 2))
    A, B = np.block([[M, A1.T], [A2, corner]]), np.block([[0 * M, B1.T], [B2, corner]])
    descending = np.ix_([2, 1, 0, 4, 3], [2, 1, 0, 4, 3])  # which keeps the infinite ones exact
    values = scipy.linalg.eigvals(A[descending], B[descending])
    assert distance(values[np.isfinite(values)], (-1 + np.array([-1, 1]) * 21**0.5) / 5) < 1e-14


def cardinal_values(nodes, counts, x):
    """The members at x, from partial fractions. members() takes minutes at these degrees."""
    nodes, found = [number(v) for v in nodes], []
    for node, count in zip(nodes, counts, strict=True):
        inverse, others = [ONE] + [Poly()] * (count - 1), ONE
        for other, power in zip(nodes, counts, strict=True):
            for _ in range(power * (other is not node)):
                others, gap, last = others * (x - other), node - other, Poly()
                inverse = [last := (term - last) // gap for term in inverse]
        powers = [(x - node) ** k for k in range(count)]
        for k in range(count):
            series = sum((inverse[j] * powers[j + k] for j in range(count - k)), Poly())
            found.append(others * series * Poly(fmpq(1, factorial(k))))
    return found


def assert_accurate(A, B, x, values, tolerance):
    """Each row's residual is that of a small relative change in its entries."""

    def size(p):
        return abs(p.re[0]) + abs(p.im[0])

    assert np.isfinite(A).all() and np.isfinite(B).all() and B.diagonal().all()
    for a, b in zip(A, B, strict=True):
        used = np.flatnonzero((a != 0) | (b != 0))
        terms = [u * values[k] for k in used for u in (number(a[k]), x * number(-b[k]))]
        assert size(sum(terms, Poly())) <= exact(tolerance) * sum(map(size, terms))


def chebyshev_points(n):
    return np.cos(np.linspace(0, np.pi, n))


HARD_NODES = {
    "unix times": (1.8e9 + 3600 * chebyshev_points(200), [1] * 200),
    "1e-9 apart": (1e-9 * np.arange(200), [1] * 200),
    "shuffled": (np.random.default_rng(0).permutation(300) * 1.0, [1] * 300),
    "circle": (1e3 * np.exp(2j * np.pi * np.arange(60) / 60), [1] * 60),
    "huge": (1e300 * chebyshev_points(9), [1] * 9),
    "slopes at unix times": (1.8e9 + 60.0 * np.arange(100), [2] * 100),
    "mixed counts 1e-9 apart": (1e-9 * np.arange(40), [1, 4, 2, 3] * 10),
    "complex with slopes": (1e-9 * np.exp(1j * np.arange(12)), [3, 2] * 6),
    "two long series": (np.array([0, 3.0]), [160, 160]),
}


@pytest.mark.parametrize("case", HARD_NODES)
def test_interpolants_on_real_data(case):
    nodes, counts = HARD_NODES[case]
    x = number(0.75 * nodes[1] + 0.25 * nodes[0])
    values = cardinal_values(nodes, counts, x)
    basis = gl.HermiteInterpolant.basis(nodes=nodes, counts=counts)
    tolerance = sum(counts) * np.finfo(float).eps
    assert_accurate(*basis.dual(), x, values, tolerance)
    with jax.enable_x64(True):
        A, B = map(np.asarray, jax.jit(gl.Family.dual)(basis))
    assert_accurate(A, B, x, values, tolerance)


def test_the_short_cut_to_the_members_agrees_with_their_definition():
    poly, x = COMPLEX[-1], number(0.5)
    found = cardinal_values(poly["nodes"], list(map(len, poly["coef"])), x)
    for value, member in zip(found, members(poly), strict=True):
        assert (member % (X - x) - value).degree == -1


@pytest.mark.parametrize(
    "poly",
    [
        described("legendre", 200, domain=[1.8e9, 1.8e9 + 61]),
        described("jacobi", 60, alpha=0.3, beta=41.7, domain=[1e-9, 3e-9]),
        described("gegenbauer", 60, alpha=1e-9),
        described("bernstein", 200, domain=[1.8e9, 1.8e9 + 61]),
        described("hermiteh", 200),
    ],
    ids=name,
)
def test_series_on_real_data(poly):
    x = number(np.dot(poly.get("domain", [-1, 1]), [0.3, 0.7]))
    values = [member % (X - x) for member in members(poly)]
    assert_accurate(*family(poly).dual(), x, values, 8 * np.finfo(float).eps)


@pytest.mark.parametrize("convert", [np.asarray, jnp.asarray])
def test_float32_nodes_give_float32(convert):
    nodes = np.float32(1e-9 * chebyshev_points(150))
    A, B = gl.Lagrange.basis(nodes=convert(nodes)).dual()
    assert A.dtype == B.dtype == np.float32 and type(A) is type(B) is type(convert(nodes))
    x = number(1e-10)
    values = cardinal_values(nodes, [1] * 150, x)
    assert_accurate(np.asarray(A), np.asarray(B), x, values, 150 * np.finfo(np.float32).eps)


@pytest.mark.parametrize("basis", CONSTRUCTORS)
def test_degree_zero(basis):
    options = {
        "newton": {"nodes": []},
        "gegenbauer": {"alpha": 2},
        "jacobi": {"alpha": 2, "beta": 1},
        "recurrence": {"a": 1, "b": 0, "c": 1},
        "lagrange": {"nodes": [3]},
        "hermite_interp": {"nodes": [3], "counts": [1]},
    }
    A, B = CONSTRUCTORS[basis].basis(0, **options.get(basis, {})).dual()
    assert A.shape == B.shape == (0, 1)


@pytest.mark.parametrize("poly", [poly for poly in CASES if len(poly) > 2], ids=name)
def test_a_batch_has_the_dual_of_each_problem(poly):
    for key in poly.keys() - {"basis", "coef"}:
        polys = [{**poly, key: (np.array(poly[key]) * k).tolist()} for k in (1, 3)]
        A, B = as_batch([[p] for p in polys]).basis.dual()
        for one, a, b in zip(polys, A, B, strict=True):
            assert_exact(one, a, b)


def test_batches_broadcast():
    basis = gl.Jacobi.basis(3, alpha=[[0], [1]], beta=[1, 2, 3], domain=[[0, 3]])
    A, B = basis.dual()
    assert A.shape == B.shape == (2, 3, 3, 4)
    assert_exact(described("jacobi", 3, alpha=1, beta=3, domain=[0, 3]), A[1, 2], B[1, 2])
    assert gl.Lagrange.basis(nodes=np.zeros((0, 3))).dual()[0].shape == (0, 2, 3)
    assert gl.Lagrange.basis(nodes=np.zeros((5, 1))).dual()[1].shape == (5, 0, 1)
    assert gl.Chebyshev(np.ones((7, 3, 2, 2)), matrix=True).basis.dual()[0].shape == (2, 3)


def test_numpy_compiles_nothing(caplog):
    jax.clear_caches()
    with jax.log_compiles():
        for poly in CASES + COMPLEX:
            family(poly).dual()
        assert not caplog.records
        family(CASES[-1], jnp.asarray).dual()
        assert caplog.records


def test_vmap_and_derivatives():
    def both(nodes):
        return jnp.stack(gl.HermiteInterpolant.basis(nodes=nodes, counts=[2, 3, 2]).dual())

    batch = np.array([[-3.0, 0, 3], [1, 7, 2]])
    # The middle node's series has a zero here, which moves with the nodes.
    nodes, step = np.array([-1.1, 0, 1.1]), 1e-6 * np.array([1, -2, 0.5])
    with jax.enable_x64(True):
        assert_array_equal(jax.vmap(both)(batch), [both(row) for row in batch])
        found = jax.jacrev(both)(nodes) @ step
        assert_allclose(found, (both(nodes + step) - both(nodes - step)) / 2, atol=1e-13)


@pytest.mark.parametrize(
    "basis",
    [
        gl.Lagrange.basis(nodes=[[0, 1, 2], [0, 1, 0]]),
        gl.Lagrange.basis(nodes=[[0, 1, 2], [0, 1, np.inf]]),
        gl.HermiteInterpolant.basis(nodes=[[0, 1], [1, 1]], counts=[2, 2]),
        gl.HermiteInterpolant.basis(nodes=[[0, 1], [0, 1e-300]], counts=[4, 4]),
        gl.Newton.basis(nodes=[[0, 0], [0, np.nan]]),
        gl.Chebyshev.basis(2, domain=[[0, 1], [1, 1]]),
        gl.Bernstein.basis(2, domain=[[0, 1], [1, 1]]),
        gl.Gegenbauer.basis(2, alpha=[1, 0]),
        gl.Jacobi.basis(3, alpha=[1, -2], beta=-1),
        gl.Recurrence.basis(2, a=[[1, 1], [1, 0]], b=0, c=[np.nan, 1]),
    ],
    ids=repr,
)
def test_a_problem_without_a_dual_is_nan(basis):
    for matrix in basis.dual():
        assert np.isfinite(matrix[0]).all() and np.isnan(matrix[1]).all()


def test_what_has_no_dual_is_refused():
    with pytest.raises(ValueError, match="above the limit of 4096"):
        gl.Monomial.basis(5000).dual()
    with pytest.raises(NotImplementedError, match="PartialFractions has no dual basis"):
        gl.Family._unflatten(Fractions(1), [np.array([0.0, 1])]).dual()


@pytest.mark.parametrize("poly", [poly for poly in CASES if len(poly) > 2], ids=name)
def test_jax_arrays_in_float32_beside_numpy(poly):
    def convert(value):
        return value if value is poly.get("beta") else jnp.asarray(value)

    for A, B in family(poly, convert).dual(), jax.jit(gl.Family.dual)(family(poly, convert)):
        assert isinstance(A, jax.Array) and A.dtype == B.dtype == np.float32
        assert_allclose([A, B], family(poly).dual(), rtol=1e-6)
