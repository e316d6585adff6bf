"""What gpulin is timed against. Each takes a batch, and returns its roots or eigenvalues."""

import ctypes
import ctypes.util
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import lapack

_GSL_LOOP = """
#include <gsl/gsl_errno.h>
#include <gsl/gsl_poly.h>
void solve(const double* coef, double* roots, long rows, long n) {
  gsl_set_error_handler_off();
  gsl_poly_complex_workspace* w = gsl_poly_complex_workspace_alloc(n + 1);
  for (long i = 0; i < rows; ++i) {
    const double* c = coef + i * (n + 1);
    gsl_complex* z = (gsl_complex*)roots + i * n;
    if (n == 2)
      gsl_poly_complex_solve_quadratic(c[2], c[1], c[0], z, z + 1);
    else if (n == 3)
      gsl_poly_complex_solve_cubic(c[2] / c[3], c[1] / c[3], c[0] / c[3], z, z + 1, z + 2);
    else
      gsl_poly_complex_solve(c, n + 1, w, (double*)z);
  }
  gsl_poly_complex_workspace_free(w);
}
"""


def to_monomials(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Monomial plus Chebyshev coefficients, as monomial ones."""
    n = q.shape[-1]
    rows = [np.pad(np.polynomial.chebyshev.cheb2poly(e), (0, n))[:n] for e in np.eye(n)]
    return p + q @ np.array(rows, q.dtype)


def companions(coef: np.ndarray) -> np.ndarray:
    n = coef.shape[-1] - 1
    matrices = np.tile(np.eye(n, k=-1, dtype=coef.dtype), (len(coef), 1, 1))
    matrices[:, 0] = -coef[:, -2::-1] / coef[:, -1:]
    return matrices


def stacked_eigvals(coef: np.ndarray) -> np.ndarray:
    return np.linalg.eigvals(companions(coef))


def stacked_colleagues(series: np.ndarray) -> np.ndarray:
    """The roots of Chebyshev series, as `chebroots` finds them for one."""
    n = series.shape[-1] - 1
    matrices = np.tile((np.eye(n, k=1) + np.eye(n, k=-1)) / 2, (len(series), 1, 1))
    matrices[:, 1, 0] = 1
    matrices[:, :, -1] -= series[:, :-1] / (2 * series[:, -1:])
    return np.linalg.eigvals(matrices)


def newton(coef: np.ndarray, start: float) -> np.ndarray:
    """One root of each row, by Newton's method and Horner's rule on whole columns, in place."""
    columns, x = np.ascontiguousarray(coef.T[::-1]), np.full(len(coef), start)
    while True:
        f, slope = np.zeros((2, len(x)))
        for c in columns:
            slope *= x
            slope += f
            f *= x
            f += c
        x -= (step := f / slope)
        if not abs(step).max() > 1e-10:
            return x[:, None]


vmapped_roots = jax.jit(jax.vmap(lambda c: jnp.roots(c[::-1], strip_zeros=False)))


def jax_roots(coef: np.ndarray) -> np.ndarray:
    with jax.enable_x64(True):
        return np.asarray(vmapped_roots(coef))


def ggev_loop(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    ggev = lapack.dggev if a.dtype == np.float64 else lapack.sggev
    found = [ggev(x, y, compute_vl=0, compute_vr=0)[:3] for x, y in zip(a, b, strict=True)]
    real, imag, beta = np.array(found).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        return (real + 1j * imag) / beta


def load_gsl() -> Callable[[np.ndarray], np.ndarray] | None:
    """A loop in C over GSL's solvers, or None if GSL's headers are not installed.

    It uses the closed forms at degrees 2 and 3, and gsl_poly_complex_solve above them.
    """
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "loop.so"
        command = ["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-o", target, "-lgsl", "-lgslcblas"]
        if subprocess.run(command, input=_GSL_LOOP, text=True, capture_output=True).returncode:
            return None
        solve = ctypes.CDLL(str(target)).solve
    solve.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_long, ctypes.c_long]

    def gsl(coef: np.ndarray) -> np.ndarray:
        coef = np.ascontiguousarray(coef, float)
        roots = np.empty((len(coef), coef.shape[1] - 1), complex)
        solve(coef.ctypes.data, roots.ctypes.data, *roots.shape)
        return roots

    return gsl
