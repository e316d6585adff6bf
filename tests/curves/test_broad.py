"""The hierarchy of octagons, against a test of every pair."""

import numpy as np
import pytest

from gpulin._curves import broad, trees
from gpulin.curves import CurveSet


@pytest.fixture(autouse=True)
def only_trees(monkeypatch):
    monkeypatch.setattr(trees, "_FREE_VISITS", 2**60)


LINES = {
    "scattered": lambda rng, n: 9 * rng.random((n, 1, 2)) + rng.normal(size=(n, 2, 2)),
    "identical": lambda rng, n: np.tile(rng.random((2, 2)), (n, 1, 1)),
    "on a grid": lambda rng, n: rng.integers(0, 9, (n, 2, 2)),
    "of every size": lambda rng, n: np.ldexp(
        rng.normal(size=(n, 2, 2)), rng.integers(-990, 990, (n, 1, 1))
    ),
}


def listed(chunks):
    return sorted(pair for p, q in chunks for pair in zip(p.tolist(), q.tolist(), strict=True))


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("count", [1, 2, 3, 64, 65, 300])
def test_each_pair_that_meets_comes_once(kind, count, rng, monkeypatch):
    monkeypatch.setattr(trees, "CHUNK", 7)  # so that a join stops and goes on many times
    spans = CurveSet.from_bezier(LINES[kind](rng, count))._spans
    bounds = trees.octagons(spans, 0.0)
    reaches = (bounds[:, None, :4] <= -bounds[:, 4:]).all(axis=2)
    meet = np.triu(reaches & reaches.T, 1)
    assert listed(broad.within(spans, 0.0)) == listed([np.nonzero(meet)])
    for cut in (1, count // 3, count - 1):
        p, q = np.nonzero(meet[:cut, cut:])
        assert listed(broad.between(spans, cut, 0.0)) == listed([(p, q + cut)])


@pytest.mark.parametrize("kinds", [1, 7, 1000])
def test_only_equal_groups_are_paired(kinds, rng, monkeypatch):
    monkeypatch.setattr(trees, "CHUNK", 7)
    paths = np.cumsum(rng.normal(size=(200, 3, 2)), axis=1)
    spans = CurveSet.from_nurbs(paths, [0, 0, 1, 2, 2])._spans
    groups = 3 * rng.integers(0, kinds, len(paths))
    of_span = groups[spans.curve]
    for pairs in (broad.within, lambda spans, *rest: broad.between(spans, 80, *rest)):
        expected = [(p, q) for p, q in listed(pairs(spans, 0.0)) if of_span[p] == of_span[q]]
        assert listed(pairs(spans, 0.0, groups)) == expected
