"""The polynomials of users' jobs, made from their geometry or their finance. Each has `rows`."""

import itertools

import numpy as np

Random = np.random.Generator


def bezier_heights(rng: Random, rows: int) -> np.ndarray:
    """Of a cubic's control points above a line. One curve in five starts on its line."""
    points = np.cumsum(rng.normal([1, 0], 0.7, (rows, 4, 2)), axis=1)
    on_line = np.where(
        rng.random((rows, 1)) < 0.2, points[:, 0], rng.normal([2.5, 0], 1, (rows, 2))
    )
    return np.einsum("rkd,rd->rk", points - on_line[:, None], rng.normal(size=(rows, 2)))


def _times(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    padding = q.shape[1] - 1
    return sum(np.pad(p * q[:, [k]], ((0, 0), (k, padding - k))) for k in range(padding + 1))


def five_point(rng: Random, rows: int) -> np.ndarray:
    """The polynomial of degree 10 whose real roots give two cameras' relative pose, in float32."""
    scene = rng.uniform([-1, -1, 2], [1, 1, 6], (rows, 5, 3))
    turn = np.cross(np.eye(3), rng.normal(0, 0.1, (rows, 1, 3)))
    moved = scene @ np.linalg.solve(np.eye(3) - turn, np.eye(3) + turn) + rng.normal(
        0, 0.3, (rows, 1, 3)
    )
    first, second = scene / scene[..., 2:], moved / moved[..., 2:]
    basis = np.linalg.svd(np.einsum("rki,rkj->rkij", second, first).reshape(rows, 5, 9))[2][:, 5:]
    # An essential matrix in their span meets ten cubic equations, which are fitted from samples.
    powers = sorted((p for p in itertools.product(range(4), repeat=3) if sum(p) <= 3), key=sum)
    xyz = rng.normal(size=(40, 3))
    e = (np.pad(xyz, ((0, 0), (0, 1)), constant_values=1) @ basis).reshape(rows, 40, 3, 3)
    trace = 2 * e @ e.mT @ e - (e**2).sum((2, 3), keepdims=True) * e
    samples = np.concatenate([trace.reshape(rows, 40, 9), np.linalg.det(e)[..., None]], axis=2)
    equations = (np.linalg.pinv(np.prod(xyz[:, None] ** powers, axis=2)) @ samples).mT
    cubes = -np.linalg.solve(equations[..., 10:], equations[..., :10])
    reduced = np.concatenate([np.broadcast_to(np.eye(10), cubes.shape), cubes], axis=1)
    times_z = reduced[:, [powers.index((i, j, k + 1)) for i, j, k in powers[:10]]]
    coef = np.ones((rows, 1))
    for z in np.linalg.eigvals(times_z).T:
        coef = _times(coef, np.stack([-z, np.ones(rows)], axis=1))
    return coef.real.astype(np.float32)


def lens_quintics(rng: Random, rows: int) -> np.ndarray:
    """The complex quintic whose roots hold the images of a source behind two stars."""
    source = (rng.uniform(-1, 1, (rows, 2)) @ [1, 1j])[:, None]
    mass, a, one = 0.3, 0.6, np.ones((rows, 1))  # the stars lie at -a and a
    below = one * [-a * a, 0, 1]
    above = source.conj() * below + [a * (1 - 2 * mass), 1, 0]
    left, right = above + a * below, above - a * below
    pulls = _times(below, mass * right + (1 - mass) * left)
    return _times(_times(left, right), np.hstack([-source, one])) - np.pad(pulls, ((0, 0), (0, 1)))


def cash_flows(rng: Random, rows: int) -> np.ndarray:
    """An outlay, and then 360 monthly returns of which one in twenty is a loss."""
    flows = rng.normal(1, 0.6, (rows, 361))
    flows[:, 0] = -rng.uniform(90, 280, rows)
    return flows


def smooth_samples(rng: Random, rows: int, nodes: np.ndarray) -> np.ndarray:
    """Damped oscillations on [-1, 1]."""
    rate, frequency, phase = rng.uniform([0, 2, 0], [1, 10, 6], (rows, 3)).T[..., None]
    return np.exp(-rate * nodes) * np.cos(frequency * nodes + phase)
