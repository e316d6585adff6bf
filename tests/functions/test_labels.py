"""Labels of pandas and xarray, picking from a batch, and tables of results."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import gpulin as gl

LINES = pd.DataFrame({"c0": 0.0, "c1": [1.0, 10, 100]}, index=["north", "south", "east"])
LEVEL = pd.Series({"east": 700.0, "north": 2.0, "south": 50.0})
RIGHT = {"north": 2, "south": 5, "east": 7}


def by_label(result):
    return result.to_frame()["value"].to_dict()


@pytest.mark.parametrize(
    "build",
    [
        lambda f: f - LEVEL,
        lambda f: LEVEL - f,
        lambda f: -LEVEL + f,
        lambda f: f / LEVEL - 1,
        lambda f: (1 / LEVEL) * f - 1,
        lambda f: LEVEL / f - 1,
        lambda f: f / gl.Monomial(LEVEL.to_frame()) - 1,
        lambda f: (f + 1).deriv(0) - 1 - gl.Chebyshev(LEVEL.to_frame()),
        lambda f: f[::-1] - LEVEL.astype("Float64"),
        lambda f: f - LEVEL.to_xarray(),
    ],
)
def test_operands_are_paired_by_their_labels(build):
    assert by_label(gl.real_roots(build(gl.Monomial(LINES)))) == pytest.approx(RIGHT)


def test_nodes_ends_and_points_are_paired_by_their_labels():
    nodes = pd.DataFrame({"from": 0.0, "to": pd.Series(RIGHT) * 2}).iloc[::-1]
    samples = pd.DataFrame({"a": -1.0, "b": 1.0}, index=LINES.index)
    hi = pd.Series({"east": 6.0, "south": 6.0, "north": 1.0})
    for f in gl.Spline(samples, nodes=nodes), gl.Bernstein(samples, domain=nodes):
        assert by_label(gl.real_roots(f)) == RIGHT
        assert by_label(gl.real_roots(f, 0, hi)) == {"south": 5}
        assert_array_equal(f(nodes), samples)
    assert by_label(gl.roots(f).real_in(0, hi)) == {"south": 5}


@pytest.mark.parametrize(
    "level",
    [
        LEVEL.reset_index(drop=True),
        LEVEL[:2],
        LEVEL.to_frame(),
        LEVEL.set_axis(["east", "east", "north"]),
    ],
)
def test_labels_that_cannot_be_paired_are_refused(level):
    with pytest.raises(ValueError, match=r"different labels.*to_numpy"):
        gl.Monomial(LINES) - level


def test_an_array_and_a_single_row_go_with_any_labels():
    assert by_label(gl.real_roots(gl.Monomial(LINES) - [2, 50, 700])) == RIGHT
    one = gl.Monomial(LINES[:1]) - pd.Series(RIGHT)
    assert by_label(gl.real_roots(one)) == RIGHT


def test_dimensions_are_paired_by_their_names():
    slope = xr.DataArray([[1.0, 2], [4, 8]], {"lat": [10, 20], "lon": [5, 6]})
    f = gl.Monomial(slope * xr.DataArray([0, 1], dims="power"))
    for level in slope.T * 3, slope.lat[::-1], xr.DataArray([1.0, 2, 3], dims="case") * slope.lon:
        expected = (level / slope).to_series()
        found = gl.real_roots(f - level).to_frame()["value"].reorder_levels(expected.index.names)
        assert found.to_dict() == pytest.approx(expected.to_dict())
    with pytest.raises(ValueError, match="dimensions"):
        f[None] - slope.lat
    with pytest.raises(ValueError, match="different labels"):
        f - slope.assign_coords(lon=[5, 7])


def test_samples_must_lie_along_their_nodes():
    square = xr.DataArray(np.eye(3), {"time": [0, 1, 2], "station": list("abc")})
    with pytest.raises(ValueError, match="transpose"):
        gl.Spline(square, nodes=square.time)
    table = square.to_pandas()
    with pytest.raises(ValueError, match=r"values\.T"):
        gl.Spline(table, nodes=table.index)
    with pytest.raises(ValueError, match="different order"):
        gl.Lagrange(table, nodes=pd.Series({"b": 1, "a": 0, "c": 2}))


def test_a_second_series_is_not_taken_for_a_batch_of_levels():
    array = xr.DataArray(np.eye(3)[:2], {"station": ["a", "b"], "time": [0, 5, 6]})
    series = array[0].to_pandas()
    for f, other in [
        (gl.Spline(array, nodes=array.time).deriv() + 1, array.mean("station")),
        (gl.Spline(series, nodes=series.index), series),
    ]:
        with pytest.raises(ValueError, match="make a Spline of it"):
            f - other
    with pytest.raises(ValueError, match="the entries of values"):
        gl.Spline([series, series[::-1]], nodes=series.index)
    assert gl.Spline([series, series], nodes=series.index).shape == (2,)


def test_matrices_whose_labels_disagree_are_refused():
    a = xr.DataArray([[[1.0]], [[6]]], {"case": ["p", "q"]}, ["case", "i", "j"])
    one = gl.Monomial.basis(0)
    assert by_label(gl.linalg.eigvals(a, a * 0 + 2)) == {"p": 0.5, "q": 3}
    assert by_label(gl.roots(gl.ProductFamily(a, a * 0 - 2, left=one, right=one)))["q"] == 3
    for b in a[::-1], a.transpose("case", "j", "i"):
        for call in gl.linalg.eigvals, gl.Pencil, partial(gl.ProductFamily, left=one, right=one):
            with pytest.raises(ValueError, match="same dimensions and labels"):
                call(a, b)


def test_a_missing_value_of_pandas_is_a_gap():
    table = pd.DataFrame([[-1, 1, None, -1]], dtype="Int64")
    assert gl.real_roots(gl.Spline(table, nodes=table.columns)).tolist() == [[0.5]]
    assert gl.Monomial(table.astype("Float32")).coef.dtype == np.float64


MASK = np.array([[1, 0, 1], [0, 1, 1]], bool)


@pytest.mark.parametrize(
    "index",
    [1, -1, (1, 2), np.s_[:, ::-2], np.s_[..., 0], np.s_[None, :, None], [1, 1, 0], [], MASK,
     np.s_[[0, 1], [2, 0]], np.s_[:, [2, 0]], MASK[:, 0], ()],
    ids=repr,
)  # fmt: skip
def test_picking_is_numpys(index):
    places = np.arange(6.0).reshape(2, 3)
    labelled = xr.DataArray(places, {"row": list("ab"), "column": list("xyz")})
    f = gl.Chebyshev([0, 1], domain=[[-1, 1]] * 3) - labelled
    names = labelled.to_series()
    for r in gl.roots(f[index]), gl.roots(f)[index], gl.real_roots(f)[index]:
        assert r.status.shape == places[index].shape
        assert_allclose(r.values[..., 0], places[index], atol=1e-15)
        frame = r.to_frame()
        if set(frame.index.names) == {"row", "column"}:
            assert_allclose(frame["value"], names[frame.index], atol=1e-15)
    assert_array_equal(gl.roots(f)[index].real_in(2.5).count, places[index] > 2.5)


def test_picking_keeps_labels_and_shared_nodes():
    f = gl.Monomial(LINES) - LEVEL
    assert by_label(gl.real_roots(f)[1:]) == {"south": 5, "east": 7}
    assert by_label(gl.real_roots(f[LEVEL < 100])) == {"north": 2, "south": 5}
    assert gl.Lagrange(np.eye(3), nodes=[0, 1, 2])[:2].nodes.shape == (3,)
    for index in 3, (0, 0), "north":
        with pytest.raises(IndexError):
            gl.Monomial(jnp.asarray(LINES.to_numpy()))[index]
    assert not np.iterable(f)
    assert jax.jit(lambda i: gl.real_roots(f[i]).values)(1).tolist() == [5]


def test_results_of_matrices_can_be_picked_and_listed():
    a = np.array([np.diag([1.0, 2]), np.diag([3.0, 4])])
    pairs = gl.polyeig(gl.Monomial(np.stack([a, -np.eye(2) + 0 * a], 1), matrix=True))
    assert_allclose(pairs[1].vectors, np.eye(2), atol=1e-14)
    for r in pairs, gl.linalg.eigvals(a, np.eye(2)):
        assert_allclose(np.sort(r[1].to_frame()["value"]), [3, 4])


def test_a_table_has_a_row_for_each_root():
    frame = gl.real_roots(gl.Monomial([[1, 0, 1], [6, -5, 1], [-1, 1, 0]])).to_frame()
    assert frame.index.name == "problem" and frame.index.tolist() == [1, 1, 2]
    assert frame.drop(columns="error").to_dict("list") == {
        "slot": [0, 1, 0],
        "value": [2, 3, 1],
        "direction": [-1, 1, 1],
        "status": ["OK"] * 3,
    }
    assert gl.roots(gl.Monomial([1])).to_frame().empty
