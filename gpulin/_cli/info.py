"""`gpulin info`."""

import platform
from typing import Any

import jax
import jaxlib
import numpy as np
import scipy

import gpulin
from gpulin._backend import cpu, devices, trial


def _report_on(gpu: Any) -> int:
    print(f"GPU: {gpu}, {gpu.device_kind}: ", end="", flush=True)  # compiling takes a while
    why = trial.try_every_family(gpu)
    print(why or "passed its trials")
    return 1 if why else 0


def info() -> int:
    host = cpu.host()
    print(f"gpulin {gpulin.__version__} on Python {platform.python_version()}")
    print(", ".join(f"{m.__name__} {m.__version__}" for m in (np, scipy, jax, jaxlib)))
    print(
        f"CPU: {platform.machine()}, {host.threads} threads, {cpu.INSTRUCTION_SETS[host.isa]} "
        f"vector instructions (of {', '.join(cpu.instruction_sets())})"
    )
    if not devices.gpus():
        print(f"GPU: none. {devices.missing_for_gpu()}")
    return max(map(_report_on, devices.gpus()), default=0)
