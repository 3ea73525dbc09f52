"""The pipelined adder tree that sums a folded filter's partial products of one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from amaranth import Cat, Module, Signal, Value

from ...models.core.integers import Interval
from ...models.shiftadd.csd import levels
from ..storage import delayed
from ..streams.segment import shape_of


@dataclass(frozen=True)
class Addend:
    """`(value + carry) << shift`, where `value` is a register in `range`.

    A negation is an inversion and a carry, and the carry rides up the tree until an adder has a
    free input for it.
    """

    value: Value
    range: Interval
    shift: int = 0
    carry: Value | None = None


def add_up(m: Module, terms: Sequence[Addend], name: str) -> Addend:
    """The sum, `levels(len(terms))` clocks later."""
    level = sorted(terms, key=lambda term: term.shift)
    for depth in range(levels(len(terms))):
        pairs = [level[k : k + 2] for k in range(0, len(level), 2)]
        level = [
            _add(m, a, rest[0], f"{name}{depth}_{k}") if rest else wait(m, a, f"{name}{depth}_{k}")
            for k, (a, *rest) in enumerate(pairs)
        ]
    return level[0]


def wait(m: Module, term: Addend, name: str) -> Addend:
    """The same term a clock later."""
    carry = None if term.carry is None else delayed(m, term.carry, 1, f"{name}_carry")
    return replace(term, value=delayed(m, term.value, 1, f"{name}_"), carry=carry)


def add_words(a: Value, b: Value, carry: Value | None, bits: int) -> Value:
    """The low `bits` bits of `a + b + carry`, in one carry chain."""
    a, b = extended(a, bits), extended(b, bits)
    return (a + b)[:bits] if carry is None else (Cat(1, a) + Cat(carry, b))[1 : bits + 1]


def extended(x: Value, bits: int) -> Value:
    """`x` as `bits` bits."""
    fill = x[-1] if x.shape().signed else 0
    return Cat(x[:bits], *[fill] * (bits - len(x)))


def _add(m: Module, a: Addend, b: Addend, name: str) -> Addend:
    gap = b.shift - a.shift
    low, high = b.range.low << gap, b.range.high + (b.carry is not None) << gap
    span = Interval(a.range.low + low, a.range.high + high)
    total = Signal(shape_of(span), name=name, reset_less=True)
    x = extended(a.value, max(len(total), gap + 1))
    m.d.sync += total.eq(Cat(x[:gap], add_words(x[gap:], b.value, b.carry, len(x) - gap)))
    carry = None if a.carry is None else delayed(m, a.carry, 1, f"{name}_carry")
    return Addend(total, span, a.shift, carry)
