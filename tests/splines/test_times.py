"""Splines whose nodes are time stamps."""

import datetime
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import gpulin as gl

START = np.datetime64("2026-03-01T00:00:00")
HOUR = np.timedelta64(1, "h")


def linear(values, nodes):
    return gl.Spline(values, nodes=nodes, kind="linear")


@pytest.mark.parametrize(
    ("nodes", "root"),
    [
        (np.array(["2026-03-01", "2026-03-02"], "M8[D]"), "2026-03-01T06"),
        (np.array(["2026-02", "2026-03"], "M8[M]"), "2026-02-08"),
        (np.array(["1066-10-14", "1066-10-18"], "M8[D]"), "1066-10-15"),
        (START + np.array([1, 401], "m8[ns]"), "2026-03-01T00:00:00.000000101"),
        ([datetime.date(2026, 3, 1), datetime.date(2026, 3, 5)], "2026-03-02"),
        (pd.Series(pd.to_datetime(["2026-03-01 00:00", "2026-03-01 04:00"])), "2026-03-01T01"),
    ],
)
def test_roots_are_time_stamps_finer_than_the_nodes(nodes, root):
    r = gl.real_roots(linear(np.float32([[-1, 3], [1, 1]]), nodes))
    assert r.values[0, 0] == np.datetime64(root) and np.isnat(r.values[1, 0])
    assert r.tolist() == [[np.datetime64(root, "us").item()], []]


def test_a_root_on_a_node_is_that_node_over_decades(rng):
    nodes = np.datetime64("1990-01-01", "ms") + np.cumsum(rng.integers(1, 2**32, 500))
    f = linear(np.arange(500) % 2, nodes)
    assert_array_equal(gl.real_roots(f).values, nodes[::2])
    assert_array_equal(f.nodes, nodes)


def test_durations():
    r = gl.real_roots(linear([-1, 3], pd.to_timedelta([2, 6], unit="s")), datetime.timedelta(0))
    assert r.filled(HOUR)[0] == np.timedelta64(3, "s")
    with pytest.raises(TypeError, match="v must be"):
        r.filled(0)


def test_ends_points_and_rates():
    f = linear([0, 4, 0, 4], START + np.arange(4) * HOUR)
    expected = START + np.array([105, 135], "m8[m]")
    for lo in START + HOUR, "2026-03-01T01:00", pd.Timestamp("2026-03-01 01:00"):
        assert_array_equal(gl.real_roots(f - 1, lo).values, expected)
    assert gl.real_roots(f - 1, "1000-01-01", "9999-12-31").count == 3
    assert_array_equal(f(expected), [1, 1])
    assert f.deriv()(expected[1]) == 4 / 3600
    with pytest.raises(TypeError, match="lo must be too"):
        gl.real_roots(f, 0)
    assert_array_equal(
        gl.real_roots(pickle.loads(pickle.dumps(f))[None] - 1).values[0, 1:], expected
    )


def test_two_series_with_different_starts():
    a = linear([0, 4], START + np.array([0, 4]) * HOUR)
    b = linear([3, 3, 9], (START + np.array([1, 5, 6]) * HOUR).astype("M8[ms]"))
    assert gl.real_roots(a - b).values == gl.real_roots(b - a).values == [START + 3 * HOUR]
    in_jit = jax.jit(lambda a, b: gl.real_roots(a - b, at_most=1).values)
    assert in_jit(a, b).tolist() == [3 * 3600] and in_jit(b, a).tolist() == [2 * 3600]
    for other in gl.Monomial([0, 1]), linear([1, 2], [0, 1]):
        with pytest.raises(TypeError, match="only to constants, and to other splines on time"):
            a - other


def test_a_zone_is_kept_through_a_change_of_the_clocks():
    nodes = pd.date_range("2026-03-29 01:00", periods=3, freq="h", tz="Europe/Paris")
    f = linear([-1, 3, -1], nodes)
    found = gl.real_roots(f).to_frame()["value"]
    assert [x.strftime("%H:%M") for x in found] == ["01:15", "03:45"]
    assert gl.real_roots(f, "2026-03-29 03:30").count == gl.real_roots(f, nodes[1]).count == 1
    assert_array_equal(f(gl.real_roots(f).values), [0, 0])
    array = xr.DataArray([-1, 3, -1], {"time": nodes})
    assert_array_equal(gl.real_roots(linear(array, array.time)).values, gl.real_roots(f).values)
    naive = nodes.tz_localize(None)
    g = linear([0, 0, 0], naive)
    for mixed in (
        lambda: f - g,
        lambda: f(naive),
        lambda: g(nodes),
        lambda: gl.real_roots(f, naive[0]),
    ):
        with pytest.raises(TypeError, match="zone"):
            mixed()


def test_other_arrays_get_seconds_since_the_first_node():
    assert gl.real_roots(linear(jnp.array([-1.0, 3]), [START, START + HOUR])).tolist() == [900]
