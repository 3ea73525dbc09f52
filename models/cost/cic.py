"""The registers of a CIC filter: their widths, which combs share a subtractor, and the cost."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from ..core.integers import Interval
from ..core.stages import Cic
from .cells import Cost, counter_cost, line_cost

# Two combs that shared a subtractor would need a multiplexer of its size.
_LEAST_SHARING = 3


class Accumulator(NamedTuple):
    """An adder and its register of `bits`, whose input first loses `drop` low bits.

    As a comb, it does the work of `serves` of them, one a clock.
    """

    bits: int
    drop: int = 0
    serves: int = 1


@dataclass(frozen=True)
class CicPlan:
    """`stage` on `channels` interleaved channels of `lanes` lanes, each in the range `word`."""

    stage: Cic
    word: Interval
    lanes: int
    channels: int

    @property
    def merged(self) -> bool:
        """Whether the comb beside the rate change is one register with the integrator there.

        A decimator's then integrates and dumps, and an interpolator's only holds.
        """
        return self.stage.delay == 1

    @cached_property
    def _accumulators(self) -> list[Accumulator]:
        """One for each integrator, and then one for each comb."""
        stage, order = self.stage, self.stage.order
        output = stage.ranges([self.word])[0].bits
        if not stage.interpolate:
            drops = stage.drops or (0,) * 2 * order
            kept = (output + sum(drops) - dropped for dropped in accumulate(drops))
            return [Accumulator(max(bits, 1), drop) for bits, drop in zip(kept, drops, strict=True)]

        # Each comb doubles the swing, and each integrator turns one into a boxcar.
        def bits(combs: int, boxcars: int) -> int:
            gain = (stage.factor * stage.delay) ** boxcars // (stage.factor if boxcars else 1)
            most = (self.word.high - self.word.low) * gain << combs - 1
            return Interval(-most, most).bits

        widths = [*(bits(order - k, k) for k in range(1, order)), output]
        return list(map(Accumulator, widths + [bits(k + 1, 0) for k in range(order)]))

    @property
    def integrators(self) -> list[Accumulator]:
        return self._accumulators[: self.stage.order]

    @cached_property
    def combs(self) -> list[Accumulator]:
        """A subtractor serves all the combs if the high rate has a beat for each of them."""
        combs = self._accumulators[self.stage.order :]
        if self.merged:
            combs = combs[:-1] if self.stage.interpolate else combs[1:]
        alike = not any(comb.drop for comb in combs[1:])
        if alike and self.channels == 1 and _LEAST_SHARING <= len(combs) <= self.stage.factor:
            return [Accumulator(max(comb.bits for comb in combs), combs[0].drop, len(combs))]
        return combs

    @property
    def cost(self) -> Cost:
        stage, lane = self.stage, Cost(self.word.bits)
        for bits, _, _ in self.integrators:
            lane += Cost(bits + 1) + line_cost(self.channels - 1, bits)
        for bits, _, count in self.combs:
            lane += Cost(bits * min(count, 2) + 2) + line_cost(
                count * stage.delay * self.channels, bits
            )
        return lane * self.lanes + counter_cost(stage.factor, self.channels) + Cost(5 * stage.order)
