"""What the results of all the solvers share: a status for each problem, and slots in use."""

import sys
from typing import Any, ClassVar, Self

import jax
import numpy as np

from gpulin._core.arrays import (
    Array,
    dtype_of,
    is_lazy,
    is_traced,
    namespace,
    to_host,
)
from gpulin._core.extras import require
from gpulin._core.frozen import Frozen
from gpulin._core.labels import Labels, flat_index
from gpulin._core.picking import Picker
from gpulin._core.status import Status, raise_on_failures, warn_of_failures


class Outcome(Frozen):
    """A result in which each problem has a status."""

    status: Array
    # These describe the caller's data. Like any pytree's extras, they do not pass through `jit`.
    _labels: Labels = ()
    _zone: Any = None  # of values that are time stamps
    _columns: ClassVar[tuple[str, ...]]  # `values`, and the other fields that go with each slot

    __iter__ = None  # or Python would iterate by indexing, and NumPy would take this for a sequence

    def __getitem__(self, index: Any) -> Self:
        """Picks from the batch, as NumPy does.

        Args:
            index: Integers, slices, masks or arrays of integers, for the axes of the batch.

        Returns:
            The result of those problems alone.
        """
        batch = tuple(self.status.shape)
        pick = Picker(index, batch, self._labels)
        fields = {
            name: pick(x, x.ndim - len(batch)) if hasattr(x, "ndim") else x[pick.index]
            for name in self._fields
            if (x := getattr(self, name)) is not None
        }
        return self._make(**vars(self) | fields | {"_labels": pick.picked_labels()})

    def to_frame(self) -> Any:
        """Returns a pandas DataFrame with one row for each value. It needs pandas.

        The index has the labels of the batch, or else numbers the problems. The columns are `slot`,
        `value`, the result's other fields for that slot, and the name of the problem's `status`. A
        problem that has no value has no row.
        """
        require("pandas", "pandas")
        pandas, done = sys.modules["pandas"], self.compute()
        status = to_host(done.status)
        values, *others = (to_host(getattr(done, name)) for name in self._columns)
        used = ~np.isnan(values)
        problems, slots = np.nonzero(used.reshape(status.size, used.shape[-1]))
        values = values[used]
        if self._zone is not None:
            values = pandas.DatetimeIndex(values, tz="UTC").tz_convert(self._zone)
        names = pandas.Categorical.from_codes(status.ravel()[problems], list(Status.__members__))
        columns = {name: x[used] for name, x in zip(self._columns[1:], others, strict=True)}
        return pandas.DataFrame(
            {"slot": slots, "value": values, **columns, "status": names},
            flat_index(self._labels, status.shape).take(problems),
        )

    @property
    def ok(self) -> Array:
        """Whether each problem's status is OK, as booleans `[...]`."""
        return self.status == int(Status.OK)

    def check(self) -> Self:
        """Returns this result if every problem is OK.

        Raises:
            numpy.linalg.LinAlgError: If any failed. It names them, with the cause and the remedy.
            TypeError: Inside `jit` or `vmap`, where `ok` must be used instead.
        """
        raise_on_failures(self.status)
        return self

    def compute(self, **options: Any) -> Self:
        """Computes all the Dask arrays of a lazy result together, and warns of failed problems.

        Args:
            **options: Passed to `dask.compute`.

        Returns:
            The result with its arrays computed. One that is not lazy returns itself.
        """
        if not is_lazy(self.status):
            return self
        leaves, shape = jax.tree.flatten(self)
        done = jax.tree.unflatten(shape, sys.modules["dask"].compute(*leaves, **options))
        warn_of_failures(done.status)
        return self._make(**vars(self) | vars(done))


class Slots(Outcome):
    """A result whose `values[..., n]` has `count[...]` slots in use."""

    values: Array
    count: Array
    _noun: ClassVar[str]

    @property
    def mask(self) -> Array:
        """Which slots of `values` are in use, as booleans `[..., n]`."""
        slots = namespace([self.values]).arange(self.values.shape[-1], dtype=self.count.dtype)
        return slots[(None,) * self.count.ndim] < self.count[..., None]

    def _packed(self) -> Self:
        """This result, with the slots in use before the others."""
        return self

    def filled(self, v: object) -> Array:
        """Replaces the NaN of the unused slots, so that a loss has no NaN in its gradient.

        Args:
            v: A number, or an array that broadcasts with `values`.

        Returns:
            `values`, `[..., n]`, with `v` in the unused slots.
        """
        if getattr(self.values.dtype, "kind", "f") in "mM" and np.asarray(v).dtype.kind not in "mM":
            raise TypeError("the values are time stamps, so v must be a datetime64 or timedelta64")
        return namespace([self.values]).where(self.mask, self.values, v)

    def tolist(self) -> list[Any]:
        """Returns the values as nested lists, without the unused slots."""

        def trimmed(values: list[Any], count: Any) -> list[Any]:
            if isinstance(count, int):
                return values[:count]
            return [trimmed(*pair) for pair in zip(values, count, strict=True)]

        done = self.compute()._packed()
        values, kind = done.values, dtype_of(done.values).kind
        if kind in "mM":  # Python's times have no nanoseconds
            values = values.astype(f"{kind}8[us]")
        return trimmed(values.tolist(), done.count.tolist())

    def __repr__(self) -> str:
        name = type(self).__name__
        if is_lazy(self.count):
            return f"{name}(lazy, batch {self.count.shape}, {self.count.npartitions} chunks)"
        if not hasattr(self.count, "tolist") or is_traced([self.count]):
            return f"{name}(values={self.values!r})"
        status, values = to_host(self.status), to_host(self.values)
        outcome = (
            f"{np.sum(status == 0)} of {status.size} ok"
            if status.ndim
            else Status(int(status)).name
        )
        edge = 3 if values.ndim < 2 else 2 if values.ndim == 2 else 1
        shown = np.array2string(values, 100, 6, threshold=24, edgeitems=edge, prefix=f"{name}(")
        summary = f"batch {status.shape}, {int(self.count.sum())} {self._noun}, {outcome}"
        return f"{name}({shown},\n{' ' * len(name)} {summary})"
