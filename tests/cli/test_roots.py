"""`gpulin roots`."""

import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from gpulin._cli import table

CLEAN = "1.5,-2.5,1\n-3,2\n4.25,0,1\n"


def found(out):
    rows = list(csv.DictReader(io.StringIO(out)))
    return [
        (int(r["problem"]), r["real"] and complex(float(r["real"]), float(r["imag"]))) for r in rows
    ]


def test_the_output_and_the_exit_status(run):
    status, out, _ = run("monomial:a.csv --real-in -inf 1e1", a=CLEAN)
    assert status == 0 and out.startswith("problem,real,imag,error,status\n")
    assert found(out) == [(0, 1), (0, 1.5), (1, 1.5), (2, "")] and out.endswith("2,,,,OK\n")
    status, out, err = run("monomial:a.csv", a="nan,1\n0,0\n2i,1\n")
    assert status == 1 and "2 of 3 problems failed" in err and "0,,,,INVALID_INPUT" in out
    assert found(out)[-1] == (2, -2j)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-32"),
        ("\ufeff" + CLEAN).encode("utf-16-be"),
        "##########\n### Run 1 of 2 ###\n#TODO\n-----\n" + CLEAN.replace(",", " "),
        "#7,8,9\n## Section\n" + CLEAN + "########\n",
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace(",", "   ").replace("-", "\u2212"),
        CLEAN.replace(",", ", ").rstrip(),
        "c0,c1,c2\n" + CLEAN,
        "1,x,x^2\n" + CLEAN,
        "# a0,a1,a2\n" + CLEAN,
        "Run 7 of 2026-01-05\n\n" + CLEAN,
        ("Maße; März,,\n,,\nconstant,linear,square\n" + CLEAN.replace("\n", ",\n,,\n\n")).encode(
            "cp1252"
        ),
        'sep=,\n"1,5","-2,5",1\n-3,2,\n"4,25",0,1\n',
    ],
)
def test_files_as_people_save_them(run, saved):
    assert run("monomial:a.csv", a=saved)[:2] == run("monomial:a.csv", a=CLEAN)[:2]


@pytest.mark.parametrize(
    ("text", "message", "option"),
    [
        ("7,1.5,-2.5,1\n8,-3,2\n9,4.25,0,1\n", "line 1: column 1 counts up", "--columns 2-"),
        (
            "id,a,b,c\n5,1.5,-2.5,1\n2,-3,2\n9,4.25,0,1\n",
            "line 1: column 1, 'id'",
            "--columns a,b,c",
        ),
        ("A,1.5,-2.5,1\nB,-3,2\nC,4.25,0,1\n", "line 1: 'A' is not a number", "--columns 2-4"),
        (
            "c0,c1,c2,weight\n1.5,-2.5,1,7\n-3,2,,7\n4.25,0,1,7\n",
            "column 4, 'weight'",
            "--columns 1-3",
        ),
        (
            "x^2,x,1\n1,-2.5,1.5\n,2,-3\n1,0,4.25\n",
            "line 1: the columns seem to descend",
            "--columns 3-1",
        ),
        ("time,a,b,c\n0.5,1.5,-2.5,1\n0.6,-3,2\n0.9,4.25,0,1\n", "'time'", "--columns 2-"),
        ("T,c0,c1,c2\n9.5,1.5,-2.5,1\n0.6,-3,2\n0.9,4.25,0,1\n", "'T'", "--columns 2-"),
        ("1.0,1.5,-2.5,1\n2.0,-3,2\n3.0,4.25,0,1\n", "counts up", "--columns 2-"),
        ("0.0,1.5,-2.5,1\n0.1,-3,2\n0.2,4.25,0,1\n", "counts up", "--columns 2-"),
        ("0,1,2\n" + CLEAN, "line 1: this row may be a header", "--header"),
        ("Report,2026\n" + CLEAN, "line 1: 'Report' is not a number", "--skip-lines 1"),
        (
            "1,500\t-2,500\t1\n-3\t2\n4,250\t0\t1\n",
            "line 1: '1,500' may be a fraction",
            "--decimal ,",
        ),
    ],
)
def test_what_is_unclear_needs_an_option(run, text, message, option):
    status, out, err = run("monomial:a.csv", a=text)
    assert (status, out) == (2, "") and message in err and option.split()[0] in err
    assert run(f"monomial:a.csv {option}")[:2] == run("monomial:a.csv", a=CLEAN)[:2]


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("monomial:a.csv", "1.5,2x,1\n1,2\n", "line 1: '2x' is not a number"),
        ("monomial:a.csv", ",1,2\n,3,1\n", "column 1 is empty"),
        ("monomial:a.csv", "6\n-5\n1\n", "has one column"),
        ("monomial:a.csv", "", "it is empty"),
        ("monomial:a.csv --id 4", CLEAN, "more than its 3 columns"),
        ("monomial:a.csv --id run", CLEAN, "--id: 'run' is not"),
        ("monomial:a.csv --columns 5-", CLEAN, "leave none"),
        ("monomial:a.csv", "x,y\n", "no row of numbers"),
        ("monomial:a.csv", "a,b\n1,5,2,5\n", "line 2: it has 4 cells, and the header has 2"),
        ("monomial:a.csv", "1,5;2\n1.234;2\n", "line 2: '1.234' does not go with"),
        ("monomial:a.csv", '1,"2\n', "line 1: the quotes"),
        ("monomial:a.csv", "1,(2.5)\n", "'(2.5)' is not a number"),
        ("monomial:a.csv", "1_0,2\n", "'1_0' is not a number"),
        ("monomial:a.csv", b"PK\x03\x04\x00\x00", "not text"),
        ("monomial:a.csv", b"\x93NUMPY\x01", "no whole .npy"),
        ("monomial:b.csv", "", "b.csv: No such file"),
        ("fourier:a.csv", CLEAN, "no basis"),
        ("lagrange:a.csv --nodes 0,.5", "0,0.5\n3,1\n", "line 1: this row equals the nodes"),
        ("monomial:a.csv", "1.5,7\n-2,8\n1,9\n", "the last column counts up"),
        ("lagrange:a.csv", CLEAN, "needs --nodes"),
        ("monomial:a.csv --domain 0 1", CLEAN, "takes no --domain"),
        ("lagrange:a.csv --nodes -1,0,1", CLEAN, "line 2 has 2 numbers"),
        ("monomial:a.csv --plus monomial:two.csv", CLEAN, "two.csv has fewer rows than a.csv"),
        ("monomial:a.csv --real-in 1 0", CLEAN, "LO <= HI"),
    ],
)
def test_unusable_input_leaves_the_output_alone(run, command, text, message, tmp_path):
    status, _, err = run(f"{command} -o out.csv", a=text, two="1\n1\n", out="old")
    assert status == 2 and message in err
    assert (tmp_path / "out.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 3


def test_each_term_has_its_own_domain_and_nodes(run):
    command = "lagrange:a.csv --nodes x.csv --minus bernstein:b.csv --domain 0 4 --real-in -9 9"
    _, out, _ = run(command, a="2,2\n", x="0\n1\n", b="0,8\n0,0,8\n0,4\n")
    assert found(out) == [(0, 1), (1, -2), (1, 2), (2, 2)]
    _, out, _ = run("lagrange:a.csv --nodes x.csv", a="-1,1\n", x="0,1\n2,4\n")
    assert found(out) == [(0, 0.5), (1, 3)]


def test_blocks_and_formats(run, monkeypatch, tmp_path):
    monkeypatch.setattr(table, "BLOCK_ROWS", 2)
    np.save("level.npy", [[0.0], [1], [0], [0], [0]])
    command = "monomial:a.csv --minus monomial:level.npy"
    _, out, _ = run(command, a="-1,1\n" * 2 + CLEAN)
    assert run(f"{command} -o a.npz")[0] == run(f"{command} -o a.json")[0] == 0
    listed = json.loads((tmp_path / "a.json").read_text())
    assert [
        (p["problem"], complex(z["real"], z["imag"])) for p in listed for z in p["roots"]
    ] == found(out)
    with np.load("a.npz") as arrays:
        assert arrays["count"].tolist() == [1, 1, 2, 1, 2] and arrays["values"][1, 0] == 2
        assert arrays["values"][np.isfinite(arrays["values"])].tolist() == [
            z for _, z in found(out)
        ]
    status, _, err = run("monomial:a.csv -o a.json", a=CLEAN * 400 + "1,oops\n")
    assert (
        status == 2
        and "line 1201" in err
        and json.loads((tmp_path / "a.json").read_text()) == listed
    )


def test_the_module_reads_a_pipe_and_shows_progress_on_a_terminal():
    termios = pytest.importorskip("termios")
    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "gpulin", "roots", "monomial:-"]
    done = subprocess.run(
        command, input="-3,2\n", stdout=subprocess.PIPE, stderr=terminal, text=True
    )
    assert found(done.stdout) == [(0, 1.5)] and b"problems" in os.read(reader, 4096)
