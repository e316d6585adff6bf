"""The term `spline`, and the warning that names it."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support.splines import KINDS, by_scipy, series


def table(out):
    return pd.read_csv(io.StringIO(out))


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_of_pandas_whose_header_has_the_nodes(run, kind, rng):
    nodes = np.cumsum(rng.uniform(0.5, 2, 300))
    frame = pd.DataFrame(series(rng, 3, nodes), ["roof", "cellar", "hall"], nodes)
    line = f"spline:a.csv --id 1 --kind {kind} --minus monomial:b.csv"
    status, out, err = run(line, a=frame.to_csv(), b="20.5\n")
    assert (status, err) == (0, "")
    for name, row in frame.iterrows():
        found, peer = table(out).set_index("id").loc[name], by_scipy(row.to_numpy(), nodes, kind)
        assert_allclose(found["real"], peer.solve(20.5, extrapolate=False))
        assert found["direction"].tolist() == np.sign(peer(found["real"], 1)).tolist()


def test_missing_values_are_gaps(run):
    rows = "-1.5,0.5,,-1,1\n1,NA,#DIV/0!,3,-1,\n,,,,\n1,-1,nan,2,\n"
    status, out, _ = run("spline:a.csv --kind linear --nodes 0,2,4,6,8", a=rows)
    assert status == 0 and out.splitlines()[4] == "2,,,,OK,"
    assert table(out)["real"].dropna().tolist() == [1.5, 7, 7.5, 1]


def test_series_of_several_lengths_and_an_interval(run, tmp_path):
    rows = "1.5,-0.5\n-1,1,-1,1.5,-1\n"
    found = json.loads(run("spline:a.csv --kind linear --real-in 0 2 --format json", a=rows)[1])
    assert [[(x["real"], x["direction"]) for x in p["roots"]] for p in found] == [
        [(0.75, -1)],
        [(0.5, 1), (1.5, -1)],
    ]
    run("spline:a.csv --kind linear --nodes b.csv -o c.npz", a=rows, b="0,4\n1,2,3,8,9\n")
    with np.load(tmp_path / "c.npz") as saved:
        assert saved["direction"].tolist() == [[-1, 0, 0, 0], [1, -1, 1, -1]]
        assert_allclose(saved["values"], [[3, *[np.nan] * 3], [1.5, 2.5, 5, 8.6]])


def test_a_log_with_dates_and_a_series_in_each_column(run):
    times = pd.date_range("2026-03-01", periods=4, freq="h", tz="Europe/Oslo", name="time")
    log = pd.DataFrame({"s2": [-1, 3, np.nan, 1], "s1": [1, 1, 1, -1]}, times)
    for options, rows in ("--transpose --id time", log), ("--id 1 --header", log.T):
        status, out, err = run(f"spline:a.csv --kind linear {options}", a=rows.to_csv())
        assert (status, err) == (0, "") and table(out)["id"].tolist() == ["s2", "s1"]
        assert (table(out)["real"] - times[0].timestamp()).tolist() == [900, 9000]
    spaced = run("spline:a.csv --transpose --id t", a="t,a\n,-\n2,-1\n,\n6,3\n")[1]
    assert table(spaced)["real"].tolist() == [3]
    assert table(run("spline:a.csv --transpose", a="-1\n3\n")[1])["real"].tolist() == [0.25]


def test_a_column_of_levels_under_pandas_header_gets_a_notice(run):
    files = {"a": "5,-1.5\n30,10\n", "b": pd.Series([20]).to_csv(index=False)}
    assert "give --header" in run("spline:a.csv --minus monomial:b.csv", **files)[2]
    _, out, err = run("spline:a.csv --minus monomial:b.csv --header", **files)
    assert not err and table(out)["real"].dropna().tolist() == [0.5]


def test_a_row_longer_than_any_polynomial(run):
    row = ",".join(map(str, np.sin(np.arange(30_000) / 100)))
    assert_allclose(table(run("spline:a.csv", a=row)[1])["real"], np.arange(96) * 100 * np.pi)


@pytest.mark.parametrize(
    ("line", "rows", "cause"),
    [
        ("spline:a.csv", "0,0.5,1\n3,-1,2\n", "may be a header"),
        ("spline:a.csv", ",0,10,20\n101,20,24,19.5\n", "may be a header"),
        ("spline:a.csv --id 1", "Country,2000,2005,2020,\nPeru,20,24,19.5,\n", "may be a header"),
        ("spline:a.csv --id 1", '"0" "10" "20"\n"n" 20 24 19.5\n', "may be a header"),
        ("spline:a.csv --transpose --id t", "t,a\n1/3/2026,1\n2/3/2026,-1\n", "line 2: '1/3/2026'"),
        ("monomial:a.csv --transpose", "3,-1,2\n", "takes no --transpose"),
        ("spline:a.csv --nodes 0,0.5,1", "0,0.5,1\n3,-1,2\n", "may be a header"),
        ("spline:a.csv --header --columns all", "0,2.5,1\n3,-1,2\n", "do not increase"),
        ("spline:a.csv --nodes 0,1", "3,-1,2\n", "--nodes has 2"),
        ("spline:a.csv", "3,-1,2i\n", "must be real"),
        ("spline:a.csv", "3\n-1\n2\n", "one column"),
        ("monomial:a.csv --kind linear", "3,-1,2\n", "takes no --kind"),
    ],
)
def test_what_is_unclear_is_refused(run, line, rows, cause):
    status, _, err = run(line, a=rows)
    assert status == 2 and cause in err


def test_an_interpolant_that_swings_names_the_spline(run):
    nodes = ",".join(map(str, range(40)))
    status, _, err = run(f"lagrange:a.csv --nodes {nodes}", a=",".join("0" * 20 + "1" * 20))
    assert status == 0 and err.count("spline:a.csv") == 1
    assert not run("lagrange:a.csv --nodes 0,1,2,3", a="0,0,1,1")[2]
