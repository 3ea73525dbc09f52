"""The butterflies and reorder buffer of a pipelined FFT. No frame waits for the next to leave."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from ...models.core.integers import Interval
from ...models.core.stages.frames import Butterflies, Reorder
from ...models.cost.cells import Cost, counter_cost, lut_cost, ram_cost, register_cost
from ...models.cost.fabric import Fabric
from ..lowering.dispatch import own_segment
from ..storage import counter, delayed, ram
from .segment import StageSegment, bits_of, lanes_of, select, shape_of
from .sequence import MOST_LOGIC_ENTRIES, sequence, sequence_cost

# Synthesis makes a shallower memory from registers and multiplexers, at 7 cells a bit and more.
_LEAST_RAM_WORDS = 16
# From this depth on it is block RAM on any device, and its slow output goes straight to a register.
_LEAST_BLOCK_WORDS = 64


@own_segment.register(Butterflies)
class FeedbackButterfly(StageSegment[Butterflies]):
    """A single-path delay-feedback butterfly: one buffer holds first halves, then differences.

    The differences leave one a clock whether or not input comes, so each is gone by the time
    the next first half needs its place.
    """

    backlog = 0

    def __init__(self, stage: Butterflies, ranges: Sequence[Interval]) -> None:
        super().__init__(stage, ranges)
        self.latency = stage.span + 2
        self.adders = 2 * len(ranges)
        span = stage.span
        self._depth = span if span <= 2 else max(1 << (span - 1).bit_length(), _LEAST_RAM_WORDS)
        self._kept = [Interval.hull([r, Interval(r.low - r.high, r.high - r.low)]) for r in ranges]

    @property
    def cost(self) -> Cost:
        span, depth, bits = self._stage.span, self._depth, bits_of(self._kept)
        buffer = ram_cost(depth, bits) if span > 1 else Cost(bits)
        buffer += register_cost(bits * (span >= _LEAST_BLOCK_WORDS))
        # Two operand registers, the adder, and the subtractor with its multiplexer.
        logic = Cost(4 * bits + 10) + (Cost if span >= _LEAST_BLOCK_WORDS else lut_cost)(bits)
        return logic + buffer + counter_cost(span, span, depth, depth)

    def period(self, fabric: Fabric) -> float:
        """An uncut carry chain and a multiplexer lie in one loop, and so may a read of RAM."""
        carry, cost = max(interval.bits for interval in self._kept), self.cost
        loop = fabric.path(
            luts=1, carry=carry, reads=cost if self._stage.span < _LEAST_BLOCK_WORDS else None
        )
        return max(loop, fabric.path(luts=self.levels), fabric.path(reads=fabric.registered(cost)))

    def timing(self, arrivals: list[int]) -> list[int]:
        span, clocks = self._stage.span, []
        for start in range(span, len(arrivals), 2 * span):
            clocks += [t + 2 for t in arrivals[start : start + span]]
            if start + span <= len(arrivals):
                clocks += range(clocks[-1] + 1, clocks[-1] + 1 + span)
        return clocks

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        span, run = self._stage.span, self.o.ready
        second, draining = Signal(name="second"), Signal(name="draining")
        takes = self.i.valid & second | draining
        _, half_ends = counter(m, span, run & self.i.valid, "place")
        _, buffer_ends = counter(m, span, run & takes, "oldest")
        # The beat waits one clock here, while the buffer is read.
        stores, taken, pairs = (
            Signal(name="stores"),
            Signal(name="taken"),
            Signal(reset_less=True, name="pairs"),
        )
        m.d.comb += self.i.ready.eq(run)
        with m.If(run):
            m.d.sync += second.eq(second ^ (self.i.valid & half_ends))
            m.d.sync += draining.eq(draining ^ (takes & buffer_ends))
            m.d.sync += [stores.eq(self.i.valid), taken.eq(takes), self.o.valid.eq(taken)]
            m.d.sync += pairs.eq(second)

        layout = data.StructLayout({f"l{k}": shape_of(r) for k, r in enumerate(self._kept)})
        new, old = Signal(layout, name="new"), Signal(layout, reset_less=True, name="old")
        if span == 1:
            with m.If(run & stores):
                m.d.sync += old.eq(new)
        else:
            depth = self._depth
            # A word that waits so long may be written a clock late, and read a clock early. That
            # keeps the long wires of a RAM block out of the subtractor's path.
            late = span >= _LEAST_BLOCK_WORDS
            word = delayed(m, Cat(new), late, "written")
            writes = delayed(m, run & stores, late, "writes", reset=True)
            write = counter(m, depth, writes, "tail")[0], writes
            if not late:
                head, _ = counter(m, depth, run & takes, "head")
                m.d.comb += old.eq(ram(m, "ram", depth, word, write, (head, run)))
            else:
                head = Signal(range(depth), name="head")
                following = Signal(range(depth), init=1, name="next_head")
                with m.If(run & takes):
                    m.d.sync += [head.eq(following), following.eq(following + 1)]
                ahead = Mux(takes, following, head)
                oldest = ram(m, "ram", depth, word, write, (ahead, run))
                m.d.comb += old.eq(delayed(m, oldest, 1, "read", enable=run))

        ports = zip(*map(lanes_of, (self.i.payload, old, new, self.o.payload)), strict=True)
        for k, (x, a, stored, y) in enumerate(ports):
            # Inverted on its way in, the beat needs no inverter before the subtractor's carries.
            flipped, addend = (Signal(a.shape(), reset_less=True, name=f"{n}{k}") for n in "fb")
            result = Signal(y.shape(), reset_less=True, name=f"y{k}")
            wide = Signal(a.shape(), name=f"x{k}")
            m.d.comb += [wide.eq(x), y.eq(result)]
            m.d.comb += stored.eq(Mux(pairs, (Cat(1, a) + Cat(1, flipped))[1:], ~flipped))
            with m.If(run):
                m.d.sync += [flipped.eq(~wide), addend.eq(Mux(second, wide, 0))]
                m.d.sync += result.eq((a + addend).shift_right(int(self._stage.halve)))
        return m


@own_segment.register(Reorder)
class ReorderBuffer(StageSegment[Reorder]):
    """Two banks of RAM: one fills in order while the other is read by the table."""

    # At the rate that the core was made for, a bank is read before the other is full.
    backlog = 0

    def __init__(self, stage: Reorder, ranges: Sequence[Interval]) -> None:
        super().__init__(stage, ranges)
        self._registers = int(2 * stage.frame >= _LEAST_BLOCK_WORDS)
        self.latency, self.ram_levels = 2 + self._registers, 1 - self._registers
        self._wires = _wires(stage.order)

    @property
    def cost(self) -> Cost:
        frame, order, bits = self._stage.frame, self._stage.order, bits_of(self.input_ranges)
        address = max(frame - 1, 1).bit_length()
        banks = ram_cost(2 << address, bits) + register_cost(bits * self._registers)
        if self._wires is None and len(order) > MOST_LOGIC_ENTRIES:
            banks += sequence_cost(len(order), address)
        return banks + counter_cost(frame, len(order)) + Cost(10)

    def timing(self, arrivals: list[int]) -> list[int]:
        frame, clocks = self._stage.frame, [0]
        for whole in arrivals[frame - 1 :: frame]:
            start = max(whole + self.latency, clocks[-1] + 1)
            clocks += range(start, start + len(self._stage.order))
        return clocks[1:]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        order = self._stage.order
        some, room = Signal(name="some"), Signal(init=1, name="room")
        writes, reads = self.i.valid & room, self.o.ready & some
        place, frame_ends = counter(m, self._stage.frame, writes, "place")
        turn, order_ends = counter(m, len(order), reads, "turn")
        filled, emptied = writes & frame_ends, reads & order_ends
        write_bank, read_bank = Signal(name="write_bank"), Signal(name="read_bank")
        m.d.sync += [write_bank.eq(write_bank ^ filled), read_bank.eq(read_bank ^ emptied)]
        with m.If(filled & ~emptied):
            m.d.sync += [some.eq(1), room.eq(~some)]
        with m.If(emptied & ~filled):
            m.d.sync += [some.eq(~room), room.eq(1)]

        source, run = Signal.like(place, name="source"), self.o.ready
        m.d.comb += self.i.ready.eq(room)
        if self._wires is not None:
            m.d.comb += source.eq(Cat(turn[bit] for bit in self._wires))
        elif len(order) <= MOST_LOGIC_ENTRIES:
            m.d.comb += source.eq(select(turn, order))
        else:
            restart = Signal(init=1)
            m.d.sync += restart.eq(0)
            m.d.comb += source.eq(sequence(m, "order", order, reads | restart, restart))
        ports = (Cat(place, write_bank), writes), (Cat(source, read_bank), run)
        word = ram(m, "ram", 2 << len(place), Cat(self.i.payload), *ports)
        m.d.comb += [
            self.o.payload.eq(delayed(m, word, self._registers, "read", enable=run)),
            self.o.valid.eq(delayed(m, some, self.latency - 1, "valid", reset=True, enable=run)),
        ]
        return m


def _wires(table: Sequence[int]) -> list[int] | None:
    """The bit of the index that each bit of `table[index]` is, if it only moves them about."""
    index, entries = np.arange(len(table)), np.array(table)
    bits = range(max(len(table) - 1, 1).bit_length())
    copies = {(index >> bit & 1).tobytes(): bit for bit in bits}
    columns = [(entries >> bit & 1).tobytes() for bit in range(max(table).bit_length())]
    return [copies[column] for column in columns] if copies.keys() >= set(columns) else None
