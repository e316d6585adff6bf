"""Backward errors of eigenpairs, from their definition."""

import numpy as np
from numpy.testing import assert_allclose

import gpulin as gl


def backward_errors(weights, coef, right, left):
    """Of the right and the left eigenpairs, in the 2-norm. weights[..., n, k] are the members."""
    P = np.einsum("...nk,...kij->...nij", weights, coef)
    size = np.einsum("...nk,...k->...n", abs(weights), np.linalg.matrix_norm(coef, ord=2))
    residuals = (
        np.einsum("...nij,...jn->...ni", P, right),
        np.einsum("...nij,...in->...nj", P, left.conj()),
    )
    return np.linalg.norm(residuals, axis=-1) / np.where(size == 0, 1, size)


def solve(c, count=None, **options):
    """Checks every eigenpair against the definition of its backward error."""
    found = gl.polyeig(gl.Monomial(c, matrix=True), **options).check()
    k, m = c.shape[-3:-1]
    assert (found.count == ((k - 1) * m if count is None else count)).all()
    errors = backward_errors(
        found.values[..., None] ** np.arange(k), c, found.vectors, found.left_vectors
    )
    assert errors[:, found.mask].max(initial=0) <= 4 * (k - 1) * m * np.finfo(c.dtype).eps
    for x in (found.vectors, found.left_vectors):
        assert_allclose(np.linalg.norm(x, axis=-2)[found.mask], 1, rtol=1e-5)
    return found
