"""An integer coefficient design problem: the wanted response, and the integers allowed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from ..shiftadd.estimate import block_adders


@dataclass(frozen=True, eq=False)
class Problem:
    """Find integers `x` for which `response @ x / gain` is near `target`.

    Attributes
    ----------
    response : a row for each point, such as a frequency, and a column for each variable.
    tolerance : each point's deviation is divided by this, so that a mask is met at error 1.
    norm : the error is the largest deviation, or the sum of their squares.
    equalities, totals : `equalities @ x == gain * totals` holds exactly. All are integers.
    multiplicities : how many taps hold each variable, which its being zero saves in adders.
    """

    response: np.ndarray
    target: np.ndarray
    tolerance: np.ndarray | float = 1.0
    norm: Literal["peak", "squares"] = "peak"
    equalities: Sequence[Sequence[int]] = ()
    totals: Sequence[int] = ()
    multiplicities: Sequence[int] | None = None

    @property
    def size(self) -> int:
        return self.response.shape[1]

    @cached_property
    def weighted(self) -> tuple[np.ndarray, np.ndarray]:
        """The response and the target in units of the tolerance."""
        tolerance = np.broadcast_to(self.tolerance, len(self.response))
        return self.response / tolerance[:, None], self.target / tolerance

    @cached_property
    def taps(self) -> list[int]:
        given = self.multiplicities
        return [1] * self.size if given is None else [int(count) for count in given]

    def error(self, values: Sequence[float] | np.ndarray, gain: float = 1.0) -> float:
        response, target = self.weighted
        deviation = response @ np.asarray(values, float) / gain - target
        return float(np.abs(deviation).max() if self.norm == "peak" else deviation @ deviation)

    def adders(self, values: Sequence[int], effort: int = 0) -> int:
        """The adders of one multiplier block for all the values, and of the sum of their taps."""
        taps = sum(count for count, c in zip(self.taps, values, strict=True) if c)
        return block_adders(values, effort) + max(taps - 1, 0)


@dataclass(frozen=True)
class Alphabet:
    """The integers of a signed word of `bits`; with `terms`, sums of so many powers of two."""

    bits: int = 48
    terms: int | None = None

    def holds(self, values: np.ndarray) -> np.ndarray:
        top = 1 << (self.bits - 1)
        inside = (values >= -top) & (values < top)
        if self.terms is None:
            return inside
        size = np.abs(values)
        return inside & (np.bitwise_count(3 * size ^ size) <= self.terms)

    def near(self, centres: np.ndarray, count: int) -> np.ndarray:
        """A row of `count` members around each centre. Rows may repeat a member."""
        around = np.arange(count) - (count - 1) // 2
        top = 1 << (self.bits - 1)
        if self.terms is None or self.terms > self.bits // 2:
            below = np.floor(np.clip(centres, -top, top)).astype(np.int64)
            return np.clip(below[:, None] + around, -top, top - 1)
        members = _members(self.bits, self.terms)
        places = members.searchsorted(centres, side="right")[:, None] - 1 + around
        return members[np.clip(places, 0, len(members) - 1)]


@cache
def _members(bits: int, terms: int) -> np.ndarray:
    powers = 1 << np.arange(bits)
    members = np.zeros(1, np.int64)
    for _ in range(terms):
        members = np.unique(members[:, None] + np.concatenate((-powers, [0], powers)))
    return members[Alphabet(bits).holds(members)]


@dataclass(frozen=True)
class Solution:
    """`adders` is the search's estimate; `Problem.adders` builds the network and counts."""

    values: tuple[int, ...]
    gain: float
    error: float
    adders: int
