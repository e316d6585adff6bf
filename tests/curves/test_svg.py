import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpulin.curves import CurveSet, Kind, intersect
from tests.support.files import FILES


def polygons(curves, k=0):
    return [points.tolist() for points, _ in curves.beziers(k)]


def samples(curves, k=0):
    return curves.evaluate(k, np.linspace(*curves.domain[k], 41))


def test_every_path_command(svg):
    absolute = "M1 1L2 1H3V2C3 3 4 3 4 2S5 1 5 2Q6 3 7 2T9 2Z L0 0M5 5 6 6"
    relative = "m1,1l1-0h01v1.c0,1,1,1,1,0s1-1,1,0q1 1 2 0t.2e1.0zl-1-1m5 5 1 1"
    for curves in (svg(f'<path d="{data}"/>') for data in (absolute, relative)):
        assert polygons(curves) == [
            [[1, 1], [2, 1]],
            [[2, 1], [3, 1]],
            [[3, 1], [3, 2]],
            [[3, 2], [3, 3], [4, 3], [4, 2]],
            [[4, 2], [4, 1], [5, 1], [5, 2]],
            [[5, 2], [6, 3], [7, 2]],
            [[7, 2], [8, 1], [9, 2]],
            [[9, 2], [1, 1]],
        ]
        assert polygons(curves, 1) + polygons(curves, 2) == [[[1, 1], [0, 0]], [[5, 5], [6, 6]]]
        assert [x.part for x in curves.source] == [0, 1, 2] and curves.domain[0].tolist() == [0, 8]


@pytest.mark.parametrize(
    ("flags", "centre", "start", "turn"),
    [("00", 1 + 1j, -1j, -0.5), ("01", 0, 1, 0.5), ("10", 0, 1, -1.5), ("11", 1 + 1j, -1j, 1.5)],
)
def test_arcs_are_exact_under_a_skew(svg, flags, centre, start, turn):
    curves = svg(f'<path transform="skewX(45)" d="M1 0A1 1 30 {flags}0 1"/>')
    z = centre + start * np.exp(1j * np.pi * turn * np.linspace(0, 1, 41))
    assert_allclose(samples(curves), np.c_[z.real + z.imag, z.imag], atol=4e-15)


def test_arcs_that_are_too_small_flat_or_empty(svg):
    curves = svg('<path d="M0 0A.2 .1 90 0 1 0 4A0 1 0 0 0 5 4A1 1 0 0 0 5 4a1e9 1e9 0 0 0 2 0"/>')
    expected = [[1, 2], [2.5, 4], [6, 4 + 5e-10]]
    assert_allclose(curves.evaluate(0, [0.5, 1.5, 3.5]), expected, atol=2e-15, rtol=0)


def test_shapes_and_units(svg):
    curves = svg(
        '<line x1="1in" y1="25.4mm" x2="50%" y2="2em" font-size="10"/>'
        '<rect x="1" y="2" width="4" height="6"/><rect width="8" height="2" rx="2"/>'
        '<polygon points="0,0 1,0 1,1"/><polyline points="0 0 1 0 1 1"/>'
        '<ellipse cx="1" cy="2" rx="3" ry="4"/>'
    )
    assert_allclose(polygons(curves), [[[96, 96], [100, 20]]])
    assert curves.evaluate(1, range(5)).tolist() == [[1, 2], [5, 2], [5, 8], [1, 8], [1, 2]]
    assert_allclose(curves.evaluate(2, 1.5), [6 + 2**0.5, 1 - 0.5**0.5])
    assert curves.domain[3:5].tolist() == [[0, 3], [0, 2]]
    assert_allclose(curves.evaluate(5, 1.0), [1 + 3 * np.cos(1), 2 + 4 * np.sin(1)])


@pytest.mark.parametrize(
    ("before", "after", "end"),
    [
        (
            '<g transform="translate(10) scale(2,3)"><g transform="rotate(90 1 0)">',
            "</g></g>",
            [8, 0],
        ),
        ('<g transform="matrix(1,2,3,4,5,6),skewY(45)">', "</g>", [15, 20]),
        ('<g style="transform: rotate(.5turn); transform-origin: center">', "</g>", [199, 98]),
        ('<svg x="1" width="20" height="10" viewBox="1 1 2 2">', "</svg>", [6, 5]),
        (
            '<svg width="20" height="10" viewBox="0 0 2 2" preserveAspectRatio="none">',
            "</svg>",
            [10, 10],
        ),
        (
            '<svg width="20" height="10" viewBox="0 0 2 2" preserveAspectRatio="xMinYMax slice">',
            "</svg>",
            [10, 10],
        ),
        (
            '<use href="#s" x="5" width="4" height="4"/><symbol id="s" viewBox="0 0 2 2">',
            "</symbol>",
            [7, 4],
        ),
        (
            '<use xlink:href="#u" transform="scale(2)" y="1"/><defs><use id="u" href="#a" x="1"/>',
            "</defs>",
            [4, 6],
        ),
    ],
)
def test_transforms_viewports_and_use(svg, before, after, end):
    curves = svg(f'{before}<path id="a" d="M0 0L1 2"/>{after}')
    assert len(curves) == 1 and curves.source[0].id == "a"
    assert_allclose(curves.evaluate(0, 1), end, atol=1e-14)


def test_what_is_left_out_is_listed(svg):
    curves = svg(
        '<style>#c {display: none} g > .d {visibility: hidden !important}</style><text id="a"/>'
        '<image id="b" href="missing.png"/><path id="c" d="M0 0H1"/>'
        '<g><path id="d" class="d" style="visibility:visible" d="M0 0H1"/></g>'
        '<use id="e" href="other.svg#a"/><use id="f" href="#none"/><rect id="g" width="1"/>'
        '<path id="h" d="M1 1"/><defs><path d="M0 0H1"/></defs><title>plan</title>'
    )
    assert len(curves) == 0 and [x.source.id for x in curves.skipped] == list("abcdefgh")
    assert "not fetched" in str(curves.skipped[4])


def test_a_file_from_inkscape():
    curves = CurveSet.from_svg(FILES / "inkscape.svg")
    assert [x.id for x in curves.source] == [
        "plate",
        "hole",
        "hole",
        "slot",
        "axis",
        "edge",
        "wave",
    ]
    assert {x.layer for x in curves.source} == {"Plate"}
    assert curves.source[2].path == ("layer1", "clone")
    assert [(x.source.id, x.source.layer) for x in curves.skipped] == [
        ("label", "Plate"),
        ("layer2", "Notes"),
    ]
    hits = intersect(curves)
    assert_allclose(hits.xy[hits.kind == Kind.TOUCH], [[40, 40]])
    assert_allclose(hits.xy[(hits.i == 1) & (hits.j == 4)], [[22, 34], [38, 34]])
    assert (hits.overlaps.i.tolist(), hits.overlaps.j.tolist()) == ([0], [5])


@pytest.mark.parametrize(
    "save",
    [
        bytes,
        gzip.compress,
        lambda data: data.decode("latin-1").encode("utf-16"),
        lambda data: data.decode("latin-1").encode("utf-8-sig"),
        lambda data: b"\n" + data,
    ],
)
def test_the_dialect_of_illustrator(save, tmp_path):
    (tmp_path / "a.svg").write_bytes(save((FILES / "illustrator.svg").read_bytes()))
    curves = CurveSet.from_svg(tmp_path / "a.svg")
    assert [(x.id, x.layer) for x in curves.source] == [
        (k, "Gehäuse") for k in ("Welle", "Kante", None)
    ]
    assert [x.source.type for x in curves.skipped] == ["foreignObject", "g"]
    hits = intersect(curves[1], curves[2])
    assert_allclose(hits.xy, [[70, 90]])
    assert hits.at_end.all() and hits.kind.all()


@pytest.mark.parametrize(
    ("declared", "saved", "name"),
    [
        ("Shift_JIS", "shift_jis", "図面"),
        ("ISO-2022-JP", "iso-2022-jp", "図面"),
        ("UTF-8", "utf-8", "a~b\\c"),
        ("windows-1251", "cp1251", "Вал"),
        ("ISO-8859-2", "iso-8859-2", "Łuk"),
        ("UTF-16", "utf-8", "Gehäuse"),
        ("UTF-16", "utf-8", "Gehäuse2"),  # one of the two has an even length, as UTF-16 has
        ("UTF-16LE", "utf-8", "図面"),
        ("UTF-8", "utf-16", "図面"),
        ("UTF-32", "utf-32", "図面"),
    ],
)
def test_names_in_any_encoding(declared, saved, name, tmp_path):
    text = (
        f'<?xml version="1.0" encoding="{declared}"?>'
        f'<svg xmlns="http://www.w3.org/2000/svg"><path id="{name}" d="M0 0L1 1"/></svg>'
    )
    (tmp_path / "a.svg").write_bytes(text.encode(saved))
    assert [x.id for x in CurveSet.from_svg(tmp_path / "a.svg").source] == [name]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<path id="p" d="M0 0L1 NaN"/>', "path 'p' on line 2: its path data .* 'L1 NaN'"),
        ('<path id="p" d="M0 0L1 1 2"/>', "path 'p' .* at '2'"),
        ('<path id="p" d="L0 0"/>', "path 'p' .* at 'L0 0'"),
        ('<path id="p" d="M0 0L1e999 0"/>', "path 'p' .* too large"),
        ('<path id="p" d="M0 0L1e200 0" transform="scale(1e200)"/>', "path 'p' .* infinite"),
        ('<circle id="p" r="-1"/>', "circle 'p' .* negative"),
        ('<circle id="p" r="1,5"/>', "circle 'p' .* its r cannot"),
        ('<polygon id="p" points="1 2 3"/>', "polygon 'p' .* odd"),
        ('<g id="p" transform="rotate(1,2)"/>', "g 'p' .* transform"),
        ('<g id="p"><use href="#p"/></g>', "g 'p' .* refers to itself"),
        ("<g>", "line 2: not valid XML"),
        ("<g>" * 5000 + "</g>" * 5000, "nested deeper than the limit of 200"),
    ],
    ids=lambda x: x[:24],
)
def test_damage_names_the_file_and_the_entity(svg, body, message):
    with pytest.raises(ValueError, match=rf"drawing\.svg.*{message}"):
        svg(body)


def test_expansion_is_bounded(svg, tmp_path):
    uses = "".join(f'<g id="g{k + 1}">' + f'<use href="#g{k}"/>' * 10 + "</g>" for k in range(30))
    with pytest.raises(ValueError, match="may add at most 1,000,000"):
        svg(f'<path id="g0" d="M0 0H1"/>{uses}')
    laughs = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(12))
    with pytest.raises(ValueError, match="entities that expand beyond"):
        svg("<desc>&e12;</desc>", f'<!DOCTYPE svg [<!ENTITY e0 "ha">{laughs}]>')
    (tmp_path / "outside.txt").write_text('<path d="M0 0H1"/>')
    with pytest.raises(ValueError, match="'x' is defined outside the file"):
        svg("&x;", f'<!DOCTYPE svg [<!ENTITY x SYSTEM "{tmp_path}/outside.txt">]>')


def test_the_deepest_nesting_is_read(svg):
    assert len(svg("<g>" * 198 + '<path d="M0 0H1"/>' + "</g>" * 198)) == 1
