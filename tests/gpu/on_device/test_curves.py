"""The curve kernels through the CUDA launcher: emulated, and on a GPU if there is one."""

import numpy as np
import pytest

from tests.support.curves import CASES, KINDS, solve, wrong_cases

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
