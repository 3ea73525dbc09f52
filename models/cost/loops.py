"""The nested loops of a folded filter, and how its tables are laid out over them."""

from collections.abc import Mapping
from enum import Enum


class Loop(Enum):
    """The counters, from the outermost to the innermost.

    A `ROW` is an output lane and a `COLUMN` an input lane. A `STEP` is one tap further along the
    delay line, and a `PASS` goes over all the taps for one group of digits or bits.
    """

    PHASE = "phase"
    CHANNEL = "channel"
    ROW = "row"
    PASS = "digit"
    STEP = "step"
    COLUMN = "column"


def packed_strides(sizes: Mapping[Loop, int]) -> dict[Loop, int]:
    """The strides of a table over these loops. They are powers of two if that wastes little."""
    layouts = []
    for padded in (True, False):
        strides, stride = {}, 1
        for loop, size in reversed(list(sizes.items())):
            if size > 1:
                strides[loop] = stride
                stride *= 1 << (size - 1).bit_length() if padded else size
        layouts.append((strides, sum(step * (sizes[loop] - 1) for loop, step in strides.items())))
    (wired, wired_end), (dense, dense_end) = layouts
    alike = wired_end.bit_length() == dense_end.bit_length() and wired_end < 2048
    return wired if alike or wired_end <= dense_end * 1.02 else dense
