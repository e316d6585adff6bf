"""The terms on the command line of `gpulin roots`, and the options that follow each."""

import argparse
from typing import Any

from gpulin._cli.terms import Term
from gpulin._functions.names import CONSTRUCTORS
from gpulin._functions.splines import KINDS


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        return None


def _number_list(text: str) -> float | list[float]:
    if (found := _numbers(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between them")
    return found if len(found) > 1 else found[0]


def _natural(text: str) -> int:
    if not text.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise argparse.ArgumentTypeError('it must be one character, "tab" or "space"')
    return text


def _encoding(text: str) -> str:
    try:
        "0".encode(text)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{text!r} is no encoding, as cp1251 is") from None
    return text


class _Add(argparse.Action):
    """Starts a term, or sets an option of the last one. Those before any term go to the first."""

    def __call__(self, parser: Any, found: Any, value: Any, option: str | None = None) -> None:
        terms = found.terms = getattr(found, "terms", [Term()])
        value = self.const if self.nargs == 0 else value
        if self.dest in ("term", "plus", "minus"):
            if terms[-1].path:
                terms.append(Term())
            basis, _, path = value.partition(":")
            if not path:
                parser.error(f"{value!r} must be BASIS:FILE, as in chebyshev:rows.csv")
            terms[-1].basis, terms[-1].path = basis.lower(), path
            terms[-1].sign = -1 if self.dest == "minus" else 1
        elif self.dest == "nodes" and _numbers(value) is None:
            terms[-1].nodes_path = value
        elif hasattr(terms[-1].reading, self.dest):
            setattr(terms[-1].reading, self.dest, value)
        else:
            terms[-1].options[self.dest] = _numbers(value) if self.dest == "nodes" else value


def add_terms(parser: argparse.ArgumentParser) -> None:
    def add(group: Any, name: str, shown: Any, purpose: str, **options: Any) -> None:
        group.add_argument(name, action=_Add, metavar=shown, help=purpose, **options)

    add(
        parser,
        "term",
        "BASIS:FILE",
        f"CSV, TSV or .npy, whose columns ascend. BASIS is one of {', '.join(CONSTRUCTORS)}",
    )
    add(parser, "--plus", "BASIS:FILE", "add a term; a file of one row goes with every problem")
    add(parser, "--minus", "BASIS:FILE", "subtract a term")
    group = parser.add_argument_group("the basis of the term before them")
    add(group, "--domain", ("LO", "HI"), "the interval of the basis", nargs=2, type=float)
    add(group, "--nodes", "X,X,...|FILE", "a file has one row for all problems, or one for each")
    add(group, "--kind", "|".join(KINDS), "for spline", choices=KINDS)
    add(
        group,
        "--counts",
        "N,N,...",
        "for hermiteinterpolant",
        type=lambda x: list(map(_natural, x.split(","))),
    )
    for name in ("alpha", "beta"):
        add(
            group,
            f"--{name}",
            "X",
            "for jacobi" + ", gegenbauer and laguerre" * (name == "alpha"),
            type=float,
        )
    for name in "abc":
        add(group, f"--{name}", "X,X,...", "for recurrence", type=_number_list)
    group = parser.add_argument_group("the file of the term before them")
    add(group, "--id", "COLUMN", "copy this column, by name or number from 1, to the output")
    add(
        group,
        "--empty",
        "zero|missing",
        "what an empty cell is; a missing value fails its own problem",
        choices=("zero", "missing"),
    )
    add(
        group,
        "--columns",
        "LIST",
        'the coefficients: names, numbers from 1, ranges such as 2- or 4-1, or "all"',
    )
    add(group, "--header", None, "the first row of several cells is a header", nargs=0, const=True)
    add(group, "--no-header", None, "every row is data", nargs=0, const=False, dest="header")
    add(group, "--transpose", None, "for spline: each column is a series", nargs=0, const=True)
    add(group, "--skip-lines", "N", "pass over so many lines first", type=_natural)
    add(group, "--delimiter", "C", 'a character, "tab" or "space"', type=_delimiter)
    add(group, "--decimal", "MARK", '"." or ","', choices=(".", ","))
    add(group, "--encoding", "NAME", "if it is not Unicode or Windows-1252", type=_encoding)
