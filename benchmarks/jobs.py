"""Times users' jobs, each beside the tool that they would otherwise use, and checks the answers."""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

import gpulin as gl
from benchmarks import job_data, peers
from benchmarks.timing import best_times, hardware, print_row

FIRST_ROWS = 10_000
NODES = chebyshev.chebpts2(33)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, 32)).T
TO_POWERS = np.array([[1, -3, 3, -1], [0, 3, -6, 3], [0, 0, 3, -3], [0, 0, 0, 1.0]])
STACKED = "stacked `eigvals`"


class Job(NamedTuple):
    name: str
    rows: int
    draw: Callable[[np.random.Generator, int], np.ndarray]
    ours: Callable[[np.ndarray], gl.Roots | gl.RealRoots]
    peer_name: str
    peer: Callable[[np.ndarray], np.ndarray]  # it may give more roots than are wanted


JOBS = [
    Job(
        "Bézier cubics against a line",
        100_000,
        job_data.bezier_heights,
        lambda d: gl.real_roots(gl.Bernstein(d), 0, 1),
        STACKED,
        lambda d: peers.stacked_eigvals(d @ TO_POWERS),
    ),
    Job(
        "five-point polynomials, float32",
        20_000,
        job_data.five_point,
        lambda c: gl.real_roots(gl.Monomial(c)),
        STACKED,
        peers.stacked_eigvals,
    ),
    Job(
        "complex quintics of a binary lens",
        50_000,
        job_data.lens_quintics,
        lambda c: gl.roots(gl.Monomial(c)),
        STACKED,
        peers.stacked_eigvals,
    ),
    Job(
        "rates of return of 360 cash flows",
        10_000,
        job_data.cash_flows,
        lambda c: gl.real_roots(gl.Monomial(c), 0, at_most=1),
        "Newton's method in NumPy",
        lambda c: peers.newton(c, 0.995),
    ),
    Job(
        "33 smooth samples against a level",
        10_000,
        lambda rng, rows: job_data.smooth_samples(rng, rows, NODES),
        lambda y: gl.real_roots(gl.Lagrange(y, nodes=NODES) - 0.3, -1, 1),
        STACKED,
        lambda y: peers.stacked_colleagues((y - 0.3) @ TO_SERIES[:, :29]),  # the rest is noise
    ),
    Job(
        "monomial + Chebyshev, degree 10",
        20_000,
        lambda rng, rows: rng.normal(size=(rows, 2, 11)),
        lambda c: gl.roots(gl.Monomial(c[:, 0]) + gl.Chebyshev(c[:, 1])),
        STACKED,
        lambda c: peers.stacked_eigvals(peers.to_monomials(c[:, 0], c[:, 1])),
    ),
    Job(
        "random coefficients, degree 10",
        20_000,
        lambda rng, rows: rng.normal(size=(rows, 11)),
        lambda c: gl.roots(gl.Monomial(c)),
        STACKED,
        peers.stacked_eigvals,
    ),
]


def _check(job: Job, data: np.ndarray) -> None:
    """Every answer is ok, and nearly every root is the peer's too, which may have lost digits."""
    ours, theirs = job.ours(data).check(), job.peer(data[:2000])
    found, mask = ours.values[:2000], ours.mask[:2000]
    gaps = abs(found[..., None] - theirs[:, None]).min(axis=2) / np.maximum(abs(found), 1)
    if not np.percentile(gaps[mask], 90) < 1e4 * np.finfo(found.dtype).eps ** 0.75:
        raise ArithmeticError(f"{job.name}: the roots are not those of {job.peer_name}")


def _first_calls(index: int) -> list[float]:
    """Of gpulin and of the peer, as medians over fresh processes."""
    command = [sys.executable, "-m", "benchmarks.jobs", "--child", str(index)]
    return np.median([json.loads(subprocess.check_output(command)) for _ in range(3)], 0).tolist()


def _times(job: Job, data: np.ndarray, rounds: int) -> list[float]:
    return best_times([lambda: job.ours(data), lambda: job.peer(data)], rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--child", type=int, help=argparse.SUPPRESS)
    if (index := parser.parse_args().child) is not None:
        data = JOBS[index].draw(np.random.default_rng(0), FIRST_ROWS)
        print(json.dumps(_times(JOBS[index], data, 1)))
        return
    print(hardware())
    heads = "µs a problem", "peer", "times as fast", "first call, ms", "the peer's, ms"
    print_row("job", *heads, head=True)
    for index, job in enumerate(JOBS):
        data = job.draw(np.random.default_rng(0), job.rows)
        _check(job, data)
        ours, theirs = _times(job, data, 5)
        first = (f"{1e3 * t:.0f}" for t in _first_calls(index))
        each = f"{1e6 * ours / job.rows:.2g}"
        print_row(job.name, each, job.peer_name, f"{theirs / ours:.1f}", *first)


if __name__ == "__main__":
    main()
