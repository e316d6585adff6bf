"""Where each row's curve crosses a level or a reference curve."""

import numbers
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from gpulin._functions.convert import asfunction
from gpulin._functions.function import Function
from gpulin._functions.names import constructor
from gpulin._functions.polynomials import Chebyshev
from gpulin._real.counted import counted_real_roots


def _check_count(value: object, name: str) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= 0):
        raise ValueError(f"{name} must be None or an integer that is not negative, not {value!r}")


class CrossingFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns each row into the first places where its curve crosses another, and their count.

    A tangency counts twice. A row that equals the other curve has no crossing, and warns.

    Args:
        basis: What the columns are, as a constructor's name in lower case. They are coefficients,
            or with "lagrange", samples at `nodes`.
        nodes: `[k]`, for a basis that has nodes. All rows share them.
        domain: (lo, hi), for a basis that has a domain.
        basis_options: The constructor's other keywords, such as `{"alpha": 1.5}`.
        degree: For samples, the degree of a least-squares fit. By default they are interpolated,
            which suits a few samples, or nodes that crowd towards the ends.
        level: A number. The other curve is `level + reference(x)`.
        reference: One gpulin function, or anything that `asfunction` takes. By default zero.
        interval: (lo, hi), where to look. By default the domain, the span of the nodes, or the
            whole line.
        n_crossings: How many places to keep. By default as many as there can be.
        fill_value: What stands for a place that a row lacks. By default the interval's upper end,
            or 0 if that is infinite.
        method: "auto", "aberth" or "qz", as for `roots`.
        device: "cpu" or "gpu", as for `roots`.

    Attributes:
        interval_: After `fit`, the interval that is searched.
        n_crossings_: After `fit`, how many places are kept.

    Example:
        When each signal first reaches 1, and how often it crosses that level:

        >>> from gpulin.sklearn import CrossingFeatures
        >>> features = CrossingFeatures("lagrange", nodes=[0, 1, 2], level=1, n_crossings=1)
        >>> features.fit_transform([[0, 4, 0], [0, 2, 4]]).round(3)
        array([[0.134, 2.   ],
               [0.5  , 1.   ]])
    """

    def __init__(
        self,
        basis: str = "chebyshev",
        *,
        nodes: Any = None,
        domain: Any = None,
        basis_options: dict[str, Any] | None = None,
        degree: int | None = None,
        level: float = 0.0,
        reference: Any = None,
        interval: tuple[float, float] | None = None,
        n_crossings: int | None = None,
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _curves(self, X: np.ndarray) -> Any:
        options = {
            k: v for k, v in [("nodes", self.nodes), ("domain", self.domain)] if v is not None
        }
        curves = constructor(self.basis)(X, **options, **(self.basis_options or {}))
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

    def _difference(self, X: np.ndarray) -> Function:
        f = self._curves(X) - float(self.level)
        return f if self.reference is None else f - asfunction(self.reference)

    def fit(self, X: Any, y: object = None) -> Self:
        """Checks the options. Nothing is learnt but the number of columns.

        Args:
            X: `[rows, k]`, the coefficients or samples of one curve in each row.
            y: Not used.

        Returns:
            This transformer.
        """
        X = validate_data(self, X, dtype=[np.float64, np.float32])
        _check_count(self.degree, "degree")
        _check_count(self.n_crossings, "n_crossings")
        f, curve = self._difference(X[0]), self._curves(X[0])
        if f.shape:
            raise ValueError("nodes, domain and reference must be the same for every row")
        places = getattr(curve, "domain", getattr(curve, "nodes", []))
        if self.interval is not None:
            lo, hi = map(float, self.interval)
        else:
            lo, hi = (min(places), max(places)) if len(set(places)) > 1 else (-np.inf, np.inf)
        if not lo <= hi:
            raise ValueError(f"interval must be (lo, hi) with lo <= hi, not {self.interval!r}")
        self.interval_ = float(lo), float(hi)
        self.n_crossings_ = f.degree if self.n_crossings is None else int(self.n_crossings)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Finds the crossings of each row.

        Args:
            X: `[rows, k]`, with the same columns as in `fit`.

        Returns:
            An array `[rows, n_crossings_ + 1]`. Each row has the places in ascending order, and
            then how many there are in all.
        """
        check_is_fitted(self)
        X = validate_data(self, X, dtype=[np.float64, np.float32], reset=False)
        lo, hi = self.interval_
        found = counted_real_roots(self._difference(X), lo, hi, self.method, self.device)
        fill = (hi if np.isfinite(hi) else 0.0) if self.fill_value is None else self.fill_value
        features = np.full((len(X), self.n_crossings_ + 1), fill, X.dtype)
        places = found.values[:, : self.n_crossings_]
        places = np.where(np.isnan(places), fill, places)
        features[:, : places.shape[1]], features[:, -1] = places, found.count
        return features

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names the columns that `transform` returns.

        Args:
            input_features: The k names of the input's columns, or None. They are only checked.

        Returns:
            An array of "crossing_0", "crossing_1" and so on, and then "n_crossings".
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
        return np.array(
            [*(f"crossing_{k}" for k in range(self.n_crossings_)), "n_crossings"], object
        )
