"""Segments, the stream components from which a core is chained, and their handshake rules.

Segments are joined by Amaranth streams. A beat moves when `valid` and `ready` are both high.
Inside a core, `ready` may depend on `ready` downstream without a register, and a segment may wait
for `ready` before it raises `valid`; so no segment may wait for `valid` before it raises `ready`.
The `Skid` at the end makes the core's own ports keep AXI4-Stream's stricter rules.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

from amaranth import Mux, Shape, Value
from amaranth.lib import data, stream

from ...models.core.integers import Interval
from ...models.core.stages.base import PeriodicStage
from ...models.cost.cells import Cost
from ...models.cost.fabric import Fabric

S = TypeVar("S", bound=PeriodicStage)


def shape_of(interval: Interval) -> Shape:
    return Shape(interval.bits, interval.signed)


def bits_of(ranges: Iterable[Interval]) -> int:
    return sum(interval.bits for interval in ranges)


def lanes_of(payload: Any) -> list[Value]:
    """The lanes of a segment's payload."""
    return [payload[name] for name, _ in payload.shape()]


def select(index: Value, choices: Sequence[Any]) -> Value:
    """`choices[index]`, as a balanced tree of multiplexers."""
    level = list(choices)
    for bit in index:
        pairs = [level[k : k + 2] for k in range(0, len(level), 2)]
        level = [Mux(bit, pair[1], pair[0]) if pair[1:] else pair[0] for pair in pairs]
    return Value.cast(level[0])


class Segment(ABC):
    """A part of a core, with streams `i` and `o` whose lanes have the given ranges.

    It is no `Elaboratable`, as many are made only to be priced, and Amaranth warns of unused ones.
    `latency` is the clocks from the beat that completes an output to that output, unstalled.
    `adders` counts those of the datapath; counters are not among them.
    `backlog` is how many beats it can keep waiting at its input, if they come no faster than the
    core was made for and its own output is never stalled. It is None where no bound is known, and
    such a core cannot do without `tready`. With `prompt`, it must take a beat in the first clock
    after a reset; no beat can reach it before clock `earliest`. `levels` counts the look-up tables
    on its longest path, which is usually that from `ready` to an enable, and `ram_levels` those
    between its RAM and a register.
    """

    latency: int
    backlog: int | None = None
    prompt: bool = False
    earliest: int = 0
    adders: int = 0
    block_adders: int = 0
    levels: float = 4
    ram_levels: float = 1

    def __init__(self, inputs: Sequence[Interval], outputs: Sequence[Interval]) -> None:
        self.input_ranges, self.output_ranges = list(inputs), list(outputs)
        i, o = (
            stream.Signature(data.StructLayout({f"l{k}": shape_of(r) for k, r in enumerate(side)}))
            for side in (inputs, outputs)
        )
        self.i, self.o = i.flip().create(path=("i",)), o.create(path=("o",))

    @abstractmethod
    def elaborate(self, platform: Any) -> Any:
        """The module that drives the streams."""

    @property
    def cost(self) -> Cost:
        """A cell for each bit of the wider side, and some control. One with memory adds that."""
        widest = max(bits_of(self.input_ranges), bits_of(self.output_ranges))
        return Cost(widest + 10 if self.latency else 0)

    def period(self, fabric: Fabric) -> float:
        """Its longest path, in nanoseconds."""
        reads = self.cost if self.ram_levels else fabric.registered(self.cost)
        # A core without `tready` has one gate less before its enables.
        levels = self.levels - self.prompt
        return max(fabric.path(luts=levels), fabric.path(luts=self.ram_levels, reads=reads))

    def faster(self) -> list["Segment"]:
        """Larger forms of it, for a clock that it misses."""
        return []

    def timing(self, arrivals: list[int]) -> list[int]:
        """The clock of each output beat, unstalled, given that of each input beat.

        A core's latency comes from this. It needs to be overridden only by a segment that can
        stand before one that waits for many beats.
        """
        return [time + self.latency for time in arrivals]


class StageSegment(Segment, Generic[S]):
    """The segment of one stage that changes the rate or holds beats back."""

    def __init__(self, stage: S, ranges: Sequence[Interval]) -> None:
        super().__init__(ranges, stage.ranges(list(ranges)))
        self._stage = stage
