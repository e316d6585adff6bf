import jax
import numpy as np
import pytest

# Several CPU devices, for sharding. Most of the tests' time is XLA's, which need not optimize.
jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_disable_most_optimizations", True)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="module", autouse=True)
def _forget_programs():
    """Thousands of compiled programs would use up the process's memory maps."""
    yield
    jax.clear_caches()
