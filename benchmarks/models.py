"""polyeig on generated engineering models, against the exact roots of their determinants."""

import warnings

import numpy as np

import gpulin as gl
from benchmarks.timing import print_row
from tests.support.models import (
    MODELS,
    errors,
    exact_eigenvalues,
    in_other_units,
    jordan_pencil,
    network,
)

_SEEDS = range(10_000, 11_000)  # none that the tests use


def main() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    heads = (
        "`NOT_CONVERGED`",
        "wrong count or status",
        "changed by other units",
        "values",
        "beyond their `error`",
    )
    print_row("model", *heads, "median `error` / value", head=True)
    for name, generate in (
        MODELS | {"random network": network, "Jordan chains": jordan_pencil}
    ).items():
        failed = wrong = changed = beyond = 0
        relative = []
        for rng in map(np.random.default_rng, _SEEDS):
            c = generate(rng)
            found, scaled = (gl.polyeig(list(x)) for x in (c, in_other_units(rng, c)))
            exact, values, error = (
                exact_eigenvalues(c),
                *(x[found.mask] for x in (found.values, found.error)),
            )
            changed += not np.array_equal(found.values, scaled.values, equal_nan=True)
            if found.status == gl.Status.NOT_CONVERGED:
                failed += 1
                continue
            if exact is None or not found.ok or len(values) != len(exact):
                wrong += exact is not None or found.status != gl.Status.SINGULAR
                continue
            beyond += np.sum(errors(values, exact) > error)
            relative += list(error / np.where(values == 0, np.nan, abs(values)))
        counts = (f"{k:,}" for k in (failed, wrong, changed, len(relative), beyond))
        print_row(name, *counts, f"{np.nanmedian(relative):.0e}")


if __name__ == "__main__":
    main()
