"""One problem of a batch: its terms, and its roots."""

import functools
import operator
from typing import Any

import jax
import numpy as np

from gpulin._bases.basis import Kind
from gpulin._core.arrays import to_host
from gpulin._functions.function import (
    Function,
    clock_of,
    from_parts,
    given_parts,
    parts_of,
    require_function,
)
from gpulin._functions.spec import Parts, Role, split_parameters
from gpulin._plots.axes import axes_or_new, legend
from gpulin._real.api import real_roots

_MOST_MARKED = 200


def _one(f: Function, index: Any) -> Function:
    if index is None:
        index = (0,) * len(f.shape)
    if np.empty(f.shape, "V0")[index].shape:
        raise ValueError(
            f"index must pick one problem of the batch {f.shape}, and {index} does not"
        )
    return from_parts(given_parts(jax.tree.map(to_host, f[index])))  # whose x is a number


def _terms(f: Function) -> list[Function]:
    specs, coefs, parameters = given_parts(f)
    term_parameters, found = split_parameters(specs, parameters), []
    for i, spec in enumerate(specs):
        if spec.role != Role.DENOMINATOR:
            own = slice(i - (spec.role == Role.NUMERATOR), i + 1)
            arrays = tuple(x for each in term_parameters[own] for x in each)
            found.append(from_parts(Parts(specs[own], coefs[own], arrays)))
    return found


def _interval(f: Function) -> tuple[float, float]:
    """Where the terms' domains and nodes lie, or else round the real roots."""
    specs, _, parameters = parts_of(f)
    pairs = list(zip(specs, split_parameters(specs, parameters), strict=True))
    if spans := [g[0] for spec, g in pairs if spec.basis.kind is Kind.PIECEWISE]:
        return min(map(np.nanmin, spans)), max(map(np.nanmax, spans))
    places = [g[0] for spec, g in pairs if g and g[0].shape == (spec.basis.node_count,)]
    points = np.concatenate([[], *places])
    if len(points) and np.ptp(points) > 0:
        return points.min(), points.max()
    points = np.append(real_roots(f).tolist(), points)
    lo, hi = (points.min(), points.max()) if len(points) else (0.0, 0.0)
    margin = (hi - lo) / 4 or abs(lo) or 1
    return lo - margin, hi + margin


def crossings(
    f: Function,
    lo: Any = None,
    hi: Any = None,
    *,
    index: Any = None,
    ax: Any = None,
) -> Any:
    """Draws both sides of one problem f = p - q, and marks where they cross.

    Args:
        f: A real scalar function. p is its first term, and -q the sum of the others. A single term
            is drawn against zero.
        lo: The left end of the picture. By default the picture spans the domains and the nodes, or
            if there are none, the real roots.
        hi: The right end.
        index: Which problem of a batch to draw, as an integer or a tuple. By default the first.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Example:
        >>> f = gl.Lagrange([0, 1, 4], nodes=[0, 1, 2]) - gl.Monomial([-0.75, 2])
        >>> gl.plot.crossings(f).figure.savefig("crossings.png")
    """
    if clock := clock_of(require_function(f)):
        lo, hi = (None if x is None else float(clock.read(x, "an end")) for x in (lo, hi))
    f, shown_as = _one(f, index), clock.times if clock else np.asarray
    parts = parts_of(f)
    if parts.specs[0].matrix:
        raise TypeError("a matrix polynomial has no graph. Use gpulin.plot.complex_plane.")
    if any(x.dtype.kind == "c" for x in parts.arrays):
        raise TypeError("a complex function has no graph. Use gpulin.plot.complex_plane.")
    if lo is None or hi is None:
        around = _interval(f)
        lo, hi = around[0] if lo is None else lo, around[1] if hi is None else hi
    found = np.array(real_roots(f, lo, hi).tolist())
    first, *rest = _terms(f)
    sides = [first, -functools.reduce(operator.add, rest)] if rest else [first]
    ax, entries, x = axes_or_new(ax), [], np.linspace(lo, hi, 801)
    for spec, own in zip(parts.specs, split_parameters(parts.specs, parts.parameters), strict=True):
        if spec.basis.kind is Kind.PIECEWISE:  # whose peaks an even grid would miss
            x = np.union1d(x, np.append(found, own[0][(own[0] >= lo) & (own[0] <= hi)]))
    ys = np.array([side(x) for side in sides])
    if any(spec.role == Role.DENOMINATOR for spec in parts.specs) and np.isfinite(ys).any():
        low, high = np.percentile(ys[np.isfinite(ys)], [5, 95])
        kept = np.append([2 * low - high, 2 * high - low], first(found) if len(found) else [])
        ys[(ys < kept.min()) | (ys > kept.max())] = np.nan  # or a pole would flatten all else
    for side, y in zip(sides, ys, strict=True):
        (line,) = ax.plot(shown_as(x), y)
        entries.append((line, repr(side).strip("<>").partition(", batch")[0]))
        specs, coefs, parameters = parts_of(side)
        nodes = parameters[0] if specs[0].basis.label in ("Lagrange", "Spline") else x[:0]
        if len(specs) == 1 and 0 < len(nodes) <= _MOST_MARKED:
            shown = (nodes >= lo) & (nodes <= hi)
            ax.plot(shown_as(nodes[shown]), coefs[0][shown], ".", color=line.get_color())
    if not rest:
        ax.axhline(0, color="0.6", linewidth=0.8)
    heights = first(found) if len(found) else []
    (dots,) = ax.plot(shown_as(found), heights, "o", color="k", fillstyle="none")
    legend(ax, [*entries, (dots, f"crossings ({len(found)})")])
    ax.set_xlabel("x")
    return ax


def complex_plane(result: Any, *, index: Any = ..., ax: Any = None) -> Any:
    """Draws roots or eigenvalues as dots in the complex plane.

    Among many values, a few far ones may be left outside the picture. Its title then counts them.

    Args:
        result: What `roots`, `real_roots`, `polyeig` or `linalg.eigvals` returned.
        index: Which problems of the batch to draw, as any NumPy index. By default all.
        ax: The Matplotlib axes to draw on. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Example:
        >>> coef = np.random.default_rng(0).normal(size=(500, 11))
        >>> gl.plot.complex_plane(gl.roots(gl.Monomial(coef))).figure.savefig("roots.png")
    """
    if not hasattr(result, "status"):
        raise TypeError(f"expected the result of roots or polyeig, not {type(result).__name__}")
    values = to_host(result.values[index])
    values = values[np.isfinite(values)]
    ax, size = axes_or_new(ax), float(np.clip(60 / np.sqrt(len(values) + 1), 0.6, 6))
    ax.plot(values.real, values.imag, "o", markersize=size, markeredgewidth=0)
    if len(values) > _MOST_MARKED:  # a few far values must not shrink the rest to a dot
        box = np.percentile([values.real, values.imag], [2, 98], axis=1)
        centre, reach = box.mean(axis=0), np.ptp(box, axis=0).max() * 0.75
        outside = np.sum(
            np.maximum(abs(values.real - centre[0]), abs(values.imag - centre[1])) > reach
        )
        if outside and reach:
            ax.set(xlim=centre[0] + [-reach, reach], ylim=centre[1] + [-reach, reach])
            ax.set_title(
                f"{outside:,} of {len(values):,} lie outside", loc="right", fontsize="small"
            )
    ax.set_aspect("equal", adjustable="datalim" if ax.get_autoscale_on() else "box")
    ax.set(xlabel="real part", ylabel="imaginary part")
    return ax
