"""NVIDIA's compilers build every kernel, within limits on registers, spills and shared memory.

Nothing here is ever skipped: `make test-toolchain` installs the compilers, or these tests fail.
"""

import importlib.metadata
import re
import subprocess
from typing import NamedTuple

import jax
import numpy as np
import pytest

import gpulin as gl
from gpulin._backend import cuda, cupy_runtime, geometry
from gpulin._backend.catalogue import Sharing, catalogue
from tests.support.emulator import KERNELS

pytestmark = pytest.mark.toolchain

ARCHITECTURES = (75, 80, 90, 120)
# Registers, and bytes spilled by one function. A block of 256 threads may have 255 registers each.
# A step on pencils must leave room for three blocks of 128 on a multiprocessor.
LIMITS = {Sharing.THREAD: (255, 256), Sharing.TEAM: (255, 256), Sharing.BLOCK: (168, 0)}
LARGE_STEP_LIMITS = dict.fromkeys(["refine", "rescue", "contacts"], (255, 512))
EVERY_KERNEL = {
    geometry.kernel_name(step.name, dtype): step
    for step in catalogue().values()
    for dtype in step.dtypes
    if step.sharing is not Sharing.FUSED  # those are built only for one shape
}
UNITS = re.findall(r"#define (GPULIN_(?!ALL)\w+_STEPS)", (KERNELS / "steps.h").read_text())

# The types take turns, so each kernel meets each architecture, and each type the A100's.
# The kernels on eigenpairs are slow to compile, and share most of their code, so each has one turn.
BUILDS = [
    (name, architecture)
    for k, name in enumerate(sorted(EVERY_KERNEL))
    for turn, architecture in enumerate(ARCHITECTURES)
    if k % 4 == turn
    or len(EVERY_KERNEL[name].dtypes) == 1
    or (architecture == 80 and "eigen" not in name)
]


class Built(NamedTuple):
    registers: int
    spills: int
    stack: int


def built(kernel, architecture):
    from cupy.cuda import nvrtc

    added_by_cupy = "-ftz=true", "--device-as-default-execution-space", f"-arch=sm_{architecture}"
    program = nvrtc.createProgram(cupy_runtime.source_code(kernel), "kernel.cu", (), ())
    nvrtc.addNameExpression(program, kernel.name)
    nvrtc.compileProgram(
        program, (*cupy_runtime.compiler_options(), *added_by_cupy, "--ptxas-options=-v")
    )
    log, cubin = nvrtc.getProgramLog(program), nvrtc.getCUBIN(program)
    assert nvrtc.getLoweredName(program, kernel.name).encode() in cubin
    nvrtc.destroyProgram(program)
    assert "smem" not in log  # all shared memory is dynamic, and geometry.py bounds it
    assert "warning" not in log
    patterns = r"Used (\d+) registers", r"(\d+) bytes spill stores", r"(\d+) bytes stack frame"
    return Built(*(max(map(int, re.findall(pattern, log))) for pattern in patterns))


@pytest.mark.parametrize(("name", "architecture"), BUILDS)
def test_nvrtc(name, architecture):
    step, found = EVERY_KERNEL[name], built(geometry.Kernel(name), architecture)
    registers, spills = LARGE_STEP_LIMITS.get(step.name, LIMITS[step.sharing])
    assert found.registers <= registers and found.spills <= spills


def for_one_shape(solve, dtype, degree, monkeypatch):
    """The kernels with constants that a batch would take on a GPU."""
    kernels, launches = [], cuda.launches

    def watched(*args):
        plan = launches(*args)
        kernels.extend(x.kernel for x in plan if x.kernel.constants)
        return plan

    monkeypatch.setattr(cuda, "launches", watched)
    with jax.enable_x64(True):
        traced = jax.jit(solve).trace(np.ones((64, degree + 1), dtype))
        traced.lower(lowering_platforms=("cuda",))
    return list(dict.fromkeys(kernels))


def mixed(c):
    return gl.Monomial(c) + gl.Chebyshev(c)


def test_the_default_fits_in_registers_and_shared_memory(monkeypatch):
    """Two of the kernels are those of the pencil, which takes what the default fails on."""
    kernels = for_one_shape(lambda c: gl.roots(mixed(c)).values, np.float64, 10, monkeypatch)
    names = sorted(re.search(r"::(\w+)_kernel", kernel.name)[1] for kernel in kernels)
    assert names == ["eigvals", "fused_polish", "fused_polish"]
    for kernel in kernels:
        registers, spills, stack = built(kernel, 90)
        assert registers <= 128 and spills == stack == 0


def nodes(c):
    return np.arange(c.shape[1])


SHAPES = {
    "a cubic": (lambda c: gl.roots(gl.Monomial(c)), np.float32, 3),
    "monomials": (lambda c: gl.roots(gl.Monomial(c) / gl.Monomial(c[:, :2])), np.complex128, 4),
    "the highest degree": (lambda c: gl.roots(mixed(c)), np.float64, 20),
    "own nodes": (lambda c: gl.roots(gl.Lagrange(c, nodes=c) - 1), np.complex128, 8),
    "ratios": (lambda c: gl.roots(gl.Bernstein(c) / gl.Legendre(c) + 1), np.complex64, 5),
    "Newton": (lambda c: gl.roots(gl.Newton(c, nodes=nodes(c)[1:])), np.float64, 1),
    "Hermite": (
        lambda c: gl.roots(gl.HermiteInterpolant(c, nodes=[0, 1], counts=[2, 2])),
        np.float64,
        3,
    ),
    "real, by powers": (lambda c: gl.real_roots(gl.Monomial(c)), np.float64, 10),
    "real, by samples": (lambda c: gl.real_roots(mixed(c)), np.float64, 10),
    "real, in float32": (lambda c: gl.real_roots(gl.Lagrange(c, nodes=nodes(c))), np.float32, 8),
    "a reduction": (
        lambda c: gl.linalg.hessenberg_triangular(*[c.reshape(-1, 2, 2)] * 2),
        np.float64,
        3,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_nvrtc_for_one_shape(shape, monkeypatch):
    kernels = for_one_shape(*SHAPES[shape], monkeypatch)
    architecture = ARCHITECTURES[list(SHAPES).index(shape) % len(ARCHITECTURES)]
    assert kernels and not any(built(kernel, architecture).spills for kernel in kernels)


@pytest.mark.parametrize("unit", UNITS)
def test_nvcc(unit, tmp_path):
    (nvcc,) = [x.locate() for x in importlib.metadata.files("nvidia-cuda-nvcc") if x.name == "nvcc"]
    options = "-std=c++17", "--fmad=false", "-Werror=all-warnings", "-c", "-o", tmp_path / "k.o"
    options += ("--Ofast-compile=max",)  # NVRTC, which users run, optimizes every kernel above
    subprocess.run(
        [nvcc, *options, f"-DGPULIN_BUILT_STEPS={unit}", KERNELS / "cuda/steps.cu"], check=True
    )


def test_the_emulator_has_cupys_signatures():
    import cupy

    runtime = cupy.cuda.runtime

    def names(function):
        return re.findall(r"(\w+)[,)]", function.__doc__.splitlines()[0])

    assert names(runtime.memcpyAsync) == ["dst", "src", "size", "kind", "stream"]
    assert names(runtime.memsetAsync) == ["ptr", "value", "size", "stream"]
    assert names(runtime.streamSynchronize) == ["stream"]
    assert (runtime.memcpyHostToDevice, runtime.memcpyDeviceToHost) == (1, 2)
    assert "shared_mem" in cupy.RawKernel.__call__.__doc__
    assert "__cuda_stream__" in cupy.cuda.Stream.from_external.__doc__
    options, name = cupy_runtime.compiler_options(), next(iter(EVERY_KERNEL))
    assert cupy.RawModule(code="", options=options, name_expressions=(name,)).options == options
