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


def without_mesh() -> contextlib.AbstractContextManager[object]:
    """For work on one device, which JAX refuses while the caller has set a mesh of several."""
    is_set = not jax.sharding.get_abstract_mesh().empty
    return jax.set_mesh(None) if is_set else contextlib.nullcontext()
