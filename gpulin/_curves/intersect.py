"""Every place where curves meet."""

from gpulin._curves.curve_set import CurveSet
from gpulin._curves.groups import of_one_set, of_two_sets
from gpulin._curves.hits import Hits
from gpulin._curves.solve import as_distance, hits_between, hits_row_by_row, hits_within
from gpulin._curves.spans.table import Spans


def _spans_of(curves: object, name: str) -> Spans:
    if not isinstance(curves, CurveSet):
        type_name = type(curves).__name__
        raise TypeError(f"{name} must be a CurveSet, not {type_name}. See CurveSet.from_bezier.")
    return curves._spans


def intersect(
    a: CurveSet,
    b: CurveSet | None = None,
    *,
    tol: float | None = None,
    joints: bool = False,
    groups: object = None,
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
        groups: A label for each curve, such as a number or a name. Only curves with equal labels
            are paired, so that many parts take one call. For two sets, pass the pair
            `(labels_of_a, labels_of_b)`, or the labels of `a` followed by those of `b`.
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
    spans, distance = _spans_of(a, "a"), as_distance(tol)
    if b is None:
        return hits_within(spans, distance, device, joints, of_one_set(groups, len(a)))
    others = _spans_of(b, "b")
    return hits_between(spans, others, distance, device, of_two_sets(groups, len(a), len(b)))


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
    spans_a, spans_b, distance = _spans_of(a, "a"), _spans_of(b, "b"), as_distance(tol)
    if len(a) != len(b):
        raise ValueError(f"a has {len(a)} curves and b has {len(b)}. For all pairs, use intersect.")
    return hits_row_by_row(spans_a, spans_b, distance, device)
