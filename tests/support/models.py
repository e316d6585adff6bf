"""Engineering models in SI units, from hertz to gigahertz, and their exact eigenvalues.

Each generator returns the ascending coefficients [k, m, m] of one model.
"""

import numpy as np
import scipy.linalg
import scipy.signal
from flint import ctx, fmpq, fmpq_mat, fmpq_poly
from scipy.optimize import linear_sum_assignment


def exact_matrix(a):
    return fmpq_mat([[fmpq(*float(x).as_integer_ratio()) for x in row] for row in a])


def exact_eigenvalues(c):
    """The roots of det P for these very floats, or None if it is zero."""
    matrices = [*map(exact_matrix, c)]
    xs = range(len(c[0]) * (len(c) - 1) + 1)
    values = [
        [sum((a * x**t for t, a in enumerate(matrices[1:], 1)), matrices[0]).det()] for x in xs
    ]
    p = fmpq_poly(fmpq_mat([[x**k for k in xs] for x in xs]).solve(fmpq_mat(values)).entries())
    if p.degree() < 0:
        return None
    with ctx.workprec(80):
        return np.array([complex(z) for z, count in p.complex_roots() for _ in range(count)])


def errors(values, exact):
    """The distance of each value from the exact one that it is assigned to."""
    distances = abs(values[:, None] - exact)
    sizes = abs(values[:, None]) + abs(exact) + 1e-300
    return distances[linear_sum_assignment(np.sqrt(distances / sizes))]


def in_other_units(rng, c, bits=40):
    rows, columns = 2.0 ** rng.integers(-bits, bits + 1, (2, *c.shape[:-3], 1, c.shape[-1]))
    return c * rows[..., None] * columns[..., None, :]


def _frequency(rng):
    return 2 * np.pi * 10 ** rng.uniform(0, 9)


def _stable_points(rng, count, w):
    """Real ones and damped pairs over a few decades, now and then repeated or at 0."""
    points, decades = [], rng.choice([1, 3, 6])
    while len(points) < count:
        size, kind = w * 10 ** rng.uniform(0, decades), rng.random()
        z = size * np.exp(1j * np.arccos(-(10 ** rng.uniform(-3, 0))))
        new = (
            [z, z.conjugate()]
            if kind < 0.5
            else [-size] * (1 + (kind < 0.58))
            if kind < 0.95
            else [0]
        )
        points += new if len(points) + len(new) <= count else []
    return points


def _plant(rng):
    n, w = rng.integers(2, 10), _frequency(rng)
    top, bottom = (
        np.atleast_1d(np.poly(_stable_points(rng, k, w)).real) for k in (rng.integers(n), n)
    )
    A, B = scipy.linalg.companion(bottom), np.eye(n, 1)
    C = np.pad(top, (n - len(top), 0))[None]
    return (A, B, C) if rng.random() < 0.5 else (A.T, C.T, B.T)


def poles(rng):
    """A transfer function in controller or observer form."""
    A = _plant(rng)[0]
    return np.array([A, -np.eye(len(A))])


def zeros(rng):
    """Its system pencil, whose chain at infinity is as long as the relative degree."""
    A, B, C = _plant(rng)
    return np.array([np.block([[A, B], [C, 0]]), -scipy.linalg.block_diag(np.eye(len(A)), 0)])


def analogue_filter(rng):
    design = [scipy.signal.butter, scipy.signal.bessel][rng.integers(2)]
    A = scipy.linalg.companion(design(rng.integers(2, 15), _frequency(rng), analog=True)[1])
    return np.array([A, -np.eye(len(A))])


def circuit(rng):
    """The nodal equations of an RLC ladder with a voltage source. Some nodes have no capacitor."""
    k = rng.integers(2, 6)
    G, E = np.zeros((2, 2 * k + 2, 2 * k + 2))
    G[0, -1] = G[-1, 0] = 1
    for j in range(k):
        G[[j, j + 1], k + 1 + j], G[k + 1 + j, [j, j + 1]] = (1, -1), (-1, 1)
        G[k + 1 + j, k + 1 + j], G[j + 1, j + 1] = (
            10 ** rng.uniform(-2, 3),
            10 ** rng.uniform(-9, -2),
        )
        E[k + 1 + j, k + 1 + j] = 10 ** rng.uniform(-9, -3) * (rng.random() < 0.8)
        E[j + 1, j + 1] = 10 ** rng.uniform(-13, -6) * (rng.random() < 0.8)
    return np.array([G, E])


def network(rng):
    """Parts between random nodes. Loops of inductors and floating nodes make it degenerate."""
    nodes = rng.integers(3, 7)
    kinds = rng.choice(list("RCLV"), rng.integers(nodes - 1, 2 * nodes), p=[0.3, 0.3, 0.33, 0.07])
    m, branch = nodes + np.isin(kinds, ["L", "V"]).sum(), nodes
    G, E = np.zeros((2, m, m))
    for kind in kinds:
        ends = np.zeros(m)
        ends[rng.choice(nodes, 2, replace=False)] = 1, -1
        if kind == "R":
            G += np.outer(ends, ends) * 2.0 ** rng.integers(-14, 2)
        elif kind == "C":
            E += np.outer(ends, ends) * 2.0 ** rng.integers(-36, -20)
        else:
            G[:, branch], G[branch] = ends, -ends
            E[branch, branch] = 2.0 ** rng.integers(-28, -8) * (kind == "L")
            branch += 1
    return np.array([G, E])[:, 1:, 1:]


def jordan_pencil(rng):
    """Several Jordan chains, at 0 and at infinity too, partly mixed by integers."""
    A, B = [], []
    for _ in range(rng.integers(2, 6)):
        k, x = rng.integers(1, 4), rng.choice([0, -1, -1, -1024, np.inf])
        A.append(np.eye(k) if x == np.inf else x * np.eye(k) + np.eye(k, k=1))
        B.append(np.eye(k, k=int(x == np.inf)))
    c = np.array(
        [scipy.linalg.block_diag(*A) * 2.0 ** rng.integers(20), -scipy.linalg.block_diag(*B)]
    )
    for _ in range(rng.integers(3 * len(c[0]))):
        i, j = rng.choice(len(c[0]), 2, replace=False)
        c[:, i] += rng.choice([-1, 1]) * c[:, j]
        c = c.mT.copy()
    return c


def beam_matrices(elements, length, stiffness, density, is_lumped=False):
    """K and M of a free Euler-Bernoulli beam. Lumped masses have no rotary inertia."""
    h, (K, M) = length / elements, np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    k = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    m = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    m = np.diag([210, 0, 210, 0]) if is_lumped else m
    for e in range(0, 2 * elements, 2):
        K[e : e + 4, e : e + 4] += stiffness / h**3 * units * k
        M[e : e + 4, e : e + 4] += density * h / 420 * units * m
    return K, M


def beam(rng):
    """Of steel, from a micrometre to a bridge: free, or held by penalty springs or multipliers."""
    length = 10 ** rng.uniform(-6, 2)
    side = length / 10 ** rng.uniform(1, 2)
    K, M = beam_matrices(
        rng.integers(1, 6), length, 2e11 * side**4 / 12, 7800 * side**2, rng.random() < 0.3
    )
    w, support = side / length**2 * 5000, rng.integers(4)
    C = (0.02 * w * M + 0.002 / w * K * rng.integers(2)) * rng.integers(2)
    C[-2, -2] += w * M[-2, -2] * 10 ** rng.uniform(-2, 6) * (rng.random() < 0.3)
    c = np.array([K, C, M])
    if support == 1:
        c[0, [0, 1], [0, 1]] += 10.0 ** rng.integers(12, 31)
    elif support == 2:
        c = np.pad(c, ((0, 0), (2, 0), (2, 0)))
        c[0, [0, 1, 2, 3], [2, 3, 0, 1]] = 1
    return c[:, 2:, 2:] if support == 3 else c


def mechanism(rng):
    """Damped and constrained, after an integer change of unknowns that mixes in the multipliers."""
    n = rng.integers(3, 8)
    held = rng.integers(1, n - 1)
    k, mass = rng.integers(-2, 3, (2, n, n))
    c, G = np.zeros((3, n + held, n + held)), rng.integers(-2, 3, (held, n))
    c[:, :n, :n] = k @ k.T + np.eye(n), np.eye(n) * rng.integers(2), mass @ mass.T + np.eye(n)
    G[:, :held] = np.eye(held)
    c[0, n:, :n], c[0, :n, n:] = G, G.T
    T = np.eye(n + held)
    for _ in range(rng.choice([0, 3, 8, 16])):
        i, j = rng.choice(n + held, 2, replace=False)
        T[:, j] += rng.choice([-1, 1]) * T[:, i]
    return T.T @ c @ T * 2.0 ** (-rng.integers(34) * np.arange(3))[:, None, None]


def first_order(c):
    """The pencil of a second-order model, in positions and velocities."""
    K, C, M = c
    unit, zero = np.eye(len(K)), 0 * K
    return np.array([np.block([[zero, unit], [-K, -C]]), -np.block([[unit, zero], [zero, M]])])


MODELS = {
    "poles": poles,
    "zeros": zeros,
    "filter": analogue_filter,
    "circuit": circuit,
    "beam": beam,
    "undamped beam": lambda rng: beam(rng)[::2],
    "first-order beam": lambda rng: first_order(beam(rng)),
    "mechanism": mechanism,
    "first-order mechanism": lambda rng: first_order(mechanism(rng)),
}
