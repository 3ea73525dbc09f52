"""The designs that are measured."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import dct
from scipy.signal import firwin, remez

from shiftbank import models


@dataclass(frozen=True)
class Case:
    title: str
    model: Callable[[], models.Model]
    input_bits: int = 12
    kind: Literal["filter", "rate", "matrix", "bank"] = "filter"


def _lowpass(taps: int, bits: int) -> models.Model:
    """Equiripple, with a transition that narrows as the length grows."""
    return models.fir(remez(taps, [0, 0.1, 0.1 + 2.6 / taps, 0.5], [1, 0]), coefficient_bits=bits)


def _nyquist(m: int, taps: int, bits: int, **rates: int) -> models.Model:
    h = m * firwin(taps, 1 / m, window=("kaiser", 6), scale=False)
    return models.fir(np.rint(h * 2 ** (bits - 2)), fraction_bits=bits - 2, **rates)


CASES = {
    "fir31": Case("FIR, 31 taps of 12 bits", lambda: _lowpass(31, 12)),
    "fir63": Case("FIR, 63 taps of 14 bits", lambda: _lowpass(63, 14)),
    "fir127": Case("FIR, 127 taps of 14 bits", lambda: _lowpass(127, 14)),
    "halfband": Case(
        "Half-band decimator, 31 taps", lambda: _nyquist(2, 31, 14, decimate=2), kind="rate"
    ),
    "fifthband": Case(
        "5th-band interpolator, 39 taps", lambda: _nyquist(5, 39, 12, interpolate=5), kind="rate"
    ),
    "dct8": Case(
        "8-point DCT matrix",
        lambda: models.matrix(np.rint(256 * dct(np.eye(8), norm="ortho", axis=0))),
        input_bits=8,
        kind="matrix",
    ),
    "itft8": Case("8-point ITFT", lambda: models.itft(), input_bits=8, kind="matrix"),
    "genlot": Case(
        "8x32 fast GenLOT",
        lambda: models.genlot(preset="genlot_8x32"),
        input_bits=8,
        kind="bank",
    ),
}
