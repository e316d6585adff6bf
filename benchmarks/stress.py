"""Judges thousands of generated hard problems. Fails on a wrong `ok`.

Coefficients are judged against their exact roots, by `roots` and then by `real_roots`. Last,
`benchmarks.samples` judges sampled data.
"""

import argparse
import multiprocessing
import sys
import warnings
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

import jax
import numpy as np

import gpulin as gl
from benchmarks import real_stress, samples
from tests.support.judge import Verdict, as_batch, judge
from tests.support.kinds import KINDS, generate
from tests.support.oracle import solve_exactly

METHODS = ("qz", "aberth")


def _batch(job: real_stress.Job) -> dict[str, list[Verdict]]:
    kind, seed, rows, precision = job
    dtype = np.dtype(precision).type
    problems = generate(kind, seed, rows, dtype)
    answers = [solve_exactly(terms, dtype) for terms in problems]
    verdicts = {}
    for method in METHODS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = gl.roots(as_batch(problems, dtype), method=method)
        verdicts[method] = [judge(result, row, *answer) for row, answer in enumerate(answers)]
    jax.clear_caches()
    return verdicts


def _report(name: str, verdicts: Sequence[Verdict]) -> bool:
    good = [v for v in verdicts if v.ok]
    wrong, loose = sum(not v.right for v in good), sum(not v.within_tolerance for v in good)
    covered = np.concatenate([v.covered for v in good])
    over = np.median(np.concatenate([v.bounds / v.true_errors for v in good]))
    share = len(good) / len(verdicts)
    print(
        f"| {name} | {len(verdicts)} | {share:.2%} | {wrong} | {loose} | {len(covered)} "
        f"| {covered.mean():.3%} | {over:.0f} |"
    )
    return bool(not wrong and share >= 0.995 and covered.mean() >= 0.999 and over < 1000)


def _jobs(args: argparse.Namespace) -> list[real_stress.Job]:
    precision = args.precision or "float64"
    return [
        (kind, 10_000 * args.seed + 100 * list(KINDS).index(kind) + k, args.rows, precision)
        for kind in args.kinds
        for k in range(args.shapes)
    ]


def _coefficients(jobs: Sequence[real_stress.Job]) -> bool:
    verdicts = defaultdict(list)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for job, batch in zip(jobs, pool.map(_batch, jobs), strict=True):
            for method, found in batch.items():
                verdicts[method] += found
                for row, v in enumerate(found):
                    if not (v.ok and v.right and v.within_tolerance and v.covered.all()):
                        print(
                            f"{method}, {job[0]}, seed {job[1]}, row {row}:",
                            *v[:3],
                            v.covered.all(),
                            flush=True,
                        )
    print("| method | problems | ok | wrong | outside tolerance | roots | covered | overestimate |")
    print("|---|---|---|---|---|---|---|---|")
    passed = [_report(method, found) for method, found in verdicts.items()]
    return all(passed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--part", choices=["coefficients", "real", "samples"], help="run only this one"
    )
    parser.add_argument("--shapes", type=int, default=12, help="batches for each kind")
    parser.add_argument("--rows", type=int, default=20, help="problems in each batch")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--precision",
        choices=["float64", "float32"],
        help="by default float64 for coefficients, and both for samples",
    )
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=list(KINDS))
    args = parser.parse_args()
    passed = True
    if args.part in (None, "coefficients"):
        passed &= _coefficients(_jobs(args))
    if args.part in (None, "real"):
        passed &= real_stress.passes(_jobs(args))
    if args.part in (None, "samples"):
        print()
        precision = ["--precision", args.precision] if args.precision else []
        passed &= samples.main(["--seed", str(args.seed), *precision]) == 0
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
