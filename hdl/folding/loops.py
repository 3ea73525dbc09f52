"""The nested counters that step a folded filter, and the addresses that follow from them."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...models.cost.loops import Loop
from ..storage import counter


class Loops:
    """A folded filter's sequencer: nested counters in `m`, which advance while `go` is high."""

    def __init__(self, m: Module, sizes: Mapping[Loop, int], go: Value) -> None:
        self._m, self._sizes, self._go = m, dict(sizes), go
        self.count: dict[Loop, Value] = {}
        self.last: dict[Loop, Value] = {}
        self._ends: dict[Loop, Value] = {}
        inner: list[Value] = []
        for loop, size in reversed(self._sizes.items()):
            self.count[loop], self.last[loop] = Const(0, 0), Const(1)
            if size > 1:
                step = Cat(inner).all() if inner else go
                self.count[loop], self.last[loop] = counter(m, size, step, loop.value)
                inner.append(self.last[loop])
            # `go` falls only between jobs, where the innermost counter that counts is at zero.
            self._ends[loop] = Cat(inner).all() if inner else go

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
