"""The shapes that `to_svg` and `to_dxf` write."""

import io
import re
import warnings
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from scipy.spatial import cKDTree

from gpulin.curves import CurveSet, intersect
from tests.support.files import FONTS
from tests.support.written import (
    FORMATS,
    apart,
    audited,
    distances,
    ezdxf_points,
    mupdf_ink,
    mupdf_points,
    read,
    round_trip,
    samples,
    text_of,
)

FLIP = [[1, 0, 0], [0, -1, 0]]
PATHS = CurveSet.from_path(
    "M0 0 L9 1 M0 2 H8 V7 Z M1 1 A3 3 0 0 1 6 4 M2 8 A3 3 0 1 0 5 8 M0 5 A4 2 30 1 1 5 6"
    "M7 3 A2 2 0 0 1 3 3 A2 2 0 0 1 7 3 M0 9 Q4 0 9 8 M1 0 C9 9 0 9 8 0"
    "M3 0 L4 2 A1 1 0 0 0 6 2 Q7 5 5 6 C4 7 3 7 2 5 Z"
)
PLACEMENTS = {
    "plain": [[1, 0, 0], [0, 1, 0]],
    "mirrored": [[0.6, 0.8, 3], [0.8, -0.6, -1]],
    "sheared": [[1, 0.7, 0], [0.1, 0.4, 0]],
    "survey": [[1, 0, 512_345.678], [0, 1, 5_412_345.678]],
    "nanometres": [[1e-9, 0, 0], [0, 1e-9, 0]],
    "huge": [[1e12, 0, 0], [0, 1e12, 0]],
}


def cut(curves):
    return curves.split(intersect(curves))


def types_in(text):
    return [entity.dxftype() for entity in audited(text).modelspace()]


def commands_in(text):
    return [set(re.findall("[LAQC]", d)) for d in re.findall(' d="([^"]*)"', text)]


def view_box(text):
    return np.array(ElementTree.fromstring(text).get("viewBox").split(), float).reshape(2, 2)


def plate(units=ezdxf.units.MM):
    """It has no symmetry, and one entity of each round kind."""
    document = ezdxf.new(units=units)
    model = document.modelspace()
    model.add_lwpolyline([(0, 0, 0), (40, 0, 0.5), (40, 10, 0), (0, 30, -0.3)], "xyb", close=True)
    model.add_circle((8, 20), 6)
    model.add_arc((20, 5), 8, 300, 200)
    model.add_ellipse((30, 8), (6, 3), 0.4)
    model.add_line((-2, 21), (45, 2))
    return CurveSet.from_dxf(document)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("placement", PLACEMENTS)
def test_curves_and_their_pieces_read_back(placement, form):
    whole = PATHS.transformed(PLACEMENTS[placement])
    for curves in (whole, cut(whole)):
        back = round_trip(curves, form)
        assert len(back) == len(curves) and back.unit is None
        assert apart(curves, back) <= 1e-13 * abs(samples(curves)).max()


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_ezdxf_finds_the_same_curves(placement):
    pieces = cut(PATHS.transformed(PLACEMENTS[placement]))
    points = ezdxf_points(text_of(pieces, "dxf"))
    assert distances(points, pieces).max() <= 1e-12 * abs(points).max()


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_mupdf_draws_the_same_curves(placement):
    curves = cut(PATHS.transformed(PLACEMENTS[placement]))
    text = text_of(curves, "svg")
    corner, extent = view_box(text)
    ink, expected = mupdf_ink(text), (samples(curves, 200).reshape(-1, 2) - corner) / extent.max()
    for a, b in ((ink, expected), (expected, ink)):
        assert cKDTree(a).query(b)[0].max() < 2.5 / 400


def test_each_curve_takes_the_simplest_form():
    assert types_in(text_of(PATHS, "dxf")) == [
        *("LINE", "LWPOLYLINE", "ARC", "ARC", "ELLIPSE", "LWPOLYLINE"),
        *["SPLINE"] * 3,
    ]
    svg = text_of(PATHS, "svg")
    assert commands_in(svg) == [*map(set, ["L", "L", "A", "A", "A", "Q", "C", "LAQC"])]
    assert '<circle cx="5.0" cy="3.0" r="2.0"' in svg


def test_pieces_of_arcs_stay_arcs():
    pieces = cut(plate())
    entities = list(audited(text_of(pieces, "dxf")).modelspace())
    expected = {"CIRCLE": {"ARC"}, "LWPOLYLINE": {"LWPOLYLINE", "LINE", "ARC"}}
    assert len(entities) == len(pieces) > 15
    for source, entity in zip(pieces.source, entities, strict=True):
        assert entity.dxftype() in expected.get(source.type, {source.type})
        if source.type == "CIRCLE":
            assert (*entity.dxf.center.vec2, entity.dxf.radius) == (8, 20, 6)
    for source, letters in zip(pieces.source, commands_in(text_of(pieces, "svg")), strict=True):
        assert letters <= {"LINE": {"L"}, "LWPOLYLINE": {"L", "A"}}.get(source.type, {"A"})


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("centre", [(0, 0), (5e5, 5e6)])
def test_arcs_from_slivers_to_nearly_whole(centre, form):
    document = ezdxf.new(units=0)
    for k, sweep in enumerate([1e-6, 1e-3, 1, 90, 179.999999, 180, 180.000001, 359, 359.9999]):
        document.modelspace().add_arc(centre, 10 + k, 33 * k, 33 * k + sweep)
    arcs = CurveSet.from_dxf(document)
    back = round_trip(arcs, form)
    back = back.transformed(FLIP) if form == "svg" else back
    assert len(back) == len(arcs) and apart(arcs, back) <= 1e-13 * abs(samples(arcs)).max()
    if form == "dxf":
        half = np.ptp(arcs.domain, axis=1) / 2
        is_bent = 20 * np.sin(half / 2) ** 2 > 1e-14 * abs(samples(arcs)).max()
        assert [x.type for x in back.source] == np.where(is_bent, "ARC", "LINE").tolist()


def test_dxf_holds_any_spline_and_svg_keeps_its_bound():
    rng = np.random.default_rng(0)
    points = [rng.random((degree + 1, 2)) for degree in (2, 3, 4, 7, 10)]
    curves = CurveSet.from_bezier(points, [1 + 2 * rng.random(len(x)) for x in points])
    curves += CurveSet.from_nurbs(rng.random((9, 2)), np.sort(rng.random(15)), 1 + rng.random(9))
    curves += CurveSet.from_bezier([[0, 0], [1, 1], [2, 0]], [1, 3, 1])  # a hyperbola
    assert apart(curves, round_trip(curves, "dxf")) < 1e-14
    assert distances(ezdxf_points(text_of(curves, "dxf")), curves).max() < 1e-13
    with pytest.warns(RuntimeWarning, match="cubics, within 1e-07 of their size") as caught:
        back = round_trip(curves, "svg")
    assert len(caught) == 1 and caught[0].filename.endswith("written.py")
    for k in range(len(curves)):
        size = max(np.ptp(controls, axis=0).max() for controls, _ in curves.beziers(k))
        assert apart(curves[k], back[k]) <= 1e-7 * size


def test_a_degree_that_programs_refuse_is_reported():
    curve = CurveSet.from_bezier(np.random.default_rng(1).random((12, 2)))
    with pytest.warns(RuntimeWarning, match="degree above 10"):
        assert apart(curve, round_trip(curve, "dxf")) < 1e-15


@pytest.mark.parametrize("form", FORMATS)
def test_points_gaps_and_nothing(form):
    point = CurveSet.from_bezier([[3, 4]])
    assert samples(round_trip(point, form)).reshape(-1, 2).tolist() == [[3, 4]] * 9
    broken = CurveSet.from_nurbs([[0, 0], [1, 0], [2, 2], [3, 2]], [0, 0, 1, 1, 2, 2])
    assert len(back := round_trip(broken, form)) == 2 and (samples(back) == samples(broken)).all()
    with pytest.warns(RuntimeWarning, match="no curve"):
        assert len(round_trip(point[:0], form)) == 0


@pytest.mark.parametrize("form", FORMATS)
def test_a_glyph_stays_upright_and_its_contours_keep_their_directions(form):
    glyph = CurveSet.from_glyph(FONTS / "DejaVuSans.ttf", "P")
    back = round_trip(glyph, form)
    back = back.transformed(FLIP) if form == "svg" else back
    assert np.allclose(samples(back), samples(glyph), rtol=0, atol=1e-10)


@pytest.mark.parametrize(("units", "millimetres"), [(1, 25.4), (4, 1), (5, 10)])
def test_dxf_as_svg_is_upright_and_of_the_same_size(units, millimetres):
    curves = plate(units)
    text = text_of(curves, "svg")
    right, down = (mupdf_points(text) / millimetres + view_box(text)[0]).T
    assert distances(np.column_stack([right, -down]), curves).max() < 1e-3
    back = read(text, "svg")
    again = round_trip(back, "dxf")
    assert back.unit == pytest.approx(millimetres, rel=1e-15) and again.unit == millimetres
    assert apart(curves, again) < 1e-12


@pytest.mark.parametrize(
    ("root", "millimetres"),
    [
        ('width="20mm" height="20mm" viewBox="0 0 20 20"', 1),
        ('width="1in" height="1in" viewBox="0 0 72 72"', 25.4 / 72),
        ('width="96" height="96"', 25.4 / 96),
    ],
)
def test_svg_as_dxf_is_upright_and_of_the_same_size(root, millimetres):
    letter_l = read(f'<svg {root}><path d="M2 1 V9 H5"/></svg>', "svg")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        text = text_of(letter_l, "dxf")
    assert ["converted to millimetres" in str(x.message) for x in caught] == [True] * (
        millimetres != 1
    )
    assert audited(text).units == ezdxf.units.MM
    assert np.allclose(ezdxf_points(text) / millimetres, [[2, -1], [2, -9], [2, -9], [5, -9]])
    same = round_trip(letter_l, "svg")
    assert same.unit == pytest.approx(millimetres, rel=1e-15) and apart(letter_l, same) == 0


def test_the_parts_of_a_set_are_turned_alike():
    line = CurveSet.from_bezier([[0, 1], [5, 2]])
    both = plate() + line
    assert apart(round_trip(both[-1], "svg"), line.transformed(FLIP)) == 0
    with pytest.warns(RuntimeWarning, match="different units"):
        mixed = both + CurveSet.from_svg(io.StringIO('<svg><path d="M0 1 L3 4"/></svg>'))
    with pytest.warns(RuntimeWarning, match="one kind is shown mirrored"):
        assert apart(round_trip(mixed, "dxf"), mixed) < 1e-12


def test_hatching_takes_the_unit_and_the_way_up_of_its_outline():
    hatch = CurveSet.from_polylines([[[-5, y], [50, y]] for y in (3, 12, 25)])
    inside = plate(ezdxf.units.CM)[0].clip(hatch)
    back = round_trip(inside, "svg")
    assert len(back) == 3 and back.unit == 10 and apart(back, inside.transformed(FLIP)) == 0


@pytest.mark.parametrize("spur", ["M5 0 V-5", "M10 0 L15 -5", "M0 0 L-5 -5"])
def test_a_closed_curve_that_is_cut_once_is_written_closed(spur):
    curves = CurveSet.from_path(f"M0 0 H10 V10 H0 Z {spur}")
    pieces = curves.split(intersect(curves))
    pieces.to_dxf(dxf := io.StringIO())
    pieces.to_svg(svg := io.StringIO())
    assert ezdxf.read(io.StringIO(dxf.getvalue())).modelspace()[0].closed
    assert svg.getvalue().count("Z") == 1


def test_a_set_can_be_converted_to_another_unit():
    inches = CurveSet.from_path("M0 0 H4").transformed(np.eye(2, 3), unit=25.4)
    millimetres = inches.transformed(25.4 * np.eye(2, 3), unit=1)
    for curves in inches, millimetres:
        curves.to_svg(stream := io.StringIO())
        back = CurveSet.from_svg(io.StringIO(stream.getvalue()))
        assert back.evaluate(0, 1)[0] * back.unit == pytest.approx(101.6, rel=1e-12)
    with pytest.warns(RuntimeWarning, match="different units, of 25.4 and 1 mm"):
        assert (inches + millimetres).unit is None
    with pytest.raises(ValueError, match="unit must be a positive number"):
        inches.transformed(np.eye(2, 3), unit="mm")
