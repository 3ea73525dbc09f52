"""Rounding and overflow, as the golden model does them."""

from typing import Literal

import numpy as np

from .integers import Interval, peak, with_room

Rounding = Literal["half_even", "half_up", "half_away", "floor", "toward_zero"]
Overflow = Literal["saturate", "wrap"]


def round_shift(x: np.ndarray, shift: int, rounding: Rounding) -> np.ndarray:
    """`x / 2**shift`, rounded to an integer. A negative `shift` multiplies."""
    unit = 1 << abs(shift)
    if shift <= 0:
        return with_room(x, max(peak(x), 1) * unit) * unit
    x = with_room(x, peak(x) + 2 * unit)
    quotient, twice_remainder = x // unit, 2 * (x % unit)
    tie = twice_remainder == unit
    match rounding:
        case "floor":
            return quotient
        case "toward_zero":
            up = (twice_remainder != 0) & (x < 0)
        case "half_up":
            up = twice_remainder >= unit
        case "half_away":
            up = (twice_remainder > unit) | (tie & (x > 0))
        case "half_even":
            up = (twice_remainder > unit) | (tie & (quotient % 2 == 1))
    return np.where(up, quotient + 1, quotient)


def rounding_error(shift: int, rounding: Rounding) -> Interval:
    """The range of `round_shift(x) * 2**shift - x`."""
    unit = 1 << shift
    half = unit // 2
    errors = {
        "floor": Interval(1 - unit, 0),
        "toward_zero": Interval(1 - unit, unit - 1),
        "half_up": Interval(1 - half, half),
    }
    return errors.get(rounding, Interval(-half, half))


def confine(x: np.ndarray, word: Interval, overflow: Overflow) -> np.ndarray:
    """`x` brought into the range of a word."""
    span = word.high - word.low + 1
    x = with_room(x, peak(x) + span)
    if overflow == "wrap":
        return (x - word.low) % span + word.low
    return np.minimum(np.maximum(x, np.array(word.low, x.dtype)), np.array(word.high, x.dtype))
