"""`tracked` follows branches that are known in closed form, and leaves a result that works."""

import itertools
import pickle
import subprocess
import sys

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpulin as gl
from gpulin._core.status import FailureWarning
from gpulin._sweeps import links
from gpulin._sweeps.match import assignment
from gpulin._sweeps.order import branch_order
from tests.support.sweeps import assert_follows, columns, rotor, with_eigenvalues, with_roots

GRIDS = {
    "on the crossings": np.linspace(0, 4, 17),
    "midway": np.linspace(0, 4, 17) + 0.125,
    "crossing at once": np.linspace(0.9, 4, 14),
    "starting on one": np.linspace(1, 4, 13),
    "geometric": np.geomspace(0.01, 4, 50),
    "joined": np.r_[np.linspace(0, 1, 5), np.linspace(1, 1.9, 30), np.linspace(2.2, 4, 4)],
    "random": np.sort(np.random.default_rng(0).uniform(0, 4, 40)),
    "there and back": np.r_[np.linspace(0, 4, 20), np.linspace(4, 0, 20)],
}


def roots_of(branches):
    return gl.roots(gl.Monomial(with_roots(branches)))


def modes_of(coef, **options):
    return gl.polyeig(gl.Monomial(coef, matrix=True), **options)


def lines(t):
    return columns(t, 2 - t, 3.0, 0.5 * t - 0.75)


def with_gaps():
    """The lowest root leaves, so that the first slot is unused while the others cross."""
    t = np.linspace(0, 3, 12)
    return columns(np.where(t < 1, -5 - t, np.nan), t, 2.0)


@pytest.mark.parametrize("grid", GRIDS)
def test_crossings(grid, rng):
    branches = lines(GRIDS[grid])
    assert_follows(roots_of(branches).tracked().values, branches, atol=1e-6)
    assert_follows(roots_of(branches).real_in().tracked().values, branches, atol=1e-6)
    for vectors in (True, False):
        modes = modes_of(with_eigenvalues(branches, rng), vectors=vectors)
        assert_follows(modes.tracked().values, branches, atol=1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("vectors", [True, False])
@pytest.mark.parametrize("steps", [9, 200])
def test_a_rotor_from_rest(steps, vectors, dtype):
    coef, branches = rotor(np.linspace(0, 1000, steps))
    modes = modes_of(coef.astype(dtype), vectors=vectors)
    assert modes.tracked().values.dtype == modes.values.dtype
    assert_follows(modes.tracked().values, branches, rtol=1000 * np.finfo(dtype).eps)


@pytest.mark.parametrize("units", [[1, 1, 1], [1e-5, 1, 1e5], [1e6, 1e6, 1]])
def test_vectors_tell_a_bounce_from_a_crossing_in_any_units(units, rng):
    t = np.linspace(-1, 1, 11)
    for branches in (columns(2 + t, 2 - t, 7), columns(2 + abs(t), 2 - abs(t), 7)):
        coef = with_eigenvalues(branches, rng) * units * np.array(units)[::-1, None]
        assert_follows(modes_of(coef).tracked().values, branches)


def test_vectors_decide_between_two_samples(rng):
    branches = np.array([[1.0, 2], [2, 1]])
    assert_follows(modes_of(with_eigenvalues(branches, rng)).tracked().values, branches)


def test_values_that_share_a_vector():
    """Each mode's conjugate pair meets, and parts as two overdamped values. Those then cross."""
    c, k = np.linspace(0.1, 9, 90), np.array([1.0, 9])
    turn, damping = np.array([[0.8, 0.6], [-0.6, 0.8]]), c[:, None] * [1, 1.5]
    coef = [[turn * x @ turn.T for x in (k, d, np.ones(2))] for d in damping]
    x = modes_of(np.array(coef)).tracked().values
    residuals = abs(x[..., None] ** 2 + damping[:, None] * x[..., None] + k).max(axis=0)
    assert sorted(residuals.argmin(axis=1)) == [0, 0, 1, 1] and residuals.min(axis=1).max() < 1e-10
    assert abs(np.diff(x, axis=0)).max() < 1 and ((x.imag * x[0].imag) > -1e-6).all()


@pytest.mark.parametrize("vectors", [True, False])
@pytest.mark.parametrize("offset", [0, 0.3, 0.5])
@pytest.mark.parametrize("step", [0.05, 0.5, 4, 50])
def test_an_avoided_crossing_veers_if_the_steps_resolve_it(step, offset, vectors):
    t = (np.arange(-20, 21) + offset) * step
    coef = np.array([[[[-x, -1], [-1, x]], np.eye(2)] for x in t])
    x = modes_of(coef, vectors=vectors).tracked().values.real
    upper = np.hypot(t, 1)
    if step < 1:
        assert_follows(x, columns(upper, -upper))
    else:
        assert_follows(x[t != 0], (columns(upper, -upper) * np.sign(t)[:, None])[t != 0])


@pytest.mark.parametrize("steps", [41, 60])
def test_a_root_locus_breaks_away_and_back_in(steps):
    """s (s + 2) + k (s + 4) has a circle about -4. A separate root moves through that."""
    k = np.linspace(0, 16, steps)
    other = 1 - 0.7 * k
    coef = [np.convolve([4 * g, 2 + g, 1], [-z, 1]) for g, z in zip(k, other, strict=True)]
    s = gl.roots(gl.Monomial(coef)).tracked().values
    assert_allclose(s[:, 2], other, atol=1e-6)
    assert_allclose(s[:, 0] * s[:, 1], 4 * k, atol=1e-6)
    assert len(set(np.sign(s[:, 0].imag)) - {0}) == 1


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_many_decades(scale):
    k = np.logspace(-8, 8, 49)
    branches = scale * columns(k, 2 / k, 5, 3 * np.sqrt(k))
    values = np.sort(branches)
    assert_follows(np.take_along_axis(values, branch_order(values), axis=1), branches)


def test_small_roots_cross_beside_large_ones():
    t = np.linspace(0, 2, 14)
    branches = columns(1e-9 * (1 + t), 1e-9 * (2.7 - t), 1e9 * (1 + t**2), 2e9)
    assert_follows(roots_of(branches).tracked().values, branches)


def test_close_branches_that_move_together():
    branches = np.exp(1j * (np.linspace(0, 12, 300)[:, None] + 1e-3 * np.arange(3)))
    assert_follows(roots_of(branches).tracked().values, branches)


@pytest.mark.parametrize("steps", [20, 21])
def test_roots_pass_through_infinity(steps):
    t = np.linspace(-1, 1, steps)
    t[t == 0] = np.nan
    branches = columns(1 / t, -2 / t, 3.1)
    assert_follows(roots_of(branches).tracked().values, branches)


def test_roots_that_return_take_their_old_slots():
    t = np.linspace(0, 1, 40)
    away = np.where((abs(t - 0.3) < 0.1) | (abs(t - 0.7) < 0.1), np.nan, 1)
    branches = columns((1 + t) * away, 10 * t - 1.1, (5 - t) * away, np.where(t > 0.9, -4, np.nan))
    assert_follows(roots_of(branches).tracked().values, branches)


def test_a_root_enters_an_interval_as_another_leaves():
    t = np.linspace(0, 1, 20)
    branches = columns(0.5 - t, 2 + 0.1 * t, 4.5 - t)
    inside = np.where((branches >= 0) & (branches <= 4), branches, np.nan)
    assert_follows(roots_of(branches).real_in(0, 4).tracked().values, inside)


@pytest.mark.parametrize("failed", [[0], [8], [3, 4, 5, 6, 7, 8, 9, 10], [1, 16], range(17)])
def test_failed_problems_are_bridged(failed, rng):
    branches = lines(np.linspace(0, 4, 17))
    coef, pencils = with_roots(branches), with_eigenvalues(branches, rng)
    coef[failed] = pencils[failed] = branches[failed] = np.nan
    with pytest.warns(FailureWarning):
        results = gl.roots(gl.Monomial(coef)), modes_of(pencils)
    for r in results:
        assert_follows(r.tracked().values, branches, atol=1e-6)
        assert_array_equal(r.tracked().status, r.status)


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3, np.int64(1)])
def test_the_other_axes_are_separate_sweeps(axis, rng):
    branches = lines(np.linspace(0, 4, 18)) * rng.uniform(-2, 2, (2, 3, 1, 1))
    modes = modes_of(with_eigenvalues(np.moveaxis(branches, 2, axis % 3), rng))
    values = np.moveaxis(modes.tracked(axis).values, axis % 3, 2)
    for index in np.ndindex(2, 3):
        assert_follows(values[index], branches[index], atol=1e-9)


@pytest.mark.parametrize("batch", [(0,), (1,), (0, 5), (5, 0), (3, 1)])
def test_nothing_to_follow(batch, rng):
    for r in (
        gl.roots(gl.Monomial(rng.normal(size=(*batch, 4)))),
        gl.roots(gl.Monomial(np.ones((*batch, 1)))),
        modes_of(rng.normal(size=(*batch, 2, 2, 2))),
    ):
        assert_array_equal(r.tracked().values, r.values, strict=True)
        assert r.tracked().tolist() == r.tolist()


def test_a_bad_axis():
    r = roots_of(lines(np.arange(3.0)))
    for axis in (1, -2):
        with pytest.raises(ValueError, match=r"out of range for the batch shape \(3,\)"):
            r.tracked(axis)
    for axis in (None, 0.0, "speed", (0,), True):
        with pytest.raises(TypeError, match="axis must be an integer"):
            r.tracked(axis)
    with pytest.raises(ValueError, match="needs a batch"):
        r[0].tracked()


def test_all_the_fields_of_a_slot_move_together(rng):
    branches = lines(np.array([0.1, 0.7, 1.3, 1.9]))  # as many steps as slots
    roots = gl.roots(gl.Monomial(with_roots(branches).astype(np.float32)))
    for r in (roots, modes_of(with_eigenvalues(branches, rng))):
        tracked = r.tracked()
        order = (tracked.values[:, :, None] == r.values[:, None]).argmax(axis=2)
        assert (order != np.arange(4)).any()
        for name in set(r._fields) - {"_function"}:
            x = getattr(r, name)
            expected = x if x.ndim == 1 else [row[..., k] for row, k in zip(x, order, strict=True)]
            assert_array_equal(getattr(tracked, name), expected, strict=True)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_result_with_gaps_still_works(dtype):
    branches = with_gaps()
    r = gl.roots(gl.Monomial(with_roots(branches).astype(dtype)))
    tracked, used = r.tracked(), ~np.isnan(branches)
    for same in (tracked, pickle.loads(pickle.dumps(tracked)), tracked[:], tracked.tracked()):
        assert_array_equal(same.mask, used)
        assert_allclose(same.filled(9), np.where(used, branches, 9), atol=1e-5)
        assert same.tolist() == [x[k].tolist() for x, k in zip(tracked.values, used, strict=True)]
        assert same.real_in(0.1, 2.5).tolist() == r.real_in(0.1, 2.5).tolist()
        assert_array_equal(same.real_in().error, r.real_in().error)
    assert_array_equal(tracked.count, r.count)
    assert_allclose(tracked[-1].real_in().tolist(), [2, 3], atol=1e-5)
    assert repr(tracked).endswith("28 roots, 12 of 12 ok)")
    plt.switch_backend("agg")
    assert len(gl.plot.complex_plane(tracked).lines[0].get_xdata()) == used.sum()
    plt.close("all")


def test_jit_vmap_and_gradients():
    branches = with_gaps()
    coef, used = jnp.asarray(with_roots(branches)), ~np.isnan(branches)

    def solve(c):
        return gl.roots(gl.Monomial(c)).tracked()

    for r in (solve(coef), jax.jit(solve)(coef), jax.vmap(solve)(jnp.stack([2 * coef, coef]))[1]):
        assert isinstance(r.values, jax.Array)
        assert_allclose(r.values, branches, atol=1e-5)
        assert_array_equal(jax.jit(lambda r: r.mask)(r), used)
        assert_array_equal(jax.jit(lambda r: r.real_in().count)(r), used.sum(axis=1))
    slope = jax.jit(jax.grad(lambda c: solve(c).filled(0)[-1, 1].real))(coef)
    assert_allclose(slope[-1, :3], [-1, -3, -9], rtol=1e-4)  # -x^j / p'(x) at 3
    assert not slope[:-1].any()


def test_eigenpairs_under_jit():
    coef, branches = rotor(np.linspace(0, 1000, 12))
    modes = jax.jit(lambda c: modes_of(c).tracked())(jnp.asarray(coef))
    assert_follows(modes.values, branches, rtol=1e-4)


def test_the_assignment_is_optimal(rng):
    cost, rows = rng.random((50, 5, 5)), np.arange(5)
    best = cost[:, rows, list(itertools.permutations(rows))].sum(axis=2).min(axis=1)
    assert_allclose(cost[np.arange(50)[:, None], rows, assignment(cost)].sum(axis=1), best)


def test_rounds_give_what_a_loop_would(rng, monkeypatch):
    values = rng.normal(size=(3, 60, 4)) + 1j * rng.normal(size=(3, 60, 4))
    values[rng.random(values.shape) < 0.3] = np.nan
    order = branch_order(values)
    assert (np.sort(order) == np.arange(4)).all()
    monkeypatch.setattr(links, "_FULL_ROUNDS", 0)  # which leaves one step of a sweep to a round
    assert_array_equal(branch_order(values), order)


def test_the_algorithm_is_imported_only_when_it_is_needed():
    code = "import sys, gpulin; print({'scipy.optimize', 'gpulin._sweeps.order'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"
