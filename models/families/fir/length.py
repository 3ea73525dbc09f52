"""The fewest taps with which a design meets its mask."""

import math
from collections.abc import Callable

from .mask import Mask

# A long filter is slow to design, so its length is found only to within this share.
_CLOSE = 0.01


def estimate(mask: Mask) -> int:
    """Kaiser's formula for an equiripple filter."""
    passing = min(band.ripple or 1 for band in mask.bands if band.gain)
    stopping = min(band.ripple or 1 for band in mask.bands if not band.gain)
    decibels = -10 * math.log10(passing * stopping)
    return math.ceil(min(max(decibels - 13, 0) / _slope(mask), 1e9)) + 1


def shortest(lengths: range, error: Callable[[int], float], mask: Mask, bound: float) -> int | None:
    """The first of `lengths` whose error is within `bound`, which falls as lengths grow."""
    guess: float = estimate(mask)
    if guess > 1.5 * lengths[-1] + 100:
        return None
    failed, passed = -1, len(lengths)
    while passed - failed > (1 if passed == len(lengths) else max(1, _CLOSE * passed)):
        gap = max(1, math.floor(_CLOSE * passed)) if passed < len(lengths) else 1
        k = math.ceil((guess - lengths.start) / lengths.step)
        k = max(min(k, passed - gap), min(failed + max(1, int(_CLOSE * failed)), passed - 1))
        over = 20 * math.log10(max(error(lengths[k]) / bound, 1e-3))
        failed, passed = (k, passed) if over > 0 else (failed, k)
        guess = lengths[k] + over / _slope(mask)
    return lengths[passed] if passed < len(lengths) else None


def _slope(mask: Mask) -> float:
    """The decibels that one more tap gains."""
    return 7.3 * mask.transition
