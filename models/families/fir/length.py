"""The fewest taps with which a design meets its mask."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from ...core.summary import Band
from .mask import Mask

# A long filter is slow to design, so its length is found only to within this share.
_CLOSE = 0.01
# A filter of this length stands in for one that is `_DOUBT` times as long as the limit.
_MODEL_TAPS = 201
_DOUBT = 1.06


def estimate(mask: Mask) -> int:
    """Kaiser's formula for an equiripple filter."""
    passing = min(band.ripple or 1 for band in mask.bands if band.gain)
    stopping = min((band.ripple or 1 for band in mask.bands if not band.gain), default=passing)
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


def past_limit(mask: Mask, limit: int, error: Callable[[Mask, int], float], bound: float) -> bool:
    """Whether `limit` taps are clearly too few, judged by a short filter with wider bands.

    The ripples depend on the length times the widths of the narrowest transition and the bands
    beside it, and hardly at all on a band that holds many of them.
    """
    scale = _DOUBT * limit / _MODEL_TAPS
    edges = [(a, b) for a, b in pairwise(mask.bands) if a.gain != b.gain]
    if not edges or scale < 2 or estimate(mask) < limit / 4:
        return False
    if (gap := scale * mask.transition) > 0.5:
        return False

    def width(band: Band) -> float:
        # A band at DC or Nyquist goes on in its mirror image, and any other is half as wide.
        return scale * (band.stop - band.start) / (1 if band.start == 0 or band.stop == 1 else 2)

    narrow, wide = sorted(min(edges, key=lambda pair: pair[1].start - pair[0].stop), key=width)
    edge = min(width(narrow), (1 - gap) / 2)
    bands = (
        replace(narrow, start=0.0, stop=edge),
        replace(wide, start=edge + gap, stop=min(edge + gap + width(wide), 1.0)),
    )
    return error(Mask(bands), _MODEL_TAPS) > bound


def _slope(mask: Mask) -> float:
    """The decibels that one more tap gains."""
    return 7.3 * mask.transition
