"""A CIC filter as integrators and combs, whose words wrap round."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, EnableInserter, Module, Mux, Shape, Signal, Value

from ...models.core.integers import Interval
from ...models.core.stages import Cic
from ...models.core.stages.unfolded import InterleavedCic
from ...models.cost.cells import Cost, line_cost
from ...models.cost.cic import Accumulator, CicPlan
from ...models.cost.fabric import Fabric
from ..lowering.dispatch import own_segment
from ..storage import counter, delayed, ram
from .segment import Segment, StageSegment, lanes_of
from .skew import Skew

_MOST_PARTS = 6


@own_segment.register(Cic)
class CicFilter(StageSegment[Cic]):
    """Each register steps when a valid beat reaches it, so no output waits for further input."""

    backlog = 0

    def __init__(self, stage: Cic, ranges: Sequence[Interval], parts: int = 1) -> None:
        super().__init__(stage, ranges)
        channels = stage.channels if isinstance(stage, InterleavedCic) else 1
        self._plan = plan = CicPlan(stage, Interval.hull(ranges), len(ranges), channels, parts)
        self.latency = 1 + stage.order + sum(comb.serves for comb in plan.combs) + len(plan.cuts)
        holds = plan.merged and stage.interpolate
        self.adders = len(ranges) * (stage.order - holds + len(plan.combs))

    def faster(self) -> list[Segment]:
        return [CicFilter(self._stage, self.input_ranges, k) for k in range(2, _MOST_PARTS + 1)]

    @property
    def cost(self) -> Cost:
        return self._plan.cost

    def period(self, fabric: Fabric) -> float:
        plan, reads = self._plan, self.cost

        def path(accumulator: Accumulator, luts: float = 0.5) -> float:
            carry = max(plan.widths(accumulator)) + bool(plan.cuts)
            return fabric.path(luts=luts + (accumulator.serves > 1), carry=carry, reads=reads)

        periods = [super().period(fabric), *map(path, (*plan.integrators, *plan.combs))]
        if fabric.tied and plan.merged and not self._stage.interpolate:
            # Integrating and dumping takes all four inputs of each look-up table. An iCE40's tile
            # has too few wires for eight of those, so the carry takes a detour after every seven.
            detours = max(plan.widths(plan.integrators[-1])) // 7
            periods.append(path(plan.integrators[-1], 0.5 * (1 + detours)))
        return max(periods)

    def timing(self, arrivals: list[int]) -> list[int]:
        factor, channels = self._stage.factor, self._plan.channels
        if not self._stage.interpolate:
            return super().timing(
                [t for k, t in enumerate(arrivals) if k // channels % factor == 0]
            )
        times = [-1]
        for k, arrival in enumerate(arrivals):
            times.append(max(arrival, times[-1] + 1))
            repeats = (factor - 1) * channels * (k % channels == channels - 1)
            times += range(times[-1] + 1, times[-1] + 1 + repeats)
        return super().timing(times[1:])

    def elaborate(self, platform: Any) -> Any:
        m, plan, factor = Module(), self._plan, self._stage.factor
        # `kept` is high in the beats of the high rate that are beats of the low rate too.
        valid, kept, free = Signal(name="valid"), Signal(init=1, name="kept"), Const(1)
        step = valid
        if self._stage.interpolate:
            step, free = valid | ~kept, kept | ~valid
        m.d.comb += self.i.ready.eq(self.o.ready & free)
        with m.If(free):
            m.d.sync += valid.eq(self.i.valid)
        words = [
            delayed(m, x, 1, f"x{k}_", enable=free) for k, x in enumerate(lanes_of(self.i.payload))
        ]
        skew = Skew(m, plan.cuts)
        words = [skew.enter(x, f"x{k}") for k, x in enumerate(words)]
        turn_ends = step & counter(m, plan.channels, step, "channel")[1]
        period_ends = counter(m, factor, turn_ends, "phase")[1]
        with m.If(turn_ends):
            m.d.sync += kept.eq(period_ends)

        if self._stage.interpolate:
            # `valid & kept`, as a register, since a comb's multiplexer waits for it.
            start = Signal(name="start")
            m.d.sync += start.eq(Mux(free, self.i.valid, 1) & Mux(turn_ends, period_ends, kept))
            words, fresh = self._combs(m, skew, words, start)
            step = delayed(m, step, sum(comb.serves for comb in plan.combs), "step", reset=True)
            words, valid = self._integrators(m, skew, words, step, 0, fresh)
        else:
            order, dumps = self._stage.order, Signal(name="dumps")
            with m.If(turn_ends):
                m.d.sync += dumps.eq(kept)
            fresh = delayed(m, dumps, order - 1, "dumps")
            words, _ = self._integrators(m, skew, words, step, order - 1, fresh)
            start = delayed(m, step & kept, order, "start", reset=True)
            words, valid = self._combs(m, skew, words, start)
        for k, (y, x) in enumerate(zip(lanes_of(self.o.payload), words, strict=True)):
            m.d.comb += y.eq(skew.leave(x, sum(self._stage.drops), f"y{k}"))
        m.d.comb += self.o.valid.eq(delayed(m, valid, len(plan.cuts), "leaves", reset=True))
        return EnableInserter(self.o.ready)(m)

    def _integrators(
        self, m: Module, skew: Skew, words: list[Value], step: Value, beside: int, fresh: Value
    ) -> tuple[list[Value], Value]:
        """Integrator number `beside` is next to the rate change, where `fresh` starts a period."""
        plan, interpolate = self._plan, self._stage.interpolate
        for k, accumulator in enumerate(plan.integrators):
            place = accumulator.place
            for lane, word in enumerate(words):
                x, total = _operand(skew, word, accumulator, f"integrator{k}_{lane}")
                old = _lines(m, skew, total, place, plan.channels - 1, step, f"{total.name}_z")
                if k == beside and interpolate and not plan.merged:
                    x = skew.choose(fresh, x, Const(0, len(x)), place)
                holds = k == beside and interpolate and plan.merged
                new = old if holds else skew.add(old, x, place, total.name)
                if k == beside and plan.merged:
                    new = skew.choose(fresh, x, new, place)
                skew.load(total, new, place, step)
                words[lane] = total
            step = delayed(m, step, 1, f"integrated{k}_", reset=True)
        return words, step

    def _combs(
        self, m: Module, skew: Skew, words: list[Value], start: Value
    ) -> tuple[list[Value], Value]:
        """A subtractor that serves several combs feeds its result back to itself."""
        plan = self._plan
        for k, comb in enumerate(plan.combs):
            steps, place = Signal(comb.serves, name=f"combed{k}"), comb.place
            m.d.sync += steps.eq(Cat(start, steps))
            step = Cat(start, steps[:-1]).any()
            depth = comb.serves * self._stage.delay * plan.channels
            for lane, word in enumerate(words):
                x, difference = _operand(skew, word, comb, name := f"comb{k}_{lane}")
                x = skew.choose(start, x, difference, place) if comb.serves > 1 else x
                # The line holds its words inverted, which spares the subtractor its inverters.
                old = _lines(m, skew, ~x, place, depth, step, f"{name}_z", rest=-1)
                skew.load(difference, skew.add(x, old, place, name, carry=True), place, step)
                words[lane] = difference
            start = steps[-1]
        return words, start


def _operand(skew: Skew, word: Value, accumulator: Accumulator, name: str) -> tuple[Value, Signal]:
    """`word`, pruned and then cut or extended to the accumulator's width; and its register."""
    bits, drop, place, _ = accumulator
    x = skew.resize(word, place - drop, drop + bits, name)[drop:]
    return x, Signal(Shape(bits, True), name=name)


def _lines(
    m: Module,
    skew: Skew,
    word: Value,
    place: int,
    depth: int,
    step: Value,
    name: str,
    rest: int = 0,
) -> Value:
    """A `_line` for each part of `word`."""
    return Cat(
        _line(m, word[x], depth, late, f"{name}_from{x.start}_" if x.start else name, rest)
        for late, x in skew.parts(step, place, len(word))
    )


def _line(m: Module, word: Value, depth: int, step: Value, name: str, rest: int = 0) -> Value:
    """`word` as it was `depth` steps ago, which after a reset is `rest`."""
    rest %= 1 << len(word)
    if not line_cost(depth, len(word)).blocks:
        for k in range(depth):
            register = Signal(len(word), init=rest, name=f"{name}{k + 1}")
            with m.If(step):
                m.d.sync += register.eq(word)
            word = register
        return word
    (now, last), filled = counter(m, depth, step, f"{name}_place"), Signal(name=f"{name}_filled")
    with m.If(step & last):
        m.d.sync += filled.eq(1)
    stored = ram(m, name, depth, word, (now, step), (Mux(last, 0, now + 1), step))
    return Mux(filled, stored, rest)
