"""Reads the command line."""

import argparse
from collections.abc import Sequence

from gpulin._cli.demo import demo
from gpulin._cli.info import info


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="gpulin", description="Roots of many polynomial and rational sums at once."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("demo", help="intersect 10,000 pairs of curves").set_defaults(run=demo)
    commands.add_parser("info", help="show versions and devices").set_defaults(run=info)
    return int(parser.parse_args(argv).run())
