import os

import jax
import numpy as np
import pytest

# Several CPU devices, for sharding. Most of the tests' time is XLA's, which need not optimize.
jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_disable_most_optimizations", True)
if jax.__version__ == "0.10.2":  # a third less time to compile; XLA aborts on a flag that it lacks
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="module", autouse=True)
def _forget_programs():
    """Thousands of compiled programs would use up the process's memory maps."""
    yield
    jax.clear_caches()


def pytest_collection_modifyitems(items):
    """The longest test starts first, so that it does not run alone at the end."""
    items.sort(key=lambda item: item.path.name != "test_sanitized.py")
