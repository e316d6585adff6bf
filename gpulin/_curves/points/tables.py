"""The spans of a set and their tree, each as one array, which all the points of a launch share.

kernels/points/lone_span.h reads the first, and nearest.h the second.
"""

import functools
import weakref
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from gpulin._curves.records import SPAN_HEADER, doubles_in
from gpulin._curves.spans import ragged
from gpulin._curves.spans.table import Spans
from gpulin._curves.trees import TREE_NODE, forest_of, octagons

Made = TypeVar("Made")

# Derived: a span's speed is at most its degree, times its size, times the ratio of its weights.
# With equal weights, this many halvings therefore leave far less than its rounding.
_PLAIN_DEPTH = 64

BRANCH = np.dtype([("least", float, 8), ("link", float)])  # as in nearest.h


class Table(NamedTuple):
    doubles: np.ndarray
    degree: int  # the highest of any span
    deepest: int  # how many halvings make a point of any span


class Branches(NamedTuple):
    doubles: np.ndarray
    height: int  # at least the levels of the tree


def once_for_each_set(make: Callable[[Spans], Made]) -> Callable[[Spans], Made]:
    """Keeps the result while the spans live, so that a later query costs only its own points."""
    made: weakref.WeakKeyDictionary[Spans, Made] = weakref.WeakKeyDictionary()

    @functools.wraps(make)
    def recall(spans: Spans) -> Made:
        if spans not in made:
            made[spans] = make(spans)
        return made[spans]

    return recall


def padded_length(length: int) -> int:
    """The next power of two, so that a device compiles for few lengths."""
    return 1 << (length - 1).bit_length()


@once_for_each_set
def tree_of(spans: Spans) -> np.ndarray:
    """The nodes of one tree, with the root first, or none if there is no span."""
    if not len(spans):
        return np.empty(0, TREE_NODE)
    return forest_of(octagons(spans, 0.0), 0, len(spans)).nodes


@once_for_each_set
def table_of(spans: Spans) -> Table:
    """There must be a span."""
    count, header, width = len(spans), doubles_in(SPAN_HEADER), spans.controls.shape[1]
    places = count + header * np.arange(count + 1) + width * spans.start
    doubles, starts = np.zeros(padded_length(int(places[-1]))), places[:-1]
    doubles[:count] = starts
    doubles[starts], doubles[starts + 1] = spans.degree, spans.rounding[spans.curve]
    doubles[ragged.ranges(starts + header, width * (spans.degree + 1))] = spans.controls.ravel()
    _, levels = np.frexp([spans.controls[:, 2].min(), spans.controls[:, 2].max()])
    deepest = padded_length(_PLAIN_DEPTH + int(levels[1] - levels[0]))
    return Table(doubles=doubles, degree=int(spans.degree.max()), deepest=deepest)


@once_for_each_set
def branches_of(spans: Spans) -> Branches:
    """There must be a span."""
    nodes = tree_of(spans)
    branches = np.zeros(padded_length(len(nodes)), BRANCH)
    branches["least"][: len(nodes)], branches["link"][: len(nodes)] = nodes["bounds"], nodes["link"]
    level, height = np.zeros(1, np.intp), 0
    while len(level):
        links = nodes["link"][level]
        level, height = np.append(level[links >= 0] + 1, links[links >= 0]), height + 1
    return Branches(doubles=branches.view(float), height=padded_length(height))
