"""The registers of a CIC filter: their widths, which combs share a subtractor, and the cost."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from ..core.integers import Interval
from ..core.stages import Cic
from .cells import Cost, counter_cost, line_cost

# Two combs that shared a subtractor would need a multiplexer of its size.
_LEAST_SHARING = 3


class Accumulator(NamedTuple):
    """An adder and its register of `bits`, whose input first loses `drop` low bits.

    Its bit 0 has the weight `place`. As a comb, it does the work of `serves` of them, one a clock.
    """

    bits: int
    drop: int = 0
    place: int = 0
    serves: int = 1


def word_parts(cuts: Sequence[int], place: int, bits: int) -> list[tuple[int, slice]]:
    """A word's bits between the weights `cuts`, each part with the number of cuts below it."""
    edges = [0, *(cut - place for cut in cuts if 0 < cut - place < bits), bits]
    return [(bisect_right(cuts, place + a), slice(a, b)) for a, b in pairwise(edges) if a < b]


@dataclass(frozen=True)
class CicPlan:
    """`stage` on `channels` interleaved channels of `lanes` lanes, each in the range `word`.

    The widest carry chain is cut into so many `parts`.
    """

    stage: Cic
    word: Interval
    lanes: int
    channels: int
    parts: int = 1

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
            return [
                Accumulator(max(output + sum(drops) - place, 1), drop, place)
                for drop, place in zip(drops, accumulate(drops), strict=True)
            ]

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
            return [combs[0]._replace(bits=max(comb.bits for comb in combs), serves=len(combs))]
        return combs

    @property
    def cuts(self) -> list[int]:
        """The weights at which all carry chains are cut."""
        top = max(x.place + x.bits for x in self._accumulators)
        return sorted({top * k // self.parts for k in range(1, self.parts)} - {0})

    def widths(self, accumulator: Accumulator) -> list[int]:
        """Those of its parts."""
        parts = word_parts(self.cuts, accumulator.place, accumulator.bits)
        return [part.stop - part.start for _, part in parts]

    @property
    def cost(self) -> Cost:
        stage, lane = self.stage, Cost(self.word.bits + self._skew_registers)
        for x in self.integrators:
            lane += Cost(x.bits + 1) + self._lines(x, self.channels - 1)
        for x in self.combs:
            depth = x.serves * stage.delay * self.channels
            lane += Cost(x.bits * min(x.serves, 2) + 2) + self._lines(x, depth)
        control = Cost(5 * (stage.order + len(self.cuts)))
        return lane * self.lanes + counter_cost(stage.factor, self.channels) + control

    def _lines(self, accumulator: Accumulator, depth: int) -> Cost:
        """A delay line for each part, and the cells that take a carry from one to the next."""
        widths = self.widths(accumulator)
        return sum((line_cost(depth, bits) for bits in widths), Cost(3 * (len(widths) - 1)))

    @property
    def _skew_registers(self) -> int:
        """Those that make the input's upper parts late, and the output's lower parts."""
        cuts = self.cuts
        last = (self.integrators if self.stage.interpolate or not self.combs else self.combs)[-1]
        late = sum(max(self.word.bits - cut, 1) for cut in cuts)
        return late + sum(min(max(cut - last.place, 0), last.bits) for cut in cuts)
