import gzip
import io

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


@pytest.mark.filterwarnings("ignore:.*gives no curve")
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
        ('<g id="p"><use href="#p"/></g>', "use .* within 'p': it refers to itself"),
    ],
    ids=lambda x: x[:24],
)
def test_damage_names_the_file_and_the_entity(svg, body, message):
    with pytest.raises(ValueError, match=rf"drawing\.svg.*{message}"):
        svg(body, strict=True)
    with pytest.warns(RuntimeWarning, match=rf"drawing\.svg.*{message}") as warned:
        curves = svg(f'<line id="before" x2="1"/>{body}<line id="after" y2="1"/>')
    assert len(warned) == 1 and warned[0].filename.endswith("conftest.py")
    assert [curves.source[k].id for k in (0, -1)] == ["before", "after"]
    assert len(curves.skipped) == 1


@pytest.mark.parametrize(
    ("body", "message"),
    [("<g>", "line 2: not valid XML"), ("<g>" * 5000 + "</g>" * 5000, "deeper than .* 200")],
    ids=["open", "deep"],
)
def test_a_file_that_is_refused_as_a_whole(svg, body, message):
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


def test_a_path_is_read_up_to_its_error(svg):
    with pytest.warns(RuntimeWarning, match="only what precedes that is read. 1 more"):
        curves = svg('<path d="M0 0H1V1L2 x H9"/><polyline points="0 0 1 1 2"/>')
    assert curves.evaluate([0, 1], curves.domain[:, 1]).tolist() == [[1, 1], [1, 1]]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("", "Nothing is drawn in it"),
        ("<text/><text/>", r"2 text \(text must be converted to paths\)"),
        ('<defs><circle r="1"/></defs>', "only defined"),
        ('<circle r="x"/>', "its r cannot be read"),
    ],
)
def test_a_file_without_a_curve_says_why(svg, body, reason):
    with pytest.warns(RuntimeWarning, match=rf"drawing\.svg gives no curve.*{reason}") as warned:
        assert len(svg(body)) == 0
    assert len(warned) == 1


@pytest.mark.parametrize(
    ("condition", "is_met"),
    [
        ('systemLanguage="xx"', False),
        ('systemLanguage=""', False),
        ('systemLanguage="enm"', False),
        ('systemLanguage="de, en-GB"', True),
        ('requiredExtensions="http://example.org/x"', False),
        ('requiredFeatures="anything"', True),
    ],
)
def test_conditions(svg, condition, is_met):
    curves = svg(
        f'<switch><title/><line id="a" {condition} x2="1"/><line id="b" x2="2"/><line x2="3"/>'
        f'</switch><g {condition}><line id="c" x2="4"/></g>'
    )
    assert [x.id for x in curves.source] == (["a", "c"] if is_met else ["b"])


@pytest.mark.parametrize(
    ("styled", "plain"),
    [
        ('<circle r="5" cx="1" style="cx:50px;cy:25%"/>', '<circle r="5" cx="50" cy="25"/>'),
        (
            "<style>.a {width: 1in; height: 2px; rx: 1px} #b {x: 3px}</style>"
            '<rect class="a" id="b"/>',
            '<rect x="3" width="96" height="2" rx="1"/>',
        ),
        (
            '<style>ellipse {rx: 2px !important}</style><ellipse style="rx:9px;ry:auto" ry="7"/>',
            '<circle r="2"/>',
        ),
        ("""<path d="M0 0H1" style="d: path('M0 0V2')"/>""", '<path d="M0 0V2"/>'),
        ('<line x2="1" style="x2: 5px"/>', '<line x2="1"/>'),
        (
            '<style>svg {font-size: 20px}</style><g font-size="3"><line x2="2rem" y2="2em"/></g>',
            '<line x2="40" y2="6"/>',
        ),
        (
            '<g style="font: bold 150% serif"><line x2="1em" y2="1rem"/></g>',
            '<line x2="24" y2="16"/>',
        ),
    ],
)
def test_geometry_in_css(svg, styled, plain):
    assert polygons(svg(styled)) == polygons(svg(plain))


def test_a_clip_that_is_not_applied_is_listed_once(svg):
    curves = svg(
        '<clipPath id="c"><circle r="1"/></clipPath><line x2="9" clip-path="url(#c)"/>'
        """<line y2="9" style="clip-path: url('#c')"/>"""
    )
    assert len(curves) == 2 and [x.source.type for x in curves.skipped] == ["clipPath"]


@pytest.mark.parametrize(
    ("root", "unit"),
    [
        ('width="10in" height="5in" viewBox="0 0 20 10"', 12.7),
        ('width="40mm" height="10mm" viewBox="0 0 10 10"', 1),
        ('width="40mm" height="10mm"', 25.4 / 96),
        ('viewBox="0 0 10 10"', None),
        ('width="100%" viewBox="0 0 10 10"', None),
        ('width="4cm" height="1cm" viewBox="0 0 10 10" preserveAspectRatio="none"', None),
    ],
)
def test_the_unit_from_a_stream(root, unit):
    text = f'<svg {root}><line id="ä" x2="1"/></svg>'
    for stream in io.StringIO(text), io.BytesIO(gzip.compress(text.encode())):
        curves = CurveSet.from_svg(stream)
        assert curves.unit == pytest.approx(unit) and curves.source[0].id == "ä"
        assert not stream.closed
