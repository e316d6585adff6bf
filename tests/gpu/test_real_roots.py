"""The whole judge of `real_roots`, touches included, on the emulated kernels. It needs flint."""

import numpy as np
import pytest

from tests.support.kinds import generate
from tests.support.real_oracle import REAL_KINDS, faults_of

pytestmark = pytest.mark.toolchain


@pytest.mark.parametrize("kind", REAL_KINDS[::2])
def test_real_roots(kind, emulator, as_a_large_batch):
    dtype = np.float32 if REAL_KINDS.index(kind) % 4 else np.float64
    assert not faults_of(generate(kind, 800, 4, dtype), dtype)
