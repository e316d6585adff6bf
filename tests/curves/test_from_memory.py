"""Polylines, path data and SciPy's splines."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.interpolate import make_interp_spline

from gpulin.curves import CurveSet, intersect


def vertices(curves):
    return [
        curves.evaluate(k, np.arange(end + 1)).tolist() for k, (_, end) in enumerate(curves.domain)
    ]


@pytest.mark.parametrize(
    "form", [np.float32, np.int64, np.ndarray.tolist, iter, shapely.linestrings]
)
def test_polylines_cross_where_shapely_says(form):
    points = np.random.default_rng(0).integers(0, 10**6, (12, 5, 2))
    hits = intersect(CurveSet.from_polylines(form(points[:6])), CurveSet.from_polylines(points[6:]))
    pairs = shapely.intersection(
        shapely.linestrings(points[:6])[:, None], shapely.linestrings(points[6:])
    )
    expected = shapely.get_coordinates(pairs)
    assert len(expected) > 50
    assert_allclose(sorted(hits.xy.tolist()), sorted(expected.tolist()), atol=1e-6, rtol=0)


def test_ragged_and_closed_polylines():
    triangle, ring = [[0, 0], [4, 0], [0, 2]], [[5, 5], [6, 5], [5, 6], [5, 5]]
    curves = CurveSet.from_polylines([triangle, ring, triangle, [[1, 1]]], closed=[1, 1, 0, 0])
    assert vertices(curves) == [[*triangle, [0, 0]], ring, triangle, [[1, 1], [1, 1]]]
    assert not len(intersect(CurveSet.from_polylines(ring)))
    assert (
        len(CurveSet.from_polylines([])) == len(CurveSet.from_polylines(np.empty((0, 2, 2)))) == 0
    )


def test_a_repeated_vertex_keeps_the_parameters():
    curves = CurveSet.from_polylines([[0, 0], [2, 0], [2, 0], [2, 2]])
    hits = intersect(curves, CurveSet.from_bezier([[1, 1], [3, 1]]))
    assert hits.s.tolist() == [2.5] and not len(intersect(curves))


def test_the_source_names_the_geometry_of_each_line_and_ring():
    outer, hole = [[0, 0], [9, 0], [0, 9], [0, 0]], [[1, 1], [2, 1], [1, 2], [1, 1]]
    geometries = [
        shapely.Polygon(outer, [hole]),
        shapely.LineString(),
        None,
        shapely.MultiLineString([[[0, 0, 7], [1, 1, 7]]]),
        shapely.GeometryCollection([shapely.LinearRing(hole)]),
        [[3, 3], [4, 4]],
    ]
    curves = CurveSet.from_polylines(geometries)
    assert vertices(curves) == [outer, hole, [[0, 0], [1, 1]], hole, [[3, 3], [4, 4]]]
    assert [x.part for x in curves.source] == [0, 0, 3, 4, 5]
    assert vertices(CurveSet.from_polylines(geometries[0])) == [outer, hole]


@pytest.mark.parametrize(
    ("points", "closed", "message"),
    [
        ([[[0, 0], [1, 1]], [[0, 0], [1, np.nan], [2, 2]]], False, "curve 1 has a coordinate"),
        ([[0, 0, 0], [1, 1, 1]], False, r"not \(2, 3\)"),
        ([[[0, 0], [1, 1]], []], False, "curve 1 must have points"),
        ([[0, 0], [1, 1]], "yes", "closed must be True, False"),
        ([[0, 0], [1, 1]], [True, False], "each of the 1 entries"),
    ],
)
def test_bad_polylines(points, closed, message):
    with pytest.raises(ValueError, match=message):
        CurveSet.from_polylines(points, closed)


def test_path_data_reads_as_in_a_file(svg):
    d = "M1 1h2a1 2 30 0 1 0 4q-1 1-2 0zm5 5C6 7 8 9 9 6"
    curves = CurveSet.from_path(d)
    assert curves._spans.equals(svg(f'<path d="{d}"/>')._spans)
    assert [x.part for x in curves.source] == [0, 1] and len(CurveSet.from_path("")) == 0
    with pytest.raises(ValueError, match="cannot be read at 'L1'"):
        CurveSet.from_path("M0 0L1")
    with pytest.raises(TypeError, match="d must be path data"):
        CurveSet.from_path(None)


def test_scipys_splines_keep_their_parameter():
    rng = np.random.default_rng(0)
    x, y = np.sort(rng.uniform(2, 9, 8)), rng.normal(size=(8, 2))
    y[-1] = y[0]
    splines = [make_interp_spline(x, y, k) for k in (1, 2, 5)]
    splines += [make_interp_spline(x, y, bc_type="periodic"), splines[2].derivative()]
    curves, s = CurveSet.from_nurbs(splines), np.linspace(x[0], x[-1], 30)
    for k, spline in enumerate(splines):
        assert_allclose(curves.evaluate(k, s), spline(s), atol=1e-11)
    assert len(CurveSet.from_nurbs(splines[0])) == 1
    with pytest.raises(ValueError, match="values in the plane"):
        CurveSet.from_nurbs(make_interp_spline(x, x))
    with pytest.raises(TypeError, match="has its own knots"):
        CurveSet.from_nurbs(splines[0], x)
    with pytest.raises(TypeError, match="needs knots"):
        CurveSet.from_nurbs(y)
