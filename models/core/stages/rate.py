"""Serial to parallel and back: the commutators of polyphase forms."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..integers import Interval
from .base import Lanes, PeriodicStage, Stage


@dataclass(frozen=True)
class Gather(PeriodicStage):
    """Joins `count` beats into one, the oldest in the low lanes.

    The first `primed` beats of the first group are zeros. A decimator primes all but one,
    so that its first output follows its first input.
    """

    tag = "gather"
    count: int
    primed: int = 0

    def outputs(self, inputs: int) -> int:
        self.require(0 <= self.primed < self.count, "needs a count above its primed beats")
        return inputs * self.count

    def apply(self, lanes: Lanes) -> Lanes:
        padded = [np.concatenate([np.zeros(self.primed, x.dtype), x]) for x in lanes]
        end = len(padded[0]) // self.count * self.count
        return [x[phase : end : self.count] for phase in range(self.count) for x in padded]

    def ranges(self, inputs: list[Interval]) -> list[Interval]:
        return inputs * self.count

    def inverse(self) -> tuple[Stage, ...]:
        return super().inverse() if self.primed else (Scatter(self.count),)

    @property
    def memory(self) -> int:
        return self.count - 1

    @property
    def period(self) -> int:
        return self.count

    @property
    def rate(self) -> Fraction:
        return Fraction(1, self.count)


@dataclass(frozen=True)
class Scatter(PeriodicStage):
    """Splits each beat into `count` beats, low lanes first, and keeps every `stride`th of them."""

    tag = "scatter"
    count: int
    stride: int = 1

    def outputs(self, inputs: int) -> int:
        self.require(self.count >= 1 and self.stride >= 1, "needs a positive count and stride")
        self.require(inputs % self.count == 0, f"cannot split {inputs} lanes {self.count} ways")
        return inputs // self.count

    def apply(self, lanes: Lanes) -> Lanes:
        width = len(lanes) // self.count
        return [np.stack(lanes[k::width], axis=1).ravel()[:: self.stride] for k in range(width)]

    def ranges(self, inputs: list[Interval]) -> list[Interval]:
        width = len(inputs) // self.count
        return [Interval.hull(inputs[k::width]) for k in range(width)]

    def inverse(self) -> tuple[Stage, ...]:
        return (Gather(self.count),) if self.stride == 1 else super().inverse()

    @property
    def period(self) -> int:
        return self.rate.denominator

    @property
    def rate(self) -> Fraction:
        return Fraction(self.count, self.stride)
