"""Writes the roots of `gpulin roots`, a block at a time."""

import collections
import io
import itertools
import json
import math
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from gpulin._cli.output import blaming, csv_text, printable
from gpulin._cli.table import block_rows
from gpulin._core.status import Status

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,10})(\.0|\.[0-9]*[1-9])?")


class Answer(NamedTuple):
    """As in Roots, or for splines as in RealRoots, with the problems' ids if they have any."""

    values: np.ndarray
    error: np.ndarray
    backward_error: np.ndarray | None
    counts: np.ndarray
    status: np.ndarray
    direction: np.ndarray | None = None
    ids: np.ndarray | None = None

    def arrays(self) -> dict[str, np.ndarray]:
        """By their names in the library's results."""
        names = "values", "error", "backward_error", "count", "status", "direction"
        return {name: x for name, x in zip(names, self, strict=False) if x is not None}


class _Problem(NamedTuple):
    number: int
    id: str | None
    status: str
    roots: list[tuple[float, float, float]]  # the real part, the imaginary part and the error
    directions: list[int] | None


def _problems(answers: Iterable[Answer]) -> Iterator[_Problem]:
    names, numbers = [status.name for status in Status], itertools.count()
    for answer in answers:
        is_used = np.arange(answer.values.shape[1]) < answer.counts[:, None]
        values = answer.values[is_used]
        parts = (values.real + 0, values.imag + 0, answer.error[is_used])
        roots = zip(*(x.tolist() for x in parts), strict=True)
        ids = [None] * len(is_used) if answer.ids is None else answer.ids.tolist()
        counts = is_used.sum(axis=1).tolist()
        for k, (label, status, count) in enumerate(
            zip(ids, answer.status.tolist(), counts, strict=True)
        ):
            own = [*itertools.islice(roots, count)]
            rises = None if answer.direction is None else answer.direction[k, :count].tolist()
            yield _Problem(next(numbers), label, names[status], own, rises)


def _id_cell(label: str) -> str:
    """A time such as 0.25 stays a number, since a spreadsheet shows it as it is."""
    return label if _PLAIN_NUMBER.fullmatch(label) else csv_text(label)


def write_csv(out: IO[str], answers: Iterable[Answer]) -> None:
    shown = printable if out.isatty() else str
    for number, label, status, roots, directions in _problems(answers):
        last = "" if directions is None else ","
        if number == 0:
            names = "id," * (label is not None) + "real,imag,error,status"
            out.write(f"problem,{names}{last and ',direction'}\n")
        start = number if label is None else f"{number},{shown(_id_cell(label))}"
        lines = [
            f"{start},{x},{y},{error},{status}{last}{rise}\n"
            for (x, y, error), rise in zip(roots, directions or itertools.repeat(""), strict=False)
        ]
        out.write("".join(lines) or f"{start},,,,{status}{last}\n")


def write_json(out: IO[str], answers: Iterable[Answer]) -> None:
    for number, label, status, roots, directions in _problems(answers):
        listed = [
            {"real": x, "imag": y, "error": e if math.isfinite(e) else None} for x, y, e in roots
        ]
        for root, rise in zip(listed, directions or (), strict=False):
            root["direction"] = rise
        named = {} if label is None else {"id": label}
        record = {"problem": number, **named, "status": status, "roots": listed}
        out.write(f"{',' if number else '['}\n{json.dumps(record)}")
    out.write("\n]\n")


def widened(x: np.ndarray, width: int) -> np.ndarray:
    unused: Any = {"c": complex(np.nan, np.nan), "f": np.nan}.get(x.dtype.kind, 0)
    return np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=unused) if x.ndim > 1 else x


def _add_array(
    archive: zipfile.ZipFile,
    name: str,
    parts: Iterable[np.ndarray],
    shape: tuple[int, ...],
    dtype: np.dtype,
) -> None:
    """Joins the parts, and widens only a few of their rows at a time."""
    step = block_rows(max(math.prod(shape[1:]), dtype.itemsize))
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
        for part in parts:
            for start in range(0, len(part), step):
                member.write(widened(part[start : start + step], shape[-1]).astype(dtype).tobytes())


def _append(spool: IO[bytes], x: np.ndarray) -> None:
    saved = io.BytesIO()
    np.save(saved, x)  # straight to a file, NumPy would not say that the disk is full
    with blaming(tempfile.gettempdir()), open(spool.fileno(), "wb", closefd=False) as end:
        end.write(saved.getbuffer())


def write_npz(out: IO[bytes], answers: Iterable[Answer]) -> None:
    """The shapes are known only at the end, so the blocks wait in a temporary file."""
    places: dict[str, list[int]] = collections.defaultdict(list)
    ids: list[np.ndarray] = []
    rows = width = 0

    def spooled(name: str) -> Iterator[np.ndarray]:
        for place in places[name]:
            spool.seek(place)
            yield np.load(spool)

    with tempfile.TemporaryFile(buffering=0) as spool:
        for answer in answers:
            for name, x in answer.arrays().items():
                places[name].append(spool.tell())
                _append(spool, x)
            ids += [] if answer.ids is None else [answer.ids]
            rows, width = rows + len(answer.values), max(width, answer.values.shape[1])
        with zipfile.ZipFile(out, "w") as archive:
            for name, x in answer.arrays().items():
                _add_array(archive, name, spooled(name), (rows, width)[: x.ndim], x.dtype)
            if ids:
                longest = max(len(label) for part in ids for label in part)
                _add_array(archive, "id", ids, (rows,), np.dtype(f"U{longest or 1}"))
