"""The names in the files that `to_svg` and `to_dxf` write, and what a failure leaves."""

import errno
import io
import os
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import ezdxf
import pytest

from gpulin.curves import CurveSet, intersect
from tests.support.written import FORMATS, audited, mupdf_ink, read, round_trip, text_of

LINE = CurveSet.from_bezier([[0, 0], [1, 2]])
PLAIN = ["Gehäuse Ω 切断 🙂", "a & b", "it's", "%r {0} ^J", "EOF", "Defpoints"]
FORBIDDEN_IN_DXF = [
    '"/><script>alert(1)</script>',
    "]]><!-- &amp;",
    "a\n  0\nENDSEC",
    "tab\tand\rreturn\u2028",
    "\\U+0041",
    " *cut|1 ",
    "x" * 300,
]


def named(names):
    """A line for each name, which is its layer and its id."""
    groups = (
        f'<g data-name={quoteattr(name)}><path id={quoteattr(name)} d="M0 {k} H9"/></g>'
        for k, name in enumerate(names)
    )
    return read(f"<svg viewBox='0 0 9 9'>{''.join(groups)}</svg>", "svg")


def id_of(entity):
    return "".join(tag.value for tag in entity.get_xdata("GPULIN"))


def test_svg_keeps_any_name(tmp_path):
    names = PLAIN + FORBIDDEN_IN_DXF
    named(names).to_svg(tmp_path / "a.svg")
    back = CurveSet.from_svg(tmp_path / "a.svg")
    assert [(source.id, source.layer) for source in back.source] == [(x, x) for x in names]
    elements = list(ElementTree.parse(tmp_path / "a.svg").iter())
    assert {element.tag.partition("}")[2] for element in elements} == {"svg", "g", "path"}
    assert len({element.get("id") for element in elements}) == len(elements)
    assert len(mupdf_ink((tmp_path / "a.svg").read_text("utf-8")))


def test_dxf_keeps_the_names_that_it_allows(tmp_path):
    named(PLAIN).to_dxf(tmp_path / "a.dxf")
    document = ezdxf.readfile(tmp_path / "a.dxf")
    assert [(id_of(x), x.dxf.layer) for x in document.modelspace()] == [(x, x) for x in PLAIN]
    assert all(name in document.layers for name in PLAIN)


def test_layers_that_dxf_forbids_stay_apart_and_are_reported():
    names = [*FORBIDDEN_IN_DXF, "x" * 301, "a/b", "a:b", "a_b", "Cut", "CUT"]
    with pytest.warns(RuntimeWarning, match="DXF cannot hold every (layer name|id)") as caught:
        text = text_of(named(names), "dxf")
    entities = list(audited(text).modelspace())
    layers = [entity.dxf.layer for entity in entities]
    assert len(caught) == 2 and len({layer.lower() for layer in layers}) == len(names)
    assert layers[-5:] == ["a_b-2", "a_b-3", "a_b", "Cut", "CUT-2"]
    assert layers[5] == "__cut_1_"
    assert [id_of(entities[k]) for k in (0, 2, 6)] == [names[0], "a_  0_ENDSEC", names[6]]
    assert [source.layer for source in read(text, "dxf").source] == layers


def test_a_layer_that_xml_forbids_is_reported():
    document = ezdxf.new()
    document.modelspace().add_line((0, 0), (1, 1), {"layer": "bell\x07"})
    with pytest.warns(RuntimeWarning, match="SVG cannot hold every layer name"):
        assert round_trip(CurveSet.from_dxf(document), "svg").source[0].layer == "bell_"


@pytest.mark.parametrize("form", FORMATS)
def test_two_spellings_of_a_dxf_layer_stay_one_layer(form):
    document = ezdxf.new()
    for k, layer in enumerate(["Cut", "CUT"]):
        document.modelspace().add_line((0, k), (1, k), {"layer": layer})
    assert [x.layer for x in round_trip(CurveSet.from_dxf(document), form).source] == ["Cut"] * 2


def test_pieces_have_distinct_ids():
    curves = read('<svg><path id="a" d="M0 0H9"/><path id="a-2" d="M5 -1V1"/></svg>', "svg")
    back = round_trip(curves.split(intersect(curves)), "svg")
    assert [source.id for source in back.source] == ["a", "a-3", "a-2", "a-2-2"]


@pytest.mark.parametrize("form", FORMATS)
def test_a_failed_write_leaves_the_old_file(form, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write, path = getattr(LINE, f"to_{form}"), tmp_path / "old"
    path.write_text("old")
    with pytest.raises(FileNotFoundError, match="nowhere/new"):
        write(tmp_path / "nowhere/new")
    with pytest.raises(IsADirectoryError):
        write(tmp_path)
    with pytest.raises(TypeError, match="file name or a stream"):
        write(1)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write(path)
    assert [x.read_text() for x in tmp_path.iterdir()] == ["old"]


def test_a_link_and_the_permissions_outlast_a_write(tmp_path):
    (target := tmp_path / "a.svg").touch(0o640)
    (link := tmp_path / "link.svg").symlink_to(target)
    LINE.to_svg(link)
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o640
    assert len(CurveSet.from_svg(target)) == 1


def test_a_stream_gets_utf8_or_is_refused():
    curves = named(["Gehäuse"])
    curves.to_svg(binary := io.BytesIO())
    assert binary.getvalue().decode() == text_of(curves, "svg")
    with pytest.raises(ValueError, match="writes cp1252"):
        curves.to_svg(io.TextIOWrapper(io.BytesIO(), "cp1252"))
