"""Reads the files of several terms side by side."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from gpulin._cli.reading import Block
from gpulin._cli.table import block_rows
from gpulin._cli.terms import Term


class _File:
    """Hands out a file's rows in any portions. If it has only one row, that is every portion."""

    def __init__(self, path: str, blocks: Iterator[Block]) -> None:
        first = next(blocks)
        second = list(itertools.islice(blocks, len(first.values) == 1))
        self.path, self.is_shared = path, len(first.values) == 1 and not second
        self.blocks, self.waiting = itertools.chain(second, blocks), first

    def ready(self) -> int:
        """How many rows can be taken at once, which is 0 at the end."""
        if not len(self.waiting.values):
            self.waiting = next(self.blocks, self.waiting)
        return len(self.waiting.values)

    def take(self, count: int) -> Block:
        if self.is_shared:
            return self.waiting
        taken, self.waiting = self.waiting.rows(np.s_[:count]), self.waiting.rows(np.s_[count:])
        return taken


def _ids(files: Sequence[_File], blocks: Sequence[Block], count: int) -> np.ndarray | None:
    """Rows are paired by position, so files that have an id for each must agree on them."""
    named = [(f, b, b.ids) for f, b in zip(files, blocks, strict=True) if b.ids is not None]
    if not named:
        return None
    (first, _, ids), *others = [x for x in named if not x[0].is_shared] or named[:1]
    for file, block, own in others:
        for k in np.flatnonzero(own != ids):
            raise ValueError(
                f"{file.path}, line {block.lines[k]}: the id is {own[k]!r}, but in {first.path} "
                f"this problem is {ids[k]!r}. Put the rows of both files in the same order, or "
                "give --header if a header was read as a row."
            )
    return np.broadcast_to(ids, count)


def in_step(terms: Sequence[Term]) -> Iterator[tuple[list[list[Block]], np.ndarray | None]]:
    """The blocks of each term's files for the same problems, and the problems' ids."""
    files = [_File(*x) for term in terms for x in zip(term.paths(), term.readers(), strict=True)]
    long = [file for file in files if not file.is_shared]
    while max(sizes := [file.ready() for file in long or files]):
        if not min(sizes):
            fewer, more = (long[pick(sizes)].path for pick in (np.argmin, np.argmax))
            raise ValueError(
                f"{fewer} has fewer rows than {more}. Each needs as many, or just one."
            )
        count = min(*sizes, *(block_rows(file.waiting.values.shape[1]) for file in files))
        blocks = [file.take(count) for file in files]
        each = iter(blocks)
        own = [term.completed([next(each) for _ in term.paths()]) for term in terms]
        yield own, _ids(files, blocks, count)
        if not long:
            return
