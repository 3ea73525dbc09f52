"""Plain rounding of real coefficients to a word length."""

import math
from collections.abc import Sequence
from fractions import Fraction

from ..core.integers import Interval
from ..core.limits import MAX_COEFFICIENT_BITS, check_range
from ..runtime.errors import InputError

DEFAULT_COEFFICIENT_BITS = 16


def quantize(values: Sequence[float], bits: int | None) -> tuple[list[int], int]:
    """Integers for `values`, and their fraction bits.

    Whole numbers are used as they are. Others are rounded at the largest power of two at which
    they all fit a signed word of `bits` bits.
    """
    if bits is not None:
        check_range("coefficient_bits", bits, 2, MAX_COEFFICIENT_BITS)
    for k, value in enumerate(values):
        if not isinstance(value, int) and not math.isfinite(value):
            raise InputError(f"Coefficient {k + 1} is {value}. Each must be a finite number.")
    if not any(values):
        raise InputError("There is no coefficient other than zero. Give at least one.")
    if all(value == int(value) for value in values):
        whole = [int(value) for value in values]
        needed = Interval(min(*whole, -1), max(whole)).bits
        if needed > MAX_COEFFICIENT_BITS:
            raise InputError(
                f"The coefficients need {needed} bits, and the limit is {MAX_COEFFICIENT_BITS}. "
                "Scale them down."
            )
        if needed > (bits or needed):
            raise InputError(
                f"Integer coefficients are used as they are, and these need {needed} bits, not "
                f"{bits}. Remove coefficient_bits, or give the coefficients as real numbers."
            )
        return whole, 0
    word = Interval.of_word(bits or DEFAULT_COEFFICIENT_BITS, signed=True)
    fraction_bits = word.bits - math.frexp(max(map(abs, values)))[1]
    while True:
        whole = [round(Fraction(value) * Fraction(2) ** fraction_bits) for value in values]
        if word.holds(Interval.hull([Interval(min(whole), max(whole))])):
            return whole, fraction_bits
        fraction_bits -= 1
