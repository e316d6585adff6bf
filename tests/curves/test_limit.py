"""The limit on the number of hits."""

import tracemalloc

import numpy as np
import pytest

from gpulin._curves import limit, narrow, trees
from gpulin.curves import CurveSet, intersect, intersect_pairs
from tests.support.crowds import circles, hatch
from tests.support.files import ROOT


def grid(count):
    """Two sets of lines, with count^2 crossings."""
    level = np.stack(np.broadcast_arrays([0, count], np.arange(count)[:, None] + 0.5), axis=-1)
    return CurveSet.from_bezier(level), CurveSet.from_bezier(level[..., ::-1])


@pytest.fixture
def launched(monkeypatch):
    """The number of pairs in each launch."""
    counts, launch = [], narrow._launch_pairs

    def counting(task, spans, pairs, *rest):
        counts.append(pairs.shape[1])
        return launch(task, spans, pairs, *rest)

    monkeypatch.setattr(narrow, "_launch_pairs", counting)
    return counts


def test_the_manual_states_the_limit():
    assert f"{limit.MOST_HITS:,}" in (ROOT / "docs/curves.md").read_text()


def test_the_limit_is_exact(monkeypatch):
    a, b = grid(40)
    rows = np.arange(1600) % 40
    calls = [
        lambda: intersect(a + b),
        lambda: intersect(a, b),
        lambda: intersect_pairs(a[rows], b[rows]),
    ]
    for call in calls:
        monkeypatch.setattr(limit, "MOST_HITS", 1600)
        assert len(call()) == 1600
        monkeypatch.setattr(limit, "MOST_HITS", 1599)
        with pytest.raises(ValueError, match=r"more than 1,599 times.* a part or a layer"):
            call()


def test_an_overlap_counts_once_and_a_joint_not_at_all(monkeypatch):
    copies = hatch(1)[np.zeros(10, int)]
    monkeypatch.setattr(limit, "MOST_HITS", 45)
    assert len(intersect(copies).overlaps.i) == 45
    assert not len(intersect(circles(100)))
    monkeypatch.setattr(limit, "MOST_HITS", 44)
    with pytest.raises(ValueError, match="more than 44 times"):
        intersect(copies)


def test_the_survey_passes_an_input_at_the_limit(monkeypatch):
    monkeypatch.setattr(limit, "MOST_HITS", 300**2)
    monkeypatch.setattr(limit, "_SAMPLED_HITS", 500)
    assert len(intersect(*grid(300))) == 300**2


def test_a_large_excess_is_refused_long_before_the_limit_is_reached(launched):
    a, b = grid(10_000)
    with pytest.raises(ValueError, match="more than 20,000,000 times"):
        intersect(a + b)
    assert sum(launched) < limit.MOST_HITS / 20


def test_many_candidates_with_few_hits_pass_in_bounded_memory(monkeypatch, launched):
    """No implicit curve is fitted to a degree this high, so nearly every pair is a candidate."""
    monkeypatch.setattr(limit, "MOST_HITS", 10)
    monkeypatch.setattr(trees, "_FREE_HELD_PAIRS", 0)
    monkeypatch.setattr(trees, "CHUNK", 2**10)
    monkeypatch.setattr(narrow, "_LEAST_PAIRS_PER_LAUNCH", 2**10)
    arch = np.c_[np.arange(7), [0, 3, 5, 6, 5, 3, 0]] * 1000
    curves = CurveSet.from_bezier(arch + np.arange(500)[:, None, None] * [0, 1])
    intersect(curves[:2])
    tracemalloc.start()
    hits = intersect(curves)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert not len(hits) and sum(launched) > 100_000
    assert peak < 16 * sum(launched) + 2**20
