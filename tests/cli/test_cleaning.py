"""The options of `gpulin intersect` that choose curves and hits, and that clean a drawing."""

import csv
import json
from pathlib import Path

import ezdxf
import numpy as np
import pytest

from gpulin._cli.main import main
from gpulin.curves import CurveSet, intersect
from tests.support.written import audited, samples

CROSS = '<path id="a" d="M0 0 L9 9"/><path id="b" d="M0 9 L9 0"/>'


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Writes a.svg if it is given, and gives the status, the rows and the lines of messages."""
    monkeypatch.chdir(tmp_path)

    def call(command, svg=None):
        if svg:
            Path("a.svg").write_text(f"<svg>{svg}</svg>", "utf-8")
        status, (out, err) = main(["intersect", *command.split()]), capsys.readouterr()
        return status, list(csv.DictReader(out.splitlines())), err.splitlines()

    return call


@pytest.fixture
def nest(tmp_path):
    """Two parts that share an edge, a hole that is drawn twice, and a mark across it."""
    document = ezdxf.new(units=ezdxf.units.IN)
    model, cut = document.modelspace(), {"layer": "Cut"}
    model.add_lwpolyline([(0, 0), (10, 0), (10, 10), (0, 10)], close=True, dxfattribs=cut)
    rounded = [(10, 2, 0), (20, 2, 1), (20, 8, 0), (10, 8, 0)]
    model.add_lwpolyline(rounded, "xyb", close=True, dxfattribs=cut)
    model.add_circle((5, 6), 2, cut)
    model.add_circle((5, 6), 2, cut)
    model.add_line((1, 6), (9, 6), {"layer": "Mark Ω"})
    document.saveas(tmp_path / "nest.dxf")


def places(rows):
    return sorted((round(float(row["x"]), 9), round(float(row["y"]), 9)) for row in rows)


def length(curves):
    return np.linalg.norm(np.diff(samples(curves, 2000), axis=1), axis=2).sum()


def test_passes_follows_the_released_columns(run):
    corners = '<path d="M0 0 H20"/><path d="M1 1 L2 0 3 1 5 -1 7 0 9 0 10 1"/>'
    status, rows, _ = run("a.svg", corners)
    assert status == 0 and ",".join(rows[0]) == (
        "x,y,kind,i,j,s,t,at_end,error,x1,y1,s1,t1,id_i,layer_i,path_i,id_j,layer_j,path_j,passes"
    )
    expected = [("touch", "false"), ("cross", "true"), ("overlap", "true")]
    assert [(row["kind"], row["passes"]) for row in rows] == expected
    run("a.svg -o a.json")
    found = json.loads(Path("a.json").read_text())
    assert [x["passes"] for x in found["hits"] + found["overlaps"]] == [False, True, True]


@pytest.mark.parametrize("form", ["svg", "dxf"])
def test_one_command_cleans_a_nest(form, run, nest):
    status, _, messages = run(f"nest.dxf --split clean.{form} --merge-overlaps")
    assert status == 0 and f"gpulin: clean.{form} has 8 pieces of 5 curves" in messages
    clean = getattr(CurveSet, f"from_{form}")(f"clean.{form}")
    assert clean.unit == pytest.approx(25.4)
    assert [source.layer for source in clean.source] == ["Cut"] * 5 + ["Mark Ω"] * 3
    assert length(clean) == pytest.approx(40 + 20 + 3 * np.pi + 4 * np.pi + 8)
    assert len(intersect(clean).overlaps.i) == 0
    assert run(f"clean.{form} --no-ends")[:2] == (0, [])
    if form == "dxf":
        types = [x.dxftype() for x in audited(Path("clean.dxf").read_text("utf-8")).modelspace()]
        assert sorted(types) == ["ARC"] * 2 + ["LINE"] * 4 + ["LWPOLYLINE"] * 2


def test_split_alone_keeps_doubled_cuts(run, nest):
    assert run("nest.dxf --split cut.dxf")[0] == 0
    whole, pieces = map(CurveSet.from_dxf, ("nest.dxf", "cut.dxf"))
    assert length(pieces) == pytest.approx(length(whole)) and len(pieces) > len(whole)


def test_tol_merges_cuts_that_are_nearly_doubled_and_layers_are_named(run):
    lines = '<g id="cut"><path d="M0 0 H9"/></g><g id="mark"><path d="M3 0.01 H12"/></g>'
    _, _, messages = run("a.svg --tol 0.05 --split b.svg --merge-overlaps", lines)
    assert length(CurveSet.from_svg("b.svg")) == pytest.approx(12, abs=0.05)
    assert "on the layer 'mark' is removed, since it doubles one on the layer 'cut'" in messages[0]


def test_a_second_drawing_cuts_the_first(run):
    Path("knife.svg").write_text('<svg><path d="M2 -1 V10"/></svg>')
    run("a.svg knife.svg --split b.svg", CROSS)
    ends = samples(CurveSet.from_svg("b.svg"), 2)[..., 0].round(9)
    assert ends.tolist() == [[0, 2], [2, 9]] * 2


def test_two_drawings_in_different_frames_get_a_notice(run, nest):
    _, _, (units, directions, _) = run("nest.dxf a.svg", CROSS)
    assert "25.4 mm in nest.dxf and 0.264583 mm in a.svg" in units and "y points" in directions
    assert len(run("nest.dxf nest.dxf")[2]) == 1


def test_layers_pick_curves_that_keep_their_numbers(run, nest):
    _, rows, messages = run("nest.dxf --layer cut --split b.dxf")
    assert {(row["kind"], row["i"], row["j"]) for row in rows} == {
        ("overlap", "0", "1"),
        ("overlap", "2", "3"),
    }
    assert "gpulin: b.dxf lacks the curves on other layers (1)" in messages
    groups = "".join(f'<g id="g{k}"><path d="M{k} 0 L{-k} 2"/></g>' for k in range(3))
    assert [(x["i"], x["j"]) for x in run("a.svg --layer g1 --layer g2", groups)[1]] == [("1", "2")]


def test_z_picks_a_level(run):
    document = ezdxf.new()
    for z, x in ((0, 1), (0, 2), (-5, 3)):
        document.modelspace().add_line((x, -1, z), (x, 1, z))
        document.modelspace().add_line((x - 0.2, 0, z), (x + 0.2, 0, z))
    document.saveas("a.dxf")
    assert places(run("a.dxf")[1]) == [(1, 0), (2, 0)]
    assert places(run("a.dxf --z -5")[1]) == [(3, 0)]


def test_no_ends_keeps_a_tee_and_a_seam(run):
    lines = '<path d="M0 0 H9"/><path d="M9 0 V5"/><path d="M4 0 V5"/><path d="M0 0 l-1 1 v-2 z"/>'
    assert places(run("a.svg", lines)[1]) == [(0, 0), (4, 0), (9, 0)]
    assert places(run("a.svg --no-ends")[1]) == [(0, 0), (4, 0)]


def test_no_ends_takes_an_overshoot_within_tol_for_an_end(run):
    corner = '<path d="M0 0 H9.01"/><path d="M9 -0.01 V5"/>'
    loop = '<path d="M20 0 H30 V5 H25 V0.001"/><path d="M25 0.01 l-1 -1"/>'
    assert (9, 0) in places(run("a.svg --no-ends", corner + loop)[1])
    rows = run("a.svg --no-ends --tol 0.05")[1]
    assert [(row["i"], row["j"]) for row in rows] == [("2", "2"), ("2", "3")]
    assert all(float(row["s"]) < 1 for row in rows)


def test_a_bad_element_is_reported_in_plain_text_or_stops_the_command(run):
    status, rows, messages = run("a.svg", CROSS + '<circle id="bad" r="wide"/>')
    assert status == 0 and places(rows) == [(4.5, 4.5)]
    assert all(line.startswith("gpulin: ") and ".skipped" not in line for line in messages)
    assert sum("'bad'" in line for line in messages) == 1
    status, rows, (message,) = run("a.svg --strict --split b.svg")
    assert (status, rows) == (2, []) and "'bad'" in message and not Path("b.svg").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--merge-overlaps", "needs --split"),
        ("--split old.pdf", "must end in .svg or .dxf"),
        ("--split a.svg", "already an input"),
        ("--split old.svg --plot old.svg", "already an input or an output"),
        ("--split nowhere/b.svg", "does not exist"),
        ("--split old.svg --z 1", "SVG has none"),
        ("--split old.svg --layer Top", "has curves on 'top'"),
        ("--split old.svg --layer none", "no curve is on the layer 'none'"),
        ("--split old.svg --tol nan", "tol must be"),
    ],
)
def test_a_refusal_is_one_line_and_changes_no_file(options, message, run):
    Path("old.svg").write_text("old")
    status, rows, (line,) = run(f"a.svg {options}", f'<g id="top">{CROSS}</g>')
    assert (status, rows) == (2, []) and message in line
    assert sorted(x.name for x in Path().iterdir()) == ["a.svg", "old.svg"]
    assert Path("old.svg").read_text() == "old"


def test_a_drawing_without_curves_replaces_no_file(run):
    Path("old.svg").write_text("old")
    status, _, messages = run("a.svg --split old.svg", "<text>Hello</text>")
    assert status == 2 and "converted to paths" in messages[0]
    assert Path("old.svg").read_text() == "old"


def test_too_many_hits_are_refused_in_one_line(run, monkeypatch):
    monkeypatch.setattr("gpulin._curves.limit.MOST_HITS", 99)
    grid = "".join(f"M0 {k}H11M{k} 0V11" for k in range(1, 11))
    status, rows, (line,) = run("a.svg --split b.svg", f'<path d="{grid}"/>')
    assert (status, rows) == (2, []) and "the limit" in line and not Path("b.svg").exists()
