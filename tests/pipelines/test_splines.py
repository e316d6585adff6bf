"""Splines, derivatives and picking in PyTorch, Dask and scikit-learn."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline
from sklearn.utils import estimator_checks

import gpulin as gl
from gpulin.sklearn import CrossingFeatures
from tests.support.splines import KINDS, series

NODES = np.linspace(0, 10, 300)


def first_crossing(values, nodes, kind="cubic"):
    f = gl.Spline(values, nodes=nodes, kind=kind) - 0.1
    return gl.real_roots(f, at_most=1).filled(0.0)[..., 0]


@pytest.mark.parametrize("kind", KINDS)
def test_pytorchs_gradient_check(kind, rng):
    data = rng.normal(size=(3, 7)), np.cumsum(rng.uniform(0.5, 1, 7))
    values, nodes = (torch.tensor(x, requires_grad=True) for x in data)
    assert torch.autograd.gradcheck(lambda *x: first_crossing(*x, kind), (values, nodes))


def test_pytorchs_transformations():
    nodes, slopes = torch.linspace(0, 1, 20), torch.tensor([1.0, 2, 4])

    def solve(slope):
        return first_crossing(slope[..., None] * nodes, nodes)

    for transform in torch.vmap, lambda f: torch.compile(f, backend="aot_eager"):
        torch.testing.assert_close(transform(solve)(slopes), 0.1 / slopes)
    torch.testing.assert_close(torch.func.jacrev(solve)(slopes), torch.diag(-0.1 / slopes**2))
    with pytest.raises(TypeError, match="Give at_most"):
        torch.vmap(lambda y: gl.real_roots(gl.Spline(y, nodes=[0, 1])).values)(torch.eye(2))


def test_the_gradient_at_the_last_node_in_float32():
    values = torch.tensor([-2.0, -1, 0], requires_grad=True)
    gl.real_roots(gl.Spline(values, nodes=[0.1, 0.2, 0.3], kind="linear")).values.sum().backward()
    torch.testing.assert_close(values.grad, torch.tensor([0, 0, -0.1]))


@pytest.mark.parametrize("convert", [torch.tensor, lambda x: da.from_array(x, (2, 2))])
def test_derivatives_fractions_and_picking_keep_the_kind_of_array(convert):
    c = np.array([[4.0, -4, 1], [9, -6, 1], [1, -2, 1]])  # (x - a)^2
    x, y = np.array([0.0, 1, 5]), convert(c @ np.vander([0, 1, 5], increasing=True).T)
    for f in gl.Monomial(convert(c[:, ::-1].copy()), descending=True), gl.Lagrange(y, nodes=x):
        r = gl.real_roots(f.deriv()[1:])[[1, 0]]
        assert type(r.values) is type(y)
        assert_allclose(r.to_frame()["value"], [1, 3])
    r = gl.real_roots(1 - gl.PartialFractions(convert(c[:, :2] * [1, 0]), poles=[1, 7]))
    assert_allclose(r.tolist(), [[5], [10], [2]])


def test_dask_with_time_stamps(rng):
    values = series(rng, 10, NODES)
    nodes = np.datetime64("2026-01-01") + np.arange(300) * np.timedelta64(1, "h")
    f = gl.Spline(da.from_array(values, (3, 100)), nodes=nodes) - 20
    lazy, eager = gl.real_roots(f, at_most=3), gl.real_roots(gl.Spline(values, nodes=nodes) - 20)
    assert lazy.values.dtype == eager.values.dtype == "datetime64[ns]"
    assert_array_equal(lazy.values.compute(), eager.values[:, :3])
    assert_array_equal(lazy.compute().total, eager.count)
    with pytest.raises(TypeError, match="Give at_most"):
        gl.real_roots(f)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_scikit_learns_own_checks():
    features = CrossingFeatures("spline", level=0.5)
    estimator_checks.check_estimator(features)
    estimator_checks.check_set_output_transform_pandas("CrossingFeatures", features)


def test_features_of_a_table_of_float32_series_at_unix_times(rng):
    values, nodes = np.float32(series(rng, 4, NODES)), 1.8e9 + NODES
    table = pd.DataFrame(values, index=list("wxyz")).add_prefix("t")
    features = CrossingFeatures("spline", nodes=nodes, level=21, fill_value=np.nan)
    found = features.set_output(transform="pandas").fit_transform(table)
    assert found.index.equals(table.index) and found["n_crossings"].max() == features.n_crossings_
    for row, (_, own) in zip(values, found.iterrows(), strict=True):
        peer = CubicSpline(nodes, row)
        places = peer.solve(21, extrapolate=False)
        assert_allclose(own.filter(like="crossing_").dropna(), places, rtol=0, atol=1e-6)
        assert_array_equal(own.filter(like="direction_")[: len(places)], np.sign(peer(places, 1)))


def test_features_with_gaps_time_stamps_and_a_reference():
    nodes = pd.date_range("2026-01-01", periods=5, freq="min")
    ramp = gl.Spline([0, 4], nodes=nodes[[0, -1]])
    options = {"kind": "linear", "reference": ramp, "interval": (nodes[1], nodes[-1])}
    features = CrossingFeatures("spline", nodes=nodes, **options)
    found = features.fit_transform([[1, 0, 3, np.nan, 0], [9] * 5])
    assert_allclose(found, [[90, 1, 1], [240, 0, 0]])


def test_columns_in_another_order_and_falling_nodes_are_refused():
    table = pd.DataFrame([[0, 1, 4]], columns=[0.0, 1, 2])
    with pytest.raises(ValueError, match="different order"):
        CrossingFeatures("spline").fit(table).transform(table.iloc[:, ::-1])
    with pytest.raises(ValueError, match="different order"):
        CrossingFeatures("spline", nodes=table.columns).fit(table.iloc[:, ::-1])
    with pytest.raises(ValueError, match="must increase"):
        CrossingFeatures("spline", nodes=[2, 1, 0]).fit(table)


def test_other_bases_can_have_directions():
    features = CrossingFeatures("monomial", interval=(0, 4), directions=True)
    assert features.fit_transform([[6, -5, 1], [1, -2, 1]]).tolist() == [
        [2, 3, -1, 1, 2],
        [1, 4, 0, 0, 1],
    ]


def test_an_interpolant_that_swings_wildly_warns_and_no_other_does(rng):
    even, crowded = np.linspace(-1, 1, 24), np.cos(np.linspace(0, np.pi, 200))

    def transform(nodes, values, **options):
        return CrossingFeatures("lagrange", nodes=nodes, level=30, **options).fit_transform(values)

    noisy = rng.uniform(18, 22, (3, 200))
    for nodes, values in (even, noisy[:, :24]), (np.arange(200), noisy), (even, [even > 0]):
        with pytest.warns(UserWarning, match='swings wildly.*"spline"'):
            transform(nodes, values)
    assert not transform(even, [np.sin(3 * even), 0 * even])[:, -1].any()
    assert not transform(crowded, noisy)[:, -1].any()
    assert not transform(even, noisy[:, :24], degree=3)[:, -1].any()
