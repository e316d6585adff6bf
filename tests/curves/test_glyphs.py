import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.boundsPen import BoundsPen
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from fontTools.ttLib.tables.TupleVariation import TupleVariation
from numpy.testing import assert_allclose

from gpulin.curves import CurveSet, intersect
from tests.support.files import FONTS


@pytest.mark.parametrize(("name", "contours"), [("O", 2), ("é", 3), ("Aring", 3), ("space", 0)])
def test_truetype_glyphs_and_components(name, contours):
    font = TTFont(FONTS / "DejaVuSans.ttf")
    curves = CurveSet.from_glyph(font, name)
    assert len(curves) == contours and not len(intersect(curves))
    if contours:
        font.getGlyphSet()[curves.source[0].id].draw(pen := BoundsPen(font.getGlyphSet()))
        points = np.vstack(
            [curves.evaluate(k, np.linspace(*d, 5000)) for k, d in enumerate(curves.domain)]
        )
        np.testing.assert_allclose([*points.min(axis=0), *points.max(axis=0)], pen.bounds, atol=1)


def test_cff_cubics(tmp_path):
    pen = T2CharStringPen(500, None)
    pen.moveTo((0, 0))
    pen.curveTo((0, 400), (300, 400), (300, 0))
    pen.closePath()
    builder = FontBuilder(1000, isTTF=False)
    builder.setupGlyphOrder([".notdef"])
    builder.setupCFF("Test", {}, {".notdef": pen.getCharString()}, {})
    builder.setupHorizontalMetrics({".notdef": (500, 0)})
    builder.setupHorizontalHeader()
    builder.save(tmp_path / "test.otf")
    curves = CurveSet.from_glyph(tmp_path / "test.otf", ".notdef")
    assert curves.evaluate(0, [0.5, 1.5]).tolist() == [[150, 300], [150, 0]]


def test_bad_fonts_are_named(tmp_path):
    with pytest.raises(ValueError, match=r"DejaVuSans\.ttf has no glyph 'none'"):
        CurveSet.from_glyph(FONTS / "DejaVuSans.ttf", "none")
    (tmp_path / "cut.ttf").write_bytes((FONTS / "DejaVuSans.ttf").read_bytes()[:30000])
    with pytest.raises(ValueError, match=r"cut\.ttf.* cannot be read"):
        CurveSet.from_glyph(tmp_path / "cut.ttf", "A")
    font = TTFont(FONTS / "DejaVuSans.ttf")
    font["glyf"]["eacute"].components[0].glyphName = "eacute"
    with pytest.raises(ValueError, match=r"glyph 'eacute'.* lead in a circle"):
        CurveSet.from_glyph(font, "é")


def small_font(**components):
    """A square whose right side moves with the weight, and glyphs composed of others."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for point in (0, 100), (100, 100), (100, 0):
        pen.lineTo(point)
    pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()}
    for name, parts in components.items():
        pen = TTGlyphPen(glyphs)
        for part, shift in parts:
            pen.addComponent(part, (1, 0, 0, 1, shift, shift))
        glyphs[name] = pen.glyph()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord("s"): "square"})
    builder.setupGlyf(glyphs, calcGlyphBounds=False)
    for glyph in glyphs.values():
        glyph.xMin = glyph.yMin = glyph.xMax = glyph.yMax = 0
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (500, 0)))
    builder.setupHorizontalHeader()
    builder.setupNameTable({"familyName": "Test", "styleName": "Regular"})
    builder.setupPost()
    builder.setupFvar([("wght", 400, 400, 900, "Weight")], [])
    deltas = [(0, 0), (0, 0), (50, 0), (50, 0), *[(0, 0)] * 4]
    builder.setupGvar({"square": [TupleVariation({"wght": (0, 1, 1)}, deltas)]})
    return builder.font


@pytest.mark.parametrize("flavor", [None, "woff", "woff2"])
def test_an_instance_of_a_variable_font(flavor, tmp_path):
    font, file = small_font(), tmp_path / "font"
    font.flavor = flavor
    font.save(file)
    for location, right in (None, 100), ({"wght": 600}, 120), ({"wght": 900}, 150):
        corners = CurveSet.from_glyph(file, "s", location=location).evaluate(0, range(4))
        assert_allclose(corners, [[0, 0], [0, 100], [right, 100], [right, 0]], atol=0.01)
    with pytest.raises(ValueError, match=r"no axis 'wdth'\. Its axes are wght"):
        CurveSet.from_glyph(file, "s", location={"wdth": 1})
    with pytest.raises(ValueError, match="runs from 400 to 900"):
        CurveSet.from_glyph(file, "s", location={"wght": 100})


def test_a_list_of_glyphs_is_their_sum():
    font, names = FONTS / "DejaVuSans.ttf", ["B", "space", "é", "Aring", "8"]
    whole = CurveSet.from_glyph(font, [*names, "eacute"])
    each = sum(CurveSet.from_glyph(font, name) for name in names)
    assert list(whole.source) == list(each.source) and whole._spans.equals(each._spans)
    assert [(x.id, x.part) for x in whole.source[2:4]] == [("B", 2), ("eacute", 0)]
    assert len(CurveSet.from_glyph(font, [])) == 0
    with pytest.raises(TypeError, match="65 is neither"):
        CurveSet.from_glyph(font, [65])


def test_a_whole_font_is_read_past_a_damaged_glyph():
    font = small_font(bad=[("square", 0)], two=[("square", 0), ("square", 50)])
    font["glyf"]["bad"].components[0].glyphName = "lost"
    with pytest.warns(RuntimeWarning, match="glyph 'bad'.* damaged"):
        curves = CurveSet.from_glyph(font)
    names = [x.id for x in curves.source]
    assert names == ["square", "two", "two"] and [x.source.id for x in curves.skipped] == ["bad"]
    assert intersect(curves, groups=names).xy.tolist() == [[50, 100], [100, 50]]


def test_components_are_bounded():
    levels = {f"g{k + 1}": [(f"g{k}", 0)] * 10 for k in range(9)}
    with pytest.raises(ValueError, match="may add at most 1,000,000"):
        CurveSet.from_glyph(small_font(g0=[("square", 0)], **levels), "g9")
