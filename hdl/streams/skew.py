"""Skewed arithmetic, which cuts the carry chains of adders that lie in a loop.

Words are cut into parts at fixed weights, and each part runs one clock after the part below it.
So a carry has a register on its way up, and no loop gains one. `place` is the weight of a word's
bit 0.
"""

from collections.abc import Iterator, Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...models.cost.cic import word_parts
from ..storage import delayed


class Skew:
    """Operations on words that are cut at the weights `cuts`. Without any, they are plain ones."""

    def __init__(self, m: Module, cuts: Sequence[int]) -> None:
        self._m, self._cuts = m, cuts
        self._copies: dict[int, list[Value]] = {}

    def parts(self, control: Value, place: int, bits: int) -> Iterator[tuple[Value, slice]]:
        """Each part of a word, with the copy of a `control` bit that is in step with it."""
        copies = self._copies.setdefault(id(control), [control])
        for lag, part in word_parts(self._cuts, place, bits):
            while len(copies) <= lag:
                name = f"{getattr(control, 'name', 'step')}_late{len(copies)}_"
                copies.append(delayed(self._m, copies[-1], 1, name, reset=True))
            yield copies[lag], part

    def enter(self, word: Value, name: str) -> Value:
        """A plain word of place 0, skewed."""
        parts = word_parts(self._cuts, 0, len(word))
        bits = Cat(delayed(self._m, word[x], lag, f"{name}_from{x.start}_") for lag, x in parts)
        return bits.as_signed() if word.shape().signed else bits

    def leave(self, word: Value, place: int, name: str) -> Value:
        """A skewed word as a plain one, in step with the last part."""
        return Cat(
            delayed(self._m, word[x], len(self._cuts) - lag, f"{name}_from{x.start}_")
            for lag, x in word_parts(self._cuts, place, len(word))
        ).as_signed()

    def resize(self, word: Value, place: int, bits: int, name: str) -> Value:
        """`word`, cut or extended to so many `bits`."""
        fill = word[-1] if word.shape().signed else Const(0, 1)
        now = word_parts(self._cuts, place, len(word))[-1][0]
        pieces = [word[:bits]]
        for lag, part in word_parts(self._cuts, place + len(word), bits - len(word)):
            if word.shape().signed:
                fill, now = delayed(self._m, fill, lag - now, f"{name}_sign{lag}_"), lag
            pieces.append(fill.replicate(part.stop - part.start))
        return Cat(pieces)

    def add(self, a: Value, b: Value, place: int, name: str, *, carry: bool = False) -> Value:
        """`a + b + carry`, as wide as the two words."""
        totals: list[Value] = []
        into = Const(1) if carry else None
        for _, part in word_parts(self._cuts, place, len(a)):
            x, y = a[part], b[part]
            total = x + y if into is None else (Cat(1, x) + Cat(into, y))[1:]
            totals.append(total[:-1])
            if part.stop < len(a):
                into = Signal(name=f"{name}_carry{part.stop}", reset_less=True)
                self._m.d.sync += into.eq(total[-1])
        return Cat(totals)

    def choose(self, control: Value, a: Value, b: Value, place: int) -> Value:
        """`a` if `control`, and otherwise `b`."""
        return Cat(Mux(late, a[x], b[x]) for late, x in self.parts(control, place, len(a)))

    def load(self, register: Signal, word: Value, place: int, step: Value) -> None:
        for late, part in self.parts(step, place, len(register)):
            with self._m.If(late):
                self._m.d.sync += register[part].eq(word[part])
