"""The inputs that users bring, each with its known roots and with the path that must take it."""

from math import inf

import numpy as np
import pytest
from numpy.polynomial import chebyshev, polynomial
from scipy.optimize import brentq

import gpulin as gl
from tests.support.ordinary import chebyshev_nodes
from tests.support.real_oracle import is_careful

X = gl.Monomial([0, 1])
FAST, CAREFUL = False, True


def with_roots(*roots):
    return gl.Monomial(polynomial.polyfromroots(roots))


def in_chebyshev(*roots):
    return gl.Chebyshev(chebyshev.chebfromroots(roots))


CASES = {
    "roots on both ends": (with_roots(-1, 0.5, 2), -1, 2, {-1: 1, 0.5: -1, 2: 1}, FAST),
    "and in a series": (in_chebyshev(-1, 0.5, 1), -1, 1, {-1: 1, 0.5: -1, 1: 1}, FAST),
    "roots just outside": (with_roots(-1, 0.5, 2), -1 + 1e-12, 2 - 1e-12, {0.5: -1}, FAST),
    "a Bézier on its level": (gl.Bernstein([3, 4, 2, 3]) - 3, 0, 1, {0: 1, 0.5: -1, 1: 1}, FAST),
    "terms that cancel at 0": (gl.Monomial([3, -1, 1]) - 3, 0, inf, {0: -1, 1: 1}, FAST),
    "zero samples": (gl.Lagrange([0, 1, 0], nodes=[0, 1, 3]), 0, 3, {0: 1, 3: -1}, FAST),
    "a rounded last sample": (gl.Lagrange([1, 1e-16], nodes=[0, 1]), 0, 1, {1: -1}, FAST),
    "a factor x^2": (with_roots(0, 0, 1), -inf, inf, {0: 0, 1: 1}, FAST),
    "a factor x^3 at an end": (with_roots(0, 0, 0, -1), -inf, 0, {-1: -1, 0: 1}, FAST),
    "zero padding": (gl.Monomial([-4, 0, 1, 0, 0]), -inf, inf, {-2: -1, 2: 1}, FAST),
    "a padded series": (gl.Chebyshev([-7, 0, 1, 0]), -inf, inf, {-2: -1, 2: 1}, FAST),
    "far outside the domain": (in_chebyshev(-64, 1024), 100, inf, {1024: 1}, FAST),
    "a pole is no crossing": (1 / X, -1, 1, {}, FAST),
    "a pole between roots": (X - 4 / X, -inf, inf, {-2: 1, 2: 1}, FAST),
    "a pole at an end": (1 - 1 / X, 0, 1, {1: 1}, FAST),
    "a constant": (gl.Monomial([3]), -inf, inf, {}, FAST),
    "a tangency": (with_roots(1, 1, 3), -inf, inf, {1: 0, 3: 1}, CAREFUL),
    "a tangency at an end": (gl.Bernstein([1, 0, 0]), 0, 1, {1: 0}, CAREFUL),
    "a triple root at an end": (-with_roots(2, 2, 2), 2, 5, {2: -1}, CAREFUL),
    "a touch within rounding": (with_roots(1, 1) + 1e-15, 0, 2, {1: 0}, CAREFUL),
    "a miss beyond rounding": (with_roots(1, 1) + 1e-9, 0, 2, {}, FAST),
    "a dip within rounding": (with_roots(1, 1) - 2**-50, 1, 2, {1 + 2**-25: 1}, CAREFUL),
    "a cancelled pole": (with_roots(-1, 1) / with_roots(1), -2, 2, {-1: 1}, CAREFUL),
    "a root on a cancelled pole": (-with_roots(1, 1) / with_roots(1), 0, 2, {1: -1}, CAREFUL),
    "a root beside a pole": (1 + 1e-40 / with_roots(1), 0, 2, {1: -1}, CAREFUL),
    "and beside a shared one": (1 + sum([1e-40 / with_roots(1)] * 2), 0, 2, {1: -1}, CAREFUL),
    "a pair far nearer than a rounding": (gl.Bernstein([1e90, 0, 1]), 0, 2, {}, CAREFUL),
    "one point": (with_roots(1, 2), 2, 2, {2: 1}, CAREFUL),
    "one point, and no root": (with_roots(1, 2), 3, 3, {}, CAREFUL),
}


@pytest.mark.parametrize(("f", "lo", "hi", "expected", "path"), CASES.values(), ids=CASES)
def test_known_roots(f, lo, hi, expected, path):
    r = gl.real_roots(f, lo, hi).check()
    assert r.tolist() == pytest.approx(list(expected), rel=4e-16, abs=0)
    assert r.direction[r.mask].tolist() == list(expected.values())
    assert not r.direction[~r.mask].any() and np.isnan(r.values[~r.mask]).all()
    assert is_careful(f, lo, hi) == path


def test_float32_gets_the_crossings_of_its_own_numbers():
    """From five-point relative pose. Four more roots are within a rounding of the real axis."""
    c = [6310714, -21223714, 31489448, -27237958, 15250866, -5776568.5, 1491314.5, -254750.03]
    c = np.float32([*c, 26271.299, -1254.3632, 1])
    narrow, wide = (gl.real_roots(gl.Monomial(x)).check() for x in (c, c.astype(float)))
    assert narrow.values.dtype == np.float32 and wide.direction[wide.mask].tolist() == [-1, 1] * 2
    assert (narrow.values[narrow.direction != 0] == np.float32(wide.tolist())).all()


def test_a_touch_is_judged_by_the_rounding_of_the_data():
    c = np.float32([1 + 2**-22, -2, 1])
    narrow = gl.real_roots(gl.Monomial(c))
    assert narrow.tolist() == [1] and narrow.direction[0] == 0 and 5e-4 < narrow.error[0] < 2e-2
    assert gl.real_roots(gl.Monomial(c.astype(float))).count == 0


def test_a_minimum_beside_a_stretch_of_noise_is_no_touch():
    """On such nodes S is huge below the complex roots, but not at the minimum of |f| near 3e4."""
    f = gl.Lagrange(np.float32([-1, -1, -1, -1, -1, 1]), nodes=np.logspace(1, 7, 6))
    assert gl.real_roots(f).direction.tolist() == [1, 0, 0, 0, 0] and gl.real_roots(f).total == 1


def test_float32_readings_at_unix_times_give_usable_times(rng):
    t, delay = np.linspace(0, 600, 9), rng.uniform(100, 500, 50)
    f = gl.Lagrange(np.float32(np.sin((t - delay[:, None]) / 400)), nodes=1.7e9 + t)
    r = gl.real_roots(f, 1.7e9, 1.7e9 + 600).check()
    assert (r.total == 1).all() and not is_careful(f, 1.7e9, 1.7e9 + 600).any()
    assert (abs(r.values[:, 0] - 1.7e9 - delay) < 1e-3).all() and (r.error[:, 0] < 0.01).all()


def test_si_units():
    """Van der Waals' equation for one molecule of carbon dioxide, at 280 K and 5 MPa."""
    a, b, kt, p = 1.004e-48, 7.09e-29, 3.866e-21, 5e6
    c = np.array([-a * b, a, -(p * b + kt), p])
    expected = np.sort(np.roots((c * b ** np.arange(4))[::-1])) * b
    assert gl.real_roots(gl.Monomial(c), b).tolist() == pytest.approx(expected, rel=1e-13, abs=0)
    assert not is_careful(gl.Monomial(c), b)


@pytest.mark.parametrize("months", [40, 360, 1200])
def test_rates_of_return(months, rng):
    """With months of loss, a late start, an early end, and rates of either sign."""
    flows = rng.normal(1, 0.6, (6, months + 1))
    flows[:, 0] = -months * np.array([0.3, 0.5, 0.8, 1.3, 0.3, 0.3])
    flows[4, months // 2 :] = 0
    flows[5] = np.pad(flows[5, :-7], (7, 0))
    f = gl.Monomial(flows)
    r = gl.real_roots(f, 0.5, at_most=1).check()
    expected = [brentq(polynomial.polyval, 0.7, 1.1, (row,), xtol=1e-16) for row in flows]
    assert (r.total == 1).all() and r.values[:, 0] == pytest.approx(expected, rel=2e-15)
    assert not is_careful(f, 0.5).any()


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("n", [360, 361])
def test_a_last_loss_gives_a_root_whose_powers_overflow(n, side):
    """The flows are 1, but for the first and the last. So 1 / (x - 1) = 1 / 64 far away."""
    f = gl.Monomial(np.array([-100, *[1] * (n - 1), -1 / 64]) * side ** np.arange(n + 1))
    r, ends = gl.real_roots(f, *sorted([2 * side, inf * side])), sorted([0, inf * side])
    assert r.tolist() == [pytest.approx(65 * side, rel=1e-15)] and r.direction[0] == -side
    assert not is_careful(f, *ends)


def test_float32_noise_needs_the_careful_path_only_for_a_touch(rng):
    """A rounding of these coefficients is wider than the gaps between their roots."""
    c = np.float32([polynomial.polyfromroots(x) for x in rng.uniform(1, 2, (200, 7))])
    r, is_slow = gl.real_roots(gl.Monomial(c)), is_careful(gl.Monomial(c))
    all_real = np.count_nonzero(r.direction, axis=1) == 7
    assert (r.error[all_real, 3] > 0.1).any() and not is_slow[all_real].any()


@pytest.mark.parametrize("count", [30, 300, 1500])
def test_smooth_samples_of_high_degree(count):
    x, k = chebyshev_nodes(count), count // 10
    f = gl.Lagrange(np.sin(np.pi * k * x), nodes=x)
    r = gl.real_roots(f, 0, 1).check()
    assert r.tolist() == pytest.approx(np.arange(k + 1) / k, abs=1e-13)
    assert (r.direction[: k + 1] == (-1) ** np.arange(k + 1)).all() and not is_careful(f, 0, 1)


@pytest.mark.parametrize("n", [21, 64, 250])
def test_as_many_roots_as_the_degree(n):
    f = gl.Chebyshev(np.eye(n + 1)[n]) - np.cos(1)
    angles = np.append(2 * np.pi * np.arange(n) + 1, 2 * np.pi * np.arange(1, n) - 1) / n
    expected = np.sort(np.cos(angles[angles < np.pi]))
    assert gl.real_roots(f, -1, 1).tolist() == pytest.approx(expected, abs=1e-15)
    assert len(expected) == n and not is_careful(f, -1, 1)


def test_a_product_family():
    p, q = gl.Monomial([1, 1]), gl.Bernstein([2, 3])
    f = gl.ProductFamily(np.outer(p.coef, q.coef), left=p.basis, right=q.basis)
    r = gl.real_roots(f - np.array([6, -0.25]))
    assert r.tolist() == [[-4, 1], [-1.5]] and r.direction.tolist() == [[-1, 1], [0, 0]]


def test_many_fractions(rng):
    d, z = np.sort(rng.normal(size=30)), rng.normal(size=30)
    f = 1 + sum(w**2 / gl.Monomial([pole, -1]) for pole, w in zip(d, z, strict=True))
    r = gl.real_roots(f).check()
    assert r.values == pytest.approx(np.linalg.eigvalsh(np.diag(d) + np.outer(z, z)), abs=1e-13)
    assert (r.direction == 1).all()
