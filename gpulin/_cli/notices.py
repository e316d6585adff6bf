"""What `gpulin intersect` says beside its results."""

import collections
import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence

from gpulin._cli.drawings import Drawing
from gpulin._cli.hit_tables import Listing
from gpulin._cli.output import say
from gpulin._core.status import FailureWarning
from gpulin._curves.readers.report import SEE_SKIPPED

# Tuned: more skipped entities than this would push the summary off a terminal.
_MOST_LISTED = 20
_SAME_UNIT = 1e-4  # Tuned: an SVG file rounds its size and its viewBox separately


@contextlib.contextmanager
def plain_warnings() -> Iterator[list[str]]:
    """Says each once, without a place in the source. The summary counts the undecided pairs."""
    warned: list[str] = []

    def show(message: Warning | str, *place: object, **more: object) -> None:
        text = str(message).replace(SEE_SKIPPED, "The JSON output lists what was skipped.")
        if text not in warned:
            warned.append(text)
            say(text)

    with warnings.catch_warnings():
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        warnings.simplefilter("ignore", FailureWarning)
        warnings.showwarning = show
        yield warned


def compare_frames(a: Drawing, b: Drawing) -> None:
    """Two drawings are laid over each other by their coordinates, whatever those mean."""
    unit, other = a.curves.unit, b.curves.unit
    if unit and other and not math.isclose(unit, other, rel_tol=_SAME_UNIT):
        say(
            f"a unit is {unit:.6g} mm in {a.path} and {other:.6g} mm in {b.path}, but the "
            "coordinates are compared as they are"
        )
    if a.format != b.format:
        say("y points down in SVG and up in DXF, but the coordinates are compared as they are")


def summarize(listing: Listing, warned: Sequence[str]) -> None:
    """Lists what was skipped, but for the entry that a file's warning began with."""
    skipped = [x for one in listing.drawings for x in one.skipped]
    for text in warned:
        if quoted := next((x for x in skipped if text.startswith(f"{x}.")), None):
            skipped.remove(quoted)
    for entry in skipped[:_MOST_LISTED]:
        say(f"skipped {entry}")
    if rest := collections.Counter(x.source.type for x in skipped[_MOST_LISTED:]):
        counts = ", ".join(f"{count:,} {kind}" for kind, count in rest.most_common())
        say(f"also skipped {counts}. The JSON output lists them all.")
    count = sum(len(one.curves) for one in listing.drawings)
    say(f"{count:,} curves. {repr(listing.hits).splitlines()[0]}")
