"""The host library, built again with AddressSanitizer and UndefinedBehaviorSanitizer."""

import itertools
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import gpulin as gl
from gpulin._backend.launch import launch
from gpulin._functions.function import parts_of
from gpulin._roots.task import RootsTask
from tests.support.judge import HARD_CASES, as_batch
from tests.support.samples import FAMILIES, NODE_KINDS, PRECISIONS, Recipe, generate
from tests.support.signs import as_function

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def print_outcomes():
    """The statuses of the hard cases, of samples, and of roots at the ends of float32's range."""
    functions = [
        as_batch([case["terms"]], dtype)
        for case in HARD_CASES
        for dtype in (np.float64, np.float32)
    ]
    functions += [
        as_function(generate(Recipe(family, kind, 40, precision, rows=6)))
        for family, kind, precision in itertools.product(FAMILIES, NODE_KINDS, PRECISIONS)
    ]
    functions += [gl.Monomial(np.float32(c)) for c in ([2, -3, 1, 1e-40], [1e-40, 1e30, 1])]
    for f in functions:
        parts = parts_of(f)
        task = RootsTask(*parts.signature(), "aberth")
        task.fallback = None  # XLA's compiler crawls under the sanitizers
        status = launch(task, parts.coefs, f.shape, parameters=parts.parameters).status
        print([gl.Status(code).name for code in status.ravel()])


@pytest.mark.toolchain
def test_the_hard_cases_are_clean_under_sanitizers(tmp_path):
    tools = {"PATH": f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"}
    options = "-DGPULIN_SANITIZE=address,undefined", f"-DPython_EXECUTABLE={sys.executable}"
    run("cmake", "-S", ROOT, "-B", tmp_path, *options, env=os.environ | tools)
    run("cmake", "--build", tmp_path, "--parallel", "2", env=os.environ | tools)
    runtimes = [
        run("c++", f"-print-file-name={name}").strip() for name in ("libasan.so", "libstdc++.so")
    ]
    settings = {
        "GPULIN_LIBRARY": str(tmp_path / "libgpulin_host.so"),
        "LD_PRELOAD": " ".join(runtimes),
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0",  # or XLA's compiler crawls
    }
    code = "import gpulin._backend.library as m; print(m.library()._name)"
    assert (
        run(sys.executable, "-c", code, env=os.environ | settings).strip()
        == settings["GPULIN_LIBRARY"]
    )
    code = "from tests.backend.test_sanitized import print_outcomes; print_outcomes()"
    optimized, sanitized = (
        run(sys.executable, "-c", code, cwd=ROOT, env=os.environ | own) for own in ({}, settings)
    )
    assert optimized == sanitized and "NOT_CONVERGED" in optimized
    tests = [
        "tests/roots/test_hard_cases.py::test_hard_case",
        "tests/roots/test_results.py::test_real_in_drops_what_is_outside",
        "tests/real/test_exact.py::test_hard_case",
        "tests/real/test_cases.py",
        "tests/curves/test_pairs.py::test_the_hard_cases",
        "tests/curves/test_broad.py",
        "tests/curves/test_nearest.py::test_the_tree_drops_no_curve_that_is_nearer",
        "tests/curves/test_nearest.py::test_a_conic_with_an_extreme_weight_is_its_chord_or_its_legs",
        "tests/curves/test_winding.py::test_a_spiky_polygon_in_many_chunks_agrees_with_shapely",
        "tests/polyeig/test_polyeig.py::test_a_multiple_eigenvalue_gets_independent_vectors",
        "tests/polyeig/test_models.py::test_the_vectors_of_degenerate_pencils[network]",
        "tests/polyeig/test_models.py::test_a_large_problem_with_a_singular_mass_takes_qz",
    ]
    run(sys.executable, "-m", "pytest", "-qs", *tests, cwd=ROOT, env=os.environ | settings)
