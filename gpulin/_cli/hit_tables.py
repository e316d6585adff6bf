"""The hits of `gpulin intersect`, as CSV and JSON."""

import dataclasses
import functools
import json
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from gpulin._cli.drawings import Drawing
from gpulin._cli.output import csv_text, printable
from gpulin._curves.curve_set import CurveSet
from gpulin._curves.hits import Hits, Kind

_COLUMNS = ["x", "y", "kind", "i", "j", "s", "t", "at_end", "error", "x1", "y1", "s1", "t1"]
_LABELS = ["id_i", "layer_i", "path_i", "id_j", "layer_j", "path_j"]
_HIT_FIELDS = ("i", "j", "s", "t", "xy", "kind", "at_end", "error")
_END_SAMPLES = 8  # Tuned: points between a hit and an end, which tell a stub from a loop


class Listing(NamedTuple):
    """What is reported. The hits may be a selection, whose `passes` only this holds."""

    drawings: Sequence[Drawing]
    hits: Hits
    passes: np.ndarray


def _is_end(curves: CurveSet, i: np.ndarray, s: np.ndarray, tol: float) -> np.ndarray:
    """Or the rest of the curve stays within tol, as where two ends overshoot a corner."""
    ends = curves.domain[i].T
    is_end = ends == s
    if tol:
        here = curves.evaluate(i, s)
        for is_near, end in zip(is_end, ends, strict=True):
            at = np.flatnonzero(np.hypot(*(curves.evaluate(i, end) - here).T) <= tol)
            rest = curves.evaluate(i[at], np.linspace(s[at], end[at], _END_SAMPLES))
            is_near[at] |= np.hypot(*(rest - here[at]).T).max(axis=1) <= tol
    return ~curves._spans.is_closed[i] & is_end.any(axis=0)


def without_junctions(listing: Listing, tol: float) -> Listing:
    """Without the hits that are an end of both curves."""
    h, a, b = listing.hits, listing.drawings[0].curves, listing.drawings[-1].curves
    kept = ~(_is_end(a, h.i, h.s, tol) & _is_end(b, h.j, h.t, tol))
    columns = {name: getattr(h, name)[kept] for name in _HIT_FIELDS}
    hits = Hits._make(**columns, overlaps=h.overlaps, unresolved=h.unresolved, _origin=h._origin)
    return Listing(listing.drawings, hits, listing.passes[kept])


def _records(**columns: np.ndarray) -> Iterator[dict[str, Any]]:
    for values in zip(*(x.tolist() for x in columns.values()), strict=True):
        yield dict(zip(columns, values, strict=True))


def _tables(listing: Listing) -> dict[str, Iterator[dict[str, Any]]]:
    """Curves are numbered as in their files."""
    h, a, b = listing.hits, listing.drawings[0].number, listing.drawings[-1].number
    o, u = h.overlaps, h.unresolved
    kind, (x, y) = np.array([k.name.lower() for k in Kind])[h.kind], h.xy.T
    x0, y0, x1, y1 = h._origin.overlap_ends
    hits = {"x": x, "y": y, "kind": kind, "i": a[h.i], "j": b[h.j], "s": h.s, "t": h.t}
    starts = {"x": x0, "y": y0, "i": a[o.i], "j": b[o.j], "s": o.s0, "t": o.t0}
    return {
        "hits": _records(**hits, at_end=h.at_end, error=h.error, passes=listing.passes),
        "overlaps": _records(**starts, x1=x1, y1=y1, s1=o.s1, t1=o.t1, passes=o.passes),
        "unresolved": _records(i=a[u.i], j=b[u.j], reason=u.reason),
    }


def write_csv(out: IO[str], listing: Listing) -> None:
    is_terminal = out.isatty()

    @functools.cache
    def labels(side: int, curve: int) -> str:
        source = listing.drawings[side].source[curve]
        cells = ",".join(map(csv_text, (source.id, source.layer, " > ".join(source.path))))
        return printable(cells) if is_terminal else cells

    out.write(",".join([*_COLUMNS, *_LABELS, "passes"]) + "\n")
    for name, records in _tables(listing).items():
        for record in records:
            record.setdefault("kind", name.removesuffix("s"))
            numbers = ",".join(str(record.get(column, "")).lower() for column in _COLUMNS)
            passes = str(record.get("passes", "")).lower()
            out.write(f"{numbers},{labels(0, record['i'])},{labels(-1, record['j'])},{passes}\n")


def write_json(out: IO[str], listing: Listing) -> None:
    @functools.cache
    def source(side: int, curve: int) -> dict[str, Any]:
        return dataclasses.asdict(listing.drawings[side].source[curve])

    tables = {
        name: (r | {"source_i": source(0, r["i"]), "source_j": source(-1, r["j"])} for r in records)
        for name, records in _tables(listing).items()
    }
    tables["skipped"] = (dataclasses.asdict(x) for one in listing.drawings for x in one.skipped)
    for k, (name, records) in enumerate(tables.items()):
        out.write(f'{"," if k else "{"}"{name}": [')
        out.writelines(f"{',' * (n > 0)}\n{json.dumps(record)}" for n, record in enumerate(records))
        out.write("\n]")
    out.write("}\n")
