"""A sum of simple poles, as one term."""

from gpulin._bases.fractions import Fractions
from gpulin._core.arrays import Array
from gpulin._functions.function import Function
from gpulin._functions.one_basis import checked_coefficients, checked_vector, one_term


class PartialFractions(Function):
    """The sum of `residues[j] / (x - poles[j])`, as one term with any number of poles.

    A residue of 0 leaves its pole out, and equal poles add their residues. Real poles and residues
    make a real function, which `real_roots` takes.

    Args:
        residues: `[..., k]`. Leading axes are the batch.
        poles: `[k]` for all problems, or `[..., k]` for each.

    Example:
        The eigenvalues of `diag(d) + z z^T` are the roots of a secular equation:

        >>> d, z = np.array([1.0, 2, 3]), np.array([1.0, 1, 1])
        >>> gl.real_roots(1 - gl.PartialFractions(z**2, poles=d)).values.round(4)
        array([1.3249, 2.4608, 5.2143])
    """

    def __init__(self, residues: object, *, poles: object) -> None:
        given, n = checked_coefficients(residues, False, "residues")
        places = checked_vector(poles, "poles", n + 1, "one for each residue")
        vars(self).update(one_term(Fractions(n), given, places))

    @property
    def residues(self) -> Array:
        """The residues that were given, as `[..., k]`."""
        return self._coefs[0]

    @property
    def poles(self) -> Array:
        """The poles that were given, along the last axis."""
        return self._given[0]
