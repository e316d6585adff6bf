"""Judges the roots of 50,000 rows of sampled data by their signs. Fails on a wrong `ok`."""

import argparse
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import jax

from tests.support.samples import (
    FAMILIES,
    FORMS,
    LONE_ROWS,
    NODE_KINDS,
    PRECISIONS,
    Recipe,
    generate,
    recipes,
)
from tests.support.signs import Judge, solve

METHODS = ("qz", "auto", "real")
QZ_MAX_NODES = 300  # its cost is cubic
LEAST_OK = 0.995


def _run_batch(recipe: Recipe, methods: Sequence[str], totals: dict[tuple, Counter]) -> None:
    batch = generate(recipe)
    judge = Judge(batch)
    for method in methods:
        start = time.perf_counter()
        answer = solve(batch, method)
        total = totals[method, recipe.family, recipe.precision]
        total.update(rows=recipe.rows, seconds=time.perf_counter() - start)
        for row, group in groupby(judge.faults(answer), lambda fault: fault.row):
            faults = list(group)
            total["wrong" if faults[0].rule else "failed"] += 1
            reasons = "; ".join(
                f"rule {f.rule} in {f.view}: {f.detail}" if f.rule else f.detail for f in faults
            )
            print(f"{method}, {recipe}, row {row} ({batch.shapes[row]}): {reasons}", flush=True)


def _report(totals: dict[tuple, Counter]) -> bool:
    def line(names: Sequence[str], total: Counter) -> bool:
        share = 1 - total["failed"] / total["rows"]
        print(
            f"| {' | '.join(names)} | {total['rows']} | {share:.2%} | {total['wrong']} "
            f"| {total['seconds']:.1f} |"
        )
        return not total["wrong"] and share >= LEAST_OK

    print("| method | family | precision | rows | ok | wrong | seconds solving |")
    print("|---|---|---|---|---|---|---|")
    passed = True
    for method, keys in groupby(sorted(totals), lambda key: key[0]):
        overall: Counter = Counter()
        for key in keys:
            line(key, totals[key])
            overall.update(totals[key])
        passed &= line((method, "all", "all"), overall)
    return passed


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="tests.support.signs.check(recipe, method) repeats a batch that is printed. "
        "The seconds include compiling and real_in.",
    )
    parser.add_argument("--families", nargs="+", default=list(FAMILIES), choices=list(FAMILIES))
    parser.add_argument("--nodes", nargs="+", default=NODE_KINDS, choices=NODE_KINDS)
    parser.add_argument("--forms", nargs="+", default=FORMS, choices=FORMS)
    parser.add_argument("--precision", nargs="+", default=PRECISIONS, choices=PRECISIONS)
    parser.add_argument("--max-nodes", type=int, default=max(LONE_ROWS), help="in one row")
    parser.add_argument("--method", nargs="+", default=METHODS, choices=[*METHODS, "aberth"])
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    chosen = [
        recipe
        for recipe in recipes(args.seed)
        if recipe.family in args.families
        and recipe.node_kind in args.nodes
        and recipe.form in args.forms
        and recipe.precision in args.precision
        and recipe.count <= args.max_nodes
    ]
    if not chosen:
        parser.error("these options select no rows")
    totals: dict[tuple, Counter] = defaultdict(Counter)
    for count, group in groupby(chosen, lambda recipe: recipe.count):
        if methods := [m for m in args.method if m != "qz" or count <= QZ_MAX_NODES]:
            for recipe in group:
                _run_batch(recipe, methods, totals)
        jax.clear_caches()  # compiled programs would use up the process's memory maps
    return 0 if _report(totals) else 1


if __name__ == "__main__":
    sys.exit(main())
