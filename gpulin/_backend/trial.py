"""Before a GPU first runs a family of kernels, it must solve a few problems as the CPU does.

A family is a step and those that stand in for it or follow it. The solvers register a trial for
each of their steps, so that this layer needs to know none of them.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np

from gpulin._backend import cpu, devices
from gpulin._backend.call import INT, Backend, Kernels, Request, Row, Step, deferred_call
from gpulin._backend.context import concretely
from gpulin._backend.geometry import HIGHEST_FUSED_DEGREE, SMALLEST_FOR_ONE_SHAPE, WARP
from gpulin._core.arrays import Array, DType

_SMALL, _LARGE = 4, 40  # Derived: a size for a thread or part of a warp, and one for a block
_FEWEST_ROWS = 4  # no trial has more distinct problems
_MOST_ROWS = WARP + _FEWEST_ROWS  # Derived: a whole tile and a part of one


class Case(NamedTuple):
    """The kind of call to try. A trial whose kernels do not depend on the size may ignore that."""

    dtype: DType
    size: int
    rows: int

    def batch(self, problems: object, dtype: Any = None) -> np.ndarray:
        """The problems, repeated to fill the rows."""
        given = np.asarray(problems, dtype or self.dtype)
        return np.resize(given, (self.rows, *given.shape[1:]))

    def numbers(self, *shape: int) -> np.ndarray:
        """Data of no special kind, for each row."""
        return self.batch(np.random.default_rng(0).normal(size=(_FEWEST_ROWS, *shape)))


# It calls the step on NumPy arrays, and returns the results that should not depend on the device.
Trial: TypeAlias = Callable[[Kernels, Case], Sequence[np.ndarray]]
Trials: TypeAlias = Mapping[Step[Any, Any, Any], Trial]

TRIALS: dict[str, Trial] = {}  # by the name of the step
_refusals: dict[Any, str] = {}  # a device that has failed one trial is not trusted with anything


class RefusedDeviceError(RuntimeError):
    """A GPU cannot be used."""


def register(trials: Trials) -> None:
    TRIALS.update({step.name: trial for step, trial in trials.items()})


def refusal(device: Any) -> str | None:
    """Why this GPU is not to be used, as far as is known."""
    return devices.missing_for_gpu() or _refusals.get(device)


class _OnNumpy(NamedTuple):
    """A backend whose calls take and return NumPy arrays. A device of None is the host."""

    device: Any

    def call(
        self, request: Request, live: Array, inputs: Sequence[Array], outputs: Sequence[Row]
    ) -> Sequence[Array]:
        rows = max(map(len, inputs))
        if self.device is None:
            made = [np.empty((rows, *out.shape), out.dtype) for out in outputs]
            arrays = [*map(np.ascontiguousarray, inputs)]
            cpu.host()._replace(tiny=0).bound(request, arrays, made)()
            return made
        backend = devices.backend_for("gpu")
        program = jax.jit(lambda live: backend.call(request, live, inputs, outputs))
        with concretely(), jax.debug_nans(False):  # NaN pads the results
            return [*map(np.asarray, program(jax.device_put(np.array([rows], INT), self.device)))]

    def chunk_rows(self, row_bytes: int, is_direct: bool = False) -> int:
        return _MOST_ROWS

    def reduces_in_jax(self, size: int) -> bool:
        return False

    def joins_calls(self) -> bool:
        return False


def _fault(device: Any, step: str, case: Case) -> str | None:
    # Tuned: far above the rounding errors of these problems, and far below a faulty kernel's.
    tolerance = float(np.finfo(case.dtype).eps) ** 0.4
    with np.errstate(all="ignore"):
        expected = TRIALS[step](Kernels(_OnNumpy(None), None), case)
        try:
            found = TRIALS[step](Kernels(_OnNumpy(device), None), case)
        except Exception as error:  # from CuPy, NVRTC or XLA, which share no base class
            return f"failed in the trial of its {step!r} kernels ({error})"
        pairs = zip(found, expected, strict=True)
        if all(np.allclose(*pair, tolerance, tolerance, equal_nan=True) for pair in pairs):
            return None
    return f"gave wrong answers in the trial of its {step!r} kernels"


@functools.cache
def _try(device: Any, step: str, case: Case) -> None:
    # A new thread has none of the settings of the trace that the caller may be in.
    with ThreadPoolExecutor(1) as pool:
        if fault := pool.submit(_fault, device, step, case).result():
            _refusals[device] = f'it {fault}, so gpulin will not use it. Use device="cpu".'


def require(device: Any, step: str, dtype: DType, size: int, rows: int) -> None:
    """Raises unless the device passes the trials for a call like this. Each is run only once."""
    is_large = size > HIGHEST_FUSED_DEGREE
    is_full = rows >= SMALLEST_FOR_ONE_SHAPE and not is_large
    cases = [Case(dtype, _SMALL, _MOST_ROWS if is_full else _FEWEST_ROWS)]
    for case in cases + [Case(dtype, _LARGE, _FEWEST_ROWS)] * is_large:
        if not refusal(device):
            _try(device, step, case)
    if why := refusal(device):
        raise RefusedDeviceError(f"cannot run on {device}: {why}")


def try_every_family(device: Any) -> str | None:
    """In float64, side by side. Returns the refusal, if there is one."""
    if not refusal(device):
        case = Case(np.dtype(np.float64), _SMALL, _MOST_ROWS)
        with ThreadPoolExecutor(cpu.cores()) as pool:
            list(pool.map(lambda step: _try(device, step, case), TRIALS))
    return refusal(device)


class Tried(NamedTuple):
    """A GPU's backend, which has the device tried as each call is traced."""

    backend: Backend
    device: Any

    def call(
        self, request: Request, live: Array, inputs: Sequence[Array], outputs: Sequence[Row]
    ) -> Sequence[Array]:
        rows, earlier = max(map(len, inputs)), deferred_call(inputs)
        for step, dtype, sizes in [earlier.request, request] if earlier else [request]:
            require(self.device, step.name, dtype, sizes[0], rows)
        return self.backend.call(request, live, inputs, outputs)

    def chunk_rows(self, row_bytes: int, is_direct: bool = False) -> int:
        return self.backend.chunk_rows(row_bytes, is_direct)

    def reduces_in_jax(self, size: int) -> bool:
        return self.backend.reduces_in_jax(size)

    def joins_calls(self) -> bool:
        return self.backend.joins_calls()
