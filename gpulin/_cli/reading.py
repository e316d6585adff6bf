"""How a table is to be read, and what comes of reading it."""

import dataclasses
from typing import Literal, NamedTuple

import numpy as np

from gpulin._core.limits import MAX_DEGREE


@dataclasses.dataclass
class Reading:
    # These are the options of the same names.
    columns: str | None = None
    id: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    transpose: bool = False
    # With None, empty cells that end a row are dropped, and so is a row of them. Others are
    # missing. Each of the three gets a notice.
    empty: Literal["zero", "missing"] | None = None

    # These follow from the kind of term.
    most_cells: int = MAX_DEGREE + 1  # in a row of text, not counting columns that are left out
    are_samples: bool = False  # whether numbers in the header may be places, and not powers
    counts_up: bool = False  # whether a first row such as 0, 1, 2 is data


class Unclear(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class Block(NamedTuple):
    """Some rows of a table. A missing value is NaN."""

    values: np.ndarray  # [rows, longest], padded with zeros
    lengths: np.ndarray
    widths: np.ndarray  # the lengths before the empty cells at the ends were dropped
    lines: np.ndarray
    ids: np.ndarray | None = None  # of str objects
    header: tuple[str, ...] = ()  # the names of the columns of `values`, if they have any
    is_column: bool = False  # whether the file starts with several rows, of one number each

    def rows(self, which: slice | np.ndarray) -> "Block":
        lengths = self.lengths[which]
        return self._replace(
            values=self.values[which, : lengths.max(initial=0)],
            lengths=lengths,
            widths=self.widths[which],
            lines=self.lines[which],
            ids=None if self.ids is None else self.ids[which],
        )

    def filled_to(self, needed: np.ndarray) -> "Block":
        """Takes dropped cells back as missing values, in rows that then have the needed length."""
        if needed.size not in (1, len(self.lengths)):
            return self
        is_short = (self.lengths < needed) & (needed <= self.widths)
        if not is_short.any():
            return self
        lengths = np.where(is_short, needed, self.lengths)
        values = np.pad(self.values, ((0, 0), (0, lengths.max() - self.values.shape[1])))
        values[is_short] = np.where(
            np.arange(values.shape[1]) < self.lengths[is_short, None], values[is_short], np.nan
        )
        return self._replace(values=values, lengths=lengths)
