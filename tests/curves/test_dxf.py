import numpy as np
import pytest
from ezdxf import disassemble
from numpy.testing import assert_allclose

from gpulin.curves import CurveSet, intersect
from tests.support.files import FILES


@pytest.fixture
def read(document, tmp_path):
    def saved(fmt="asc", **options):
        document.saveas(tmp_path / "drawing.dxf", fmt=fmt)
        return CurveSet.from_dxf(tmp_path / "drawing.dxf", **options)

    return saved


def fill(layout, **attributes):
    layout.add_line((0, 0), (3, 1))
    layout.add_circle((1, 2), 3, dxfattribs=attributes)
    layout.add_arc((1, 2), 2, 300, 40, dxfattribs=attributes)
    layout.add_ellipse((1, 1), (2, 1), 0.3, 1, 5, dxfattribs=attributes)
    vertices = [(0, 0, 0.5), (2, 1, -2), (3, 3, 0), (0, 4, 1)]
    layout.add_lwpolyline(vertices, "xyb", close=True, dxfattribs=attributes)
    layout.add_polyline2d(vertices, "xyb", dxfattribs=attributes)
    layout.add_polyline3d([(0, 0), (1, 2), (3, 1)], close=True)
    points = [(0, 0), (1, 2), (2, -1), (3, 3), (4, 0)]
    layout.add_rational_spline(points, [1, 2, 0.5, 3, 1])
    layout.add_spline(points)
    layout.add_spline().set_closed([(*p, 0) for p in points])


def points_on(entity):
    """By ezdxf's own geometry."""
    if entity.dxftype() == "LINE":
        return [entity.dxf.start, entity.dxf.end]
    if entity.dxftype() == "SPLINE":
        tool = entity.construction_tool()
        return list(tool.points(np.linspace(*np.take(tool.knots(), [3, -4]), 7)))
    if entity.dxftype() in ("POLYLINE", "LWPOLYLINE"):
        return [p for part in entity.virtual_entities() for p in points_on(part)]
    return list(
        entity.vertices((entity.params if entity.dxftype() == "ELLIPSE" else entity.angles)(7))
        if entity.dxftype() != "CIRCLE"
        else entity.vertices(range(0, 360, 50))
    )


def assert_on_curves(curves, entities):
    points = np.array([p.vec2 for entity in entities for p in points_on(entity)])
    hits = intersect(CurveSet.from_bezier(points[:, None]), curves, tol=1e-10)
    assert set(hits.i) == set(range(len(points))) and set(hits.j) == set(range(len(curves)))


@pytest.mark.parametrize("extrusion", [1, -1])
@pytest.mark.parametrize("form", ["asc", "bin"])
def test_every_entity(document, read, extrusion, form):
    fill(document.modelspace(), extrusion=(0, 0, extrusion))
    curves = read(fmt=form)
    assert [x.handle for x in curves.source] == [e.dxf.handle for e in document.modelspace()]
    for k, entity in enumerate(document.modelspace()):
        assert_on_curves(curves[k], [entity])
    assert_allclose(
        curves.domain[1:6], [[0, 2 * np.pi], np.radians([300, 400]), [1, 5], [0, 4], [0, 3]]
    )


def test_a_spline_keeps_its_knots(document, read):
    document.modelspace().add_open_spline([(0, 0), (1, 1), (2, 0)], 1, [3, 3, 5, 9, 9])
    assert read().evaluate(0, [3, 5, 7]).tolist() == [[0, 0], [1, 1], [1.5, 0.5]]


def test_nested_mirrored_and_array_blocks(document, read):
    fill(document.blocks.new("inner", base_point=(1, -1)))
    mirrored = {"xscale": -2, "yscale": 2, "rotation": 30}
    inner = document.blocks.new("outer").add_blockref("inner", (5, 5), mirrored)
    placed = {"rotation": 10, "extrusion": (0, 0, -1), "layer": "Doors"}
    outer = document.modelspace().add_blockref("outer", (2, 3), placed).grid((2, 3), (40, 50))
    curves = read()
    assert len(curves) == 60
    assert_on_curves(curves, disassemble.recursive_decompose(document.modelspace()))
    path = (f"outer#{outer.dxf.handle}", f"inner#{inner.dxf.handle}")
    assert {(x.layer, x.path) for x in curves.source} == {("Doors", path)}


def test_an_uneven_scale_shears_a_turned_block(document, read):
    document.blocks.new("inner").add_circle((1, 0), 1)
    document.blocks.new("outer").add_blockref("inner", (0, 0), {"rotation": 30, "yscale": 2})
    document.modelspace().add_blockref("outer", (0, 0), {"xscale": 3})
    s = np.linspace(0, 6, 9)
    z = (1 + np.cos(s) + 2j * np.sin(s)) * np.exp(1j * np.pi / 6)
    assert_allclose(read().evaluate(0, s), np.c_[3 * z.real, z.imag], atol=1e-14)


def test_what_is_left_out_is_listed(document, read):
    model = document.modelspace()
    document.layers.add("frozen").freeze()
    document.add_xref_def("other.dxf", "other")
    left_out = [
        model.add_text("A"),
        model.add_hatch(),
        model.add_polyface(),
        model.add_blockref("other", (0, 0)),
        model.add_line((0, 0), (1, 1), {"layer": "FROZEN"}),
        model.add_line((0, 0), (1, 1), {"invisible": 1}),
        model.add_line((0, 0, 0), (1, 1, 1)),
        model.add_circle((0, 0, 5), 1),
        model.add_circle((0, 0), 1, {"extrusion": (1, 0, 0)}),
        model.add_lwpolyline([(0, 0)]),
        document.paperspace().add_line((0, 0), (1, 1)),
    ]
    model.add_line((0, 0), (1, 1))
    with pytest.warns(RuntimeWarning, match="outside the file.* 3 of its 4 curves lie off"):
        curves = read()
    assert len(curves) == 1
    assert sorted(x.source.handle for x in curves.skipped) == sorted(e.dxf.handle for e in left_out)


def test_a_drawing_may_lie_at_any_height(document, read):
    document.modelspace().add_line((0, -2, 7), (0, 2, 7))
    document.modelspace().add_circle((0, 0, 7), 1)
    assert intersect(read()).xy.tolist() == [[0, -1], [0, 1]]


def test_a_file_from_librecad():
    curves = CurveSet.from_dxf(FILES / "librecad.dxf")
    assert curves.source[0].layer == "Wände" and [x.source.type for x in curves.skipped] == ["TEXT"]
    hits = intersect(curves[1], curves[[0, 2, 3, 4, 5, 6]])
    expected = [0, 13, 3, 5.5, 6.5, 13 - 0.75**0.5, 13 + 0.75**0.5]
    assert_allclose(np.sort(hits.xy[:, 0]), np.sort(expected), atol=1e-12)


def test_the_dialect_of_autocad():
    curves = CurveSet.from_dxf(FILES / "autocad.dxf")
    assert [(x.handle, x.layer) for x in curves.source[:3]] == [
        ("1E5", "Gehäuse Ω"),
        ("A1", "0"),
        ("91", "Türen"),
    ]
    assert [x.source.handle for x in curves.skipped] == ["A5", "A6"]
    hits = intersect(curves)
    assert_allclose(hits.xy, [[x, 0] for x in (-1, 1, 8, 14, 16, 4)], atol=1e-12)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda m: m.add_line((0, 0), (np.nan, 1)), "NaN"),
        (lambda m: m.add_arc((0, 0), 1, 0, np.inf), "NaN"),
        (lambda m: m.add_lwpolyline([(0, 0, np.nan), (1, 1, 0)], "xyb"), "NaN"),
        (lambda m: m.add_rational_spline([(0, 0), (1, 1), (2, 0)], [1, 0, 1], 2), "weight"),
        (lambda m: m.add_open_spline([(0, 0), (1, 1), (2, 0)], 2, [0, 0, 1, 1]), "4 knots"),
        (lambda m: m.add_blockref("missing", (0, 0)), "not in the file"),
    ],
)
def test_damage_names_the_file_and_the_entity(document, read, add, message):
    entity = add(document.modelspace())
    good = document.modelspace().add_line((0, 0), (1, 1))
    message = f"drawing.dxf: {entity.dxftype()} '{entity.dxf.handle}'.*{message}"
    with pytest.raises(ValueError, match=message):
        read(strict=True)
    with pytest.warns(RuntimeWarning, match=message) as warned:
        curves = read()
    assert len(warned) == 1 and [x.handle for x in curves.source] == [good.dxf.handle]
    assert [x.source.handle for x in curves.skipped] == [entity.dxf.handle]


@pytest.mark.parametrize("size", [0, 40, 9000])
def test_a_file_that_is_cut_before_its_entities(size, tmp_path):
    (tmp_path / "cut.dxf").write_bytes((FILES / "librecad.dxf").read_bytes()[:size])
    with pytest.raises(ValueError, match=r"cut\.dxf cannot be read"):
        CurveSet.from_dxf(tmp_path / "cut.dxf")


def test_expansion_is_bounded(document, read):
    block = document.blocks.new("empty")
    insert = document.modelspace().add_blockref("empty", (0, 0)).grid((30000, 30000), (1, 1))
    with pytest.raises(ValueError, match="may add at most 1,000,000"):
        read()
    insert.grid((1, 1))
    block.add_blockref("empty", (0, 0))
    with pytest.raises(ValueError, match="block 'empty' refers to itself"):
        read(strict=True)
