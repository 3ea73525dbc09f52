"""The registers, counters and RAM from which the components are built."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.memory import Memory


def delayed(
    m: Module, value: Any, clocks: int, name: str, *, reset: bool = False, enable: Any = 1
) -> Value:
    """`value` after `clocks` registers. Only valid bits need a reset."""
    value = Value.cast(value)
    for k in range(clocks if len(value) else 0):
        register = Signal(value.shape(), name=f"{name}{k + 1}", reset_less=not reset)
        with m.If(enable):
            m.d.sync += register.eq(value)
        value = register
    return value


def counter(m: Module, period: int, step: Value, name: str) -> tuple[Signal, Signal]:
    """A count of the clocks in which `step` is high, and whether it is at its last value."""
    count = Signal(range(max(period, 2)), name=name)
    last = Signal(init=period == 1, name=f"last_{name}")
    if period > 1:
        with m.If(step):
            m.d.sync += count.eq(count + 1 if period.bit_count() == 1 else Mux(last, 0, count + 1))
            m.d.sync += last.eq(count == period - 2)
    return count, last


def ram(
    m: Module, name: str, depth: int, word: Value, write: tuple[Any, Any], read: tuple[Any, Any]
) -> Value:
    """The read data of a simple dual-port RAM. Each port is an address and an enable.

    A word that is read in the clock in which it is written is undefined.
    """
    memory = Memory(shape=len(word), depth=depth, init=[], attrs={"no_rw_check": 1})
    m.submodules[name] = memory
    store, fetch = memory.write_port(), memory.read_port()
    m.d.comb += [store.addr.eq(write[0]), store.data.eq(word), store.en.eq(write[1])]
    m.d.comb += [fetch.addr.eq(read[0]), fetch.en.eq(read[1])]
    return fetch.data
