"""Replays the launcher's own launches on real threads, in programs built with sanitizers."""

import os
import platform
import shutil
import subprocess

import jax
import numpy as np
import pytest
from scipy.interpolate import BPoly, PPoly

import gpulin as gl
from gpulin._backend.catalogue import catalogue
from gpulin._backend.geometry import Mode
from gpulin._curves.points.winding import winding_numbers
from tests.support.curves import CASES, mixed_loop, wrong_cases
from tests.support.emulator import KERNELS, build_shim
from tests.support.pencils import random, with_infinite_blocks

pytestmark = pytest.mark.toolchain

THREAD = "-DSHIM_THREADS", "-fsanitize=thread"
ADDRESS = "-DSHIM_THREADS", "-fsanitize=address"


def replay(program, recording, folder):
    (folder / "launches").write_bytes(b"".join(recording))
    command = [program, folder / "launches"]
    # ThreadSanitizer cannot start under the address randomization of newer kernels.
    fixed = ["setarch", platform.machine(), "-R"]
    if shutil.which("setarch") and not subprocess.run([*fixed, "true"]).returncode:
        command = fixed + command
    # After a race the threads may part ways and wait for ever, so the first report ends the run.
    options = {"TSAN_OPTIONS": "halt_on_error=1", "ASAN_OPTIONS": "detect_leaks=0"}
    return subprocess.run(
        command, env=os.environ | options, capture_output=True, text=True, timeout=600
    )


@pytest.mark.parametrize("flags", [THREAD, ADDRESS], ids=["thread", "address"])
def test_every_kernel_is_clean(emulator, rng, flags, tmp_path):
    emulator.recording = []
    for dtype, n in ((np.float64, 5), (np.float64, 17), (np.complex64, 17)):
        gl.linalg.eigvals(*random(rng, dtype, 2, 3 if n < 17 else 1, n, n))
    gl.linalg.hessenberg_triangular(*random(rng, np.float64, 2, 39, 39))
    gl.linalg.deflate(*(1e9 * x for x in with_infinite_blocks(rng, np.arange(14.0), [2, 1])))
    f = gl.Legendre(rng.normal(size=10), domain=(0, len(flags[1]))) + gl.Monomial(np.ones(10))
    gl.roots(f, method="qz")
    x = np.linspace(0, 1, 40)
    gl.roots(gl.Lagrange(np.float32([np.sin(3 * x), np.sign(x - 0.1), x * 0 + 1]), nodes=x))
    cube = gl.HermiteInterpolant(
        [[0, 0, 1, 3], [1, 2, 3, 4], [0, 0, 0, 1]], nodes=[0, 1], counts=[2, 2]
    )
    gl.roots(cube / gl.Bernstein([0, 1]) + gl.Monomial([0, 0, 1]), method="aberth").real_in(
        1e-20, 1
    )
    for dtype in np.float32, np.float64:
        c = rng.normal(size=(2, 45)).astype(dtype)
        gl.real_roots(gl.Monomial(c * [[1], [0]] + np.pad([1, -2, 1], (2, 40))), -3, at_most=3)
        gl.real_roots(gl.Chebyshev(c) / gl.Monomial(c[:, :2]), -1, [1, 30])
    y = rng.normal(size=(35, 6))
    y[3, 0], y[33] = 0, np.poly([1, 1, 2, 3, 4])[::-1]
    own_nodes = gl.Lagrange(y, nodes=np.arange(6) + y / 999)
    for f in gl.Monomial(y), gl.Chebyshev(np.float32(y)) + gl.Monomial(np.float32(y)), own_nodes:
        gl.roots(f), gl.real_roots(f, -1, 5)
    gl.roots(gl.Chebyshev(y), method="qz"), gl.real_roots(gl.Chebyshev(y[:3]))
    x = np.cos(np.linspace(0, np.pi, 71)) + np.array([[0], [1e-3]])
    f = gl.Lagrange(rng.normal(size=x.shape), nodes=x) + gl.Chebyshev([1, 1])
    gl.roots(f), gl.real_roots(f, -1, 1)
    gappy, t = np.where(y > 1.5, np.nan, y), np.arange(6.0)
    f = gl.Spline(gappy, nodes=t) - gl.Spline(y[0, :2], nodes=[1, 4], kind="pchip").deriv()
    gl.real_roots(f + gl.Chebyshev(np.ones(20), domain=(0, 5)), at_most=2)
    gl.real_roots(gl.Spline(np.float32(gappy), nodes=t, kind="linear"))
    f(t * 1.1 - 0.5)
    gl.real_roots(gl.asfunction(PPoly(y[:5, :5], t)) - gl.asfunction(BPoly(y[:7, :5], t)).deriv())
    assert not wrong_cases(CASES)
    loop, points = mixed_loop(), rng.uniform(-1, 5, (40, 2))
    loop.nearest(points), winding_numbers(loop._spans, points)
    gl.polyeig(gl.Monomial(rng.normal(size=(3, 1, 1)) * np.eye(2), matrix=True))
    gl.polyeig(
        gl.Bernstein(rng.normal(size=(2, 3, 2, 2)) * [[[[1, 1]]], [[[1e9, 1]]]], matrix=True)
    )
    gl.linalg.eig(np.eye(3), np.tri(3, k=-1) + np.diag([0, 1, 1]))

    def total(c):
        f = gl.HermiteInterpolant(c, nodes=c[:2], counts=[1, 2]) + gl.Newton(c, nodes=c[1:])
        return gl.roots(f + gl.Bernstein(c, domain=c[:2])).values.real.sum()

    jax.grad(total)(np.sqrt([1, 2, 5]))
    seen_steps = {x.name for x in emulator.launched if x.problems}
    assert seen_steps == set(catalogue()) and {x.mode for x in emulator.launched} == set(Mode)
    run = replay(build_shim(*flags), emulator.recording, tmp_path)
    assert (run.returncode, run.stdout.strip()) == (0, str(len(emulator.recording))), run.stderr


def test_a_removed_barrier_is_caught(emulator, rng, tmp_path):
    kernels = shutil.copytree(KERNELS, tmp_path / "kernels")
    header, barrier = kernels / "pencil/sweep_real.h", "team.sync();  // all have read the bulge"
    assert barrier in header.read_text()
    header.write_text(header.read_text().replace(barrier, ""))
    emulator.recording = []
    gl.roots(gl.Chebyshev(rng.normal(size=35)), method="qz")
    program = build_shim(*THREAD, "-DGPULIN_BUILT_STEPS=GPULIN_PENCIL_STEPS", kernels=kernels)
    run = replay(program, emulator.recording[:1], tmp_path)
    assert run.returncode and "data race" in run.stderr
