"""The narrow phase: pairs of spans go through the kernels. See kernels/curves/records.h."""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from gpulin._backend import trial
from gpulin._backend.call import INT, Kernels, Row, Step
from gpulin._backend.launch import launch
from gpulin._backend.task import Task, bytes_of
from gpulin._core.arrays import Array
from gpulin._curves.limit import HitLimit, Meetings
from gpulin._curves.partition import Pairs
from gpulin._curves.records import (
    EVENT_RECORD,
    Event,
    Events,
    UndecidedPairs,
    doubles_in,
    span_record,
)
from gpulin._curves.spans import ragged
from gpulin._curves.spans.build import MAX_DEGREE
from gpulin._curves.spans.table import Spans

# One for all the pairs, or one for each span, of which a pair gets the smaller.
Tolerance: TypeAlias = float | np.ndarray

_FLOAT = np.dtype(np.float64)
# Tuned: pairs are padded to one of these. More of them waste less memory, and compile more often.
_DEGREES = (3, 7, 15, MAX_DEGREE)
# Tuned: a larger launch spreads its overhead over more pairs, and takes more memory.
_LEAST_PAIRS_PER_LAUNCH, _MOST_BYTES_PER_LAUNCH = 2**15, 2**24
# Tuned: room for events at ends and cusps. With less, more pairs would be reported as undecided.
_SPARE_EVENTS = 16


class _PairSizes(NamedTuple):
    """kernels/curves/records.h explains these, and the ports that follow."""

    degree: int
    capacity: int


class _SpanPairs(NamedTuple):
    a: Array
    b: Array
    is_same: Array
    ends: Array
    tolerance: Array


class _PairEvents(NamedTuple):
    events: Array
    count: Array


_PairStep: TypeAlias = Step[_PairSizes, _SpanPairs, _PairEvents]
CROSSINGS = Step("crossings", _PairSizes, _SpanPairs, _PairEvents)
CONTACTS = Step("contacts", _PairSizes, _SpanPairs, _PairEvents)


def _capacity(step: _PairStep, degree: int) -> int:
    """How many events a pair has room for."""
    if step == CROSSINGS:
        return degree + 1  # Tuned: every pair pays for this, and one with more only goes on.
    # Derived: Bezout's theorem allows degree^2 contacts, and each may be a graze of two events.
    return 2 * degree**2 + _SPARE_EVENTS


class _PairTask(Task[_SpanPairs, _PairEvents]):
    def __init__(self, step: _PairStep, degree: int) -> None:
        self.step, self.sizes = step, _PairSizes(degree, _capacity(step, degree))
        span = Row((doubles_in(span_record(degree)),), _FLOAT)
        events = Row((self.sizes.capacity, doubles_in(EVENT_RECORD)), _FLOAT)
        self.inputs = _SpanPairs(
            a=span, b=span, is_same=Row((), INT), ends=Row((), INT), tolerance=Row((), _FLOAT)
        )
        self.outputs = _PairEvents(events=events, count=Row((), INT))
        self.row_bytes = bytes_of(self.inputs, self.outputs)

    def run(self, kernels: Kernels, prepared: None, data: _SpanPairs) -> _PairEvents:
        return kernels(self.step, _FLOAT, self.sizes, data, self.outputs)


_task = functools.cache(_PairTask)


def _try_pairs(step: _PairStep, kernels: Kernels, case: trial.Case) -> list[Array]:
    """A parabola, and lines that cross it twice, touch it, cross it once and miss it."""
    spans = np.zeros((2, case.rows), span_record(3))
    spans["degree"], spans["rounding"] = [[2], [1]], np.finfo(_FLOAT).eps
    spans["controls"][0, :, :3] = [-1, 1, 1], [0, -1, 1], [1, 1, 1]
    heights = [(0.5, 0.25), (0, 0), (-1, 1), (-1, -1)]
    spans["controls"][1, :, :2] = case.batch([[(-2, y, 1), (2, z, 1)] for y, z in heights])
    a, b = spans.view(_FLOAT).reshape(2, case.rows, -1)
    zeros = case.batch([0], INT)
    data = _SpanPairs(a, b, is_same=zeros, ends=zeros, tolerance=np.array([1e-12]))
    events, count = _task(step, 3).run(kernels, None, data)
    return [count, np.where(np.arange(events.shape[1])[:, None] < count[:, None, None], events, 0)]


trial.register({step: functools.partial(_try_pairs, step) for step in (CROSSINGS, CONTACTS)})


class _Report(NamedTuple):
    """What one launch says of its pairs."""

    span: np.ndarray  # [side, n], for each of the records
    records: np.ndarray  # [n] of EVENT_RECORD
    undecided: UndecidedPairs

    def meetings(self) -> Meetings:
        code = self.records["code"]
        return Meetings(span=self.span, is_half=(code == Event.OVERLAP) | (code == Event.GRAZE))


_NO_PAIRS = UndecidedPairs(span=np.empty((2, 0), np.intp), code=np.empty(0, INT))
_EMPTY_REPORT = _Report(
    span=np.empty((2, 0), np.intp),
    records=np.empty(0, EVENT_RECORD),
    undecided=_NO_PAIRS,
)


def _span_rows(spans: Spans, which: np.ndarray, degree: int) -> np.ndarray:
    """A span of a lower degree is padded with whatever follows it, which no kernel reads."""
    rows = np.empty(len(which), span_record(degree))
    rows["degree"], rows["rounding"] = spans.degree[which], spans.rounding[spans.curve[which]]
    controls = spans.start[which, None] + np.arange(degree + 1)
    rows["controls"] = spans.controls.take(controls, axis=0, mode="clip")
    return rows.view(_FLOAT).reshape(len(which), -1)


def _curve_ends(spans: Spans, pairs: np.ndarray) -> np.ndarray:
    """The port `ends`, which only the careful path reads."""
    of_a, of_b = (spans.before[pairs] < 0) + 2 * (spans.after[pairs] < 0)
    return (of_a + 4 * of_b).astype(INT)


def _launch_pairs(
    task: _PairTask, spans: Spans, pairs: np.ndarray, tol: Tolerance, device: object
) -> _Report:
    a, b = pairs
    degree, capacity = task.sizes.degree, task.sizes.capacity
    data = _SpanPairs(
        a=_span_rows(spans, a, degree),
        b=_span_rows(spans, b, degree),
        is_same=(a == b).astype(INT),
        ends=_curve_ends(spans, pairs) if task.step == CONTACTS else np.zeros((), INT),
        tolerance=tol[pairs].min(axis=0) if isinstance(tol, np.ndarray) else np.array(tol),
    )
    out = launch(task, data, (len(a),), device)
    left = np.flatnonzero(out.count < 0)
    counts = np.maximum(out.count, 0)
    written = ragged.ranges(np.arange(len(a)) * capacity, counts)
    doubles = out.events.reshape(len(a) * capacity, -1).take(written, axis=0)
    return _Report(
        span=np.repeat(pairs, counts, axis=1),
        records=doubles.view(EVENT_RECORD).ravel(),
        undecided=UndecidedPairs(span=pairs[:, left], code=out.count[left]),
    )


def _run_step(
    step: _PairStep, spans: Spans, pairs: np.ndarray, tol: Tolerance, device: object
) -> Iterator[_Report]:
    """Launches pairs[2, n], grouped by their padded degree."""
    classes = np.searchsorted(_DEGREES, np.maximum(*spans.degree[pairs]))
    for k in np.flatnonzero(np.bincount(classes)):
        task, group = _task(step, _DEGREES[k]), pairs.compress(classes == k, axis=1)
        size = max(_MOST_BYTES_PER_LAUNCH // task.row_bytes, 1)
        for part in np.array_split(group, -(-group.shape[1] // size), axis=1):
            yield _launch_pairs(task, spans, part, tol, device)


def _gathered(chunks: Iterable[Pairs]) -> Iterator[np.ndarray]:
    """[2, n], with n large enough to be worth a launch."""
    waiting, count = [], 0
    for a, b in chunks:
        waiting.append((a, b))
        count += len(a)
        if count >= _LEAST_PAIRS_PER_LAUNCH:
            yield np.concatenate(waiting, axis=1)
            waiting, count = [], 0
    if count:
        yield np.concatenate(waiting, axis=1)


def _reports(
    spans: Spans, chunks: Iterable[Pairs], tol: Tolerance, device: object
) -> Iterator[tuple[_PairStep, _Report]]:
    """Every pair takes the fast path, and those that it leaves doubtful take the careful one."""
    doubtful = _NO_PAIRS.span
    for pairs in _gathered(chunks):
        for report in _run_step(CROSSINGS, spans, pairs, tol, device):
            doubtful = np.hstack([doubtful, report.undecided.span])
            yield CROSSINGS, report._replace(undecided=_NO_PAIRS)
        if doubtful.shape[1] >= _LEAST_PAIRS_PER_LAUNCH:
            yield from ((CONTACTS, x) for x in _run_step(CONTACTS, spans, doubtful, tol, device))
            doubtful = _NO_PAIRS.span
    yield from ((CONTACTS, x) for x in _run_step(CONTACTS, spans, doubtful, tol, device))


def find_events(
    spans: Spans, chunks: Iterable[Pairs], tol: Tolerance, device: object
) -> tuple[Events, UndecidedPairs]:
    """The events of the fast path come first. Too many are refused, as limit.py says."""

    def search(sample: Iterable[Pairs]) -> Iterator[Meetings]:
        return (report.meetings() for _, report in _reports(spans, sample, tol, device))

    limit, fast, careful = HitLimit(spans, chunks, search), [_EMPTY_REPORT], [_EMPTY_REPORT]
    for step, report in _reports(spans, chunks, tol, device):
        limit.add(report.meetings())
        (fast if step == CROSSINGS else careful).append(report)
    reports = fast + careful
    span = np.hstack([report.span for report in reports])
    events = Events.from_records(span, [report.records for report in reports], len(fast))
    return events, UndecidedPairs(
        span=np.hstack([report.undecided.span for report in careful]),
        code=np.hstack([report.undecided.code for report in careful]),
    )
