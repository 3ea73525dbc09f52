"""The stages whose arithmetic changes from beat to beat, by a table that repeats."""

import math
from abc import abstractmethod
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..integers import Interval, exact, peak, with_room
from ..rounding import round_shift
from .arithmetic import Lift, Permute, Tap
from .base import Lanes, Stage, Weights
from .frames import FrameStage

# Norms are found in floating point, and this covers their rounding.
_MARGIN = 1 + Fraction(1, 1 << 40)


class TableStage(FrameStage):
    """A stage that gives one beat for each beat, and works on each alone."""

    @abstractmethod
    def matrices(self, lanes: int) -> np.ndarray:
        """The linear part at each beat of the period."""

    def pull(self, functions: list[Weights], inputs: int, beats: int) -> list[Weights]:
        matrices = self.matrices(inputs).tolist()
        pulled: list[Weights] = [defaultdict(float) for _ in functions]
        for function, result in zip(functions, pulled, strict=True):
            for (lane, beat), weight in function.items():
                for source, factor in enumerate(matrices[beat % len(matrices)][lane]):
                    if factor:
                        result[source, beat] += weight * factor
        return pulled


@dataclass(frozen=True)
class TablePermute(TableStage):
    """At beat `n` of each period, `Permute(orders[n], negate[n])`. The lane count stays."""

    tag = "table_permute"
    orders: tuple[tuple[int, ...], ...]
    negate: tuple[tuple[int, ...], ...]

    @staticmethod
    def of(phases: list[Permute]) -> "TablePermute":
        return TablePermute(tuple(p.order for p in phases), tuple(p.negate for p in phases))

    @property
    def phases(self) -> list[Permute]:
        return list(map(Permute, self.orders, self.negate))

    def choices(self, lane: int) -> list[Tap]:
        """What output `lane` is at each beat of the period."""
        return [phase.sums()[lane][0] for phase in self.phases]

    def outputs(self, inputs: int) -> int:
        self.require(0 < len(self.orders) == len(self.negate), "needs two tables of one length")
        self.require({p.outputs(inputs) for p in self.phases} == {inputs}, "must keep its lanes")
        return inputs

    def apply(self, lanes: Lanes) -> Lanes:
        x, beats = np.stack(lanes), np.arange(len(lanes[0]))
        tables = (np.array(self.choices(k))[beats % self.period] for k in range(len(lanes)))
        return [x[table[:, 0], beats] * table[:, 1] for table in tables]

    def ranges(self, inputs: list[Interval]) -> list[Interval]:
        return [
            Interval.hull(
                Interval(*sorted(sign * end for end in inputs[source]))
                for source, sign, _ in self.choices(lane)
            )
            for lane in range(len(inputs))
        ]

    def matrices(self, lanes: int) -> np.ndarray:
        matrices = np.zeros((self.period, lanes, lanes))
        for lane in range(lanes):
            for beat, (source, sign, _) in enumerate(self.choices(lane)):
                matrices[beat, lane, source] = sign
        return matrices

    def inverse(self) -> tuple[Stage, ...]:
        back = [undo for p in self.phases for undo in p.inverse() if isinstance(undo, Permute)]
        return (TablePermute.of(back),)

    def unrolled(self, beats: int, lanes: int) -> list[Stage]:
        order, negate = (
            tuple(beat * lanes + k for beat in range(beats) for k in table[beat % self.period])
            for table in (self.orders, self.negate)
        )
        return [Permute(order, negate)]

    @property
    def period(self) -> int:
        return len(self.orders)


class TableStep(NamedTuple):
    """A lifting step from `source` to `target`, with a coefficient for each beat of the period."""

    target: int
    source: int
    coefficients: tuple[int, ...]


@dataclass(frozen=True)
class TableLifts(TableStage):
    """Steps `x[target] += round(c * x[source] / 2**shift)`, or `-=`; halves are rounded up.

    The steps are one stage so that their ranges are found together, from the length of a beat as
    a vector. Every output lane gets the range of that length.

    `in_ball` promises that no input beat is longer than the widest lane's range. That holds after
    another such stage, through sums and signed permutations, and saves half a bit for two lanes.
    """

    tag = "table_lifts"
    steps: tuple[TableStep, ...]
    shift: int
    subtract: bool = False
    in_ball: bool = False

    def outputs(self, inputs: int) -> int:
        lengths = {len(step.coefficients) for step in self.steps}
        self.require(len(lengths) == 1 and 0 not in lengths, "needs tables of one length")
        for target, source, _ in self.steps:
            Lift(target, (Tap(source, 1),), self.shift).outputs(inputs)
        return inputs

    def apply(self, lanes: Lanes) -> Lanes:
        lifted, phases = list(lanes), np.arange(len(lanes[0])) % self.period
        for target, source, coefficients in self.steps:
            table = exact(coefficients)
            most = max(peak(table), 1) * max(peak(lifted[source]), 1) + peak(lifted[target])
            product = with_room(table, most)[phases] * with_room(lifted[source], most)
            step = round_shift(product, self.shift, "half_up")
            lifted[target] = with_room(lifted[target], most) + (-step if self.subtract else step)
        return lifted

    def _linear_parts(self, lanes: int) -> list[np.ndarray]:
        """After each step, the lanes in terms of the inputs and then of each step's rounding."""
        state = np.tile(np.eye(lanes, lanes + len(self.steps)), (self.period, 1, 1))
        unit = (-1 if self.subtract else 1) / 2**self.shift
        parts = []
        for k, (target, source, coefficients) in enumerate(self.steps):
            factors = np.array(coefficients, dtype=float)
            state[:, target] += unit * factors[:, None] * state[:, source]
            state[:, target, lanes + k] = factors != 0
            parts.append(state.copy())
        return parts

    def _range(self, parts: np.ndarray, inputs: list[Interval]) -> Interval:
        peaks = [max(-low, high) for low, high in inputs]
        length = max(peaks) if self.in_ball else math.isqrt(sum(p * p for p in peaks)) + 1
        gain = np.linalg.norm(parts[..., : len(inputs)], 2, axis=(1, 2)).max()
        rounding = np.linalg.norm(parts[..., len(inputs) :], axis=1).sum(axis=1).max() / 2
        most = math.ceil((Fraction(gain) * length + Fraction(rounding)) * _MARGIN)
        return Interval(-most, most)

    def step_ranges(self, inputs: list[Interval]) -> list[Interval]:
        """The range of each step's result."""
        pairs = zip(self.steps, self._linear_parts(len(inputs)), strict=True)
        return [self._range(parts[:, [step.target]], inputs) for step, parts in pairs]

    def ranges(self, inputs: list[Interval]) -> list[Interval]:
        return [self._range(self._linear_parts(len(inputs))[-1], inputs)] * len(inputs)

    def matrices(self, lanes: int) -> np.ndarray:
        return self._linear_parts(lanes)[-1][..., :lanes]

    def inverse(self) -> tuple[Stage, ...]:
        return (replace(self, steps=self.steps[::-1], subtract=not self.subtract, in_ball=False),)

    def unrolled(self, beats: int, lanes: int) -> list[Stage]:
        return [
            Lift(at + target, (Tap(at + source, c),), self.shift, "half_up", self.subtract)
            for beat, at in enumerate(range(0, beats * lanes, lanes))
            for target, source, coefficients in self.steps
            if (c := coefficients[beat % self.period])
        ]

    @property
    def period(self) -> int:
        return len(self.steps[0].coefficients)
