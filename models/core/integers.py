"""Exact integer arrays: 64-bit while that is safe, Python integers beyond."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError

_SAFE = 1 << 62


class Interval(NamedTuple):
    """The integers from `low` to `high`, both included."""

    low: int
    high: int

    @staticmethod
    def of_word(bits: int, signed: bool) -> "Interval":
        """What a word of `bits` bits holds."""
        low = -(1 << bits - 1) if signed else 0
        return Interval(low, low + (1 << bits) - 1)

    @staticmethod
    def hull(intervals: Iterable["Interval"]) -> "Interval":
        """The least interval that holds all the others, and zero, which every lane starts at."""
        lows, highs = zip(Interval(0, 0), *intervals, strict=True)
        return Interval(min(lows), max(highs))

    @property
    def signed(self) -> bool:
        return self.low < 0

    @property
    def bits(self) -> int:
        """The narrowest word that holds the interval."""
        if self.signed:
            return max((~self.low).bit_length(), max(self.high, 0).bit_length()) + 1
        return max(self.high.bit_length(), 1)

    def holds(self, other: "Interval") -> bool:
        return self.low <= other.low and other.high <= self.high


def peak(x: np.ndarray) -> int:
    """The largest magnitude in `x`."""
    return max(int(x.max()), -int(x.min())) if x.size else 0


def with_room(x: np.ndarray, magnitude: int) -> np.ndarray:
    """`x` in a type whose arithmetic is exact for results up to `magnitude`."""
    return x.astype(np.int64 if magnitude < _SAFE else object, copy=False)


def exact(values: ArrayLike, what: str = "The samples") -> np.ndarray:
    """`values` as an exact integer array. Anything that is not a whole number is refused."""
    # NumPy would turn a list that mixes 2**63 with negative numbers into floats.
    x = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if x.dtype.kind == "f" and np.all((np.abs(x.astype(float)) < _SAFE) & (x == np.rint(x))):
        return x.astype(np.int64)
    if x.dtype.kind not in "iub":
        whole = []
        for value in x.flat:
            try:
                whole.append(int(value.real))
            except (AttributeError, ValueError, OverflowError):
                whole.append(0)
            if whole[-1] != value:
                raise InputError(
                    f"{what} must be integers, but one is {value}. Scale and round them first."
                )
        x = np.array(whole, dtype=object).reshape(x.shape)
    return with_room(x, peak(x))


def delayed(x: np.ndarray, beats: int) -> np.ndarray:
    """`x` after a delay that starts at zero."""
    if beats == 0:
        return x
    y = np.zeros_like(x)
    y[beats:] = x[: max(len(x) - beats, 0)]
    return y


def weighted_sum(terms: Sequence[tuple[int, np.ndarray, int]], length: int) -> np.ndarray:
    """The sum of `coefficient * x`, delayed, over (coefficient, x, delay) triples."""
    peaks = {id(x): max(peak(x), 1) for x in {id(x): x for _, x, _ in terms}.values()}
    magnitude = sum(abs(c) * peaks[id(x)] for c, x, _ in terms)
    total = with_room(np.zeros(length, np.int64), magnitude)
    for c, x, delay in terms:
        if c and delay < length:
            total[delay:] += c * with_room(x[: length - delay], magnitude)
    return total
