import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from gpulin.curves import CurveSet, intersect


def rows(hits, keep=lambda i, j: i >= 0):
    o = hits.overlaps
    points = np.c_[hits.i, hits.j, hits.s, hits.t, hits.kind, hits.passes][keep(hits.i, hits.j)]
    return points.tolist(), np.c_[o.i, o.j, o.s0, o.s1, o.t0, o.t1][keep(o.i, o.j)].tolist()


def tangle(rng):
    """Cubics, some with loops, and lines on a grid, some of which overlap."""
    lines = CurveSet.from_bezier(rng.integers(0, 4, (40, 2, 2)))
    return CurveSet.from_bezier(3 * rng.random((40, 4, 2))) + lines


@pytest.mark.parametrize("tol", [None, 0.01])
def test_groups_give_the_pairs_with_equal_labels(rng, tol):
    a, b = tangle(rng), tangle(rng)[5:]
    of_a, of_b = rng.integers(0, 4, len(a)), rng.integers(1, 5, len(b))
    expected = rows(intersect(a, tol=tol), lambda i, j: of_a[i] == of_a[j])
    assert all(expected) and rows(intersect(a, tol=tol, groups=of_a)) == expected
    expected = rows(intersect(a, b, tol=tol), lambda i, j: of_a[i] == of_b[j])
    assert all(expected)
    for groups in (of_a, of_b), [of_a.tolist(), 1.0 * of_b], np.r_[of_a, of_b]:
        assert rows(intersect(a, b, tol=tol, groups=groups)) == expected


STAR = CurveSet.from_bezier([[[-1, -k], [1, k]] for k in range(4)])


@pytest.mark.parametrize(
    "groups",
    [
        ["a", "b", "a", "c"],
        [1, "1", 1.0, None],
        [None, 2**70, None, 2**70 + 1],
        [("f", 1), ("f", 2), ("f", 1), ("g", 1)],
        np.array(["a", "b", "a", "c"]),
        jnp.array([7, -1, 7, 0]),
        list(jnp.array([7, -1, 7, 0])),
        pd.Series(["a", "b", "a", "c"], index=[3, 2, 1, 0], dtype="category"),
    ],
)
def test_labels_of_any_kind(groups):
    hits = intersect(STAR, groups=groups)
    assert (hits.i.tolist(), hits.j.tolist()) == ([0], [2])


def test_the_smallest_sets():
    assert not len(intersect(STAR[:0], groups=[]))
    assert not len(intersect(STAR, STAR[:0], groups=(range(4), [])))
    assert len(intersect(STAR[0], STAR[1], groups=["ab", "ab"])) == 1
    assert not len(intersect(STAR[0], STAR[1], groups=(["ab"], ["c"])))


@pytest.mark.parametrize(
    ("b", "groups", "error", "message"),
    [
        (None, [0, 1], ValueError, "2 labels for 4 curves"),
        (None, "abab", TypeError, "a label for each curve"),
        (None, np.int64(3), TypeError, "a label for each curve"),
        (None, np.zeros((4, 2)), TypeError, "one number, string or tuple"),
        (None, [0, np.nan, 1, 1], ValueError, "NaN"),
        (STAR, [0, 1, 2, 3], ValueError, "for a and then b, has 4 labels for 8"),
        (STAR, ([0] * 5, [0] * 3), ValueError, r"groups\[0\] has 5 labels for 4"),
    ],
)
def test_bad_groups(b, groups, error, message):
    with pytest.raises(error, match=message):
        intersect(STAR, b, groups=groups)
