"""The SVG element of each curve."""

import itertools
from collections.abc import Iterator

import numpy as np

from gpulin._curves.spans.blossom import restrict
from gpulin._curves.spans.table import Spans
from gpulin._curves.writers.conics import SHORTENING, Arcs, Conics, arcs_of, conics_of
from gpulin._curves.writers.cubics import cubics_along
from gpulin._curves.writers.degrees import HIGHEST_IN_SVG, with_unit_ends
from gpulin._curves.writers.strokes import shortened

_COMMANDS = {1: "L%r %r", 2: "Q%r %r %r %r", 3: "C%r %r %r %r %r %r"}
_ARC = "A%r %r %r 0 %d %r %r"
# Tuned: a wider arc is written as two. SVG gives an arc by its ends, and towards half a turn those
# fix its centre to only half the digits.
_WIDEST_ARC = 0.7 * np.pi


def _filled(template: str, rows: np.ndarray) -> list[str]:
    return [template % tuple(row) for row in rows.tolist()]


def _arc_commands(spans: Spans, arcs: Arcs, at: np.ndarray) -> np.ndarray:
    major, minor, direction = arcs.ellipse.take(at).axes()
    angle, error = arcs.angle[at], SHORTENING * spans.rounding[spans.curve[at]]
    # Between fixed ends, a circle's radius moves a short arc only by its angle squared.
    leeway = np.where(arcs.is_circular[at], np.maximum(error, error / angle**2), error)
    radii = (shortened(r, np.minimum(leeway, SHORTENING * minor)) for r in (major, minor))
    shape = np.column_stack([*radii, shortened(np.degrees(direction), error / major), angle > 0])
    commands = np.array(_filled(_ARC, np.hstack([shape, spans.end(at, 1)])), object)
    wide = np.flatnonzero(abs(angle) > _WIDEST_ARC)
    controls = spans.controls[spans.start[at[wide], None] + np.arange(3)]
    controls[..., 2] = with_unit_ends(controls[..., 2])
    middle = restrict(controls, np.zeros(len(wide)), np.full(len(wide), 0.5))[:, -1, :2]
    halves = np.array(_filled(_ARC, np.hstack([shape[wide], middle])), object)
    commands[wide] = halves + commands[wide]
    return commands


def _is_plain(controls: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Whether the weights leave the shape as it would be without them."""
    excess = abs(with_unit_ends(controls[..., 2]) - 1).max(axis=1)
    return excess * np.ptp(controls[..., :2], axis=1).max(axis=1) <= tolerance


def _commands(spans: Spans, arcs: Arcs) -> tuple[list[str], np.ndarray]:
    """The path data of each span after its first point, and whether that is an approximation."""
    commands, is_approximate = np.empty(len(spans), object), np.zeros(len(spans), bool)
    curved, others = np.flatnonzero(arcs.angle), np.flatnonzero(arcs.angle == 0)
    commands[curved] = _arc_commands(spans, arcs, curved)
    for places, controls in spans.by_degree(others):
        at, degree = others[places], controls.shape[1] - 1
        fits = np.full(len(at), degree == 1)
        if degree <= HIGHEST_IN_SVG:
            fits |= _is_plain(controls, spans.rounding[spans.curve[at]])
            rows = controls[fits, 1:, :2].reshape(-1, 2 * degree)
            commands[at[fits]] = _filled(_COMMANDS[degree], rows)
        if not fits.all():
            cubics, counts = cubics_along(controls[~fits])
            each = iter(_filled(_COMMANDS[3], cubics[:, 1:].reshape(-1, 6)))
            commands[at[~fits]] = ["".join(itertools.islice(each, n)) for n in counts.tolist()]
            is_approximate[at[~fits]] = True
    return commands.tolist(), is_approximate


def _full_conics(conics: Conics, at: np.ndarray, error: np.ndarray) -> Iterator[tuple[str, str]]:
    ellipse = conics.ellipse.take(at)
    major, minor, direction = ellipse.axes()
    is_upright = (ellipse.skew.imag == 0) & (ellipse.skew.real < 0)
    radii = (shortened(r, error) for r in np.where(is_upright, [minor, major], [major, minor]))
    degrees = np.where(is_upright, 0, shortened(np.degrees(direction), error / major))
    rows = np.column_stack([ellipse.centre.real, ellipse.centre.imag, *radii, degrees])
    for (x, y, rx, ry, turn), is_back in zip(rows.tolist(), conics.is_clockwise[at], strict=True):
        maps = [f"rotate({turn!r} {x!r} {y!r})"] if turn else []
        # The mirror takes the shape to itself, and keeps its direction, on which a fill depends.
        maps += [f"matrix(1 0 0 -1 0 {2 * y!r})"] if is_back else []
        tag, size = (
            ("circle", f'r="{rx!r}"') if rx == ry else ("ellipse", f'rx="{rx!r}" ry="{ry!r}"')
        )
        transform = f' transform="{" ".join(maps)}"' if maps else ""
        yield tag, f'cx="{x!r}" cy="{y!r}" {size}{transform}'


def elements(spans: Spans) -> tuple[list[tuple[str, str]], np.ndarray]:
    """The tag and the attributes of each stroke, and the strokes that are approximated."""
    arcs = arcs_of(spans)
    commands, is_approximate = _commands(spans, arcs)
    for last in spans.first[1:][spans.is_closed] - 1:
        commands[last] = "Z" if spans.degree[last] == 1 else commands[last] + "Z"
    moves = _filled("M%r %r", spans.end(spans.first[:-1], 0))
    shapes = [
        ("path", f'd="{move}{"".join(commands[lo:hi])}"')
        for move, (lo, hi) in zip(moves, itertools.pairwise(spans.first.tolist()), strict=True)
    ]
    conics = conics_of(spans, arcs)
    full = np.flatnonzero(conics.is_conic & conics.is_full)
    error = SHORTENING * spans.rounding[full]
    for k, shape in zip(full, _full_conics(conics, full, error), strict=True):
        shapes[k] = shape
    return shapes, np.unique(spans.curve[is_approximate])
