"""`gpulin roots`."""

import argparse
import functools
import operator
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from gpulin._backend.launch import check_device
from gpulin._cli.answers import Answer, widened, write_csv, write_json, write_npz
from gpulin._cli.in_step import in_step
from gpulin._cli.output import check_outputs, format_of, say, writing
from gpulin._cli.reading import Block
from gpulin._cli.term_options import add_terms
from gpulin._cli.terms import Term
from gpulin._core.status import FailureWarning, Status, describe_failures
from gpulin._functions.function import Function, parts_of
from gpulin._real.api import real_roots
from gpulin._real.counted import Counted, counted_real_roots
from gpulin._roots.api import roots
from gpulin._roots.result import Roots

_WRITERS: dict[str, Callable[..., None]] = {"csv": write_csv, "json": write_json, "npz": write_npz}


def add_options(parser: argparse.ArgumentParser) -> None:
    add_terms(parser)
    parser.add_argument(
        "--real-in", metavar=("LO", "HI"), nargs=2, type=float, help="keep the real roots in it"
    )
    parser.add_argument("-o", "--output", metavar="OUT", help="a .csv, .json or .npz file")
    parser.add_argument("--format", choices=tuple(_WRITERS), help="by default, as OUT ends")
    parser.add_argument("--method", choices=("auto", "qz", "aberth"), default="auto")
    parser.add_argument("--device", choices=("cpu", "gpu"))


def _check_first(terms: Sequence[Term], blocks: list[list[Block]]) -> None:
    firsts = [own[0] for own in blocks]
    columns = [term for term, first in zip(terms, firsts, strict=True) if first.is_column]
    if columns and all(first.values.shape[1] == 1 for first in firsts):
        cause = (
            f"{columns[0].path} has one column, so each of its rows is a constant, which has no "
            "roots. Write a polynomial or a series as one row, as np.savetxt(file, [numbers]) does."
            + " For a series, --transpose serves too."
            * columns[0].is_spline
        )
        if not any(term.reading.columns for term in columns):
            raise ValueError(f"{cause} Give --columns all if constants are meant, or --delimiter.")
        say(cause)
    for term, own in zip(terms, blocks, strict=True):
        term.check_first(own)


def _answer(f: Function, has_spline: bool, options: argparse.Namespace) -> Answer:
    if has_spline:
        if any(x.dtype.kind == "c" for x in parts_of(f).arrays):
            raise ValueError("a sum with a spline must be real, but a term has a complex number")
        real = real_roots(f, *options.real_in or (), device=options.device)
        return Answer(real.values, real.error, None, real.count, real.status, real.direction)
    r: Counted | Roots
    if options.real_in:
        lo, hi = options.real_in
        r = counted_real_roots(f, lo, hi, options.method, options.device)
    else:
        r = roots(f, method=options.method, device=options.device)
    return Answer(r.values, r.error, r.backward_error, r.count, r.status)


def _solve(terms: Sequence[Term], blocks: list[list[Block]], options: argparse.Namespace) -> Answer:
    count = max(len(block.values) for own in blocks for block in own)
    keys = [key for term, own in zip(terms, blocks, strict=True) for key in term.shapes(own)]
    shapes = np.stack(np.broadcast_arrays(np.zeros(count, int), *keys), axis=1)
    group = (
        np.unique(shapes, axis=0, return_inverse=True)[1].ravel()
        if np.ptp(shapes, axis=0).any()
        else shapes[:, 0]
    )
    parts = []
    for k in range(group.max() + 1):
        rows = np.flatnonzero(group == k)
        f = functools.reduce(
            operator.add, [t.function(x, rows) for t, x in zip(terms, blocks, strict=True)]
        )
        parts.append(_answer(f, any(term.is_spline for term in terms), options))
    width = max(part.values.shape[1] for part in parts)
    back = np.argsort(np.argsort(group, kind="stable"))

    def joined(field: Sequence[Any]) -> Any:
        return (
            None if field[0] is None else np.concatenate([widened(x, width) for x in field])[back]
        )

    return Answer(*map(joined, zip(*parts, strict=True)))


def run(options: argparse.Namespace) -> int:
    from tqdm import tqdm

    terms, form = options.terms, format_of(options.output, options.format, tuple(_WRITERS))
    for term in terms:
        term.check()
    if options.real_in and not options.real_in[0] <= options.real_in[1]:
        raise ValueError("--real-in needs LO <= HI")
    try:
        check_device(options.device)
    except RuntimeError as error:
        raise ValueError(error) from error
    paths = [path for term in terms for path in term.paths()]
    if paths.count("-") > 1:
        raise ValueError("only one file can be the standard input")
    check_outputs([options.output], paths)
    tally = np.zeros(len(Status), int)

    def answers(bar: tqdm) -> Iterator[Answer]:
        for blocks, ids in in_step(terms):
            if not tally.any():
                _check_first(terms, blocks)
            yield (answer := _solve(terms, blocks, options)._replace(ids=ids))
            tally[:] += np.bincount(answer.status, minlength=len(Status))
            bar.update(len(answer.status))

    with writing(options.output, binary=form == "npz") as out, warnings.catch_warnings():
        warnings.simplefilter("ignore", FailureWarning)
        is_shown = sys.stderr.isatty() and not out.isatty()
        with tqdm(unit=" problems", unit_scale=True, disable=not is_shown) as bar:
            _WRITERS[form](out, answers(bar))
    if failures := describe_failures(tally, ","):
        say(failures)
    return 1 if failures else 0
