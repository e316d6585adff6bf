"""Which terms can stand together in a sum or a ratio."""

from gpulin._bases.basis import Kind
from gpulin._core.times import Clock
from gpulin._functions.spec import Role, Specs, has_kind, needs_block_pencil


def check_sum(specs: Specs) -> None:
    if len({spec.matrix for spec in specs}) > 1:
        raise TypeError(
            "a matrix polynomial can only be added to another of the same size. Write a constant "
            "matrix C as Monomial(C[..., None, :, :], matrix=True), and clear any denominator."
        )
    if all(spec.role == Role.TERM and spec.basis.kind is not Kind.FRACTIONS for spec in specs):
        return
    if needs_block_pencil(specs):
        raise TypeError(
            "a sum with a matrix polynomial or a ProductFamily can have no ratio. "
            "Multiply it by the denominators, which a ProductFamily can hold as a factor."
        )
    if has_kind(specs, Kind.PIECEWISE):
        raise TypeError(
            "a sum with a spline can have no ratio. Write p / q = c as p - c * q, or sample the "
            "ratio at the nodes and make a Spline of it."
        )


def check_ratio(above: Specs, below: Specs) -> None:
    if len(below) > 1 or has_kind(below, Kind.FRACTIONS):
        raise TypeError(
            "a denominator must be one polynomial. Write p / (q + r) = c as p - c * q - c * r, "
            "or give the denominator in one basis."
        )
    if len(above) > 1 or has_kind(above, Kind.FRACTIONS):
        raise TypeError("a numerator must be one polynomial. Write (p + q) / r as p / r + q / r.")


def common_clock(*operands: tuple[Clock | None, Specs]) -> Clock:
    """Of a sum's operands, of which at least one has time stamps as its nodes."""
    clocks = [clock for clock, _ in operands if clock]
    for clock, specs in operands:
        if not clock and any(x.basis.degree or x.basis.kind is Kind.PIECEWISE for x in specs):
            raise TypeError(
                "a spline on time stamps can be added only to constants, and to other splines on "
                'time stamps. For a polynomial, use the nodes (t - t[0]) / np.timedelta64(1, "s").'
            )
    if len({(clock.origin.dtype.kind, clock.zone is None) for clock in clocks}) > 1:
        raise TypeError(
            "the nodes of the splines must all be durations, all be times with a zone, or all be "
            "times without one"
        )
    # The finer unit is the smaller range, and holds the span that the splines share.
    return min(clocks, key=lambda clock: clock.origin.dtype.name)
