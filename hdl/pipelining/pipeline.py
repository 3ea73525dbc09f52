"""A pipelined adder graph as an Amaranth component that takes one beat a clock."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...models.core.integers import Interval
from ...models.cost.cells import Cost
from ..lowering.graph import Arc
from ..streams.segment import Segment, lanes_of
from .cells import (
    CONSTANT,
    AddCell,
    Bit,
    Cell,
    InputCell,
    LogicCell,
    MemoryCell,
    PatternCell,
    ShiftCell,
    TernaryCell,
)
from .control import Control
from .layout import Layout
from .patterns import pattern
from .registers import Wire
from .ternary import carry_save

# Where a bit is: its signal (None for a constant zero), its index there, and whether to invert it.
_Place = tuple[Value | None, int, bool]


class Pipeline(Segment):
    """All stages advance together while `o.ready` is high. Delay lines load only on valid beats.

    If `ready_next` is set to what `o.ready` will be in the next clock, the delay lines' enables
    come straight from registers, which keeps their fan-out off the critical path. `valid_next`
    is what `o.valid` will be in the next clock.
    """

    backlog = 0

    def __init__(self, layout: Layout, ranges: Iterable[Interval]) -> None:
        graph = layout.graph

        def span(term: Arc) -> Interval:
            low, high = graph.nodes[term.node].range
            return Interval(low << term.shift, high << term.shift)

        super().__init__(list(ranges), [span(term) for term in graph.outputs])
        self.layout = layout
        self.latency = layout.latency
        self.adders = graph.adders
        self.block_adders = min(graph.block_adders, self.adders)
        self.ready_next: Value | None = None
        self.valid_next = Signal(name="valid_next") if self.latency else None

    @property
    def cost(self) -> Cost:
        return self.layout.cost + Cost(2 * self.latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control = Control(m, self, self.ready_next, self.layout.fabric.output_registers)
        if self.valid_next is not None:
            m.d.comb += self.valid_next.eq(control.valid_next(self.latency))
        wires = _Wires(self.layout)
        wires.load_registers(m, control)
        *cells, sink = self.layout.netlist.cells
        inputs = lanes_of(self.i.payload)
        for index, cell in enumerate(cells):
            stage = self.layout.stages[index]
            match cell:
                case InputCell():
                    result = inputs[cell.lane]
                case TernaryCell():
                    result = _add_three(m, cell, stage, wires)
                case AddCell():
                    result = self._add(cell, index, wires)
                case LogicCell():
                    words = (wires.read(bits, stage) for bits in cell.operands)
                    pairs = zip(words, cell.signed, strict=True)
                    result = cell.build(*(x.as_signed() if signed else x for x, signed in pairs))
                case PatternCell():
                    result = pattern(m, cell, stage, control)
                case MemoryCell():
                    result = control.remember(cell, stage, wires.read(cell.operands[0], stage))
                case ShiftCell():
                    result = control.shift(cell, stage, wires.read(cell.operands[0], stage))
                case _:
                    continue
            m.d.comb += wires.results[index].eq(result)
        for lane, bits, interval in zip(
            lanes_of(self.o.payload), sink.operands, self.output_ranges, strict=True
        ):
            m.d.comb += lane.eq(wires.read(bits[: interval.bits], self.latency))
        return m

    def _add(self, cell: Cell, index: int, wires: "_Wires") -> Value:
        a, b, (carry,) = cell.operands
        if index in self.layout.polarity.flipped:
            a, b, carry = tuple(~bit for bit in a), tuple(~bit for bit in b), ~carry
        stage = self.layout.stages[index]
        lowest = a[0], b[0], carry
        if cell.width == 1:
            return wires.parity(lowest, stage)
        subtract = carry.inverted
        if carry.cell != CONSTANT:
            # The carry enters as one more bit at the bottom, to keep this a two-operand sum.
            subtract = not self.layout.fabric.tied and b[0].inverted
            other = Bit(CONSTANT, inverted=not subtract)
            low = (carry, other) if subtract and not carry.inverted else (other, carry)
            a, b = (low[0], *a), (low[1], *b)
        # A subtractor's carry chain takes `b` as it is here, so that picks the register to read.
        x, y = wires.read(a, stage), wires.read(b, stage, complement=subtract)
        total = (x - y if subtract else x + y)[len(a) - cell.width :]
        if index in self.layout.chained:
            return Cat(wires.parity(lowest, stage), total[1:])
        return total


def _add_three(m: Module, cell: TernaryCell, stage: int, wires: "_Wires") -> Value:
    a, b, (carry,), c, (other,) = cell.operands
    words = [wires.read(bits[cell.start :], stage) for bits in (a, b, c)]
    x, y = carry_save(m, cell.name, words, other.inverted, _notes(stage))
    x, y = Cat(wires.read(a[: cell.start], stage), x), Cat(wires.read(b[: cell.start], stage), y)
    return x - ~y if carry.inverted else x + y


class _Wires:
    """The signals of a layout. The bits of a cell that travel together share one register."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        cells, registers, polarity = layout.netlist.cells, layout.registers, layout.polarity
        self.results = []
        for k, (cell, stage) in enumerate(zip(cells, layout.stages, strict=True)):
            comment = cell.comment + ", inverted" * (k in polarity.flipped)
            self.results.append(Signal(cell.width, name=cell.name, attrs=_notes(stage, comment)))
        groups: dict[tuple[int, int, int, int | None, bool], list[Wire]] = defaultdict(list)
        for wire in sorted(registers.source):
            groups[*wire[:3], registers.loads_with(wire), wire in polarity.inverted].append(wire)
        for wire in sorted(polarity.doubled):
            groups[*wire[:3], registers.loads_with(wire), True].append(wire)
        self._groups = []
        self._stored: dict[tuple[Wire, bool], tuple[Signal, int]] = {}
        for (k, stage, delay, state, inverted), wires in groups.items():
            age = f"_{'d' if state is None else 'z'}{delay}" if delay else ""
            name = f"{cells[k].name}_s{stage}{age}" + "_n" * inverted
            # A register is printed in the stage that loads it.
            notes = _notes(stage - 1 if state is None else state)
            members = [(wire, inverted) for wire in sorted(wires)]
            rest = sum(
                (cells[k].rest >> wire.position & 1 ^ inverted) << place
                for place, (wire, _) in enumerate(members)
            )
            # An iCE40's registers can only start at zero, and the others' only as they reset.
            init = 0 if state is None or layout.fabric.tied else rest
            register = Signal(len(wires), name=name, init=init, reset_less=True, attrs=notes)
            self._groups.append((register, state, members, Const(rest, len(wires))))
            self._stored.update({member: (register, k) for k, member in enumerate(members)})

    def _place(self, wire: Wire, inverted: bool) -> _Place:
        if (wire, inverted) in self._stored:
            return *self._stored[wire, inverted], False
        if (wire, not inverted) in self._stored:
            return *self._stored[wire, not inverted], True
        flipped = wire.cell in self._layout.polarity.flipped
        return self.results[wire.cell], wire.position, inverted ^ flipped

    def read(self, bits: Iterable[Bit], stage: int, *, complement: bool = False) -> Value:
        """The word that `bits` make up for a cell in `stage`, or its `complement`."""
        wire = self._layout.registers.wire
        places = (
            (None, 0, bit.inverted)
            if bit.cell == CONSTANT
            else self._place(wire(bit, stage), bit.inverted)
            for bit in bits
        )
        return _join((signal, k, inverted ^ complement) for signal, k, inverted in places)

    def parity(self, bits: tuple[Bit, Bit, Bit], stage: int) -> Value:
        """The sum bit of a full adder."""
        a, b, c = (self.read([bit], stage) for bit in bits)
        return a ^ b ^ c

    def load_registers(self, m: Module, control: Control) -> None:
        source = self._layout.registers.source
        for register, stage, members, rest in self._groups:
            value = _join(self._place(source[wire], inverted) for wire, inverted in members)
            # An iCE40's reset waits for its enable, and the others' does not. Either would take a
            # gate for the other's form.
            if stage is None:
                value = Mux(control.run, value, register)
            elif self._layout.fabric.tied:
                value = Mux(control.load(stage), Mux(control.clear, rest, value), register)
            else:
                value = Mux(control.clear, rest, Mux(control.load(stage), value, register))
            m.d.sync += register.eq(value)


def _notes(stage: int, comment: str = "") -> dict[str, str]:
    """Attributes that tell the printer where a signal belongs, and what it holds."""
    return {"section": f"stage {stage}", "comment": comment}


def _join(places: Iterable[_Place]) -> Value:
    """The bits as one value, in as few slices as possible."""
    parts = []
    for (_, inverted), group in groupby(places, lambda place: (id(place[0]), place[2])):
        signals, indices, _ = zip(*group, strict=True)
        if signals[0] is None:
            parts.append(Const(-inverted & (1 << len(indices)) - 1, len(indices)))
            continue
        runs = [
            [k for _, k in run] for _, run in groupby(enumerate(indices), lambda p: p[1] - p[0])
        ]
        part = Cat(signals[0][run[0] : run[-1] + 1] for run in runs)
        parts.append(~part if inverted else part)
    return Cat(parts)
