"""What DXF leaves to the reader: rounded angles, fitted splines, levels and clipped blocks."""

import numpy as np
import pytest
import shapely
from ezdxf.math import Matrix44
from ezdxf.xclip import XClip
from numpy.testing import assert_allclose
from scipy.interpolate import make_interp_spline

from gpulin.curves import CurveSet, intersect

TURN = 2 * np.pi


@pytest.mark.parametrize("start", [0, -np.pi, np.pi / 2, 1.2345678912345])
@pytest.mark.parametrize("written", ["{:.3f}", "{:.5f}", "{:.6f}", "{:.8f}", "{:.9g}", "{:.15g}"])
def test_a_full_ellipse_stays_closed_when_it_is_rounded(document, start, written):
    ends = [start, start + TURN]
    for pair in [float(written.format(x)) for x in ends], np.float32(ends).tolist():
        document.modelspace().add_ellipse((0, 0), (10, 0), 0.5, *pair)
    curves = CurveSet.from_dxf(document)
    assert_allclose(np.diff(curves.domain), TURN, rtol=1e-15)
    hits = intersect(curves, CurveSet.from_bezier([[-20, 1], [20, 1]]))
    assert_allclose(np.sort(hits.xy[:, 0]), np.repeat([-1, 1], 2) * 96**0.5)


@pytest.mark.parametrize(
    ("start", "end", "sweep"),
    [
        (0, 360.000001, 360),
        (0, 359.9999999, 360),
        (45.1234567, 405.123457, 360),
        (0, 359.99, 359.99),
        (359.9, 0, 0.1),
        (10, 10.0001, 0.0001),
    ],
)
def test_an_arc_is_closed_only_by_rounding(document, start, end, sweep):
    document.modelspace().add_arc((0, 0), 1, start, end)
    assert_allclose(np.degrees(np.diff(CurveSet.from_dxf(document).domain)), sweep, rtol=1e-9)


@pytest.mark.parametrize("end", [1e-4, 6.2, 6.27])
def test_an_open_ellipse_stays_open(document, end):
    document.modelspace().add_ellipse((0, 0), (10, 0), 0.5, 0, end)
    assert_allclose(CurveSet.from_dxf(document).domain, [[0, end]])


@pytest.mark.parametrize("count", [3, 4, 9])
@pytest.mark.parametrize("repeats", [0, 1])
def test_a_closed_fit_spline_is_the_periodic_cubic_on_chord_lengths(document, count, repeats):
    points = np.random.default_rng(count).uniform(0, 10, (count, 2)) + 5e5
    loop = np.vstack([points, points[:1]])
    document.modelspace().add_spline(loop[: count + repeats]).closed = True
    lengths = np.append(0, np.hypot(*np.diff(loop, axis=0).T).cumsum())
    expected = make_interp_spline(lengths / lengths[-1], loop, bc_type="periodic")
    s = np.linspace(0, 1, 50)
    assert_allclose(CurveSet.from_dxf(document).evaluate(0, s), expected(s), atol=1e-8, rtol=0)


@pytest.mark.parametrize(("size", "level"), [(20, 0), (1e-3, 0), (1e6, 0), (20, 350.25)])
def test_noise_in_z_is_flattened(document, size, level):
    model = document.modelspace()
    model.add_line((0, 0, level + 1e-6 * size), (size, size, level))
    model.add_line((0, size, level - 1e-8 * size), (size, 0, level - 1e-8 * size))
    model.add_circle((-size, 0, level), size / 2, {"extrusion": (1e-12, 0, 1)})
    curves = CurveSet.from_dxf(document)
    assert not curves.skipped
    assert_allclose(intersect(curves).xy, [[size / 2] * 2])


def test_the_level_is_that_of_most_curves_unless_it_is_named(document):
    model = document.modelspace()
    stray = model.add_line((0, 0), (9, 1))
    model.add_lwpolyline([(0, 0), (2, 2), (2, 0), (0, 2)], dxfattribs={"elevation": 5})
    with pytest.warns(RuntimeWarning, match="1 of its 2 curves lie off the plane z = 5"):
        curves = CurveSet.from_dxf(document)
    assert intersect(curves).xy.tolist() == [[1, 1]]
    assert [x.source.handle for x in curves.skipped] == [stray.dxf.handle]
    assert [x.handle for x in CurveSet.from_dxf(document, z=0).source] == [stray.dxf.handle]
    with pytest.warns(RuntimeWarning, match="gives no curve.* z = 5, off .* z = 3"):
        assert not len(CurveSet.from_dxf(document, z=3))
    with pytest.raises(ValueError, match="z must be a finite number"):
        CurveSet.from_dxf(document, z=np.nan)


def lines_of(curves):
    ends = curves.evaluate(np.arange(len(curves))[:, None], curves.domain)
    return shapely.multilinestrings(ends)


@pytest.mark.parametrize("seed", range(4))
def test_nested_xclips_agree_with_shapely(document, seed):
    rng = np.random.default_rng(seed)
    ends, inner = rng.uniform(-5, 5, (20, 2, 2)), document.blocks.new("inner", base_point=(1, 0))
    for start, end in ends:
        inner.add_line(start, end)
    placed = {"rotation": rng.uniform(0, 360), "xscale": -1.5}
    inserts = [
        document.blocks.new("outer").add_blockref("inner", (1, 1), placed),
        document.modelspace().add_blockref("outer", (100, 50), {"rotation": 20}),
    ]
    expected = shapely.multilinestrings(ends)
    for insert, corners in zip(
        inserts, [[(-3, -4), (4, -3), (0, 0), (3, 4), (-4, 2)], [(-2, -3), (4, 3)]], strict=True
    ):
        XClip(insert).set_block_clipping_path(corners)
        window = shapely.Polygon(corners) if len(corners) > 2 else shapely.box(*np.ravel(corners))
        m = np.reshape(list(insert.matrix44()), (4, 4))
        expected = shapely.transform(expected & window, lambda p, m=m: p @ m[:2, :2] + m[3, :2])
    curves = CurveSet.from_dxf(document)
    assert lines_of(curves).length == pytest.approx(expected.length)
    assert lines_of(curves).hausdorff_distance(expected) < 1e-9
    assert curves.skipped and all("XCLIP" in x.reason for x in curves.skipped)


def test_an_xclip_keeps_arcs_and_may_be_switched_off(document):
    block = document.blocks.new("part")
    block.add_circle((0, 0), 2)
    block.add_circle((1.5, 0), 0.25)
    clip = XClip(document.modelspace().add_blockref("part", (0, 0)))
    clip.set_block_clipping_path([(1, -5), (5, 5)])
    curves = CurveSet.from_dxf(document)
    assert_allclose(curves.domain, np.radians([[300, 420], [0, 360]]))
    assert [x.reason[:10] for x in curves.skipped] == ["part of it"]
    clip.disable_clipping()
    assert not CurveSet.from_dxf(document).skipped


def test_a_rectangle_is_upright_where_it_was_drawn(document):
    document.blocks.new("part").add_line((-9, 0), (9, 0))
    clip = XClip(document.modelspace().add_blockref("part", (0, 0), {"rotation": 45}))
    clip.set_block_clipping_path([(-1, -2), (3, 2)])
    clip.get_spatial_filter().set_inverse_insert_matrix(Matrix44.z_rotate(-np.pi / 4))
    curves = CurveSet.from_dxf(document)
    assert_allclose(curves.evaluate(0, curves.domain[0]), [[-1, -1], [2, 2]])


def test_an_inverted_xclip_shows_the_outside(document):
    block = document.blocks.new("part")
    block.add_line((-4, 0), (4, 0))
    block.add_line((-4, 3), (4, 3))
    block.add_line((-4, -3), (4, -3))
    clip = XClip(document.modelspace().add_blockref("part", (0, 0)))
    clip.set_block_clipping_path([(-1, -1), (2, -1), (2, 1), (-1, 1)])
    clip.invert_clipping_path(ignore_acad_compatibility=True)
    assert_allclose(CurveSet.from_dxf(document).domain[:2] * 8 - 4, [[-4, -1], [2, 4]])
