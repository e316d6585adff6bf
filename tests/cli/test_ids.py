"""`--id`, and problems that keep their places when values are missing."""

import csv
import io
import json

import numpy as np
import pytest

from gpulin._cli import table


def cells(out, *columns):
    return [tuple(row[k] for k in columns) for row in csv.DictReader(io.StringIO(out))]


def test_ids_reach_every_format_and_stay_text(run, monkeypatch, tmp_path):
    monkeypatch.setattr(table, "BLOCK_ROWS", 3)
    ids = ["run 1", "=A1", "007", "0.25", "-3", "", "NA", 'a,"b"', "x\n# y", "#5", "Maß"]
    saved = io.StringIO()
    csv.writer(saved, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [["a", "tag", "b"], *([-2, label, 1] for label in ids)]
    )
    status, out, _ = run("monomial:a.csv --id tag", a=saved.getvalue())
    assert status == 0 and out.startswith("problem,id,real,imag,error,status\n")
    guarded = ["run 1", "'=A1", "'007", *ids[3:]]
    assert cells(out, "id", "real") == [(label, "2.0") for label in guarded]
    run("monomial:a.csv --id 2 -o a.json")
    assert [x["id"] for x in json.loads((tmp_path / "a.json").read_text())] == ids
    run("monomial:a.csv --id 2 --columns 1-3 -o a.npz")
    with np.load("a.npz") as arrays:
        assert arrays["id"].tolist() == ids and (arrays["values"] == 2).all()


@pytest.mark.parametrize("label", ["run 1", "2026-01-05 12:00:00", "a;b", "New York City"])
def test_an_id_does_not_set_the_delimiter(run, label):
    _, out, _ = run("monomial:a.csv --id 1 --format json", a=f"{label},-2,1\n{label},-3,1\n")
    assert [(x["id"], x["roots"][0]["real"]) for x in json.loads(out)] == [(label, 2), (label, 3)]


def test_an_id_that_reads_as_a_comment_gets_a_notice(run):
    _, out, err = run("monomial:a.csv --id 1", a="A,-2,1\n#7,-3,1\n")
    assert cells(out, "id") == [("A",)] and "line 2: this is a comment" in err


def test_a_sheet_that_was_typed_by_hand(run):
    _, out, err = run("monomial:a.csv --id site", a="Site , a, b\nOslo , -2, 1\nTotal, -2, 1\n")
    assert cells(out, "id") == [("Oslo",), ("Total",)] and "line 3: the row 'Total'" in err


def test_the_ids_of_an_array(run):
    np.save("a.npy", [[7, -2, 1], [0.5, -3, 1]])
    assert cells(run("monomial:a.npy --id 1")[1], "id", "real") == [("7", "2.0"), ("0.5", "3.0")]


def test_the_ids_of_two_files_must_agree(run):
    command = "monomial:a.csv --id 1 --minus monomial:b.csv --id 1"
    _, out, _ = run(command, a="A,0,1\nB,0,2\n", b="A,3\nB,8\n")
    assert cells(out, "id", "real") == [("A", "3.0"), ("B", "4.0")]
    status, _, err = run(command, b="B,8\nA,3\n")
    assert status == 2 and "b.csv, line 1: the id is 'B'" in err
    assert cells(run(command, a="model,0,1\n")[1], "id", "real") == [("B", "8.0"), ("A", "3.0")]


def test_files_of_unlike_widths_go_in_step(run, monkeypatch):
    monkeypatch.setattr(table, "BLOCK_CELLS", 6)
    padded = [f"r{k},0,1" + ",0" * (7 * (k % 5 == 0)) for k in range(12)]
    levels = "".join(f"{20 - k}\n" for k in range(12))
    command = "monomial:a.csv --id 1 --minus monomial:b.csv"
    _, out, _ = run(command, a="\n".join(padded), b=levels)
    assert cells(out, "id", "real") == [(f"r{k}", f"{20 - k}.0") for k in range(12)]
    assert "b.csv has fewer rows" in run(command, b=levels[:-2])[2]


@pytest.mark.parametrize(
    ("term", "text"),
    [
        ("monomial:a.csv", "-1,NA,1\n-0.5,1\n"),
        ("monomial:a.csv --empty missing", ",\n-0.5,1\n"),
        ("lagrange:a.csv --nodes 0,1", "3,\n-1,1\n"),
        ("lagrange:a.csv --nodes x.csv", "-1,1\n-1,1\n"),
        ("hermiteinterpolant:a.csv --nodes 0 --counts 2", "3,\n-0.5,1\n"),
    ],
)
def test_a_missing_value_fails_only_its_own_problem(run, term, text):
    status, out, _ = run(term, a=text, x="0,\n0,1\n")
    assert status == 1
    assert cells(out, "real", "status") == [("", "INVALID_INPUT"), ("0.5", "OK")]
