"""Times a GPU on arrays that stay on it, and from NumPy to NumPy. `make gpu-report` runs it.

Every answer is compared with the CPU's. Each row is printed as it comes, the most telling first.
"""

import argparse
import functools
import importlib
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

import gpulin as gl
from benchmarks import peers
from benchmarks.timing import best_times, print_row
from gpulin._backend import devices
from gpulin._cli.info import info
from gpulin._core.arrays import to_host
from tests.support.ordinary import KINDS

_MAIN_JOBS = 7  # gpulin's own at degree 10, and the peers that need no PyTorch
_CHECKED = 64  # rows
_TIMING_SECONDS = 0.5  # for each row, after its first call


class Job(NamedTuple):
    label: str
    solve: Callable[..., Any]  # from arrays to one array, which has a row for each problem
    arrays: tuple[np.ndarray, ...]
    library: str = "JAX"
    reference: Callable[..., Any] | None = None  # on the CPU, if `solve` cannot serve
    first_seconds: float = 20  # a guess at the first call, to see whether there is time for it


def _mixed(p: Any, q: Any, **options: Any) -> Any:
    return gl.roots(gl.Monomial(p) + gl.Chebyshev(q), **options).values


def _monomials(c: Any) -> Any:
    return gl.roots(gl.Monomial(c)).values


def _real(p: Any, q: Any) -> Any:
    return gl.real_roots(gl.Monomial(p) + gl.Chebyshev(q), -1, 1).values


def _rational(p: Any, q: Any, **options: Any) -> Any:
    ratios = gl.Monomial(p) / gl.Monomial(q) + gl.Chebyshev(q) / gl.Chebyshev(p)
    return gl.roots(ratios, **options).values


def _gradient(p: Any, q: Any) -> Any:
    if isinstance(p, np.ndarray | jax.Array):
        return jax.grad(lambda p: _mixed(p, q).real.sum())(p)
    p = p.detach().requires_grad_()
    _mixed(p, q).real.sum().backward()
    return p.grad


def _torch_eigvals(companions: Any) -> Any:
    return importlib.import_module("torch").linalg.eigvals(companions)


def _meetings(a: np.ndarray, b: np.ndarray, device: object) -> np.ndarray:
    curves = (gl.curves.CurveSet.from_bezier(x) for x in (a, b))
    return np.bincount(gl.curves.intersect_pairs(*curves, device=device).i, minlength=len(a))


def _jobs(scale: float, gpu: Any) -> Iterator[Job]:
    rng = np.random.default_rng(0)

    def sized(rows: int) -> int:
        return min(rows, max(int(rows * scale), 40))

    def pair(rows: int, *shape: int, dtype: type = np.float64) -> tuple[np.ndarray, ...]:
        return tuple(rng.normal(size=(2, sized(rows), *shape)).astype(dtype))

    ten, few, name = pair(10**6, 11), pair(256, 11), "`roots`, degree 10"
    qz, on_cpu = (functools.partial(_mixed, **x) for x in ({"method": "qz"}, {"device": "cpu"}))
    yield Job(name, _mixed, ten)
    yield Job(f"{name}, qz", qz, ten)
    yield Job("`real_roots`, degree 10", _real, ten)
    yield Job(f"{name}, on the GPU", functools.partial(_mixed, device=gpu), ten, "NumPy", on_cpu)
    yield Job(f"peer: {name}, on the CPU", on_cpu, ten, "NumPy")
    stacked = (peers.to_monomials(*pair(20_000, 11)),)
    yield Job(
        "peer: stacked `eigvals`, on the CPU", peers.stacked_eigvals, stacked, "NumPy", _monomials
    )
    coef = peers.to_monomials(*few)
    yield Job("peer: `vmap(jnp.roots)`", peers.vmapped_roots, (coef,), "JAX", _monomials)
    matrices = (peers.companions(coef),)
    yield Job(
        "peer: `torch.linalg.eigvals`", _torch_eigvals, matrices, "PyTorch", np.linalg.eigvals
    )
    for library in ("CuPy", "PyTorch"):
        yield Job(name, _mixed, ten, library)
    for library in ("JAX", "PyTorch"):
        yield Job(f"{name}, with its gradient", _gradient, ten, library)
    yield Job(f"{name}, under `jit`", jax.jit(_mixed), ten, "JAX", _mixed)
    yield Job(f"{name}, float32", _mixed, pair(10**6, 11, dtype=np.float32))
    for degree, rows in (5, 10**6), (20, 10**6), (40, 10**5), (200, 4000), (5000, 1):
        arrays = pair(rows, min(degree, max(int(degree * scale), 200)) + 1)
        label = f"degree {arrays[0].shape[1] - 1:,}"
        yield Job(f"`roots`, {label}", _mixed, arrays)
        yield Job(f"`real_roots`, {label}", _real, arrays)
    yield Job(
        "`real_roots`, monomials of degree 10",
        lambda c: gl.real_roots(gl.Monomial(c), 0, 1).values,
        ten[:1],
    )
    for label, kind in KINDS.items():
        if label.startswith(("a cubic Bézier", "a tangency", "a cosine at 9", "a cosine at 12 ")):
            c = np.resize(drawn := kind.draw(rng, sized(2000)), (sized(10**5), drawn.shape[1]))
            yield Job(
                f"`real_roots`, {label}",
                lambda c, make=kind.make: gl.real_roots(make(c)).total,
                (c,),
            )
            yield Job(f"`roots`, {label}", lambda c, make=kind.make: gl.roots(make(c)).count, (c,))
    yield Job(
        f"{name}, then `real_in`", lambda c: gl.roots(gl.Chebyshev(c)).real_in().values, ten[:1]
    )
    yield Job("`roots`, two ratios of degree 5", _rational, pair(10**6, 6))
    yield Job("the same, qz", functools.partial(_rational, method="qz"), pair(10**5, 6))
    for degree in 5, 20:
        yield Job(f"`roots`, degree {degree}, qz", qz, pair(10**5, degree + 1))
    for n, rows in (10, 10**5), (40, 4000):
        yield Job(
            f"`eigvals`, size {n}", lambda a, b: gl.linalg.eigvals(a, b).values, pair(rows, n, n)
        )
    yield Job(
        "`hessenberg_triangular`, size 40",
        lambda a, b: abs(gl.linalg.hessenberg_triangular(a, b)[1][:, 0, :1]),
        pair(4000, 40, 40),
    )
    on = [functools.partial(_meetings, device=device) for device in (gpu, "cpu")]
    yield Job("`intersect_pairs`, cubics", on[0], pair(50_000, 4, 2), "NumPy", on[1])
    yield Job(
        "`polyeig`, quadratic 4 x 4",
        lambda c: gl.polyeig(gl.Monomial(c, matrix=True)).values,
        pair(10_000, 3, 4, 4)[:1],
        first_seconds=90,
    )


def _placed(x: np.ndarray, library: str, gpu: Any) -> Any:
    if library == "PyTorch":
        torch, place = importlib.import_module("torch"), "cuda" if gpu.platform == "gpu" else "cpu"
        if place == "cuda" and not torch.cuda.is_available():
            raise ModuleNotFoundError("this PyTorch has no CUDA")
        return torch.tensor(x, device=place)
    if library == "CuPy":
        return importlib.import_module("cupy").asarray(x)
    return jax.device_put(x, gpu) if library == "JAX" else x


def _finished(result: Any) -> Any:
    """gpulin has waited for CuPy's results, and a peer's tensors need a wait."""
    if getattr(result, "is_cuda", False):
        importlib.import_module("torch").cuda.synchronize()
    return jax.block_until_ready(result)


def _difference(found: np.ndarray, expected: np.ndarray) -> float:
    """The largest relative distance from a value of either to the nearest in the other's row."""
    a, b = (np.nan_to_num(x.reshape(len(x), -1) + 0j, nan=-1e9) for x in (found, expected))
    gaps = abs(a[:, :, None] - b[:, None]) / (1 + abs(b[:, None]))
    return float(max(gaps.min(axis=1).max(), gaps.min(axis=2).max()))


def _run(job: Job, gpu: Any) -> bool:
    arrays, rows = [_placed(x, job.library, gpu) for x in job.arrays], len(job.arrays[0])

    def call() -> Any:
        return _finished(job.solve(*arrays))

    start = time.perf_counter()
    found = to_host(call()[:_CHECKED])
    first = time.perf_counter() - start
    (best,) = best_times([call], 1)
    best = min(best, *best_times([call], min(int(_TIMING_SECONDS / best), 20)))
    with jax.default_device(jax.devices("cpu")[0]):
        expected = (job.reference or job.solve)(*(x[:_CHECKED] for x in job.arrays))
    difference = _difference(found, np.asarray(expected))
    is_right = difference < np.finfo(job.arrays[0].dtype).eps ** 0.4
    verdict = f"{difference:.0e}" + " **WRONG**" * (not is_right)
    cells = f"{rows:,}", f"{1e3 * best:.3g}", f"{rows / best / 1e6:.3g}", f"{first:.1f}", verdict
    print_row(job.label, job.library, *cells)
    return bool(is_right)


def benchmark(gpu: Any, scale: float, seconds: float) -> int:
    """Returns 1 if any job failed or was wrong, or there was no time even for the main ones."""
    end, is_right, timed, late = time.monotonic() + seconds, True, 0, 0
    print("The sums are random monomial + Chebyshev in float64, unless a row says otherwise.")
    print("The slow peers have smaller batches, so compare the rates and not the times.")
    heads = "problems", "ms", "millions a second", "first call, s", "difference from the CPU"
    print_row("job", "arrays", *heads, head=True)
    for job in _jobs(scale, gpu):
        if job.library == "CuPy" and gpu.platform != "gpu":
            continue
        if time.monotonic() + job.first_seconds > end:
            print_row(job.label, job.library, "not run, for lack of time")
            late += 1
            continue
        try:
            is_right &= _run(job, gpu)
            timed += 1
        except ModuleNotFoundError as error:
            print_row(job.label, job.library, f"not run: {error}")
        except Exception as error:  # the other jobs may still have much to tell
            is_right = False
            print_row(job.label, job.library, f"**FAILED**: {error!r}"[:300])
            traceback.print_exc()
    print(f"\n{timed} jobs were timed." + f" For {late} more, allow more MINUTES." * bool(late))
    return int(not is_right or timed < _MAIN_JOBS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["trials", "speed"])
    parser.add_argument("--seconds", type=float, default=float("inf"), help="start no job later")
    parser.add_argument("--emulated", action="store_true", help="rehearse small batches on a CPU")
    args = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    if args.emulated:
        from tests.support.emulator import Emulator

        Emulator().stand_in_for_a_gpu(setattr, jax.devices("cpu")[0])
    if args.part == "trials":
        return info() or int(not devices.gpus())
    return benchmark(devices.gpus()[0], 1e-4 if args.emulated else 1, args.seconds)


if __name__ == "__main__":
    sys.exit(main())
