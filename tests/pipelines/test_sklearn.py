import pickle

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import gpulin as gl
from gpulin.sklearn import CrossingFeatures
from tests.support.files import RELEASES


@pytest.mark.filterwarnings(
    "ignore:.*problems failed", "ignore::sklearn.exceptions.SkipTestWarning"
)
def test_scikit_learns_own_checks():
    features = CrossingFeatures("monomial", method="aberth")
    estimator_checks.check_estimator(features)
    estimator_checks.check_transformer_get_feature_names_out("CrossingFeatures", features)
    estimator_checks.check_get_feature_names_out_error("CrossingFeatures", features)


def test_crossings_of_a_reference_curve():
    options = {"nodes": [0, 1, 4], "reference": gl.Monomial([0, 1]), "level": 1, "n_crossings": 3}
    features = CrossingFeatures("lagrange", **options)
    rows = [[3, 2, 11], [9, 9, 9]]  # 1 + x + (x - 1)(x - 2), and a level that it meets at 8
    np.testing.assert_allclose(features.fit_transform(rows), [[1, 2, 4, 2], [4, 4, 4, 0]])
    assert features.get_feature_names_out().tolist() == [
        "crossing_0",
        "crossing_1",
        "crossing_2",
        "n_crossings",
    ]


@pytest.mark.parametrize("method", ["auto", "qz"])
def test_a_tangency_counts_twice_among_crossings(method):
    features = CrossingFeatures("monomial", interval=(0, 4), method=method)
    rows = [[6, -5, 1], [1, -2, 1], [0, 0, 1], [1, 0, 1]]
    expected = [[2, 3, 2], [1, 1, 2], [0, 0, 2], [4, 4, 0]]
    np.testing.assert_allclose(features.fit_transform(rows), expected)


def test_a_pipeline_learns_a_time_constant_from_noisy_samples(rng):
    t, tau = np.linspace(0, 3, 80), rng.uniform(0.5, 2, 200)
    samples = np.exp(-t / tau[:, None]) + 0.002 * rng.normal(size=(200, 80))
    features = CrossingFeatures("lagrange", nodes=t, degree=5, level=0.5, n_crossings=1)
    model = make_pipeline(features, LinearRegression()).fit(samples, tau)
    assert model[-1].coef_[0] == pytest.approx(1 / np.log(2), rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": "fourier"}, "no basis"),
        ({"basis": "lagrange"}, "nodes"),
        ({"degree": 1}, "degree needs"),
        ({"n_crossings": -1}, "n_crossings must"),
        ({"interval": (1, 0)}, "lo <= hi"),
        ({"reference": gl.Monomial(np.ones((2, 2)))}, "same for every row"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CrossingFeatures(**options).fit(np.ones((2, 3)))


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_transformer_that_a_release_pickled_gives_the_same_features(release):
    stored = pickle.loads((release / "features.pickle").read_bytes())
    assert len(stored) == 16
    for transformer, X, features in stored:
        assert transformer.reference is not None and features[:, -1].any()
        np.testing.assert_allclose(transformer.transform(X), features, rtol=1e-13)
