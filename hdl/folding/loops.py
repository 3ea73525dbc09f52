"""The nested counters that step a folded filter, and the addresses that follow from them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...models.cost.loops import Loop
from ..storage import counter, delayed
from ..streams.segment import select


class Loops:
    """A folded filter's sequencer: nested counters in `m`, which advance while `go` is high.

    `steps`, by phase and pass, ends the step counter early. None is below 2.
    """

    def __init__(
        self, m: Module, sizes: Mapping[Loop, int], go: Value, steps: np.ndarray | None = None
    ) -> None:
        self._m, self._sizes, self._go = m, dict(sizes), go
        self.count: dict[Loop, Value] = {}
        self.last: dict[Loop, Value] = {}
        self._ends: dict[Loop, Value] = {}
        inner: list[Value] = []
        before_last = Signal(range(self._sizes.get(Loop.STEP, 1)), name="step_before_last")
        for loop, size in reversed(self._sizes.items()):
            self.count[loop], self.last[loop] = Const(0, 0), Const(1)
            if size > 1:
                step = Cat(inner).all() if inner else go
                if loop is Loop.STEP and steps is not None:
                    self.count[loop], self.last[loop] = _steps(m, before_last, step)
                else:
                    self.count[loop], self.last[loop] = counter(m, size, step, loop.value)
                inner.append(self.last[loop])
            # `go` falls only between jobs, where the innermost counter that counts is at zero.
            self._ends[loop] = Cat(inner).all() if inner else go
        if steps is not None:
            rows = [select(self.count[Loop.PASS], row) for row in (steps - 2).tolist()]
            m.d.comb += before_last.eq(select(self.count[Loop.PHASE], rows))

    def ends(self, loop: Loop) -> Value:
        """High in the last clock of the last round of `loop`."""
        return self._ends[loop]

    def index(self, strides: Mapping[Loop, int], name: str) -> Value:
        """The sum of each count times its stride."""
        used = [
            loop for loop in reversed(self._sizes) if strides.get(loop) and len(self.count[loop])
        ]
        fields: list[Value] = []
        for loop in used:
            gap = strides[loop].bit_length() - 1 - sum(map(len, fields))
            if strides[loop].bit_count() > 1 or gap < 0:
                return self._counted(strides, name)
            fields += [Const(0, gap), self.count[loop]]
        return Cat(fields)

    def position(self, repeated: Loop, lengths: Sequence[int], name: str) -> Value:
        """The clocks so far, if each phase went through `repeated` once, in `lengths` clocks."""
        m, index = self._m, Signal(range(sum(lengths)), name=name)
        step: Any = 1
        loops = list(self._sizes)
        if outer := [self.last[x] for x in loops[1 : loops.index(repeated)] if len(self.count[x])]:
            back: Any = 1 - lengths[0]
            if len(set(lengths)) > 1:
                back = select(self.count[Loop.PHASE], [1 - length for length in lengths])
                back = delayed(m, back, 1, f"{name}_back")
            step = Mux(self.ends(repeated) & ~Cat(outer).all(), back, 1)
        with m.If(self._go):
            m.d.sync += index.eq(Mux(self.ends(Loop.PHASE), 0, index + step))
        return index

    def _counted(self, strides: Mapping[Loop, int], name: str) -> Value:
        steps, rewind = [], 0
        for loop, size in reversed(self._sizes.items()):
            if size > 1:
                steps.append((self.last[loop], strides.get(loop, 0) - rewind))
                rewind += strides.get(loop, 0) * (size - 1)
        index = Signal(range(rewind + 1), name=name)
        step: Any = -rewind
        for last, size in reversed(steps):
            step = step if isinstance(step, int) and step == size else Mux(last, step, size)
        with self._m.If(self._go):
            self._m.d.sync += index.eq(index + step)
        return index


def _steps(m: Module, before_last: Value, step: Value) -> tuple[Signal, Signal]:
    count, last = Signal(len(before_last), name="step"), Signal(name="last_step")
    with m.If(step):
        m.d.sync += [count.eq(Mux(last, 0, count + 1)), last.eq(count == before_last)]
    return count, last
