"""Where each row's curve crosses a level or a reference curve."""

import numbers
import warnings
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from gpulin._bases.basis import Kind
from gpulin._core.labels import Labels, axes_of, axes_of_nodes, check_last_axes
from gpulin._core.times import Times
from gpulin._functions.convert import asfunction
from gpulin._functions.function import Function, clock_of, parts_of
from gpulin._functions.names import constructor
from gpulin._functions.polynomials import Chebyshev, Lagrange
from gpulin._functions.spec import has_kind
from gpulin._functions.swings import SwingWarning, swings_wildly
from gpulin._real.api import real_roots
from gpulin._real.counted import counted_real_roots


class _Found(NamedTuple):
    places: np.ndarray
    directions: np.ndarray | None
    total: np.ndarray


def _has_spline(f: Function) -> bool:
    return has_kind(parts_of(f).specs, Kind.PIECEWISE)


def _check_count(value: object, name: str) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= 0):
        raise ValueError(f"{name} must be None or an integer that is not negative, not {value!r}")


class CrossingFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns each row into the first places where its curve crosses another, and their count.

    With a spline or with `directions`, it counts as `real_roots` does, so a tangency counts once.
    Otherwise a tangency counts twice. A polynomial that equals the other curve has no crossing, and
    warns. `set_output(transform="pandas")` gives a table with the input's index.

    Args:
        basis: What the columns are, as a constructor's name in lower case. They are coefficients,
            or samples at `nodes`. "spline" suits series of any length, and takes NaN as a gap.
            "lagrange" suits a few samples, and warns if it swings wildly between them.
        nodes: `[k]`, for a basis that has nodes. All rows share them. A spline's are 0, 1, 2 and so
            on by default. If they are time stamps, the places are seconds since the first.
        kind: For a spline, "cubic", which is the default, "linear" or "pchip".
        domain: (lo, hi), for a basis that has a domain.
        basis_options: The constructor's other keywords, such as `{"alpha": 1.5}`.
        degree: For "lagrange", the degree of a least-squares fit. By default the samples are
            interpolated.
        level: A number. The other curve is `level + reference(x)`.
        reference: One gpulin function, or anything that `asfunction` takes. By default zero.
        interval: (lo, hi), where to look. By default the domain, the span of the nodes, or the
            whole line.
        n_crossings: How many places to keep. By default as many as there can be, or with a spline,
            as many as the fullest row has in `fit`.
        directions: Whether each place also gets a column that is +1 if the curve rises there, -1 if
            it falls, and else 0. By default a spline has these, and no other basis.
        fill_value: What stands for a place that a row lacks. By default the interval's upper end,
            or 0 if that is infinite.
        method: "auto", "aberth" or "qz", as for `roots`, where a tangency counts twice.
        device: "cpu" or "gpu", as for `roots`.

    Attributes:
        interval_: After `fit`, the interval that is searched.
        n_crossings_: After `fit`, how many places are kept.

    Example:
        When each signal first reaches 1, in which direction, and how often it crosses that level:

        >>> from gpulin.sklearn import CrossingFeatures
        >>> features = CrossingFeatures("spline", kind="linear", level=1, n_crossings=1)
        >>> features.fit_transform([[0, 4, 4, 0], [3, 2, 0, 0]])
        array([[ 0.25,  1.  ,  2.  ],
               [ 1.5 , -1.  ,  1.  ]])
        >>> features.get_feature_names_out().tolist()
        ['crossing_0', 'direction_0', 'n_crossings']
    """

    # For the pickles of release 0.1, which lack them.
    kind: str | None = None
    directions: bool | None = None
    _fitted_axes: Labels = ()

    def __init__(
        self,
        basis: str = "chebyshev",
        *,
        nodes: Any = None,
        kind: str | None = None,
        domain: Any = None,
        basis_options: dict[str, Any] | None = None,
        degree: int | None = None,
        level: float = 0.0,
        reference: Any = None,
        interval: tuple[float, float] | None = None,
        n_crossings: int | None = None,
        directions: bool | None = None,
        fill_value: float | None = None,
        method: str = "auto",
        device: str | None = None,
    ) -> None:
        self.basis, self.nodes, self.domain, self.basis_options = (
            basis,
            nodes,
            domain,
            basis_options,
        )
        self.degree, self.level, self.reference, self.interval = degree, level, reference, interval
        self.n_crossings, self.fill_value = n_crossings, fill_value
        self.method, self.device = method, device
        self.kind, self.directions = kind, directions

    @property
    def _is_spline(self) -> bool:
        return isinstance(self.basis, str) and self.basis.lower() == "spline"

    @property
    def _has_directions(self) -> bool:
        return self._is_spline if self.directions is None else bool(self.directions)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64"] + ["float32"] * (not self._is_spline)
        tags.input_tags.allow_nan = self._is_spline
        return tags

    def _validated(self, X: Any, *, reset: bool) -> np.ndarray:
        # scikit-learn compares the columns only if they are strings, and times seldom are.
        axes = axes_of(X)[1:] if hasattr(X, "columns") else ()
        if reset:
            is_named = all(isinstance(name, str) for axis in axes for name in axis.index)
            self._fitted_axes = () if is_named else axes
        check_last_axes(axes, self._fitted_axes, "columns in fit")
        check_last_axes(axes, axes_of_nodes(self.nodes) * self._is_spline, "nodes")
        finite = "allow-nan" if self._is_spline else True
        dtypes = [np.float64, np.float32]
        return validate_data(self, X, dtype=dtypes, reset=reset, ensure_all_finite=finite)

    def _curves(self, X: np.ndarray) -> Any:
        given = {"nodes": self.nodes, "domain": self.domain, "kind": self.kind}
        options = {name: value for name, value in given.items() if value is not None}
        defaults = {"nodes": np.arange(X.shape[-1])} if self._is_spline else {}
        curves = constructor(self.basis)(X, **defaults | options | (self.basis_options or {}))
        if self.degree is None:
            return curves
        if self.basis.lower() != "lagrange" or self.degree >= len(np.unique(curves.nodes)):
            raise ValueError(
                'degree needs basis="lagrange", and more distinct nodes than the degree'
            )
        lo, hi = curves.nodes.min(), curves.nodes.max()
        table = np.polynomial.chebyshev.chebvander(
            (2 * curves.nodes - lo - hi) / (hi - lo), self.degree
        )
        return Chebyshev((X @ np.linalg.pinv(table).T).astype(X.dtype), domain=(lo, hi))

    def _difference(self, curves: Function) -> Function:
        f = curves - float(self.level)
        return f if self.reference is None else f - asfunction(self.reference)

    def fit(self, X: Any, y: object = None) -> Self:
        """Checks the options. It learns only the numbers of columns that go in and come out.

        Args:
            X: `[rows, k]`, the coefficients or samples of one curve in each row.
            y: Not used.

        Returns:
            This transformer.
        """
        X = self._validated(X, reset=True)
        _check_count(self.degree, "degree")
        _check_count(self.n_crossings, "n_crossings")
        curve = self._curves(X[0])
        f = self._difference(curve)
        if f.shape:
            raise ValueError("nodes, domain and reference must be the same for every row")
        places = getattr(curve, "domain", getattr(curve, "nodes", np.zeros(0)))
        if self._is_spline and not (places[1:] > places[:-1]).all():
            raise ValueError("a spline's nodes must increase. Reverse them and the columns.")
        if self.interval is not None:
            ends = self.interval
        else:
            ends = (min(places), max(places)) if len(set(places)) > 1 else (-np.inf, np.inf)
        clock = clock_of(curve)
        lo, hi = (float(clock.read(end, "interval") if clock else end) for end in ends)
        if not lo <= hi:
            raise ValueError(f"interval must be (lo, hi) with lo <= hi, not {self.interval!r}")
        self.interval_ = lo, hi
        if self.n_crossings is not None:
            self.n_crossings_ = int(self.n_crossings)
        else:
            self.n_crossings_ = int(self._solved(X, 0).total.max()) if _has_spline(f) else f.degree
        return self

    def _solved(self, X: np.ndarray, slots: int) -> _Found:
        curves = self._curves(X)
        if isinstance(curves, Lagrange) and swings_wildly(X, curves.nodes):
            warnings.warn(
                "one polynomial through all the samples swings wildly between the nodes, and has "
                'crossings that the signal lacks. Use "spline" as the basis, or give degree=.',
                SwingWarning,
                stacklevel=4,  # past scikit-learn's own wrapper
            )
        f, (lo, hi) = self._difference(curves), self.interval_
        if not self._has_directions and not _has_spline(f):
            counted = counted_real_roots(f, lo, hi, self.method, self.device)
            return _Found(counted.values[:, :slots], None, counted.count)
        clock = clock_of(curves)
        ends = (clock.times(np.array(x)) if clock and np.isfinite(x) else x for x in (lo, hi))
        r = real_roots(f, *ends, at_most=slots, device=self.device)
        places = clock.seconds(Times(r.values, None)) if clock else r.values
        return _Found(places, r.direction, r.total)

    def transform(self, X: Any) -> np.ndarray:
        """Finds the crossings of each row.

        Args:
            X: `[rows, k]`, with the same columns as in `fit`.

        Returns:
            An array with a row for each curve. It has `n_crossings_` places in ascending order,
            then as many directions if those are wanted, and then how many crossings there are in
            all. For a spline it is float64, which Unix times need.
        """
        check_is_fitted(self)
        X = self._validated(X, reset=False)
        slots, hi = self.n_crossings_, self.interval_[1]
        found = self._solved(X, slots)
        fill = (hi if np.isfinite(hi) else 0.0) if self.fill_value is None else self.fill_value
        width = slots * (1 + self._has_directions) + 1
        features = np.full((len(X), width), fill, np.float64 if self._is_spline else X.dtype)
        features[:, : found.places.shape[1]] = np.where(np.isnan(found.places), fill, found.places)
        if self._has_directions:
            features[:, slots:-1] = found.directions
        features[:, -1] = found.total
        return features

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names the columns that `transform` returns.

        Args:
            input_features: The k names of the input's columns, or None. They are only checked.

        Returns:
            An array of "crossing_0", "crossing_1" and so on, then likewise of "direction_0" if
            there are directions, and then "n_crossings".
        """
        check_is_fitted(self)
        if input_features is not None:
            if not np.array_equal(
                getattr(self, "feature_names_in_", input_features), input_features
            ):
                raise ValueError("input_features is not equal to feature_names_in_")
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to {self.n_features_in_}"
                )
        stems = ["crossing", "direction"][: 1 + self._has_directions]
        names = [f"{stem}_{k}" for stem in stems for k in range(self.n_crossings_)]
        return np.array([*names, "n_crossings"], object)
