import numpy as np
import pytest
import shapely

from gpulin._curves.points import winding
from gpulin._curves.points.winding import winding_numbers
from gpulin.curves import CurveSet
from tests.support import point_oracle

GRID = np.stack(np.mgrid[-1:5.5:0.5, -1:5.5:0.5], axis=-1).reshape(-1, 2)


def polygon(vertices):
    n = len(vertices)
    return CurveSet.from_nurbs([*vertices, vertices[0]], np.r_[0, : n + 1, n])


def grid_loop(rng, degrees, weights=(1,)):
    """Control points on a small grid, where rays meet vertices, level edges and tangents."""
    points = [rng.integers(0, 5, (n + 1, 2)).astype(float) for n in degrees]
    for k, span in enumerate(points):
        span[0] = points[k - 1][-1]
    return points, [rng.choice(weights, n + 1) for n in degrees]


@pytest.mark.parametrize(
    ("degrees", "weights"),
    [([1] * 7, [1]), ([2, 1, 3, 2], [1]), ([2, 3, 1], [1, 2, 0.25]), ([9, 1], [1])],
)
@pytest.mark.parametrize("seed", range(3))
def test_grids_agree_with_exact_roots_at_any_scale_and_offset(seed, degrees, weights):
    points, weights = grid_loop(np.random.default_rng(seed), degrees, weights)
    curves = CurveSet.from_bezier(points, weights)
    exact, found = point_oracle.spans_of(curves), winding_numbers(curves._spans, GRID)
    clear = ~found.on_edge
    expected = [point_oracle.winding_number(exact, p) for p in GRID[clear]]
    assert found.number[clear].tolist() == expected
    assert all(point_oracle.local_extremes(exact, p)[0, 0] < 1e-30 for p in GRID[found.on_edge])
    for scale, offset in (2.0**-900, 0), (2.0**900, 0), (1, 2.0**50), (2.0**-30, -1e6):
        moved = CurveSet.from_bezier([p * scale + offset for p in points], weights)
        again = winding_numbers(moved._spans, GRID * scale + offset)
        assert (again.on_edge == found.on_edge).all() and again.number[clear].tolist() == expected


def test_degree_50(rng):
    curves = CurveSet.from_bezier(*grid_loop(rng, [50, 1]))
    exact, points = point_oracle.spans_of(curves), 2 + rng.integers(-4, 5, (12, 2)) / 7.1
    expected = [point_oracle.winding_number(exact, p) for p in points]
    assert winding_numbers(curves._spans, points).number.tolist() == expected


@pytest.mark.parametrize("weight", [1e-200, 1e-20, 1e20, 1e200])
def test_a_conic_with_an_extreme_weight_is_its_chord_or_its_triangle(weight):
    curves = CurveSet.from_bezier([[[0, 0], [2, 4], [4, 0]]], [1, weight, 1])
    curves += CurveSet.from_nurbs([[4, 0], [2, -9], [0, 0]], [0, 0, 1, 2, 2])
    found = winding_numbers(curves._spans, np.array([[2, 3.999], [3.49, 1], [3.51, 1], [2, -1]]))
    assert found.number.tolist() == [-(weight > 1)] * 2 + [0, -1] and not found.on_edge.any()


def test_points_on_and_just_beside_a_circle(svg, rng):
    spans, angle = (
        svg('<circle r="3"/>')._spans,
        np.r_[np.arange(8) * np.pi / 4, rng.random(99) * 7],
    )
    on = 3 * np.c_[np.cos(angle), np.sin(angle)]
    assert winding_numbers(spans, on).on_edge.all()
    for factor, number in (1 - 1e-13, 1), (1 + 1e-13, 0):
        found = winding_numbers(spans, on * factor)
        assert (found.number == number).all() and not found.on_edge.any()


def test_rays_a_subnormal_height_from_a_vertex():
    diamond = polygon(1e9 * np.array([[1, 0], [0.3, 1], [-1, 0], [0, -1e-9]]))
    points = np.array([[x, y] for x in (0.9e9, 0, -2e9) for y in (-5e-324, 0, 5e-324)])
    assert winding_numbers(diamond._spans, points).number.tolist() == [1] * 6 + [0] * 3


def test_a_spiky_polygon_in_many_chunks_agrees_with_shapely(rng, monkeypatch):
    monkeypatch.setattr(winding, "_CHUNK", 500)
    monkeypatch.setattr(winding, "_STAIRS_PER_NODE", 1)
    z = rng.uniform(0.2, 1, 2000) * np.exp(2j * np.pi * np.arange(2000) / 2000)
    vertices, points = np.c_[z.real, z.imag], rng.uniform(-1, 1, (3000, 2))
    points[:1000, 1] = vertices[:1000, 1]
    inside = shapely.contains_xy(shapely.Polygon(vertices), *points.T)
    assert (winding_numbers(polygon(vertices)._spans, points).number == inside).all()
    assert (-winding_numbers(polygon(vertices[::-1])._spans, points).number == inside).all()


def test_no_spans_no_points_and_points_that_are_not_finite():
    square = polygon([[0, 0], [1, 0], [1, 1], [0, 1]])
    points = np.array([[np.nan, 0.5], [0.5, np.nan], [-np.inf, 0.5], [np.inf, -np.inf], [0.5, 0.5]])
    found = winding_numbers(square._spans, points)
    assert found.number.tolist() == [0, 0, 0, 0, 1] and not found.on_edge.any()
    assert not winding_numbers(square[:0]._spans, points).number.any()
    assert not len(winding_numbers(square._spans, points[:0]).number)
