"""The curve kernels through the CUDA launcher: emulated, and on a GPU if there is one."""

import numpy as np
import pytest

from gpulin._curves.points.winding import winding_numbers
from tests.support.curves import CASES, KINDS, mixed_loop, solve, wrong_cases

pytestmark = pytest.mark.toolchain


def test_the_hard_cases(device):
    assert not wrong_cases(CASES, device=device)


def test_generated_pairs_agree_with_the_cpu(device, rng, monkeypatch):
    drawn = [kind(rng) for kind in KINDS.values() for _ in range(40)]
    found = solve(drawn, device=device)
    monkeypatch.undo()
    expected = solve(drawn, device="cpu")
    assert found.i.tolist() == expected.i.tolist()
    assert found.overlaps.i.tolist() == expected.overlaps.i.tolist()
    assert (
        np.maximum(abs(found.s - expected.s), abs(found.t - expected.t)) <= expected.error
    ).all()


def test_nearest_points_and_winding_numbers_agree_with_the_cpu(device, rng, monkeypatch):
    loop = mixed_loop()
    points = np.r_[rng.uniform(-1, 5, (300, 2)), loop.evaluate(np.arange(len(loop)), 0.3)]
    found, winding = (
        loop.nearest(points, device=device),
        winding_numbers(loop._spans, points, device),
    )
    monkeypatch.undo()
    expected = loop.nearest(points, device="cpu")
    np.testing.assert_allclose(found.distance, expected.distance, 0, 1e-14)
    np.testing.assert_allclose(found.xy, expected.xy, 0, 1e-12)
    np.testing.assert_allclose(loop.evaluate(found.i, found.s), found.xy, 0, 1e-12)
    number, on_edge = winding_numbers(loop._spans, points, "cpu")
    assert winding.on_edge.tolist() == on_edge.tolist() == [False] * 300 + [True] * len(loop)
    assert (winding.number == number)[:300].all() and number[:300].any()
