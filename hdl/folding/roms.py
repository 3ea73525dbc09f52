"""A folded filter's tables, each read in one clock."""

from collections.abc import Iterable

import numpy as np
from amaranth import Const, Module, Shape, Value
from amaranth.lib.memory import Memory

from ...models.cost.tables import table_cost


def rom(
    m: Module, name: str, shape: Shape, words: Iterable[int], address: Value, **attrs: str
) -> Value:
    init = [int(word) for word in words]
    m.submodules[name] = memory = Memory(shape=shape, depth=len(init), init=init, attrs=attrs)
    port = memory.read_port()
    m.d.comb += port.addr.eq(address)
    return port.data


def table(m: Module, name: str, words: np.ndarray, address: Value) -> Value:
    """A ROM with a pattern in it. Synthesis goes by size alone, and would spend a block on it."""
    if not words.any():
        return Const(0, 0)
    attrs = {} if table_cost(words).blocks else {"ram_style": "logic"}
    bits = int(words.max()).bit_length()
    # Ages are subtracted, and this inversion cancels the subtractor's.
    return ~rom(m, name, Shape(bits), ~words % (1 << bits), address, **attrs)
