"""What the CUDA backend launches, and what it copies."""

import re

import jax
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import cuda, devices, geometry
from gpulin._backend.context import concretely
from gpulin._backend.devices import cpu_device
from gpulin._backend.eager import run_eagerly
from gpulin._backend.geometry import Mode
from gpulin._core.status import Status
from gpulin._functions.function import parts_of
from gpulin._pencils import stages
from gpulin._real.task import fast_task
from gpulin._roots import task as pipeline
from tests.support.draws import Draw
from tests.support.eigenpairs import solve
from tests.support.emulator import Emulator
from tests.support.judge import as_batch, distance
from tests.support.oracle import assert_solved
from tests.support.pencils import TYPES, assert_eigenvalues, random
from tests.support.routes import Route, routes

pytestmark = [pytest.mark.toolchain, pytest.mark.usefixtures("tracing_afresh")]


def rational(d):
    return [{"num": d.random(4, b), "den": d.random(4, b)} for b in ("monomial", "chebyshev")]


def own_nodes(d):
    d.place = d.value
    return [d.random(5, "lagrange"), d.random(5, "bernstein", (0.0, 1.0))]


@pytest.mark.parametrize("build", [rational, own_nodes])
def test_the_general_route_runs_every_stage(emulator, monkeypatch, build):
    seen, reduce = [], stages.reduce

    def watched(a, b, **options):
        good, results = reduce(a, b, **options)
        if not options["vectors"]:
            jax.debug.callback(lambda *arrays: seen.append(arrays), a, good, results[0])
        return good, results

    monkeypatch.setattr(stages, "reduce", watched)
    problems = [build(Draw(1, row)) for row in range(4)]
    assert_solved(gl.roots(as_batch(problems), method="qz"), problems)
    names = [launch.name for launch in emulator.launched if launch.name != "merge"]
    assert names == ["deflate", "eigvals", "polish", "refine", "rescue"]
    ((before, good, after),) = seen
    assert np.tril(before, -2).any() and good.all() and not np.tril(after, -2).any()
    assert not emulator.copies


@pytest.mark.parametrize(
    ("n", "kernels", "mode", "block", "team"),
    [
        (4, ["deflate", "eigvals"], Mode.SHARED, 32, 1),
        (10, ["deflate", "eigvals"], Mode.SHARED, 32, 4),
        (32, ["deflate", "eigvals"], Mode.SHARED, 32, 16),
        (33, ["eigvals"], Mode.SHARED, 64, 64),
        (54, ["eigvals"], Mode.SHARED, 64, 64),
        (55, ["eigvals"], Mode.GLOBAL, 64, 64),
    ],
)
def test_the_size_of_a_pencil_sets_the_launch(emulator, rng, n, kernels, mode, block, team):
    gl.linalg.eigvals(*rng.normal(size=(2, n, n)))
    found = [(x.name, x.mode, x.block, x.team) for x in emulator.launched]
    assert found[0][0] == "balance" and found[1:] == [(k, mode, block, team) for k in kernels]
    assert emulator.copies == [4]  # the count of failures, and nothing else


def stages_of(emulator):
    """The problems that each kernel was given."""
    return {x.name: x.problems for x in emulator.launched if x.name != "merge"}


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("method", ["aberth", "qz"])
def test_the_fused_kernel_settles_the_usual_sum_alone(emulator, rng, dtype, method):
    p, q = random(rng, dtype, 2, 70, 8)
    found = gl.roots(gl.Monomial(p) + gl.Chebyshev(q), method=method).check()
    first = {"eigvals": 70} if method == "qz" else {}
    assert stages_of(emulator) == first | {
        "fused_polish": 70,
        "polish": 0,
        "refine": 0,
        "rescue": 0,
    }
    assert not emulator.copies
    for values, a, b in zip(found.values, p, q, strict=True):
        exact = np.polynomial.polynomial.polyroots(a + np.polynomial.chebyshev.cheb2poly(b + 0j))
        assert distance(values, exact) < 1e4 * np.finfo(dtype).eps
    assert (found.values == np.sort(found.values)).all()


@pytest.mark.parametrize("unit", [1e-12, 1e-2, 1e9])
@pytest.mark.parametrize("method", ["aberth", "qz"])
def test_the_fused_kernel_takes_monomials_in_any_units(emulator, rng, unit, method):
    p, q = rng.normal(size=(2, 40, 7))
    powers = unit ** -np.arange(7.0)
    top, bottom = (gl.Monomial(x * powers[: x.shape[1]]) for x in (1e40 * p, q[:, :2]))
    for f, coefs in (
        (top, p),
        (top / bottom + 1e40, p + np.pad(q[:, :2], ((0, 0), (0, 5)))),
    ):
        found = gl.roots(f, method=method).check()
        assert stages_of(emulator)["polish"] == 0
        for values, c in zip(found.values, coefs, strict=True):
            assert distance(values / unit, np.roots(c[::-1])) < 1e-10


def test_each_later_kernel_takes_only_what_is_left(emulator, rng):
    c = rng.normal(size=(100, 5))
    c[3, 0] = 0  # a known zero
    c[40] = np.poly([1.1, 1.1, 2, 3])[::-1]  # a cluster
    c[41, 4] = 0  # a lower degree
    c[50] = 4, 0, 5, 0, 1  # equal real parts
    c[99, 2] = np.nan
    with pytest.warns(RuntimeWarning, match="1 of 100"):
        found = gl.roots(gl.Monomial(c))
    assert stages_of(emulator) == {"fused_polish": 100, "polish": 3, "refine": 2, "rescue": 1}
    assert found.status[99] == Status.INVALID_INPUT and 0 in found.values[3]
    assert found.count[41] == 3 and np.isnan(found.values[41, 3])
    assert distance(found.values[50], [-2j, -1j, 1j, 2j]) < 1e-15
    assert (found.values[50] == np.sort(found.values[50])).all()


@pytest.mark.parametrize(
    ("make", "step", "ratio"),
    [(gl.Monomial, "real_by_powers", 0.01), (gl.Chebyshev, "real_by_samples", 0.3)],
)
def test_the_fused_search_leaves_deep_subdivision_to_the_general_one(emulator, make, step, ratio):
    zeros = np.tile([0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9], (40, 1))
    family = np.polynomial.Polynomial if make is gl.Monomial else np.polynomial.Chebyshev
    zeros[5] = 0.9 * ratio ** np.arange(7)[::-1]  # each cut leaves a piece waiting
    found = gl.real_roots(make([family.fromroots(z).coef for z in zeros]), 0, 1)
    assert stages_of(emulator)[f"fused_{step}"] == 40 and stages_of(emulator)[step] == 1
    assert not emulator.copies
    np.testing.assert_allclose(found.values, zeros, rtol=1e-3)


@pytest.mark.parametrize(
    ("solve", "name"), [(gl.roots, "team_polish"), (gl.real_roots, "team_real_by_samples")]
)
def test_a_block_shares_one_large_problem(emulator, rng, solve, name):
    solve(
        gl.Chebyshev(rng.normal(size=601)), **{"lo": -1, "hi": 1} if "real" in name else {}
    ).check()
    first, *others = emulator.launched
    assert (first.name, first.team) == (name, 256) and not any(x.problems for x in others)


@pytest.mark.parametrize("for_a_core", [64, 1])
def test_the_host_takes_a_few_hard_problems_of_high_degree(emulator, rng, monkeypatch, for_a_core):
    monkeypatch.setattr(cuda, "_HARD_PROBLEMS_FOR_A_CORE", for_a_core)
    monkeypatch.setenv("GPULIN_THREADS", "1")
    x = np.cos(np.linspace(np.pi, 0, 140))
    y = np.array([x - 0.25, rng.normal(size=140), np.sin(4 * x - 1)])
    found = gl.roots(gl.Lagrange(y, nodes=x)).check()
    later = {} if for_a_core > 1 else {"refine": 2, "rescue": 0}
    assert stages_of(emulator) == {"team_polish": 3} | later
    assert np.nanmin(abs(found.values[[0, 2]] - 0.25), axis=1).max() < 1e-15
    assert found.count[1] == 139


def test_one_callback_launches_qz_and_all_that_follows(emulator):
    solve = jax.jit(lambda c: gl.roots(gl.Chebyshev(c), method="qz").values)
    assert solve.lower(np.ones((64, 6), np.float32)).as_text().count("_callback(") == 1


def test_a_large_batch_of_middling_degree_has_a_thread_for_each_problem(emulator, rng):
    gl.roots(gl.Monomial(rng.normal(size=(4100, 23)))).check()
    assert (emulator.launched[0].name, emulator.launched[0].team) == ("polish", 1)


@pytest.mark.parametrize("has_own_nodes", [False, True])
def test_a_block_takes_several_tiles_in_turn(emulator, rng, monkeypatch, has_own_nodes):
    monkeypatch.setattr(geometry, "_MOST_BLOCKS", 2)
    nodes = np.arange(5) + rng.uniform(0, 0.5, (150, 5) if has_own_nodes else 5)
    f = gl.Lagrange(rng.normal(size=(150, 5)), nodes=nodes) - 0.25
    found = gl.roots(f), gl.real_roots(f, 0, 5, at_most=2)
    assert {x.grid for x in emulator.launched if "fused" in x.name} == {2}
    monkeypatch.undo()
    for ours, cpus in zip(found, (gl.roots(f), gl.real_roots(f, 0, 5, at_most=2)), strict=True):
        assert (ours.count == cpus.count).all()
        assert (abs(ours.values - cpus.values) <= cpus.error)[cpus.mask].all()


def test_constants_change_no_result(emulator, rng, monkeypatch):
    """Here each kernel is really built for its shape, as NVRTC would build it."""
    y = rng.normal(size=(40, 6))
    f = gl.Monomial(y) + gl.Chebyshev(y[:, ::-1], domain=(0, 3))
    ratio = gl.Lagrange(y, nodes=np.arange(6) + y / 9) / gl.Bernstein(y[:, :3])

    def solve():
        return [
            *(gl.roots(f), gl.roots(f, method="qz"), gl.roots(ratio)),
            *(gl.real_roots(f), gl.real_roots(gl.Monomial(y))),
        ]

    expected, for_one_shape = solve(), cuda.Cuda(Emulator(for_one_shape=True))
    monkeypatch.setattr(devices, "backend_for", lambda platform: for_one_shape)
    for found, same in zip(solve(), expected, strict=True):
        np.testing.assert_array_equal(found.values, same.values)
        np.testing.assert_array_equal(found.error, same.error)
    assert sum("fused" in x.name for x in for_one_shape.runtime.launched) == 5


def test_only_hard_matrix_polynomials_take_the_careful_path(emulator, rng):
    c = rng.normal(size=(16, 3, 3, 3)) * 10.0 ** rng.integers(-9, 9, (16, 1, 3, 1))
    c[1, 2, 0] = 0  # an infinite eigenvalue that the zeros show
    c[2, 2, 0] = c[2, 2, 1]  # one that they hide
    c[3] = c[3, :, :1, :1] * np.eye(3)
    solve(c, [6, 5, 5, *[6] * 13])
    counts = {x.name: x.problems for x in emulator.launched}
    assert (counts["eigenpairs"], counts["careful_eigenpairs"]) == (16, 2) and not emulator.copies


@pytest.mark.parametrize("m", [17, 97])
def test_the_host_takes_large_hard_matrix_polynomials(emulator, rng, m):
    solve(rng.normal(size=(3, 1, 1)) * np.eye(m))
    assert emulator.launched[-1].name == "eigenpairs" and emulator.copies


def test_little_memory_means_chunks_and_turns(emulator, rng, monkeypatch):
    monkeypatch.setattr(geometry, "SCRATCH_BYTES", 20_000)
    monkeypatch.setattr(cuda, "_DIRECT_CHUNK_BYTES", 2 * 56 * 56 * 40)
    a, b = rng.normal(size=(2, 4, 56, 56))
    assert_eigenvalues(a, b, gl.linalg.eigvals(a, b))
    assert sum(x.name == "eigvals" for x in emulator.launched) > 1
    c = np.tile(np.poly([0, 1, 1, 2.0])[::-1], (70, 1))
    assert (gl.roots(gl.Monomial(c)).values == [0, 1, 1, 2]).all()
    assert all(x.grid == 1 for x in emulator.launched if x.mode != Mode.SHARED)


def test_the_iteration_takes_over_where_qz_gives_up(emulator, rng, monkeypatch):
    monkeypatch.setattr(stages, "_MOST_STALLED_SWEEPS", 1)
    c = rng.normal(size=(40, 9))
    assert Route.ITERATION in routes(gl.Chebyshev(c), "qz") and not emulator.copies


def test_lapack_takes_over_where_the_device_gives_up(emulator, rng, monkeypatch):
    monkeypatch.setattr(stages, "_MOST_STALLED_SWEEPS", 4)
    a, b = rng.normal(size=(3, 40, 40)), np.eye(40)
    found = gl.linalg.eigvals(a, b)
    assert len(emulator.copies) > 1
    assert_eigenvalues(a, np.broadcast_to(b, a.shape), found)


def on_device(emulator, task, arrays, batch):
    with concretely():
        arrays, backend = [*map(jax.device_put, arrays)], cuda.Cuda(emulator)
        return task.named(run_eagerly(task, backend, cpu_device(), arrays, batch, to_host=False))


@pytest.mark.parametrize("method", ["aberth", "qz"])
def test_results_can_stay_on_the_device(emulator, rng, monkeypatch, method):
    monkeypatch.setattr(cuda, "_MOST_ROWS", 16)
    f = gl.Chebyshev(rng.normal(size=(5, 1, 4))) + gl.Monomial(rng.normal(size=(7, 4)))
    parts = parts_of(f)
    task = pipeline.roots_task(*parts.signature(), method)
    values = on_device(emulator, task, parts.parameters + parts.coefs, f.shape).values
    assert isinstance(values, jax.Array)
    assert (np.asarray(values) == gl.roots(f, method=method).values).all()


def test_a_fallback_mends_its_rows_on_the_device(emulator):
    c = np.tile([-1.0, 0, 1], (50, 1))
    c[[3, 20, 49]] = 1, -2, 1
    parts, ends = parts_of(gl.Monomial(c)), (np.array([0.0]), np.array([2.0]))
    found = on_device(emulator, fast_task(parts.signature(), 1, c.dtype), parts.coefs + ends, (50,))
    assert (np.asarray(found.values) == 1).all()
    assert np.flatnonzero(np.asarray(found.direction) == 0).tolist() == [3, 20, 49]


def test_a_new_batch_size_on_the_device_compiles_little(emulator, rng, caplog):
    def solve(rows):
        parts = parts_of(gl.Monomial(rng.normal(size=(rows, 4))))
        on_device(emulator, pipeline.roots_task(*parts.signature(), "aberth"), parts.coefs, (rows,))

    solve(100)
    with jax.log_compiles():
        solve(77)
    assert re.findall(r"Compiling jit\((\w+)", caplog.text) == ["run", "equal"]
    assert emulator.launched[-4].grid == 3  # no padding


def test_the_route_runs_under_jit_and_vmap(emulator, rng):
    c = rng.normal(size=(3, 6)).astype(np.float32)
    found = jax.jit(jax.vmap(lambda c: gl.roots(gl.Legendre(c), method="qz").values))(c)
    assert [x.name for x in emulator.launched] == ["eigvals", "polish", "refine", "rescue"]
    assert distance(found[2], np.polynomial.legendre.legroots(c[2].astype(float))) < 1e-6
