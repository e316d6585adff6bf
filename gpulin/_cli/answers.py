"""Writes the roots of `gpulin roots`, a block at a time."""

import json
import math
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from gpulin._core.status import Status


class Answer(NamedTuple):
    """As in Roots."""

    values: np.ndarray
    error: np.ndarray
    backward_error: np.ndarray
    counts: np.ndarray
    status: np.ndarray


def _problems(answers: Iterable[Answer]) -> Iterator[tuple[int, str, list[tuple[float, ...]]]]:
    names, problem = [status.name for status in Status], 0
    for answer in answers:
        columns = (
            answer.counts,
            answer.status,
            answer.values.real + 0,
            answer.values.imag + 0,
            answer.error,
        )
        for count, status, *parts in zip(*(x.tolist() for x in columns), strict=True):
            yield problem, names[status], list(zip(*parts, strict=True))[:count]
            problem += 1


def write_csv(out: IO[str], answers: Iterable[Answer]) -> None:
    for problem, status, roots in _problems(answers):
        lines = [f"{problem},{x},{y},{error},{status}\n" for x, y, error in roots]
        head = "problem,real,imag,error,status\n" * (problem == 0)
        out.write(head + ("".join(lines) or f"{problem},,,,{status}\n"))


def write_json(out: IO[str], answers: Iterable[Answer]) -> None:
    for problem, status, roots in _problems(answers):
        listed = [
            {"real": x, "imag": y, "error": e if math.isfinite(e) else None} for x, y, e in roots
        ]
        record = {"problem": problem, "status": status, "roots": listed}
        out.write(f"{',' if problem else '['}\n{json.dumps(record)}")
    out.write("\n]\n")


def widened(x: np.ndarray, width: int) -> np.ndarray:
    unused: Any = complex(np.nan, np.nan) if x.dtype.kind == "c" else np.nan
    return np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=unused) if x.ndim > 1 else x


def write_npz(out: IO[bytes], answers: Iterable[Answer]) -> None:
    """The shapes are known only at the end, so the blocks wait in a temporary file."""
    with tempfile.TemporaryFile() as spool, zipfile.ZipFile(out, "w") as archive:
        places, rows, width = [], 0, 0
        for answer in answers:
            for x in answer:
                places.append(spool.tell())
                np.save(spool, x)
            rows, width = rows + len(answer.values), max(width, answer.values.shape[1])
        for k, name in enumerate(("values", "error", "backward_error", "count", "status")):
            shape = (rows, width)[: answer[k].ndim]
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                header = {"descr": answer[k].dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
                for place in places[k :: len(answer)]:
                    spool.seek(place)
                    member.write(widened(np.load(spool), width).tobytes())
