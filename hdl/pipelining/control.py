"""What moves a pipeline: valid bits, enables, beat counters and RAM addresses."""

from amaranth import Cat, Const, Module, Mux, ResetSignal, Signal, Value

from ..storage import delayed, ram
from ..streams.segment import Segment
from .cells import SHIFT_LUT_DEPTH, MemoryCell, ShiftCell

_CLEARING_CLOCKS = 2


class Control:
    """The valid bits of a pipeline, and the enables and the clear that follow from them."""

    def __init__(
        self, m: Module, pipeline: Segment, ready_next: Value | None, output_registers: bool
    ) -> None:
        self._m, self._ready_next, self.output_registers = m, ready_next, output_registers
        self._loads: dict[int, Value] = {}
        self._counters: dict[tuple[int, int], tuple[Signal, Signal, Signal]] = {}
        self._passed: dict[int, list[Value]] = {}
        # Delay lines are cleared through their enables, a clock after the reset, so that the
        # reset needs no gate in front of them. No beat can have reached one by then.
        self._awake = Signal(name="awake")
        self.clear = Signal(name="clear", reset_less=True)
        self._clearing = ~self._awake
        open_: Value = self._awake
        # Far enough into a core, no beat has to wait for that, and `ready` passes through no gate.
        self._waits = pipeline.earliest < _CLEARING_CLOCKS and not pipeline.prompt
        if pipeline.earliest >= _CLEARING_CLOCKS:
            open_ = Const(1)
        elif pipeline.prompt:
            # A pipeline that cannot make its source wait clears a clock sooner. An inserted reset
            # does not show in the domain's, and is cleared for afterwards.
            self._clearing = ResetSignal(allow_reset_less=True) | ~self._awake & ~self.clear
            open_ = self._awake | self.clear
        m.d.sync += [self._awake.eq(1), self.clear.eq(self._clearing)]
        self.run = pipeline.o.ready
        self._started = started = Signal(name="started")
        m.d.comb += started.eq(self._awake if ready_next is None and self._waits else 1)
        self._moving = self.run
        if ready_next is not None and not isinstance(ready_next, Const):
            # `run` is placed by a global buffer at the chip's edge, so the valid bits use a copy.
            held = Signal(name="held")
            m.d.sync += held.eq(~ready_next)
            self._moving = ~held
        self._valid = [pipeline.i.valid & started & open_]
        self._valid += [Signal(name=f"valid{k + 1}") for k in range(pipeline.latency)]
        with m.If(self._moving):
            m.d.sync += [b.eq(a) for a, b in zip(self._valid, self._valid[1:], strict=False)]
        m.d.comb += [pipeline.i.ready.eq(self.run & started), pipeline.o.valid.eq(self._valid[-1])]

    def valid_next(self, stage: int) -> Value:
        """Whether `stage`, which is not the first, will hold a beat in the next clock."""
        return Mux(self._moving, self._valid[stage - 1], self._valid[stage])

    def load(self, stage: int) -> Value:
        """High when a beat leaves `stage`, and during `clear`."""
        if stage not in self._loads:
            load = self._loads[stage] = Signal(name=f"load{stage}", reset_less=True)
            if stage == 0 and self._waits:
                # The first stage is not behind a register, so its beat must wait for the clear.
                self._m.d.comb += self._started.eq(self._awake & ~self.clear)
            if self._ready_next is None or stage == 0:
                self._m.d.comb += load.eq(self.run & self._valid[stage] | self.clear)
            else:
                loads = self._ready_next & self.valid_next(stage)
                self._m.d.sync += load.eq(loads | self._clearing)
        return self._loads[stage]

    def beat(self, stage: int, period: int) -> Value:
        """The number of the beat that is in `stage`, modulo `period`."""
        return self._counter(stage, period)[0]

    def _counter(self, stage: int, period: int) -> tuple[Value, Value, Value]:
        """`beat`, the beat after it, and whether a whole period has passed since the reset."""
        if (stage, period) not in self._counters:
            name = f"beat{stage}_of{period}"
            now = Signal(range(period), name=name, reset_less=True)
            ahead = Signal(range(period), name=f"next_{name}", reset_less=True)
            ends, past = (Signal(name=f"{x}_{name}", reset_less=True) for x in ("last", "past"))
            wraps = Signal(name=f"wrap_{name}", reset_less=True)
            with self._m.If(self.load(stage)):
                self._m.d.sync += [now.eq(ahead), ahead.eq(Mux(wraps, 0, ahead + 1))]
                self._m.d.sync += wraps.eq(ahead == period - 2 if period > 1 else 1)
                self._m.d.sync += [ends.eq(wraps), past.eq(past | ends)]
                with self._m.If(self.clear):
                    self._m.d.sync += [now.eq(0), ahead.eq(1 % period), wraps.eq(period <= 2)]
                    self._m.d.sync += [ends.eq(period == 1), past.eq(0)]
            self._counters[stage, period] = now, ahead, past
        return self._counters[stage, period]

    def remember(self, cell: MemoryCell, stage: int, word: Value) -> Value:
        """`word` as it was `cell.depth` beats ago. RAM has no reset, so it is masked at first."""
        m, load, depth = self._m, self.load(stage), cell.depth - self.output_registers
        now, ahead, filled = self._counter(stage, depth)
        old = ram(m, cell.name, depth, word, (now, load), (ahead, load))
        if self.output_registers:
            old = delayed(m, old, 1, f"{cell.name}_read", enable=load)
            filled = delayed(m, filled & ~self.clear, 1, f"{cell.name}_filled", enable=load)
        return Mux(filled, old, 0)

    def shift(self, cell: ShiftCell, stage: int, word: Value) -> Value:
        """As `remember`, in registers that have no reset and no taps, and so fit into LUTs."""
        line = Signal(cell.depth * cell.width, name=f"{cell.name}_shift", reset_less=True)
        with self._m.If(self.load(stage)):
            self._m.d.sync += line.eq(Cat(word, line[: -cell.width]))
        return Mux(self._has_passed(stage, cell.depth), line[-cell.width :], 0)

    def _has_passed(self, stage: int, beats: int) -> Value:
        """Whether so many beats have left `stage` since the reset. A few are counted in unary."""
        if beats > SHIFT_LUT_DEPTH // 2:
            return self._counter(stage, beats)[2]
        flags = self._passed.setdefault(stage, [Const(1)])
        while len(flags) <= beats:
            flag = Signal(name=f"past_beat{stage}_of{len(flags)}", reset_less=True)
            with self._m.If(self.load(stage)):
                self._m.d.sync += flag.eq(Mux(self.clear, 0, flags[-1]))
            flags.append(flag)
        return flags[beats]
