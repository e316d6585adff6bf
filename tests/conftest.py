import os
from pathlib import Path

import jax
import numpy as np
import pytest

# On the pinned JAX these shorten the time to compile. XLA aborts on a flag that it lacks.
QUICK_XLA_FLAGS = "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
XLA_CACHE = Path(__file__).parents[1] / "build/xla-cache"


def pytest_addoption(parser):
    parser.addoption(
        "--optimized",
        action="store_true",
        help="compile as users do: with XLA's optimizations, and with no cache on disk",
    )
    parser.addoption(
        "--failures-at-once",
        action="store_true",
        help="name each failure when it happens, for a run that may be cut short",
    )


class _FailuresAtOnce:
    def pytest_runtest_logreport(self, report):
        if report.failed:
            print(f"\nFAILED {report.nodeid}: {str(report.longrepr)[-600:]}", flush=True)


def pytest_configure(config):
    jax.config.update("jax_num_cpu_devices", 4)  # for sharding
    if config.getoption("--failures-at-once") and not hasattr(config, "workerinput"):
        config.pluginmanager.register(_FailuresAtOnce())
    if config.getoption("--optimized"):
        return
    # Most of the tests' time is XLA's, so it compiles quickly, and each program only once.
    jax.config.update("jax_disable_most_optimizations", True)
    if jax.__version__ == "0.10.2":
        os.environ.setdefault("XLA_FLAGS", QUICK_XLA_FLAGS)
    jax.config.update("jax_compilation_cache_dir", str(XLA_CACHE))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="module", autouse=True)
def _forget_programs():
    """Thousands of compiled programs would use up the process's memory maps."""
    yield
    jax.clear_caches()


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that they do not run alone at the end."""
    longest = ("test_sanitized.py", "test_matrices.py")
    items.sort(key=lambda item: item.path.name not in longest)
