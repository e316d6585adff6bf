import jax
import pytest

from gpulin._backend import devices, eager, geometry, traced
from gpulin._backend.cuda import Cuda
from tests.support.emulator import Emulator


@pytest.fixture(scope="session")
def _emulator():
    return Emulator()


@pytest.fixture
def emulator(_emulator, monkeypatch):
    """Sends every call through the CUDA backend, whose kernels then run on the CPU."""
    monkeypatch.setattr(devices, "backend_for", lambda platform: Cuda(_emulator))
    _emulator.launched.clear()
    _emulator.copies.clear()
    _emulator.recording = None
    return _emulator


@pytest.fixture(params=["emulated", pytest.param("real", marks=pytest.mark.device)])
def device(request, monkeypatch):
    """The JAX device that reaches the CUDA kernels."""
    if request.param == "emulated":
        emulator = request.getfixturevalue("emulator")
        return emulator.stand_in_for_a_gpu(monkeypatch.setattr, jax.devices("cpu")[0])
    return request.getfixturevalue("gpu")


@pytest.fixture
def gpu():
    if why := devices.missing_for_gpu():
        pytest.skip(why.split(". ")[0])
    return jax.devices("gpu")[0]


@pytest.fixture
def tracing_afresh():
    """For a test that changes how the launches are chosen."""

    def forget():
        eager._programs.cache_clear()
        traced._program.cache_clear()

    forget()
    yield
    forget()


@pytest.fixture
def as_a_large_batch(tracing_afresh, monkeypatch):
    """Even one problem takes the kernels that are compiled for its shape."""
    monkeypatch.setattr(geometry, "SMALLEST_FOR_ONE_SHAPE", 1)
