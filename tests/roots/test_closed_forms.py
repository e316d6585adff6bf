"""The formulas that start degrees 2 to 4. The iteration would hide any fault in them."""

import ctypes
import subprocess

import numpy as np
import pytest

from tests.support.files import ROOT
from tests.support.judge import distance

SOURCE = """
#include "roots/closed_forms.h"
extern "C" void solve(int n, const gpulin::Complex<double>* c, gpulin::Complex<double>* roots) {
  gpulin::solve_by_formula(n, c, roots);
}
"""


@pytest.mark.toolchain
def test_the_formulas_give_four_digits(rng, tmp_path):
    command = ["c++", "-std=c++17", "-shared", "-fPIC", f"-I{ROOT / 'kernels'}", "-xc++", "-"]
    subprocess.run([*command, "-o", tmp_path / "forms.so"], input=SOURCE, text=True, check=True)
    solve = ctypes.CDLL(tmp_path / "forms.so").solve
    for n in 2, 3, 4:
        errors = []
        for k in range(400):
            c, found = np.zeros((2, 4), complex)
            c[:n] = (rng.normal(size=n) + k % 2 * 1j * rng.normal(size=n)) / rng.normal()
            solve(n, c.ctypes, found.ctypes)
            errors.append(distance(found[:n], np.roots([1, *c[n - 1 :: -1]])))
        assert np.percentile(errors, 95) < 1e-4
