"""Tiny calls reuse one recorded call of a kernel, which must never show."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import launch


@pytest.fixture
def only_replays(monkeypatch):
    monkeypatch.setattr(launch, "run_eagerly", None)


@pytest.mark.usefixtures("only_replays")
@pytest.mark.parametrize("solve", [gl.roots, gl.real_roots])
def test_results_keep_their_values_as_data_and_nodes_change(solve):
    cases = [(level, end) for end in (4, 8, 4) for level in (1, 3)]
    found = [solve(gl.Lagrange([0, 4], nodes=[0, end]) - level) for level, end in cases]
    assert [r.tolist() for r in found] == [[level * end / 4] for level, end in cases]


@pytest.mark.usefixtures("only_replays")
def test_terms_of_other_shapes_and_types_are_broadcast():
    f = gl.Monomial(np.float32([[[0, 1]], [[0, 2]]])) - np.array([2, 4, 8])
    assert gl.real_roots(f, 0, [9, 9, 5]).tolist() == [[[2], [4], []], [[1], [2], [4]]]


def test_threads_do_not_share_a_recording():
    def solve(first):
        levels = range(first, first + 300)
        return [gl.roots(gl.Monomial([-k, 1])).values[0] for k in levels] == list(levels)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(solve, range(1, 8000, 1000)))
