"""Times both methods of `roots` beside their peers, on random sums and at each size of batch."""

import argparse
import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import gpulin as gl
from benchmarks import peers
from benchmarks.timing import best_times, hardware, one_core, print_row, print_table
from gpulin._backend import cpu

ROWS = {5: 200_000, 10: 100_000, 20: 30_000, 40: 8_000}
_PEER_SHARE = 10  # a peer's time is linear in the batch, so it gets a tenth of it


class Race(NamedTuple):
    label: str
    peer_label: str
    rows: int
    ours: Callable[[], gl.Roots]
    peer: Callable[[], np.ndarray]
    is_one_core: bool = False


def _races(n: int, device: str) -> Iterator[Race]:
    rng, rows = np.random.default_rng(n), ROWS[n]
    p, q, r, s = rng.normal(size=(4, rows, n + 1))
    ready = peers.to_monomials(p, q)[: rows // _PEER_SHARE]
    eigvals = functools.partial(peers.stacked_eigvals, ready)

    def solving(build: Callable[[], object], method: str) -> Callable[[], gl.Roots]:
        return lambda: gl.roots(build(), method=method, device=device)

    def qz_loop(pencil: gl.Pencil, count: int) -> Callable[[], np.ndarray]:
        few = slice(count // _PEER_SHARE)
        return functools.partial(peers.ggev_loop, pencil.A[few].copy(), pencil.B[few].copy())

    def mixed(k: int = rows) -> object:
        return gl.Monomial(p[:k]) + gl.Chebyshev(q[:k])

    p32, q32, k, name = (
        p.astype(np.float32),
        q.astype(np.float32),
        rows // 5,
        "monomial + Chebyshev",
    )
    narrow = functools.partial(peers.stacked_eigvals, ready.astype(np.float32))
    stacked = "stacked `eigvals`"
    for method in ("qz", "aberth"):
        ours = solving(mixed, method)
        yield Race(f"{name}, {method}", stacked, rows, ours, eigvals)
        yield Race(f"{name}, {method}, one core", stacked, rows, ours, eigvals, True)
        in_float32 = solving(lambda: gl.Monomial(p32) + gl.Chebyshev(q32), method)
        yield Race(f"{name}, {method}, float32", stacked, rows, in_float32, narrow)
    yield Race(
        f"{name}, qz",
        "`vmap(jnp.roots)`",
        rows,
        solving(mixed, "qz"),
        lambda: peers.jax_roots(ready),
    )
    loop = qz_loop(gl.linearize(mixed(k)), k)
    yield Race(f"{name}, qz", "`dggev` loop", k, solving(lambda: mixed(k), "qz"), loop)

    nodes = (1 - np.cos(np.pi * (np.arange(n + 1) + 0.5) / (n + 1))) / 2
    own = nodes + rng.uniform(-0.2, 0.2, (k, n + 1)) * np.gradient(nodes)
    sums = {
        "rational sums": lambda: (
            gl.Monomial(p[:k]) / gl.Monomial(q[:k]) + gl.Chebyshev(r[:k]) / gl.Chebyshev(s[:k])
        ),
        "Lagrange + Bernstein, shared nodes": lambda: (
            gl.Lagrange(p[:k], nodes=nodes) + gl.Bernstein(q[:k])
        ),
        "Lagrange + Bernstein, own nodes": lambda: (
            gl.Lagrange(p[:k], nodes=own) + gl.Bernstein(q[:k])
        ),
    }
    for label, build in sums.items():
        loop = qz_loop(gl.linearize(build()), k)
        for method in ("qz", "aberth"):
            yield Race(f"{label}, {method}", "`dggev` loop", k, solving(build, method), loop)
    dense = gl.Pencil(*rng.normal(size=(2, rows // 2, n, n)))
    ours = functools.partial(gl.linalg.eigvals, dense, device=device)
    yield Race(
        "`linalg.eigvals`, dense", "`dggev` loop", rows // 2, ours, qz_loop(dense, rows // 2)
    )


def _check(race: Race) -> None:
    """Every answer is ok, and the typical root is also the peer's, which may have lost digits."""
    ours, theirs = race.ours().check().values[:200], race.peer()[:200]
    gaps = np.nanmin(abs(ours[: len(theirs), :, None] - theirs[:, None]), axis=2)
    lost = ours.dtype == np.complex64 and ours.shape[1] > 20  # the change of basis leaves nothing
    if not lost and not np.median(gaps) < 1e-2:
        raise ArithmeticError(f"{race.label} disagrees with {race.peer_label}")


def large_batches(device: str, only: str) -> None:
    ratios: dict[tuple[str, str], list[str]] = {}
    times: dict[str, dict[int, str]] = {}  # from the first race with each label
    for n in ROWS:
        for race in _races(n, device):
            if only not in race.label:
                continue
            with one_core() if race.is_one_core else contextlib.nullcontext():
                _check(race)
                ours, theirs = best_times([race.ours, race.peer], 5)
            ratio = f"{theirs * _PEER_SHARE / ours:.1f}"
            ratios.setdefault((race.label, race.peer_label), []).append(ratio)
            times.setdefault(race.label, {}).setdefault(n, f"{1e6 * ours / race.rows:.3g}")
    degrees = [f"degree {n}" for n in ROWS]
    print_table(["times as fast", "against", *degrees], ([*k, *row] for k, row in ratios.items()))
    print_table(["µs a problem", *degrees], ([k, *row.values()] for k, row in times.items()))


def batch_sizes(device: str) -> dict[str, list[float]]:
    """Microseconds a problem at degree 10, for batches of 1, 10, ... up to a million."""
    p, q = np.random.default_rng(0).normal(size=(2, 10**6, 11))
    ready = peers.to_monomials(p, q)

    def ours(method: str, rows: int) -> object:
        f = gl.Monomial(p[:rows]) + gl.Chebyshev(q[:rows])
        return gl.roots(f, method=method, device=device)

    solvers: dict[str, Callable[[int], object]] = {
        "qz": functools.partial(ours, "qz"),
        "aberth": functools.partial(ours, "aberth"),
        "stacked eigvals": lambda rows: peers.stacked_eigvals(ready[:rows]),
    }
    times: dict[str, list[float]] = {name: [] for name in solvers}
    for rows in 10 ** np.arange(7):
        calls = [functools.partial(solve, rows) for solve in solvers.values()]
        ours("qz", rows).check(), ours("aberth", rows).check()
        for name, t in zip(
            times, best_times(calls, min(max(300_000 // rows, 1), 300)), strict=True
        ):
            times[name].append(1e6 * t / rows)
    print_row("µs a problem, in a batch of", *(f"{10**k:,}" for k in range(7)), head=True)
    for name, row in times.items():
        print_row(name, *(f"{t:.3g}" for t in row))
    return times


def latency(device: str) -> None:
    p, q = np.random.default_rng(1).normal(size=(2, 5001))

    def mixed(n: int, method: str = "auto") -> gl.Roots:
        f = gl.Monomial(p[: n + 1]) + gl.Chebyshev(q[: n + 1])
        return gl.roots(f, method=method, device=device)

    calls: dict[str, Callable[[int], object]] = {
        "`np.roots`": lambda n: np.roots(p[: n + 1]),
        "`roots`": lambda n: gl.roots(gl.Monomial(p[: n + 1]), device=device),
        "`real_roots`": lambda n: gl.real_roots(gl.Monomial(p[: n + 1]), device=device),
        "`roots`, monomial + Chebyshev": mixed,
        'the same by `"qz"`': lambda n: mixed(n, "qz"),
    }
    degrees = 2, 3, 5, 10, 20
    times = [best_times([functools.partial(f, n) for f in calls.values()], 1000) for n in degrees]
    print_table(
        ["µs for one problem", *(f"degree {n}" for n in degrees)],
        ([name, *(f"{1e6 * t[k]:.0f}" for t in times)] for k, name in enumerate(calls)),
    )
    start = time.perf_counter()
    mixed(5000).check()
    print(f"\nOne sum of degree 5,000, first call: {time.perf_counter() - start:.1f} s")


def plot(times: dict[str, list[float]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, row in times.items():
        axes.loglog(10 ** np.arange(len(row)), row, marker="o", label=name)
    axes.set(xlabel="problems in the batch", ylabel="µs a problem")
    axes.set_title(f"Monomial + Chebyshev, degree 10\n{hardware()}", fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cpu", choices=["cpu", "gpu"])
    parser.add_argument("--isa", choices=cpu.instruction_sets(), help="default: the widest")
    parser.add_argument("--only", default="", help="just the large batches with this text")
    parser.add_argument("--plot", metavar="PICTURE", help="draw time against batch size")
    args = parser.parse_args()
    if args.isa:
        os.environ["GPULIN_ISA"] = args.isa
    print(f"{hardware()}; gpulin on the {args.device}")
    large_batches(args.device, args.only)
    if not args.only:
        times = batch_sizes(args.device)
        latency(args.device)
        if args.plot:
            plot(times, args.plot)


if __name__ == "__main__":
    main()
