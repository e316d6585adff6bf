"""The public constructors, one for each basis.

Coefficients ascend along the last axis. The leading axes of all the arguments are the batch, and
they broadcast. Each constructor keeps its own copy of the data. With `matrix=True` the
coefficients are square matrices, [..., k, m, m].
"""

import operator
from collections.abc import Iterable

import numpy as np

from gpulin._bases import bernstein, interpolant, recurrence
from gpulin._functions.one_basis import (
    OnDomain,
    OneBasis,
    OnNodes,
    checked_coefficients,
    checked_domain,
    checked_scalar,
    checked_sequence,
    checked_vector,
    reversed_coefficients,
)


class Monomial(OneBasis):
    """The polynomial `coef[0] + coef[1] x + coef[2] x^2 + ...`.

    This order is the reverse of that of `np.roots`. A `np.poly1d` is always read in its own order.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        descending: Whether `coef` starts at the highest power, as in `np.roots` and
            `scipy.signal`. The attribute `coef` ascends all the same.
        matrix: Whether each coefficient is a square matrix.

    Example:
        >>> p = gl.Monomial([[6, -5, 1], [-4, 0, 1]])  # 6 - 5x + x^2 and x^2 - 4
        >>> gl.roots(p).real_in().values
        array([[ 2.,  3.],
               [-2.,  2.]])
    """

    _is_graded = True

    def __init__(self, coef: object, *, descending: bool = False, matrix: bool = False) -> None:
        if descending not in (True, False):
            raise TypeError(f"descending must be True or False, not {descending!r}")
        if isinstance(coef, np.poly1d):
            coef, descending = coef.coeffs, True
        c, n = checked_coefficients(coef, matrix)
        self._build(recurrence.Monomial(n), reversed_coefficients(c) if descending else c)


class Chebyshev(OnDomain):
    """A series in the Chebyshev polynomials of the first kind, T.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        domain: `[2]` for all problems, or `[..., 2]` for each. This interval maps onto [-1, 1].
        matrix: Whether each coefficient is a square matrix.

    Example:
        >>> x = np.linspace(0, 6, 50)
        >>> fit = np.polynomial.Chebyshev.fit(x, np.cos(x), 15)
        >>> gl.roots(gl.Chebyshev(fit.coef, domain=(0, 6))).real_in(0, 6).values[:2].round(4)
        array([1.5708, 4.7124])
    """

    _is_graded = True

    def __init__(self, coef: object, *, domain: object = (-1, 1), matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(recurrence.Chebyshev(n), c, checked_domain(domain))


class ChebyshevU(OnDomain):
    """A series in the Chebyshev polynomials of the second kind, U.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        domain: `[2]` for all problems, or `[..., 2]` for each. This interval maps onto [-1, 1].
        matrix: Whether each coefficient is a square matrix.

    Example:
        >>> gl.roots(gl.ChebyshevU([0, 0, 1])).real_in().values  # U_2 = 4x^2 - 1
        array([-0.5,  0.5])
    """

    _is_graded = True

    def __init__(self, coef: object, *, domain: object = (-1, 1), matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(recurrence.Gegenbauer(n, 1.0), c, checked_domain(domain))


class Legendre(OnDomain):
    """A series in the Legendre polynomials.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        domain: `[2]` for all problems, or `[..., 2]` for each. This interval maps onto [-1, 1].
        matrix: Whether each coefficient is a square matrix.

    Example:
        The nodes of the three-point Gauss rule on [0, 1]:

        >>> gl.roots(gl.Legendre([0, 0, 0, 1], domain=(0, 1))).real_in().values.round(4)
        array([0.1127, 0.5   , 0.8873])
    """

    _is_graded = True

    def __init__(self, coef: object, *, domain: object = (-1, 1), matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(recurrence.Gegenbauer(n, 0.5), c, checked_domain(domain))


class Gegenbauer(OnDomain):
    """A series in the Gegenbauer polynomials, `scipy.special.eval_gegenbauer(j, alpha, t)`.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        alpha: A number, or `[...]` with one for each problem.
        domain: `[2]` for all problems, or `[..., 2]` for each. This interval maps onto [-1, 1].
        matrix: Whether each coefficient is a square matrix.

    Example:
        The inner nodes of the four-point Gauss-Lobatto rule:

        >>> gl.roots(gl.Gegenbauer([0, 0, 1], alpha=1.5)).real_in().values.round(4)
        array([-0.4472,  0.4472])
    """

    _is_graded = True

    def __init__(
        self, coef: object, *, alpha: object, domain: object = (-1, 1), matrix: bool = False
    ) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(
            recurrence.Gegenbauer(n), c, checked_domain(domain), checked_scalar(alpha, "alpha")
        )


class Jacobi(OnDomain):
    """A series in the Jacobi polynomials, `scipy.special.eval_jacobi(j, alpha, beta, t)`.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        alpha: The exponent of 1 - t in the weight. A number, or `[...]` with one for each problem.
        beta: The exponent of 1 + t, in the same form.
        domain: `[2]` for all problems, or `[..., 2]` for each. This interval maps onto [-1, 1].
        matrix: Whether each coefficient is a square matrix.

    Example:
        Gauss-Jacobi nodes, for two values of alpha at once:

        >>> gl.roots(gl.Jacobi([0, 0, 1], alpha=[0, 1], beta=0)).real_in().values.round(4)
        array([[-0.5774,  0.5774],
               [-0.6899,  0.2899]])
    """

    _is_graded = True

    def __init__(
        self,
        coef: object,
        *,
        alpha: object,
        beta: object,
        domain: object = (-1, 1),
        matrix: bool = False,
    ) -> None:
        c, n = checked_coefficients(coef, matrix)
        parameters = (
            checked_domain(domain),
            checked_scalar(alpha, "alpha"),
            checked_scalar(beta, "beta"),
        )
        self._build(recurrence.Jacobi(n), c, *parameters)


class Laguerre(OneBasis):
    """A series in the Laguerre polynomials, `scipy.special.eval_genlaguerre(j, alpha, x)`.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        alpha: A number, or `[...]` with one for each problem.
        matrix: Whether each coefficient is a square matrix.

    Example:
        >>> gl.roots(gl.Laguerre([0, 0, 1])).real_in().values.round(4)  # Gauss-Laguerre nodes
        array([0.5858, 3.4142])
    """

    _is_graded = True

    def __init__(self, coef: object, *, alpha: object = 0, matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(recurrence.Laguerre(n), c, checked_scalar(alpha, "alpha"))


class HermiteH(OneBasis):
    """A series in the physicists' Hermite polynomials, `scipy.special.eval_hermite(j, x)`.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        matrix: Whether each coefficient is a square matrix.

    Example:
        >>> gl.roots(gl.HermiteH([0, 0, 1])).real_in().values.round(4)  # H_2 = 4x^2 - 2
        array([-0.7071,  0.7071])
    """

    _is_graded = True

    def __init__(self, coef: object, *, matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(recurrence.Hermite(n, 0.5), c)


class HermiteE(OneBasis):
    """A series in the probabilists' Hermite polynomials, `scipy.special.eval_hermitenorm(j, x)`.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        matrix: Whether each coefficient is a square matrix.

    Example:
        >>> gl.roots(gl.HermiteE([0, 0, 1])).real_in().values  # He_2 = x^2 - 1
        array([-1.,  1.])
    """

    _is_graded = True

    def __init__(self, coef: object, *, matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(recurrence.Hermite(n, 1.0), c)


class Recurrence(OnDomain):
    """A series in the basis of any three-term recurrence.

    The basis starts from `phi[0] = 1`, and goes on by::

        t phi[j] = a[j] phi[j + 1] + b[j] phi[j] + c[j] phi[j - 1]

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        a: A number, or an array whose last axis has at least k - 1 entries.
        b: In the same form as `a`.
        c: In the same form as `a`. `c[0]` is not used.
        domain: `[2]` for all problems, or `[..., 2]` for each. This interval of x maps onto -1 <= t
            <= 1, so by default t is x.
        matrix: Whether each coefficient is a square matrix.

    Example:
        The eigenvalues of the 3 x 3 matrix with 2 on its diagonal and 1 beside it:

        >>> gl.roots(gl.Recurrence([0, 0, 0, 1], a=1, b=2, c=1)).real_in().values.round(4)
        array([0.5858, 2.    , 3.4142])
    """

    _is_graded = True

    def __init__(
        self,
        coef: object,
        *,
        a: object,
        b: object,
        c: object,
        domain: object = (-1, 1),
        matrix: bool = False,
    ) -> None:
        data, n = checked_coefficients(coef, matrix)
        terms = (
            checked_sequence(a, "a", n),
            checked_sequence(b, "b", n),
            checked_sequence(c, "c", n),
        )
        self._build(recurrence.Recurrence(n), data, checked_domain(domain), *terms)


class Bernstein(OnDomain):
    """A polynomial in the Bernstein basis, such as one coordinate of a Bezier curve.

    Args:
        coef: The Bezier ordinates, `[..., k]`, or `[..., k, m, m]` with `matrix=True`. Leading axes
            are the batch.
        domain: `[2]` for all problems, or `[..., 2]` for each. The first and the last ordinate are
            the values at its ends.
        matrix: Whether each coefficient is a square matrix.

    Example:
        Where an arch has the height 0.75:

        >>> gl.roots(gl.Bernstein([0, 2, 0]) - 0.75).real_in(0, 1).values
        array([0.25, 0.75])
    """

    _is_graded = False

    def __init__(self, coef: object, *, domain: object = (0, 1), matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        self._build(bernstein.Bernstein(n), c, checked_domain(domain))


class Newton(OnNodes):
    """A polynomial in Newton's form, whose coefficients are divided differences.

    It is `coef[0] + coef[1] (x - nodes[0]) + coef[2] (x - nodes[0]) (x - nodes[1]) + ...`.

    Args:
        coef: `[..., k]`, ascending, or `[..., k, m, m]` with `matrix=True`. Leading axes are the
            batch.
        nodes: `[k - 1]` for all problems, or `[..., k - 1]` for each. They may repeat.
        matrix: Whether each coefficient is a square matrix.

    Example:
        >>> p = gl.Newton([-2, 0, 1], nodes=[1, 2])  # (x - 1) (x - 2) - 2
        >>> gl.roots(p + 1.25).real_in().values
        array([0.5, 2.5])
    """

    _is_graded = True
    _nodes_beyond_degree = 0

    def __init__(self, coef: object, *, nodes: object, matrix: bool = False) -> None:
        c, n = checked_coefficients(coef, matrix)
        centres = checked_vector(nodes, "nodes", n, "one fewer than the coefficients")
        self._build(recurrence.Newton(n), c, centres)


class Lagrange(OnNodes):
    """The polynomial that takes these values at these distinct nodes.

    On many evenly spaced nodes it swings far from the function that was sampled, and has roots
    that the function lacks. Use `Spline` or Chebyshev nodes, or fit a series of lower degree.

    Args:
        values: `[..., k]`, or `[..., k, m, m]` with `matrix=True`. Leading axes are the batch.
        nodes: `[k]` for all problems, or `[..., k]` for each. Repeated nodes give INVALID_INPUT.
        matrix: Whether each value is a square matrix.

    Example:
        >>> samples = gl.Lagrange([[0, 1, 4], [1, 2, 5]], nodes=[0, 1, 2])
        >>> gl.roots(samples - 2.25).real_in(0, 2).values[:, 0].round(3)
        array([1.5  , 1.118])
    """

    _is_graded = False
    _nodes_beyond_degree = 1

    def __init__(self, values: object, *, nodes: object, matrix: bool = False) -> None:
        c, n = checked_coefficients(values, matrix, "values")
        self._build(
            interpolant.Lagrange(n), c, checked_vector(nodes, "nodes", n + 1, "one for each value")
        )


class HermiteInterpolant(OnNodes):
    """The polynomial with given values and derivatives at distinct nodes.

    Args:
        data: `[..., k]`, or `[..., k, m, m]` with `matrix=True`. It lists f, f', f'', ... at the
            first node, then at the second, and so on. Leading axes are the batch.
        nodes: `[p]` for all problems, or `[..., p]` for each. Repeated nodes give INVALID_INPUT.
        counts: p positive integers that add up to k. Node i has `counts[i]` entries of `data`.
        matrix: Whether each entry of `data` is a square matrix.

    Example:
        When a step of an ODE solver crosses zero, from the value and the slope at each end:

        >>> step = gl.HermiteInterpolant([1, 0, -3, -8], nodes=[0, 1], counts=[2, 2])
        >>> gl.roots(step).real_in(0, 1).tolist()
        [0.5]
    """

    _is_graded = False
    _nodes_beyond_degree = 1  # at most; the counts decide

    def __init__(
        self, data: object, *, nodes: object, counts: Iterable[int], matrix: bool = False
    ) -> None:
        c, n = checked_coefficients(data, matrix, "data")
        try:
            each = tuple(map(operator.index, counts))
        except TypeError:
            raise TypeError("counts must be a sequence of integers, one for each node") from None
        if sum(each) != n + 1 or np.min(each) < 1:
            raise ValueError(
                f"counts must be positive and add up to the {n + 1} entries of data, not {each}"
            )
        places = checked_vector(nodes, "nodes", len(each), "one for each count")
        self._build(interpolant.HermiteInterpolant(n, each), c, places)
