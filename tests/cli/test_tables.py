"""Tables as other programs save them, and what their headers and empty cells mean."""
# ruff: noqa: RUF001

import tracemalloc

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_equal

from gpulin._cli import table
from gpulin._cli.reading import Reading


@pytest.fixture
def blocks(tmp_path):
    def call(data, **options):
        (tmp_path / "a.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return list(table.read_blocks(str(tmp_path / "a.csv"), Reading(**options)))

    return call


def rows(blocks):
    return [x[:n].tolist() for b in blocks for x, n in zip(b.values, b.lengths, strict=True)]


GAPPED = [[nan, nan, nan], [6, -5.5, 1], [2.25, nan, 1], [-4, 0.5, nan]]
BODY = "{},,,\n{},6.0,-5.5,1.0\n{},2.25,,1.0\n{},-4.0,0.5,\n"
R_BODY = '"1" NA NaN NA\n"2" 6 -5.5 1\n"3" 2.25 NA 1\n"4" -4 0.5 NA\n'


@pytest.mark.parametrize(
    ("text", "column", "ids"),
    [
        # pandas' to_csv
        (",c0,c1,c2\n" + BODY.format(*"0123"), "1", "0123"),
        (",0,1,2\n" + BODY.format(*"0123"), "1", "0123"),
        (",0.0,0.5,2.0\n" + BODY.format(*"0123"), "1", "0123"),
        (BODY.format(*"ABCD"), "1", "ABCD"),
        ("site,c0,c1,c2\n" + BODY.format(*"ABCD"), "site", "ABCD"),
        ("site,0,1,2\n" + BODY.format(*"ABCD"), "site", "ABCD"),
        (",f,f,f\n,c0,c1,c2\nsite,,,\n" + BODY.format(*"ABCD"), "site", "ABCD"),
        (",f,f,f\n,0,1,2\nrun,,,\n" + BODY.format(*"0123"), "run", "0123"),
        ((",c0,c1,c2\n" + BODY.format(*"0123")).replace(",", " "), "1", "0123"),
        ((",c0,c1,c2\n" + BODY.format(*"0123")).replace(",", ";").replace(".", ","), "1", "0123"),
        # R's write.table, write.csv and write.csv2
        ('"V1" "V2" "V3"\n' + R_BODY, "1", "1234"),
        (('"" "V1" "V2" "V3"\n' + R_BODY).replace(" ", ","), "1", "1234"),
        (('"" "V1" "V2" "V3"\n' + R_BODY).replace(" ", ";").replace(".", ","), "1", "1234"),
    ],
)
def test_tables_with_an_index(blocks, text, column, ids):
    with pytest.raises(ValueError, match=r"--id|--header"):
        blocks(text)
    found = blocks(text, id=column, empty="missing")
    assert_equal(rows(found), GAPPED)
    assert found[0].ids.tolist() == list(ids)


def test_an_index_of_two_levels(blocks):
    text = ",,f,f,f\n,,c0,c1,c2\nsite,rep,,,\n" + BODY.format("x,1", "x,2", "y,1", "y,2")
    assert_equal(rows(blocks(text, columns="c0,c1,c2", empty="missing")), GAPPED)
    with pytest.raises(ValueError, match=r"column 2.* --columns 3-"):
        blocks(text, id="site")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c0 c1 c2\n6.0  1.0\n2.0 3.0 1.0\n", [[6, nan, 1], [2, 3, 1]]),
        (
            "   6.0000000e+00  -5.5000000e+00\n             NaN             Inf\n",
            [[6, -5.5], [nan, inf]],
        ),
        (
            "Var1,Var2\n1+2i,NaN+NaNi\n0-1.5i,-Inf\n",
            [[1 + 2j, complex(nan, nan)], [0 - 1.5j, -inf]],
        ),
        ("1 + 2i,3 - 4i\n5,1+i\n", [[1 + 2j, 3 - 4j], [5, 1 + 1j]]),
        (" (nan+nanj)  (nan+nanj)\n (1+-2j)  (3+0j)\n", [[complex(nan, nan)] * 2, [1 - 2j, 3]]),
        ("1\u00a0234,25;2\n1'000;0,5\n", [[1234.25, 2], [1000, 0.5]]),
        ("1,x\n6,-5\n", [[6, -5]]),
        ("a,b\nm,m/s\n6,-5\n", [[6, -5]]),
    ],
)
def test_tables_without_an_index(blocks, text, expected):
    assert_equal(rows(blocks(text)), expected)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    "cell",
    "NA n.a. <NA> - #DIV/0! #WERT! #¡VALOR! #ЗНАЧ! #Н/Д #NV #NAME? #N/A Err:502 ####".split(),  # noqa: SIM905
)
def test_a_missing_value_is_no_comment_and_no_header(blocks, cell, delimiter):
    for lines in (["X X", "X 2", "3 X", "4 1"], ["a b", "X X", "X 2", "3 X", "4 1"]):
        text = "\n".join(lines).replace(" ", delimiter).replace("X", cell)
        assert_equal(rows(blocks(text)), [[nan, nan], [nan, 2], [3, nan], [4, 1]])


def test_errors_and_names_in_a_code_page(blocks):
    saved = "имя;a;b\nВал;#ЗНАЧ!;#ИМЯ?\nОсь;1,5;#Н/Д\n".encode("cp1251")
    assert_equal(rows(blocks(saved, id="1")), [[nan, nan], [1.5, nan]])
    assert blocks(saved, id="имя", encoding="cp1251")[0].ids.tolist() == ["Вал", "Ось"]
    late = ("Maß,a,b\n" + "x,2,1\n" * 3000 + "€,2,1\n").encode("cp1252")
    assert blocks(late, id="Maß")[0].ids[-1] == "€"


@pytest.mark.parametrize(
    ("text", "usual", "missing", "zero"),
    [
        ("a,b\n6,\n2,1\n", [[6], [2, 1]], [[6, nan], [2, 1]], [[6, 0], [2, 1]]),
        (",1\n2,1\n", [[nan, 1], [2, 1]], [[nan, 1], [2, 1]], [[0, 1], [2, 1]]),
        ("a,b\n,\n\n2,1\n", [[2, 1]], [[nan, nan], [2, 1]], [[0, 0], [2, 1]]),
        ('a\n""\n2\n', [[2]], [[nan], [2]], [[0], [2]]),
    ],
)
def test_empty_cells(blocks, capsys, text, usual, missing, zero):
    assert_equal(rows(blocks(text, empty="missing")), missing)
    assert_equal(rows(blocks(text, empty="zero")), zero)
    assert not capsys.readouterr().err
    assert_equal(rows(blocks(text)), usual)
    assert capsys.readouterr().err.count("--empty missing") == 1


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("c0,c1,c10,c2,c3,c4,c5,c6,c7,c8,c9", "--columns 1-2,4-11,3"),
        ("0,1,10,2,3,4,5,6,7,8,9", "may be a header"),
        ("fit1_a0,fit1_a2,fit1_a1", "--columns 1,3-2"),
        ("constant,quadratic,linear", "--columns 1,3-2"),
        ("quadratic,linear,intercept", "--columns 3-1"),
        ("slope,intercept", "--columns 2-1"),
        ("x²,x,1", "--columns 3-1"),
        ("x,1", "--columns 2-1"),
        ("# c2 c1 c0", "--columns 3-1"),
        ("c2,c1,c0\nm,s,kg", "--columns 3-1"),
        ("c0,c2,c4", "skipped"),
        ("a1,a3,a5", "skipped"),
        ("1,x^2", "skipped"),
        ("x,x^2,x^3", "skipped"),
        ("const,quadratic", "skipped"),
        ("Time (s),a,b", "--id 1"),
        ("a,b,sampleID", "--id 3"),
    ],
)
def test_a_header_that_does_not_ascend_is_refused(blocks, header, message):
    width = len(header.splitlines()[0].removeprefix("# ").replace(",", " ").split()) - (
        "(" in header
    )
    with pytest.raises(ValueError, match=message):
        blocks(header + "\n" + (",".join(["1.5"] * width) + "\n") * 2)


@pytest.mark.parametrize(
    "header",
    ["c1,c2,c3", "V2,V3,V4", "const,x,x2", "c,c.1,c.2", "k0 (m),k1 (m/s),k2 (m/s2)", "p1,q1,r1"],
)
def test_a_header_that_ascends_is_read(blocks, header):
    assert rows(blocks(f"{header}\n6,-5,1\n")) == [[6, -5, 1]]


@pytest.mark.parametrize("header", ["t0,t20,t45", "t0,t1,t1.5", "0,1,1.5", "0,20,45"])
def test_the_header_of_samples_may_hold_their_places(blocks, header):
    (block,) = blocks(f"id,{header}\nA,6,-5,1\n", id="id", are_samples=True)
    assert rows([block]) == [[6, -5, 1]] and block.header == tuple(header.split(","))


def test_numbers_in_a_list_of_names_are_names(blocks):
    assert rows(blocks(",0,1,2\n7,6,-5,1\n", columns="0,1,2")) == [[6, -5, 1]]
    assert rows(blocks("x^2,x,1\n1,-5,6\n", columns="1,x,x^2")) == [[6, -5, 1]]


def test_a_column_that_only_rises_is_read_with_a_notice(blocks, capsys):
    expected = [[k * k + 0.5, 1] for k in range(8)]
    assert rows(blocks("".join(f"{a},{b}\n" for a, b in expected))) == expected
    assert "--id 1" in capsys.readouterr().err


def test_rows_may_be_as_wide_as_the_term_allows(blocks):
    text = "2,,1," * 10_000 + "\n"
    with pytest.raises(ValueError, match="the limit is"):
        blocks(text)
    found = blocks(text, most_cells=10**6, empty="missing")
    assert_equal(found[0].values[0], np.array([2, nan, 1] * 10_000 + [nan]))


def test_one_long_row_does_not_widen_all_the_others(blocks):
    tracemalloc.start()
    found = blocks("2,1\n" * 2000 + "1," * 9999 + "1\n" + "2,1\n" * 2000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert [len(row) for row in rows(found)] == [2] * 2000 + [10_000] + [2] * 2000
    assert peak < 40e6  # one block of them all would take 320e6
