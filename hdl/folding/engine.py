"""The hardware of a folded filter: sample memory, sequencer, partial products and accumulator."""

from itertools import count
from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal

from ...models.cost.cells import Cost
from ...models.cost.loops import Loop
from ...models.cost.plan import Plan
from ..storage import delayed
from ..streams.segment import Segment, lanes_of, shape_of
from .loops import Loops
from .store import Store
from .terms import Digits, Tables
from .tree import add_words, extended


class Folded(Segment):
    """Gives the lanes of each output beat one by one. Everything waits while `o.ready` is low.

    The accumulator shifts down between passes, and the bits that leave it are final. So no term
    needs a shifter, and the carry chain is no longer than one pass's sum.
    Beats that come back to back wait for the writer, and `queue` of them can be inside the core.
    """

    def __init__(self, plan: Plan, queue: int = 0) -> None:
        task = plan.task
        super().__init__([task.word] * task.inputs, [task.result])
        self.plan = plan
        self._terms = Tables(plan) if plan.table else Digits(plan)
        self.adders = self._terms.adders + 1
        self.latency = Store.write_clocks(plan) + plan.phase_clocks[0] + self._terms.clocks
        waiting = min(task.filter.newest[0] * task.channels, queue)
        self.latency += waiting * (plan.write_clocks - 1)

    @property
    def cost(self) -> Cost:
        return self.plan.cost

    def timing(self, arrivals: list[int]) -> list[int]:
        task, clocks, times = self.plan.task, self.plan.phase_clocks, [0]
        for job in count():
            output, channel = divmod(job // task.outputs, task.channels)
            period, phase = divmod(output, task.phases)
            needed = (period * task.filter.period + task.filter.newest[phase]) * task.channels
            if needed + channel >= len(arrivals):
                break
            start = arrivals[needed + channel] + self.latency - clocks[0]
            times.append(max(start, times[-1]) + clocks[phase])
        return times[1:]

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        plan, clocks = self.plan, self._terms.clocks
        store = Store(m, plan, self.i, self.o.ready)
        loops = Loops(m, plan.sizes, store.go, plan.steps if plan.schedule else None)
        store.follow(loops)
        term = self._terms.build(m, loops, store)

        ends = loops.ends(Loop.PASS)
        m.d.comb += self.o.valid.eq(delayed(m, ends, clocks + 1, "ends", reset=True))
        idle = Signal(init=1)
        m.d.sync += idle.eq(ends | ~store.go)
        starts = delayed(m, idle, clocks, "starts")
        shifts = delayed(m, loops.ends(Loop.STEP), clocks + 1, "shifts")

        total = Signal(shape_of(self._terms.swing), name="total", reset_less=True)
        low = Signal(plan.shift * (plan.passes - 1), name="low", reset_less=True)
        wide = extended(total, len(total) + plan.shift)
        kept = Mux(starts, 0, Mux(shifts, wide[plan.shift :], total.as_unsigned()))
        gap = min(term.shift, len(total) - 1)
        upper = add_words(kept[gap:], term.value, term.carry, len(total) - gap)
        m.d.sync += total.eq(Cat(kept[:gap], upper))
        with m.If(shifts):
            m.d.sync += low.eq(Cat(low[plan.shift :], wide[: plan.shift]))
        (result,) = lanes_of(self.o.payload)
        m.d.comb += result.eq(Cat(low, extended(total, len(result))))
        return EnableInserter(self.o.ready)(m)
