"""DXF as files and streams, sound or damaged."""

import io
import random
import warnings

import ezdxf
import pytest

from gpulin.curves import CurveSet, intersect
from tests.support.files import FILES

UP, DOWN = "0 LINE 8 0 10 0 20 0 11 2 21 2", "0 LINE 8 0 10 0 20 2 11 2 21 0"
START, END = "0 SECTION 2 ENTITIES", "0 ENDSEC 0 EOF"


def read(words, **options):
    return CurveSet.from_dxf(io.StringIO("\n".join(words.split()) + "\n"), **options)


def test_streams_and_documents_read_as_the_file_does():
    path = FILES / "librecad.dxf"
    expected, document = CurveSet.from_dxf(path), ezdxf.readfile(path)
    document.write(binary := io.BytesIO(), fmt="bin")
    binary.seek(0)
    with open(path, "rb") as raw, open(path, encoding="utf-8") as text:
        for given in raw, text, binary, document:
            curves = CurveSet.from_dxf(given)
            assert curves._spans.equals(expected._spans) and curves.unit == expected.unit
            assert curves.source[0].layer == "Wände"
        assert not raw.closed and not text.closed
    with pytest.raises(TypeError, match="a file's name or an open stream"):
        CurveSet.from_dxf(3)


@pytest.mark.parametrize(("code", "unit"), [(0, None), (1, 25.4), (4, 1), (6, 1000), (99, None)])
def test_the_unit(code, unit):
    assert (
        read(f"0 SECTION 2 HEADER 9 $INSUNITS 70 {code} 0 ENDSEC {START} {UP} {END}").unit == unit
    )
    assert read(f"{START} {UP} {END}").unit is None


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(b"\n", b"  \r\n"),
        lambda text: text.replace(b"\nLINE\n", b"\nLine \n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: b"\xef\xbb\xbf\n" + text + b"\x1a",
        lambda text: text[: text.rindex(b"EOF")].rstrip(b"0 \n") + b"\n",
    ],
)
def test_what_loses_nothing_is_mended_in_silence(change):
    path = FILES / "librecad.dxf"
    data = path.read_bytes().replace(b"\r\n", b"\n")
    assert change(data) != data
    curves, expected = (
        CurveSet.from_dxf(io.BytesIO(change(data)), strict=True),
        CurveSet.from_dxf(path),
    )
    assert curves._spans.equals(expected._spans) and curves.unit == expected.unit
    assert [(x.id, x.layer) for x in curves.source] == [(x.id, x.layer) for x in expected.source]


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ("0 CIRCLE 10 0 20 0 40 1,5", "'1,5' for a number on line 24"),
        ("0 CIRCLE 10 0 20 0", "no radius"),
        ("0 LINE 10 5 20 5", "no end point"),
        ("0 LINE 10 0 11 5 21 5", "lacks a coordinate"),
        ("0 LINE 10 0 20 0 oops 11 5 21 5", "'oops' for a group code"),
        ("0 POLYLINE 66 1 0 VERTEX 10 0 20 0 0 VERTEX 10 x 20 1", "'x' for a number"),
        ("0 SPLINE 71 3 40 0 10 0 20 0 10 1 20 1", "1 knots for 2 points"),
        ("0 CIRCLE 10 0 20 0 40 1 210 nan 220 0 230 1", "NaN"),
    ],
)
def test_one_bad_entity_is_skipped(bad, reason):
    words = f"{START} {UP} {bad} {DOWN} {END}"
    with pytest.warns(RuntimeWarning, match=reason) as warned:
        curves = read(words)
    assert len(warned) == 1 and intersect(curves).xy.tolist() == [[1, 1]]
    assert [x.source.type for x in curves.skipped] == [bad.split()[1]]
    with pytest.raises(ValueError, match=reason):
        read(words, strict=True)


def test_a_damaged_entity_that_is_no_curve_costs_nothing():
    curves = read(f"{START} {UP} 0 HATCH 8 fill {DOWN} {END}", strict=True)
    assert len(curves) == 2
    assert [(x.source.type, x.source.layer) for x in curves.skipped] == [("HATCH", "fill")]


@pytest.mark.parametrize(
    ("last", "skipped"),
    [("", ["file"]), ("0 LWPOLYLINE 90 3 10 0 20 0 10 1 20 0", ["file", "LWPOLYLINE"])],
)
def test_a_file_that_is_cut_gives_its_whole_entities(last, skipped):
    with pytest.warns(RuntimeWarning, match="ends too early, so entities may be missing"):
        curves = read(f"{START} {UP} {DOWN} {last}")
    assert len(curves) == 2 and [x.source.type for x in curves.skipped] == skipped


def test_a_damaged_header_keeps_the_layers_and_the_unit():
    header = "0 SECTION 2 HEADER 9 nonsense 9 $INSUNITS 70 1 0 ENDSEC"
    tables = "0 SECTION 2 TABLES 0 TABLE 2 LAYER 0 LAYER 2 cold 70 1 62 7 0 ENDTAB 0 ENDSEC"
    with pytest.warns(RuntimeWarning, match="header, tables or objects are damaged"):
        curves = read(f"{header} {tables} {START} {UP} {DOWN.replace('8 0', '8 cold')} {END}")
    assert (len(curves), curves.unit) == (1, 25.4) and "frozen" in curves.skipped[-1].reason


@pytest.mark.parametrize(
    ("data", "reason"),
    [(b"", "it is empty"), (b"AC1032\0\0", "it is a DWG file"), (b"<svg/>", "it has no SECTION")],
)
def test_what_is_no_dxf_is_refused(data, reason):
    with pytest.raises(ValueError, match=f"cannot be read as DXF: {reason}"):
        CurveSet.from_dxf(io.BytesIO(data))


def test_a_file_without_a_curve_says_why():
    block = f"0 SECTION 2 BLOCKS 0 BLOCK 2 part {UP} 0 ENDBLK {END}"
    with pytest.warns(RuntimeWarning, match="gives no curve.* blocks that no INSERT places"):
        read(block)
    with pytest.warns(RuntimeWarning, match=r"gives no curve\. Skipped: 1 POINT"):
        read(f"{START} 0 POINT 10 0 20 0 {END}")


def test_any_one_damaged_line_leaves_most_curves():
    lines, rng = (FILES / "librecad.dxf").read_bytes().splitlines(), random.Random(0)
    entities = [x.strip() for x in lines].index(b"ENTITIES")
    for _ in range(60):
        damaged, at = (
            list(lines),
            rng.choice([rng.randrange(entities - 2), entities + rng.randrange(1, 200)]),
        )
        damaged[at : at + 1] = rng.choice([[], [b"nan"], [b"?"], [b"-1"], [b""]])
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            curves = CurveSet.from_dxf(io.BytesIO(b"\n".join(damaged)))
        # A line between two entities may cost both.
        assert len(curves) >= 5 and len(warned) <= 1, (at, damaged[at])
        assert len(curves) == 7 or len(curves.skipped) > 1, (at, damaged[at])
