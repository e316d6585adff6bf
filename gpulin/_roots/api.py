"""The main entry point."""

from gpulin._backend import trial
from gpulin._backend.launch import launch
from gpulin._core.opaque import opaque
from gpulin._core.status import warn_of_failures
from gpulin._functions.function import Function, polynomial_parts
from gpulin._roots.arguments import scalar_parts
from gpulin._roots.result import Roots
from gpulin._roots.task import roots_task
from gpulin._roots.trial import TRIALS

trial.register(TRIALS)


@opaque
def roots(
    f: Function, *, method: str = "auto", device: object = None, progress: bool = False
) -> Roots:
    """Finds the finite zeros of each function of a batch, with multiplicity.

    A zero that a pole cancels is left out. Wrong shapes, types and options raise. A bad value, such
    as a NaN, sets only its own problem's status, and a call outside `jit` then gives one
    `RuntimeWarning`. The roots can be differentiated by JAX and PyTorch.

    Args:
        f: A polynomial, or a sum of polynomials and ratios, with any batch shape `[...]`.
        method: "aberth" is the Ehrlich-Aberth iteration, in O(n^2) for degree n. "qz" finds the
            eigenvalues of a pencil, in O(n^3). Both put their roots to the same test. "auto" is
            "aberth", which is the faster.
        device: "cpu", "gpu" or a JAX device. By default the work runs where the arrays are, and
            NumPy arrays go to a usable GPU only if that should save seconds.
        progress: Whether a call outside `jit` shows a progress bar.

    Returns:
        `Roots`, whose `values` are `[..., n]` for n = `f.degree`. They are arrays of the same
        library and the same precision as the coefficients.

    Example:
        Where each of two sampled curves meets a line:

        >>> samples = gl.Lagrange([[0, 1, 4], [2, 3, 6]], nodes=[0, 1, 2])
        >>> r = gl.roots(samples - gl.Monomial([0.75, 1]))
        >>> r.values.round(4)
        array([[-0.5+0.j,  1.5+0.j],
               [ 0.5-1.j,  0.5+1.j]])
        >>> r.real_in(0, 2).count.tolist()
        [1, 0]
    """
    parts = scalar_parts(polynomial_parts(f, "roots"), progress)
    if not isinstance(method, str) or method not in ("auto", "qz", "aberth"):
        raise ValueError(f'method must be "auto", "qz" or "aberth", not {method!r}')
    task = roots_task(*parts.signature(), "aberth" if method == "auto" else method)
    answer = launch(
        task, parts.coefs, f.shape, device, parameters=parts.parameters, progress=progress
    )
    warn_of_failures(answer.status)
    return Roots._of(f, parts, answer)
