"""What a reader tells the user about the things that it left out."""

import collections
import contextlib
import logging
import warnings
from collections.abc import Iterator

from gpulin._curves.spans.sources import Skipped, Source

_MOST_REASONS = 3  # Tuned: enough to explain an empty drawing, and few enough for one message


class ReadWarning(RuntimeWarning):
    """Part of a drawing could not be read, or it gave no curve. `skipped` has the details."""


class Unreadable(ValueError):
    """A fault of one element, in words for the user. They go on from its name: "it has ..."."""


@contextlib.contextmanager
def quietly(library: str) -> Iterator[None]:
    """Without a handler, Python would print the library's remarks on its own tables."""
    logger, handler = logging.getLogger(library), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class Report:
    """With `strict`, an element that cannot be read raises."""

    def __init__(self, strict: bool) -> None:
        self.skipped: list[Skipped] = []
        self._strict = strict
        self._faults: list[Skipped] = []
        self._notes: list[str] = []

    def skip(self, source: Source, reason: str) -> None:
        """For what is no curve of the drawing, such as text or a hidden line."""
        self.skipped.append(Skipped(source, reason))

    def fault(self, source: Source, reason: object, outcome: str = "") -> None:
        """For what should have been a curve. `outcome` is given if not all of it is left out."""
        if self._strict:
            raise ValueError(f"{source}: {reason}") from None
        self.skip(source, f"{reason}, so {outcome}" if outcome else str(reason))
        self._faults.append(self.skipped[-1])

    def note(self, sentence: str) -> None:
        self._notes.append(sentence)

    def _why_empty(self) -> str:
        counts = collections.Counter((x.source.type, x.reason) for x in self.skipped)
        common = counts.most_common(_MOST_REASONS)
        reasons = [f"{count:,} {kind} ({reason})" for (kind, reason), count in common]
        if rest := len(self.skipped) - sum(count for _, count in common):
            reasons.append(f"{rest:,} more")
        return f"Skipped: {', '.join(reasons)}." if reasons else "Nothing is drawn in it."

    def warn(self, file: str | None, curves: int) -> None:
        """Once for the file, on behalf of the caller of a `from_` method."""
        sentences = []
        if not curves:
            sentences += [f"{file or 'The drawing'} gives no curve.", self._why_empty()]
        elif self._faults:
            sentences.append(f"{self._faults[0]}.")
            if more := len(self._faults) - 1:
                sentences.append(f"{more:,} more could not be read either.")
        if sentences := sentences + self._notes:
            sentences += ["See .skipped."] * bool(self.skipped)
            warnings.warn(" ".join(sentences), ReadWarning, stacklevel=4)
