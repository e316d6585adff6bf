"""Reads the command line."""

import argparse
import contextlib
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import NoReturn

from gpulin._cli import intersect, roots
from gpulin._cli.demo import demo
from gpulin._cli.info import info
from gpulin._cli.output import say


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gpulin", description="Roots of many polynomial and rational sums at once."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module, purpose in [
        ("roots", roots, "find the roots of one problem in each row of a file"),
        ("intersect", intersect, "find every intersection in a drawing, or between two"),
    ]:
        command = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".")
        # Or argparse would take -1e-3, -inf and -1,0,1 for options.
        command._negative_number_matcher = re.compile(r"-(\.?\d|inf)")
        module.add_options(command)
        command.set_defaults(run=module.run)
    command = commands.add_parser(
        "demo", help="solve 10,000 sums and 2,000 sampled signals, and time it"
    )
    command.set_defaults(run=lambda options: demo())
    command = commands.add_parser("info", help="show versions and devices")
    command.set_defaults(run=lambda options: info())
    return parser


@contextlib.contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """By default these signals end the process at once, and would leave a partial file behind."""

    def leave(number: int, frame: object) -> NoReturn:
        sys.exit(128 + number)  # the status by which a shell reports a signal

    is_main = threading.current_thread() is threading.main_thread()
    ending = (signal.SIGTERM, signal.SIGHUP) if is_main else ()
    taken = [number for number in ending if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 if all went well, 1 if some problems failed, and 2 for unusable input."""
    options = _parser().parse_args(argv)
    try:
        with _unwinding_on_signals():
            return int(options.run(options))
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        say(f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError as error:
        say(f"there is not enough memory. {error}".strip())
    except (ValueError, ImportError) as error:
        say(error)
    return 2
