"""Follows tones through filters that change the rate, to every alias and image that they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy

# A CIC filter's images fall off fast, so only so many on each side of a tone are followed.
CIC_IMAGES = 48
_CHUNK = 1 << 21


@dataclass(frozen=True, eq=False)
class RateFilter:
    """A filter from `input_rate` to `output_rate` hertz, whose `taps` sum to about 1.

    A CIC filter has an `order` in their place, and the gain `level` at DC.
    """

    input_rate: Fraction
    output_rate: Fraction
    taps: np.ndarray | None = None
    order: int = 0
    level: float = 1.0

    @property
    def up(self) -> int:
        return (self.output_rate / self.input_rate).numerator

    @property
    def rate(self) -> Fraction:
        """That at which the taps are applied."""
        return self.input_rate * self.up

    @cached_property
    def _table(self) -> np.ndarray:
        assert self.taps is not None
        size = 1 << max(64 * len(self.taps), 1 << 15).bit_length()
        return np.abs(np.fft.rfft(self.taps, size))

    def gain(self, frequencies: np.ndarray) -> np.ndarray:
        turns = folded(frequencies, float(self.rate)) / float(self.rate)
        if self.taps is None:
            factor = float(self.rate / min(self.input_rate, self.output_rate))
            return self.level * np.abs(np.sinc(turns * factor) / np.sinc(turns)) ** self.order
        places = turns * (2 * (len(self._table) - 1))
        return np.asarray(
            scipy.ndimage.map_coordinates(self._table, [places], order=1, mode="mirror")
        )

    def multiples(self, count: int) -> np.ndarray:
        """The numbers of the `count` images or aliases that matter, with 0 for the tone first."""
        if self.taps is None and count > 2 * CIC_IMAGES:
            return np.r_[: CIC_IMAGES + 1, -CIC_IMAGES:0]
        return np.arange(count)


def folded(frequencies: np.ndarray, rate: float) -> np.ndarray:
    """Each frequency's alias from DC to half of `rate`."""
    return np.abs(frequencies - rate * np.rint(frequencies / rate))


def follow(
    filters: Sequence[RateFilter], tones: np.ndarray, stopband: float, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each tone, the gain of what stays below `stopband`, and the rms sum of all the rest.

    Parts that fall below `floor` are followed no further, but count as if they came out doubled.
    Parts that come out at one frequency are taken to be in phase.
    """
    fan = math.prod(len(each.multiples(each.up)) for each in filters)
    chunks = np.array_split(tones, -(-len(tones) * min(fan, 1 << 12) // _CHUNK))
    wanted, rest = zip(*(_follow(filters, chunk, stopband, floor) for chunk in chunks), strict=True)
    return np.concatenate(wanted), np.concatenate(rest)


def _follow(
    filters: Sequence[RateFilter], tones: np.ndarray, stopband: float, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    # A part lies `offset` times this unit from its tone; every rate is a multiple of the unit.
    rates = [filters[0].input_rate, *(each.output_rate for each in filters)]
    scale = math.lcm(*(rate.denominator for rate in rates))
    unit = Fraction(math.gcd(*(int(rate * scale) for rate in rates)), scale)
    count = len(tones)
    tone, offset = np.arange(count), np.zeros(count, np.int64)
    gain, inside, power = np.ones(count), np.ones(count, bool), np.zeros(count)
    for each in filters:
        images = each.multiples(each.up) * int(each.input_rate / unit)
        tone, gain = tone.repeat(len(images)), gain.repeat(len(images))
        inside = inside.repeat(len(images))
        offset = (offset[:, None] + images).ravel()
        frequency = folded(tones[tone] + offset * float(unit), float(each.rate))
        gain, inside = gain * each.gain(frequency), inside & (frequency < stopband * (1 - 1e-9))
        kept = (gain > floor) | inside
        power += np.bincount(tone[~kept], (2 * gain[~kept]) ** 2, count)
        tone, gain, inside = tone[kept], gain[kept], inside[kept]
        offset = offset[kept] % int(each.output_rate / unit)
    bins = int(rates[-1] / unit)
    places, index = np.unique((tone * bins + offset)[~inside], return_inverse=True)
    power += np.bincount(places // bins, np.bincount(index, gain[~inside]) ** 2, count)
    return np.sqrt(np.bincount(tone[inside], gain[inside] ** 2, count)), np.sqrt(power)
