"""Pictures, and what happens without an extra."""

import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import gpulin as gl
from tests.support.examples import run_examples


def test_crossings_draws_both_sides_and_marks_where_they_meet():
    f = gl.Lagrange([[9, 9, 9], [0, 1, 4]], nodes=[0, 1, 2]) - gl.Monomial([-0.75, 2])
    ax = gl.plot.crossings(f, index=1, ax=Figure().subplots())
    first, samples, second, marks = (line.get_xydata() for line in ax.lines)
    np.testing.assert_allclose(first[:, 1], first[:, 0] ** 2, atol=1e-14)
    np.testing.assert_allclose(second[:, 1], 2 * second[:, 0] - 0.75)
    np.testing.assert_allclose(marks, [[0.5, 0.25], [1.5, 2.25]])
    assert samples.tolist() == [[0, 0], [1, 1], [2, 4]]


def test_crossings_draws_a_spline_on_its_time_stamps():
    days = np.arange("2026-03-01", "2026-03-04", dtype="datetime64[D]")
    ax = gl.plot.crossings(
        gl.Spline([0, 4, 0], nodes=days, kind="linear") - 2, ax=Figure().subplots()
    )
    assert ax.lines[0].get_ydata().max() == 4
    assert (ax.lines[-1].get_xdata() == days[:2] + np.timedelta64(12, "h")).all()


def test_the_complex_plane_says_what_lies_outside():
    found = gl.roots(gl.Monomial([[1, 0, 1]] * 150 + [[-1e6, 1, 0]]))
    ax = gl.plot.complex_plane(found, ax=Figure().subplots())
    assert len(ax.lines[0].get_xydata()) == 301 and ax.get_title("right") == "1 of 301 lie outside"
    assert len(repr(found).splitlines()) <= 6


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("matplotlib", "plot", lambda: gl.plot.drawing(gl.curves.CurveSet.from_bezier([]))),
        ("ezdxf", "cad", lambda: gl.curves.CurveSet.from_dxf("a.dxf")),
        ("tinycss2", "cad", lambda: gl.curves.CurveSet.from_svg("a.svg")),
        ("fontTools", "cad", lambda: gl.curves.CurveSet.from_glyph("a.ttf", "a")),
        ("sklearn", "sklearn", lambda: importlib.import_module("gpulin.sklearn")),
    ],
)
def test_a_missing_extra_gives_the_install_command(module, extra, use, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "gpulin.sklearn", raising=False)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        use()


def test_the_base_install_needs_and_imports_no_extra():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert {x.split(">")[0] for x in project["dependencies"]} == {
        "numpy",
        "scipy",
        "jax",
        "jaxlib",
        "tqdm",
        "beautifulsoup4",
    }
    code = "import sys, gpulin._cli.main; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {
        "torch",
        "dask",
        "pandas",
        "xarray",
        "sklearn",
        "matplotlib",
        "ezdxf",
        "fontTools",
    } & set(loaded)


def test_the_examples_print_what_the_docs_show():
    run_examples("docs/pipelines.md")
