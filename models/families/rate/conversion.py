"""What a rate converter must do, and the stages into which it may be split."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy

from ...core.integers import Interval
from ...core.summary import Band
from ..fir.mask import Mask
from .tones import RateFilter, folded


@dataclass(frozen=True)
class Conversion:
    """The spec, in hertz and linear ripples, and the hardware that is to meet it.

    Attributes
    ----------
    word : the range of the input, whose full scale is `2**input_scale`.
    output_scale : the same for the step of the output, rounded or not.
    clock : the clocks a second that each channel has; None for as many as its busiest stream needs.
    """

    input_rate: Fraction
    output_rate: Fraction
    passband: float
    stopband: float
    passband_ripple: float
    stopband_ripple: float
    word: Interval
    input_scale: int
    output_scale: int
    lanes: int = 1
    channels: int = 1
    clock: Fraction | None = None

    @property
    def rising(self) -> bool:
        return self.output_rate > self.input_rate

    @property
    def high(self) -> Fraction:
        return max(self.input_rate, self.output_rate)

    @property
    def low(self) -> Fraction:
        return min(self.input_rate, self.output_rate)

    def left_to_pass(self, frequencies: np.ndarray, rate: Fraction) -> np.ndarray:
        """About what the stages from `rate` to the low rate will pass, before they are known."""
        if rate == self.low:
            return np.ones(frequencies.shape)
        across = (folded(frequencies, float(rate)) - self.passband) / (
            self.stopband - self.passband
        )
        steep = scipy.special.erfcinv(2 * self.stopband_ripple)
        return np.maximum(scipy.special.erfc(steep * (2 * across - 1)) / 2, self.stopband_ripple)


@dataclass(frozen=True)
class RateStep:
    """One stage, between the rate on the side of the converter's high rate and that on its low.

    A decimator and the interpolator that is its transpose so have the same steps. `order` makes it
    a CIC filter, and `nyquist` an Mth-band one.
    """

    high_side: Fraction
    low_side: Fraction
    order: int = 0
    nyquist: bool = False

    @property
    def ratio(self) -> Fraction:
        return self.high_side / self.low_side

    @property
    def rate(self) -> Fraction:
        """That at which its taps are applied."""
        return self.low_side * self.ratio.numerator

    def filter(self, job: Conversion, taps: np.ndarray | None = None) -> RateFilter:
        rates = (self.low_side, self.high_side) if job.rising else (self.high_side, self.low_side)
        gain = self.ratio.numerator ** (self.order - job.rising) if self.order else 1
        return RateFilter(*rates, taps, self.order, gain / 2 ** (gain - 1).bit_length())

    def mask(self, job: Conversion, passband_ripple: float) -> Mask:
        """A low-pass of about the length that this stage needs."""
        stop = job.stopband
        if self.low_side != job.low:
            stop = float(self.low_side) - (job.passband + 3 * job.stopband) / 4
        nyquist = float(self.rate) / 2
        edge = job.passband / nyquist
        # The power of an interpolator's images adds up.
        ripple = job.stopband_ripple / math.sqrt(min(self.filter(job).up, 4))
        if self.nyquist:
            # Its passband mirrors its stopband, in width and in ripple.
            passband_ripple, edge = min(passband_ripple, ripple), 2 / self.ratio - stop / nyquist
        return Mask((Band(0, edge, 1, passband_ripple), Band(stop / nyquist, 1, 0, ripple)))

    def describe(self, job: Conversion) -> str:
        rate = self.ratio if job.rising else 1 / self.ratio
        by = f"up {rate}" if rate.denominator == 1 else f"down {1 / rate}"
        by = by if 1 in rate.as_integer_ratio() else f"by {rate}"
        band = "half-band" if self.ratio == 2 else "Mth-band"
        name = f"CIC of order {self.order}" if self.order else band if self.nyquist else "FIR"
        return f"{name} {by}" if rate != 1 else "compensating FIR"
