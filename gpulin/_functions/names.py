"""The bases by name, for the command line and for scikit-learn."""

from typing import Any

from gpulin._functions import polynomials
from gpulin._functions.splines import Spline

CONSTRUCTORS: dict[str, Any] = {
    name.lower(): made
    for name, made in vars(polynomials).items()
    if isinstance(made, type) and made.__module__ == polynomials.__name__ and name[0] != "_"
} | {"spline": Spline}


def constructor(name: object) -> Any:
    if not isinstance(name, str) or name.lower() not in CONSTRUCTORS:
        raise ValueError(f"{name!r} is no basis. The bases are {', '.join(CONSTRUCTORS)}.")
    return CONSTRUCTORS[name.lower()]


def is_graded(name: str) -> bool:
    """Whether a shorter row only lacks the higher members. Otherwise it is in another basis."""
    return constructor(name)._is_graded
