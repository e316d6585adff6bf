"""The oracles' answers to generated problems, stored for machines that lack python-flint.

`python -m tests.support.answers` draws the problems anew and writes the file.
"""

import functools
import json
from pathlib import Path

import numpy as np

FILE = Path(__file__).with_name("answers.json")


def _as_json(data):
    return json.dumps(data, default=lambda x: x.tolist() if hasattr(x, "tolist") else sorted(x))


@functools.cache
def stored():
    """For each kind: its `dtype`, its `problems`, and what answered() returns."""
    return {entry["kind"]: entry for entry in json.loads(FILE.read_text())}


def answered(kind, problems, dtype):
    from tests.support.oracle import solve_exactly
    from tests.support.real_oracle import REAL_KINDS, RealJudge, intervals_of

    answers = {"roots": [solve_exactly(terms, dtype) for terms in problems]}
    if kind in REAL_KINDS:
        judges = [RealJudge(terms, dtype) for terms in problems]
        answers |= {"real_roots": [j.roots for j in judges], "intervals": intervals_of(judges)}
    return json.loads(_as_json(answers))


def write():
    from tests.support.kinds import KINDS, generate

    lines = []
    for index, kind in enumerate(KINDS):
        dtype = np.dtype(np.float32 if index % 2 else np.float64).name
        problems = generate(kind, 900 + index, 5, np.dtype(dtype).type)
        entry = {"kind": kind, "dtype": dtype, "problems": problems}
        lines.append(_as_json(entry | answered(kind, problems, dtype)))
    FILE.write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    write()
