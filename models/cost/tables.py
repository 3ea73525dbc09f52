"""What a table with a pattern in it costs as logic, where `rom_cost` takes every bit as random."""

import numpy as np

from .cells import Cost, rom_cost

_LUT_ENTRIES = 16


def table_cost(words: np.ndarray) -> Cost:
    """A registered table, a power of two long, in logic or else as synthesis would map it."""
    logic = Cost(_logic_cells(words))
    mapped = rom_cost(len(words), int(words.max()).bit_length())
    return mapped if mapped.blocks and mapped.total < logic.total else logic


def _logic_cells(words: np.ndarray) -> int:
    """The nodes of the bits' shared decision diagram, with a look-up table at each leaf."""
    level = {
        (words >> bit & 1).astype(np.uint8).tobytes()
        for bit in range(int(words.max()).bit_length())
    }
    cells, size = 0, len(words)
    while size > _LUT_ENTRIES:
        size //= 2
        cells += sum(bits[:size] != bits[size:] for bits in level)
        level = {half for bits in level for half in (bits[:size], bits[size:])}
    return cells + sum(len(set(bits)) > 1 for bits in level)
