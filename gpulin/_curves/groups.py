"""Turns the user's labels of groups into numbers."""

from collections.abc import Collection, Mapping, Set
from typing import Any

import numpy as np


def _is_sequence(x: object) -> bool:
    is_other = isinstance(x, str | bytes | Mapping | Set) or getattr(x, "ndim", 1) == 0
    return isinstance(x, Collection) and not is_other


def _plain(x: Any) -> Any:
    """Python's own values for those of an array library, some of which compare by identity."""
    return x.tolist() if hasattr(x, "tolist") else x


def _labels(groups: Any, count: int, name: str) -> list[Any]:
    labels = _plain(groups)
    if not _is_sequence(labels):
        raise TypeError(f"{name} must hold a label for each curve, not be {type(groups).__name__}")
    if len(labels) != count:
        raise ValueError(f"{name} has {len(labels):,} labels for {count:,} curves")
    return list(map(_plain, labels) if labels is groups else labels)


def _numbers(labels: list[Any]) -> np.ndarray:
    try:
        number = {label: k for k, label in enumerate(dict.fromkeys(labels))}
        is_missing = any(label != label for label in number)
    except TypeError:
        raise TypeError("groups must hold one number, string or tuple for each curve") from None
    if is_missing:
        raise ValueError("groups has a NaN, which equals no label")
    return np.fromiter(map(number.get, labels), np.intp, len(labels))


def of_one_set(groups: object, count: int) -> np.ndarray | None:
    """A number from 0 up for each curve."""
    return None if groups is None else _numbers(_labels(groups, count, "groups"))


def of_two_sets(groups: Any, count_a: int, count_b: int) -> np.ndarray | None:
    """The same for the curves of a and then those of b, from one sequence or a pair of them."""
    if groups is None:
        return None
    parts = list(map(_plain, groups)) if _is_sequence(groups) and len(groups) == 2 else []
    if not parts or not all(map(_is_sequence, parts)):
        return _numbers(_labels(groups, count_a + count_b, "groups, for a and then b,"))
    of_a, of_b = parts
    return _numbers(_labels(of_a, count_a, "groups[0]") + _labels(of_b, count_b, "groups[1]"))
