"""Judges `real_roots` on the generated hard problems, against their exact real roots."""

import multiprocessing
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import gpulin as gl
from benchmarks.timing import print_table
from tests.support.judge import as_batch
from tests.support.kinds import generate
from tests.support.real_oracle import REAL_KINDS, RealJudge, all_faults, intervals_of, is_careful

Job = tuple[str, int, int, str]  # the kind, the seed, the rows and the precision
LEAST_OK = 0.995


def _batch(job: Job) -> Counter:
    kind, seed, rows, precision = job
    problems = generate(kind, seed, rows, np.dtype(precision).type)
    f, judges = as_batch(problems, precision), [RealJudge(terms, precision) for terms in problems]
    tally: Counter = Counter()
    for lo, hi in intervals_of(judges, seed):
        with warnings.catch_warnings(action="ignore"):
            result = gl.real_roots(f, lo, hi)
        faults = all_faults(judges, result, lo, hi)
        for row, fault in faults:
            print(f"{kind}, seed {seed}, row {row}, [{lo[row]}, {hi[row]}]: {fault}", flush=True)
        tally.update(
            problems=rows,
            ok=int(result.ok.sum()),
            wrong=len({row for row, _ in faults if result.ok[row]}),
            crossings=np.count_nonzero(result.direction),
            roots=int(result.count.sum()),
            careful=int(is_careful(f, lo, hi).sum()),
        )
    return tally


def passes(jobs: Sequence[Job]) -> bool:
    real_jobs = [job for job in jobs if job[0] in REAL_KINDS]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        tally = sum(pool.map(_batch, real_jobs), Counter())
    ok, careful = (tally[name] / tally["problems"] for name in ("ok", "careful"))
    counts = tally["wrong"], tally["crossings"], tally["roots"] - tally["crossings"]
    print_table(
        ["call", "intervals", "ok", "wrong", "crossings", "touches", "by the careful path"],
        [["`real_roots`", tally["problems"], f"{ok:.2%}", *counts, f"{careful:.0%}"]],
    )
    return not tally["wrong"] and ok >= LEAST_OK
