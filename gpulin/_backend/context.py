"""The settings under which gpulin runs JAX."""

import contextlib
from collections.abc import Iterator

import jax

from gpulin._backend.forks import refuse_after_fork


@contextlib.contextmanager
def concretely() -> Iterator[None]:
    """Runs JAX at once and with 64-bit types, even while a caller is being traced."""
    refuse_after_fork()
    with jax.enable_x64(True), jax.core.eval_context():
        yield
