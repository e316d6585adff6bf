"""The range of an arc or an ellipse, whose angles a file may have rounded."""

import decimal
import math
from typing import NamedTuple

from gpulin._curves.readers.report import Unreadable


class Measure(NamedTuple):
    turn: float
    # Tuned: an angle is taken to have at least these digits. 6.28 is 2 pi, but 6.2 is not, and
    # since 360 needs no rounding, an arc to 359.999 degrees was drawn open.
    fewest_digits: int


RADIANS, DEGREES = Measure(math.tau, 3), Measure(360, 6)

# Derived: the rounding of float32, as a share of a turn. It leaves no trace in the digits.
_SINGLE_PRECISION = 1.2e-7
# Derived: 6.3, the coarsest 2 pi, is less than this share of a turn too large.
_MOST_EXCESS = 1 / 300
# Tuned: a gap of a whole unit of the last digit was drawn. Rounding leaves less.
_WITHIN_A_DIGIT = 0.99
# Tuned: a range of this share of a turn is nothing but the rounding of a double.
_NOTHING = 1e-12


def _uncertainty(start: float, end: float, measure: Measure) -> float:
    """How far rounding can have moved the angles apart, judged by their digits."""
    written = [decimal.Decimal(repr(float(x))) for x in (start, end) if x]
    digits = max(measure.fewest_digits, *(len(x.as_tuple().digits) for x in written))
    last_digit = 10.0 ** (max(x.adjusted() for x in written) + 1 - digits)
    return max(
        min(_WITHIN_A_DIGIT * last_digit, _MOST_EXCESS * measure.turn),
        _SINGLE_PRECISION * measure.turn,
    )


def _is_whole_turn(start: float, end: float, measure: Measure) -> bool:
    turn = measure.turn
    sweep = (end - start) % turn
    if turn - sweep < _MOST_EXCESS * turn:
        return turn - sweep <= _uncertainty(start, end, measure)
    if measure is RADIANS and sweep < _NOTHING * turn:  # an ellipse that ends where it starts
        return True
    if sweep > _MOST_EXCESS * turn or abs(end - start) < turn / 2:
        return False
    # What is left of a turn and a little is a speck. But an arc from 359.9 to 0 degrees is meant.
    if end > start or sweep < _NOTHING * turn:
        return True
    return measure is RADIANS and sweep <= _uncertainty(start, end, measure)


def angles(start: float, end: float, measure: Measure) -> tuple[float, float]:
    """In radians, counterclockwise."""
    if not math.isfinite(end - start):
        raise Unreadable("it has an angle that is NaN or infinite")
    turn = measure.turn
    sweep = turn if _is_whole_turn(start, end, measure) else (end - start) % turn
    start = math.fmod(start, turn)
    return start / turn * math.tau, (start + sweep) / turn * math.tau
