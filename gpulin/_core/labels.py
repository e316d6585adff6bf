"""The labels that pandas and xarray give a batch, and the pairing of two batches by them."""

import itertools
import sys
from collections.abc import Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gpulin._core.arrays import Array, Shape, namespace

_UNLABELLED = frozenset({np.ndarray, float, int, list, tuple})
_BY_POSITION = "To pair them by position, pass one as an array, with .to_numpy()."


class Axis(NamedTuple):
    name: Hashable = None  # of a dimension in xarray
    index: Any = None  # of pandas


# For the last axes of a batch, since batches broadcast from the right. It is empty if none has any.
Labels: TypeAlias = tuple[Axis, ...]


def axes_of(data: Any) -> Labels:
    """For all the axes of a Series, a DataFrame or a DataArray."""
    if type(data) in _UNLABELLED:
        return ()
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if pandas and isinstance(data, pandas.Series | pandas.DataFrame):
        return tuple(Axis(None, index) for index in data.axes)
    if xarray and isinstance(data, xarray.DataArray):
        return tuple(Axis(name, data.indexes.get(name)) for name in data.dims)
    return ()


def axes_of_stack(data: Any, name: str) -> Labels:
    """The same, or for a list of those, whose entries NumPy would pair by position."""
    if isinstance(data, list | tuple) and data and axes_of(data[0]):
        return Axis(), *same_labels(f"the entries of {name}", *map(axes_of, data))
    return axes_of(data)


def axes_of_nodes(nodes: Any) -> Labels:
    """An index of pandas, such as the columns of a table, is its own labels."""
    is_index = "pandas" in sys.modules and isinstance(nodes, sys.modules["pandas"].Index)
    return (Axis(None, nodes),) if is_index else axes_of(nodes)


def for_shape(labels: Labels, batch: Shape) -> Labels:
    """One Axis for each axis of the batch. A single label that was broadcast no longer counts."""
    padded = (Axis(),) * (len(batch) - len(labels)) + labels
    return tuple(
        axis if axis.index is None or len(axis.index) == size else Axis(axis.name)
        for axis, size in zip(padded, batch, strict=True)
    )


def _listed(index: Any) -> str:
    shown = 3
    return ", ".join([*map(repr, index[:shown].tolist()), *["..."] * (len(index) > shown)])


def _order(ours: Any, theirs: Any, may_broadcast: bool = True) -> np.ndarray | None:
    """Where each of our labels stands among theirs, or None if no entry must move."""
    if ours is None or theirs is None or ours.equals(theirs):
        return None
    is_one_single = (len(ours) == 1) != (len(theirs) == 1)
    if may_broadcast and is_one_single:  # that problem goes with all the others
        return None
    if len(ours) == len(theirs) and ours.is_unique and theirs.is_unique:
        order = theirs.get_indexer(ours)
        if (order >= 0).all():
            return order
    raise ValueError(
        f"the operands have different labels: {len(ours)} ({_listed(ours)}) and {len(theirs)} "
        f"({_listed(theirs)}). Give both the same ones, as with .loc, .reindex or .sel. "
        + _BY_POSITION
    )


class Alignment(NamedTuple):
    """The labels of two batches together, and how the second must be rearranged to suit them."""

    labels: Labels
    places: tuple[int | None, ...] | None = None  # for each axis, which of the second's goes there
    orders: tuple[np.ndarray | None, ...] = ()  # for the last axes, the new order of the entries

    def moved(self, x: Array) -> Array:
        """An array [..., k] of the second batch."""
        if self.places is not None and x.ndim > 1:
            given = [place for place in self.places if place is not None]
            x = x[(None,) * (len(given) + 1 - x.ndim)]
            x = namespace([x]).moveaxis(x, given, list(range(len(given))))
            x = x[tuple(None if place is None else slice(None) for place in self.places)]
        for back, order in enumerate(reversed(self.orders), 1):
            if order is not None and x.ndim > back and x.shape[-1 - back] > 1:
                x = x[(..., order, *[slice(None)] * back)]
        return x


def _name_of(axis: Axis, names: list[Hashable]) -> Hashable:
    """The name of an index of pandas counts if it is that of a dimension."""
    own = getattr(axis.index, "name", None)
    return own if axis.name is None and own is not None and own in names else axis.name


def aligned(ours: Labels, our_batch: Shape, theirs: Labels, their_batch: Shape) -> Alignment:
    """Pairs the axes by their names if all have one, and else from the right."""
    if not ours or not theirs:
        return Alignment(ours or theirs)
    ours, theirs = for_shape(ours, our_batch), for_shape(theirs, their_batch)
    dims, places = [axis.name for axis in ours + theirs], None
    our_names, their_names = ([_name_of(axis, dims) for axis in side] for side in (ours, theirs))
    if None not in our_names + their_names:
        names = [name for name in their_names if name not in our_names] + our_names
        places = tuple(their_names.index(name) if name in their_names else None for name in names)
        theirs = tuple(Axis() if place is None else theirs[place] for place in places)
    else:
        for a, b in itertools.zip_longest(our_names[::-1], their_names[::-1]):
            is_elsewhere = (a is not None and a in their_names) or (
                b is not None and b in our_names
            )
            if a != b and (None not in (a, b) or is_elsewhere):
                raise ValueError(
                    f"the operands have the dimensions {tuple(our_names)} and "
                    f"{tuple(their_names)}. Give both the same ones, as with xarray.broadcast. "
                    + _BY_POSITION
                )
    pairs = [*itertools.zip_longest(ours[::-1], theirs[::-1], fillvalue=Axis())][::-1]
    labels = tuple(
        Axis(
            b.name if a.name is None else a.name,
            max(a.index, b.index, key=lambda index: -1 if index is None else len(index)),
        )
        for a, b in pairs
    )
    # A table of one column is more likely meant as a Series than to go with every problem.
    may_broadcast = places is not None or len(ours) == len(theirs)
    return Alignment(
        labels, places, tuple(_order(a.index, b.index, may_broadcast) for a, b in pairs)
    )


def same_labels(names: str, *operands: Labels) -> Labels:
    """The labels that operands share, for a call that rearranges none of them."""
    shared: Labels = ()
    for axes in operands:
        for a, b in zip(shared[::-1], axes[::-1], strict=False):
            is_renamed = None not in (a.name, b.name) and a.name != b.name
            if is_renamed or _order(a.index, b.index) is not None:
                raise ValueError(
                    f"{names} must have the same dimensions and labels, in the same order, as "
                    "after .reindex_like and .transpose. " + _BY_POSITION
                )
        shared = max(shared, axes, key=len)
    return shared


def check_last_axes(values: Labels, nodes: Labels, name: str) -> None:
    """Raises if samples and their nodes, which have these axes, do not go together."""
    if not values or not nodes:
        return
    own, other = values[-1], nodes[-1]
    if other.name is not None and other.name in [axis.name for axis in values[:-1]]:
        raise ValueError(
            f"the {name} run along {other.name!r}, which must be the last dimension of the data. "
            f"Pass data.transpose(..., {other.name!r})."
        )
    if own.index is None or other.index is None or own.index.equals(other.index):
        return
    is_one_dimension = own.name is not None and own.name == other.name
    if len(own.index) == len(other.index) and (
        is_one_dimension or own.index.isin(other.index).all()
    ):
        raise ValueError(
            f"the data and their {name} have different labels, or a different order: "
            f"{_listed(own.index)} and {_listed(other.index)}. Give both the same ones, as with "
            ".loc, .reindex or .sel. " + _BY_POSITION
        )


def check_constant(axes: Labels, batch: Labels, along: Axis) -> None:
    """Raises if a constant for each problem has an entry for each sample instead."""

    def runs_along(axis: Axis) -> bool:
        if along.name is not None and axis.name is not None:
            return axis.name == along.name
        return along.index is not None and axis.index is not None and axis.index.equals(along.index)

    if any(map(runs_along, axes)) and not any(map(runs_along, batch)):
        raise ValueError(
            "this operand runs along the nodes, but an array is one constant for each problem. "
            "For a second series, make a Spline of it. " + _BY_POSITION
        )


def flat_index(labels: Labels, batch: Shape) -> Any:
    """An index of pandas with one entry for each problem. An axis without labels is numbered."""
    pandas, indexes = sys.modules["pandas"], []
    for k, (axis, size) in enumerate(zip(for_shape(labels, batch), batch, strict=True)):
        index = pandas.RangeIndex(size) if axis.index is None else axis.index
        if index.nlevels == 1 and index.name is None:
            unnamed = "problem" if len(batch) == 1 else f"problem_{k}"
            index = index.rename(unnamed if axis.name is None else axis.name)
        indexes.append(index)
    if len(indexes) <= 1:
        return indexes[0] if indexes else pandas.RangeIndex(1, name="problem")
    places = np.indices(batch).reshape(len(batch), -1)
    return pandas.MultiIndex.from_arrays(
        [
            index.get_level_values(level).take(place)
            for index, place in zip(indexes, places, strict=True)
            for level in range(index.nlevels)
        ]
    )
