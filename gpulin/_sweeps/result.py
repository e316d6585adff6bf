"""What `Roots` and `Eigenpairs` share: slots that can follow branches through a sweep."""

import operator
from typing import Any, Self

from gpulin._core.arrays import Array, namespace
from gpulin._core.outcome import Slots
from gpulin._sweeps.reorder import order_by, reordered, used_first


def _batch_axis(axis: Any, batch: tuple[int, ...]) -> int:
    if isinstance(axis, bool) or not hasattr(axis, "__index__"):
        raise TypeError(f"axis must be an integer, which counts the batch axes, not {axis!r}")
    if not batch:
        raise ValueError(
            "tracked needs a batch, and this is the result of one problem. Stack the problems of "
            "the sweep along a leading axis, and solve them in one call."
        )
    if not -len(batch) <= operator.index(axis) < len(batch):
        raise ValueError(
            f"axis {axis} is out of range for the batch shape {batch}. The slots are not counted."
        )
    return operator.index(axis) % len(batch)


class Trackable(Slots):
    """A result that can be tracked. Its unused slots may then lie between those in use."""

    _is_tracked = False  # static under `jit`, so that other results pay nothing for the gaps

    def _flatten(self) -> tuple[Any, Any]:
        return super()._flatten()[0], self._is_tracked or None

    @classmethod
    def _unflatten(cls, static: Any, children: Any) -> Self:
        made = super()._unflatten(None, children)
        return cls._make(**vars(made), _is_tracked=True) if static else made

    def tracked(self, axis: int = -1) -> Self:
        """Reorders the slots so that each follows one branch through a sweep.

        Each branch is extrapolated from its last samples, and eigenvectors help to decide at
        crossings. An avoided crossing is followed round its bend if the steps resolve it, and is
        otherwise taken for a crossing. The first problem that has values keeps its order.

        Args:
            axis: The axis of the sweep, among those of the batch. The others hold separate sweeps.

        Returns:
            The same result, with all the fields of a slot moved together. A slot is unused where
            its branch is missing, so use `mask` to find the values, and not `count`.

        Raises:
            TypeError: If `axis` is not an integer.
            ValueError: If the batch has no such axis.

        Example:
            >>> t = np.arange(5.0)
            >>> r = gl.roots(gl.Monomial(np.stack([1.5 * t, -1.5 - t, t**0], axis=-1)))
            >>> r.tracked().values.real.T.round(6)  # (x - t) (x - 1.5)
            array([[0. , 1. , 2. , 3. , 4. ],
                   [1.5, 1.5, 1.5, 1.5, 1.5]])
        """
        from gpulin._sweeps.order import branch_order  # which most programs never need

        batch = tuple(self.status.shape)
        axis, last = _batch_axis(axis, batch), len(batch) - 1
        if 0 in self.values.shape:
            return self._make(**vars(self) | {"_is_tracked": True})
        arrays = [x for x in (self.values, getattr(self, "vectors", None)) if x is not None]
        order = order_by(branch_order, [x.swapaxes(axis, last) for x in arrays], last)
        return self._reordered(order.swapaxes(axis, last), is_tracked=True)

    def _reordered(self, order: Array, is_tracked: bool) -> Self:
        """A field belongs to the slots if it has axes beyond the batch, and ends with theirs."""
        moved = {
            name: reordered(x, order)
            for name in self._fields
            if getattr(x := getattr(self, name), "ndim", 0) >= order.ndim
            and x.shape[-1] == order.shape[-1]
        }
        return self._make(**vars(self) | moved | {"_is_tracked": is_tracked})

    def _packed(self) -> Self:
        if not self._is_tracked or 0 in self.values.shape:
            return self
        order = order_by(used_first, [self.values], self.status.ndim)
        return self._reordered(order, is_tracked=False)

    @property
    def mask(self) -> Array:
        """Which slots of `values` are in use, as booleans `[..., n]`."""
        return ~namespace([self.values]).isnan(self.values) if self._is_tracked else super().mask
