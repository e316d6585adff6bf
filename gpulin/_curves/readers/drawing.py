"""Collects a file's curves, and places them in the drawing's plane."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpulin._curves.readers.plane import plane_of
from gpulin._curves.readers.report import Report
from gpulin._curves.readers.window import Window, through
from gpulin._curves.spans import ragged
from gpulin._curves.spans.build import MAX_COORDINATE, OUT_OF_RANGE, Raw, build, slack_of
from gpulin._curves.spans.sources import Skipped, Source, Sources
from gpulin._curves.spans.table import Spans


class Contents(NamedTuple):
    spans: Spans
    source: Sources
    skipped: tuple[Skipped, ...]
    unit: float | None


class _Curve(NamedTuple):
    shape: Raw
    matrix: np.ndarray
    entity: Source
    part: int
    windows: tuple[Window, ...]

    @property
    def source(self) -> Source:
        return dataclasses.replace(self.entity, part=self.part)


class _Placed(NamedTuple):
    raw: Raw  # with x, y, z and the weight
    starts: np.ndarray  # of each curve's controls
    reach: np.ndarray  # [3, curves]: the size of the terms of x, y and z


def _place(curves: Sequence[_Curve]) -> _Placed:
    whole, real = np.empty(0, np.intp), np.empty(0)
    nothing = Raw(
        controls=np.empty((0, 4)), degree=whole, lo=real, hi=real, bulge=real, span_count=whole
    )
    raw = Raw(*map(np.concatenate, zip(nothing, *(x.shape for x in curves), strict=True)))
    starts = ragged.offsets(raw.degree + 1)[ragged.offsets(raw.span_count)]
    sizes, matrices = np.diff(starts), np.array([x.matrix for x in curves]).reshape(-1, 4, 4)
    given = raw.controls.T[:3]
    with np.errstate(over="ignore", invalid="ignore"):
        placed = np.repeat(matrices[:, :3, 3].T, sizes, axis=1)
        reach = abs(placed)
        for column in range(3):
            term = np.repeat(matrices[:, :3, column].T, sizes, axis=1) * given[column]
            placed += term
            reach += abs(term)
    given[:] = placed
    return _Placed(raw=raw, starts=starts, reach=ragged.fold(np.maximum, reach, starts))


class Drawing:
    def __init__(self, report: Report) -> None:
        self._report = report
        self._curves: list[_Curve] = []

    def add(
        self,
        shapes: Sequence[Raw],
        matrix: np.ndarray,
        source: Source,
        windows: tuple[Window, ...] = (),
    ) -> None:
        """The curves of one entity, and the map [4, 4] from its coordinates to the drawing's."""
        self._curves += [_Curve(x, matrix, source, k, windows) for k, x in enumerate(shapes)]

    def _keep(self, kept: np.ndarray) -> _Placed:
        self._curves = [x for x, is_kept in zip(self._curves, kept, strict=True) if is_kept]
        return _place(self._curves)

    def _in_range(self, placed: _Placed) -> _Placed:
        largest = ragged.fold(np.maximum, abs(placed.raw.controls).max(axis=1), placed.starts)
        is_valid = largest <= MAX_COORDINATE
        for k in np.flatnonzero(~is_valid):
            self._report.fault(self._curves[k].source, f"it {OUT_OF_RANGE}")
        return placed if is_valid.all() else self._keep(is_valid)

    def _in_plane(self, placed: _Placed, z: float | None) -> _Placed:
        xyz = placed.raw.controls.T[:3]
        if not z and not xyz[2].any():
            return placed
        low, high = (ragged.fold(f, xyz, placed.starts) for f in (np.minimum, np.maximum))
        counts = placed.raw.span_count
        straight = np.bincount(ragged.owners(counts)[placed.raw.degree == 1], minlength=len(counts))
        plane = plane_of(low, high, placed.reach.max(axis=0), np.maximum(straight, 1), z)
        left_out = np.flatnonzero(~plane.holds)
        for k in left_out:
            where = f"z = {low[2, k]:.12g}" + (
                "" if plane.is_level[k] else f" to {high[2, k]:.12g}"
            )
            reason = f"it lies at {where}, off the drawing's plane, z = {plane.level:.12g}"
            self._report.skip(self._curves[k].source, reason)
        if z is None and 0 < len(left_out) < len(self._curves):
            self._report.note(
                f"{self._curves[0].entity.file or 'The drawing'} is not flat. {len(left_out):,} of "
                f"its {len(self._curves):,} curves lie off the plane z = {plane.level:.12g}, and "
                "are left out. The option z names the level to take."
            )
        return self._keep(plane.holds) if len(left_out) else placed

    def _clipped(self, spans: Spans) -> tuple[Spans, np.ndarray]:
        """What shows through the windows, and the curve of each piece."""
        groups = collections.defaultdict(list)
        for k, curve in enumerate(self._curves):
            groups[curve.windows].append(k)
        if not any(groups):
            return spans, np.arange(len(self._curves))
        tables, parents, reduced = [], [], set()
        for windows, members in groups.items():
            parent = np.array(members)
            pieces = spans.take(parent)
            for window in windows:
                if len(parent):
                    pieces, kept, lessened = through(pieces, window)
                    reduced.update(parent[lessened].tolist())
                    parent = parent[kept]
            tables.append(pieces)
            parents.append(parent)
        parent = np.concatenate(parents)
        shown, order = set(parent.tolist()), np.argsort(parent, kind="stable")
        for k in sorted(reduced):
            reason = f"{'part of ' * (k in shown)}it is clipped away by its block's XCLIP boundary"
            self._report.skip(self._curves[k].source, reason)
        return Spans.concatenate(tables).take(order), parent[order]

    def finish(self, unit: float | None = None, z: float | None = None) -> Contents:
        raw, _, reach = self._in_plane(self._in_range(_place(self._curves)), z)
        curves = self._curves
        flat = raw._replace(controls=raw.controls.take([0, 1, 3], axis=1))
        slack = slack_of(np.maximum(reach[0], reach[1]))
        spans, parent = self._clipped(build(flat, lambda k: str(curves[k].source), slack))
        parts = np.array([x.part for x in curves], np.intp)
        sources = Sources([x.entity for x in curves], parent, parts[parent])
        return Contents(spans=spans, source=sources, skipped=tuple(self._report.skipped), unit=unit)
