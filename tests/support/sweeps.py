"""Sweeps whose branches are known in closed form."""

import numpy as np


def columns(*branches):
    return np.stack(np.broadcast_arrays(*branches), axis=-1)


def with_roots(branches):
    """Coefficients [..., n + 1] with the roots [..., n]. A root that is not finite is left out."""
    n = branches.shape[-1]
    coef = np.zeros((*branches.shape[:-1], n + 1), branches.dtype)
    for index in np.ndindex(branches.shape[:-1]):
        roots = branches[index][np.isfinite(branches[index])]
        coef[index][: len(roots) + 1] = np.polynomial.polynomial.polyfromroots(roots)
    return coef


def with_eigenvalues(branches, rng):
    """Pencils [..., 2, n, n] with the eigenvalues [..., n], and fixed, oblique vectors."""
    n = branches.shape[-1]
    left, right = np.eye(n) + 0.3 * rng.normal(size=(2, n, n))
    A = left * branches[..., None, :] @ right
    return np.stack(np.broadcast_arrays(-A, left @ right), axis=-3)


def rotor(spin):
    """[K, C, M] in SI units of a rigid rotor that shifts and tilts, and its eight eigenvalues."""
    mass, tilt, polar, kx, ky, kt = 120.0, 2.0, 1.5, 6e6, 2.4e7, 2e5
    G = np.zeros((4, 4))
    G[2, 3], G[3, 2] = polar, -polar
    K, M = np.diag([kx, ky, kt, kt]), np.diag([mass, mass, tilt, tilt])
    half = polar * spin / (2 * tilt)
    mean = np.sqrt(half**2 + kt / tilt)
    whirl = columns(np.sqrt(kx / mass), np.sqrt(ky / mass), mean - half, mean + half)
    return np.array([[K, w * G, M] for w in spin]), 1j * np.hstack([whirl, -whirl])


def assert_follows(values, branches, rtol=1e-6, atol=0):
    """Each branch of [steps, n] stays in one slot. It is NaN where it is missing."""
    values = np.asarray(values)
    assert values.shape == branches.shape
    is_close = np.isclose(values[:, :, None], branches[:, None], rtol, atol, equal_nan=True)
    follows = is_close.all(axis=0)
    assert follows.any(axis=0).all() and follows.any(axis=1).all(), f"{values}\n{branches}"
