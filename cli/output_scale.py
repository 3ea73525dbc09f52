"""Turns a core's output into real values at the scale of its input."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ..models.core.datapath import Datapath
from ..models.core.design import Design
from ..models.core.integers import Interval, exact
from ..models.core.rounding import confine, round_shift


class Scaler:
    """Gives real values at the input's scale, so that a filter of unit gain keeps the level."""

    def __init__(self, design: Design, datapath: Datapath) -> None:
        self._port, self._input = datapath.output, design.forward.input
        gain = design.model.response.gain if design.model.response else 1.0
        self._headroom = undeclared_scale(design, gain) if datapath is design.forward else 0
        self.clipped = 0

    def scaled(self, table: np.ndarray, bits: int | None) -> np.ndarray:
        """As integers of `bits` bits, or without that as floats whose full scale is 1."""
        shift, gains = (
            self._port.fraction_bits + self._headroom + self._input.bits,
            self._port.gains,
        )
        if bits is None:
            return np.ldexp(table.astype(float), 1 - shift) / np.resize(
                gains or 1.0, table.shape[1]
            )
        if gains:
            undo = [round(Fraction(1 << 40) / Fraction(gain)) for gain in gains]
            table, shift = table.astype(object) * np.resize(undo, table.shape[1]), shift + 40
        y, word = round_shift(table, shift - bits, "half_even"), Interval.of_word(bits, signed=True)
        self.clipped += int(np.count_nonzero((y < word.low) | (y > word.high)))
        return exact(confine(y, word, "saturate"))

    def notes(self) -> Iterable[str]:
        if self._headroom:
            yield f"The design's gain is about 2^{self._headroom}, which was divided out."
        if self._port.gains:
            yield "The gains in the report were divided out."
        if self.clipped:
            yield f"{self.clipped} output samples were clipped. A .npy output keeps them exact."


def undeclared_scale(design: Design, gain: float) -> int:
    """The power of two by which integer coefficients with no binary point scale the signal.

    An output word with no room for it has been given the input's scale, and is left at that.
    """
    source, sink = design.forward.input, design.forward.output
    room = max(sink.bits - sink.fraction_bits - source.bits, 0)
    return min(round(math.log2(gain)), room) if gain >= 1.9 else 0
