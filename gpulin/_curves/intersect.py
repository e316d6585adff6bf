"""Every place where curves meet."""

import math
import numbers
import warnings
from collections.abc import Iterable

from gpulin._backend.launch import check_device
from gpulin._core.status import FailureWarning
from gpulin._curves import broad
from gpulin._curves.assemble import Sets, assemble_hits
from gpulin._curves.curve_set import CurveSet
from gpulin._curves.hits import Hits
from gpulin._curves.merge import merge_events
from gpulin._curves.narrow import find_events
from gpulin._curves.spans.table import Spans


def _spans_of(curves: object, name: str) -> Spans:
    if not isinstance(curves, CurveSet):
        type_name = type(curves).__name__
        raise TypeError(f"{name} must be a CurveSet, not {type_name}. See CurveSet.from_bezier.")
    return curves._spans


def _distance(tol: object) -> float:
    if tol is None:
        return 0.0
    if isinstance(tol, bool) or not isinstance(tol, numbers.Real):
        raise TypeError(f"tol must be a distance or None, not {type(tol).__name__}")
    if not 0 <= float(tol) < math.inf:
        raise ValueError(f"tol must be finite and not negative, not {tol}")
    return float(tol)


def _two_sets(a: Spans, b: Spans) -> Sets:
    return Sets(spans=Spans.concatenate([a, b]), a=a, b=b)


def _solve(
    sets: Sets, pairs: Iterable[broad.Pairs], tol: float, device: object, joints: bool = True
) -> Hits:
    """Only within one set can a curve meet its own joints, so two sets need no test for them."""
    check_device(device)
    events, undecided = find_events(sets.spans, pairs, tol, device)
    hits = assemble_hits(sets, merge_events(sets.spans, events, tol, joints), undecided, tol)
    if len(hits.unresolved):
        message = f"{len(hits.unresolved)} pairs of curves could not be decided. See .unresolved."
        warnings.warn(message, FailureWarning, stacklevel=3)
    return hits


def intersect(
    a: CurveSet,
    b: CurveSet | None = None,
    *,
    tol: float | None = None,
    joints: bool = False,
    device: object = None,
) -> Hits:
    """Finds every crossing, touch and overlap within one set of curves, or between two sets.

    Each connected stretch on which two curves are within the tolerance is one hit or one overlap.
    Within one set `i <= j`, and `s < t` where a curve meets itself. This cannot be jitted.

    Args:
        a: A set of curves.
        b: Another set. If it is given, only curves of `a` are taken against curves of `b`.
        tol: Curves meet where they come within this distance, in drawing units. The tolerance is
            never below the rounding of the data, which is the default. Raise it for drawings whose
            junctions and tangencies miss slightly.
        joints: Within one set, whether to report also where one segment of a curve goes on into
            the next, and where a curve closes.
        device: `"cpu"`, `"gpu"` or a JAX device. The default is the CPU.

    Returns:
        The hits, whose `i` counts in `a`, and whose `j` counts in `b` if there is one.

    Warns:
        RuntimeWarning: If some pairs could not be decided. `Hits.unresolved` lists them.

    Example:
        >>> arch, line = [[0, 0], [1, 2], [2, 0]], [[0, 0.75], [2, 0.75]]
        >>> gl.curves.intersect(gl.curves.CurveSet.from_bezier([arch, line]))
        Hits: 2 cross, 0 touch, 0 overlap, 0 unresolved
          0 at 0.25 and 1 at 0.25 cross in (0.5, 0.75)
          0 at 0.75 and 1 at 0.75 cross in (1.5, 0.75)
    """
    spans, distance = _spans_of(a, "a"), _distance(tol)
    if b is None:
        sets = Sets(spans=spans, a=spans, b=spans)
        return _solve(sets, broad.within(spans, distance), distance, device, joints)
    sets = _two_sets(spans, _spans_of(b, "b"))
    return _solve(sets, broad.between(sets.spans, len(a), distance), distance, device)


def intersect_pairs(
    a: CurveSet, b: CurveSet, *, tol: float | None = None, device: object = None
) -> Hits:
    """Intersects curve k of `a` with curve k of `b`, for each k, and otherwise as `intersect` does.

    Args:
        a: A set of n curves.
        b: A set of as many.
        tol: Curves meet where they come within this distance, in drawing units. The tolerance is
            never below the rounding of the data, which is the default. Raise it for drawings whose
            junctions and tangencies miss slightly.
        device: `"cpu"`, `"gpu"` or a JAX device. The default is the CPU.

    Returns:
        The hits, in which `i` and `j` are both the index k of the pair.

    Raises:
        ValueError: If the sets differ in length.

    Warns:
        RuntimeWarning: If some pairs could not be decided. `Hits.unresolved` lists them.

    Example:
        >>> arches = gl.curves.CurveSet.from_bezier([[[0, 0], [1, 2], [2, 0]]] * 3)
        >>> lines = gl.curves.CurveSet.from_bezier([[[0, y], [2, y]] for y in (0.5, 1, 1.5)])
        >>> np.bincount(gl.curves.intersect_pairs(arches, lines).i, minlength=3)
        array([2, 1, 0])
    """
    spans_a, spans_b, distance = _spans_of(a, "a"), _spans_of(b, "b"), _distance(tol)
    if len(a) != len(b):
        raise ValueError(f"a has {len(a)} curves and b has {len(b)}. For all pairs, use intersect.")
    sets = _two_sets(spans_a, spans_b)
    return _solve(sets, broad.row_by_row(sets.spans, len(a), distance), distance, device)
