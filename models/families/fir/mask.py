"""What a filter's magnitude must do, and how well a set of taps does it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...core.summary import Band
from ...runtime.errors import InputError

Edges = float | Sequence[float] | Sequence[Sequence[float]]
MIN_RIPPLE = 1e-8
MAX_BANDS = 32
# Grid points a tap. A peak between two of them is missed by about 2e-5 of its height.
_DENSITY = 256


@dataclass(frozen=True)
class Fit:
    """The largest deviations, as shares of `gain`. `error` is in units of the mask's ripples."""

    gain: float
    passband: float
    stopband: float
    peak: float
    error: float

    @property
    def met(self) -> bool:
        # The margin covers what lies between the points of the grid.
        return self.error <= 1 - 1e-4


@dataclass(frozen=True)
class Mask:
    """Bands of gain 1 or 0 in rising order. Without ripples, all count alike."""

    bands: tuple[Band, ...]

    @property
    def bounded(self) -> bool:
        return self.bands[0].ripple is not None

    @property
    def passbands(self) -> list[Band]:
        return [band for band in self.bands if band.gain]

    @property
    def ripples(self) -> list[float]:
        return [band.ripple or 1.0 for band in self.bands]

    @property
    def transition(self) -> float:
        """The narrowest gap between a passband and a stopband."""
        return min(b.start - a.stop for a, b in pairwise(self.bands) if a.gain != b.gain)

    @property
    def name(self) -> str:
        names = {(1, 0): "low-pass", (0, 1): "high-pass", (0, 1, 0): "band-pass"}
        names[1, 0, 1] = "band-stop"
        return names.get(tuple(int(band.gain) for band in self.bands), "multiband")

    def within(self, ripple: float) -> "Mask":
        return Mask(tuple(replace(band, ripple=ripple) for band in self.bands))

    def narrowed(self, share: float) -> "Mask":
        """With wide gaps `share` of the way to the narrowest, and open ends as far to closed."""
        edges = [[band.start, band.stop] for band in self.bands]
        edges[0][0] *= 1 - share
        edges[-1][1] += share * (1 - edges[-1][1])
        for k, (a, b) in enumerate(pairwise(self.bands)):
            excess = share * max(b.start - a.stop - self.transition, 0)
            if a.gain:
                edges[k + 1][0] -= excess
            else:
                edges[k][1] += excess
        pairs = zip(self.bands, edges, strict=True)
        return Mask(tuple(replace(band, start=a, stop=b) for band, (a, b) in pairs))

    def at(self, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gain and the ripple at each frequency. Between bands the ripple is infinite."""
        gains, ripples = np.zeros(frequencies.shape), np.full(frequencies.shape, np.inf)
        for band, ripple in zip(self.bands, self.ripples, strict=True):
            inside = (frequencies >= band.start - 1e-12) & (frequencies <= band.stop + 1e-12)
            gains[inside], ripples[inside] = band.gain, ripple
        return gains, ripples

    def grid(self, taps: int) -> np.ndarray:
        """Frequencies for a design, closer at the edges, where the ripples are narrower."""
        step, parts = 1 / (6 * taps + 24), []
        for band in self.bands:
            count = math.ceil((band.stop - band.start) / step) + 8
            even = np.linspace(band.start, band.stop, count)
            near = (even[1] - even[0]) * np.array([0.5, 1.5, 2.5])
            parts += [even, band.start + near, band.stop - near]
        return np.unique(np.concatenate(parts))

    def fit(self, taps: Sequence[float] | np.ndarray, gain: float | None = None) -> Fit:
        """Measured on a dense grid, against `gain` or else the middle of the passband."""
        frequencies, magnitude = self.response(taps)
        spans = [
            magnitude[slice(*frequencies.searchsorted([band.start - 1e-12, band.stop + 1e-12]))]
            for band in self.bands
        ]
        passing = [span for span, band in zip(spans, self.bands, strict=True) if band.gain]
        if gain is None:
            gain = (max(s.max() for s in passing) + min(s.min() for s in passing)) / 2 or 1.0
        worst = {0: 0.0, 1: 0.0}
        error = 0.0
        for span, band, ripple in zip(spans, self.bands, self.ripples, strict=True):
            miss = float(np.abs(span / gain - band.gain).max())
            worst[int(band.gain)] = max(worst[int(band.gain)], miss)
            error = max(error, miss / ripple)
        return Fit(float(gain), worst[1], worst[0], float(magnitude.max() / gain), error)

    def image_sum(self, taps: Sequence[float], up: int) -> float:
        """The most that an interpolator's stopband leaves of a passband tone's images, in rms."""
        size = up << math.ceil(math.log2(_DENSITY / 4 * max(len(taps) / up, 16)))
        gains, ripples = self.at(np.abs(2 * np.fft.fftfreq(size)))
        power = np.abs(np.fft.fft(np.asarray(taps, float), size)) ** 2
        power *= np.isfinite(ripples) & (gains == 0)
        tones = gains.reshape(up, -1).any(axis=0)
        return math.sqrt(power.reshape(up, -1).sum(axis=0)[tones].max(initial=0))

    def rms_error(self, taps: np.ndarray) -> float:
        frequencies, magnitude = self.response(taps)
        gains, ripples = self.at(frequencies)
        return math.sqrt(np.mean((magnitude - gains)[np.isfinite(ripples)] ** 2))

    def response(self, taps: Sequence[float] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A dense grid that holds the band edges, and the magnitude on it."""
        h = np.asarray(taps, float)
        size = 1 << (_DENSITY * max(len(h), 64) - 1).bit_length()
        grid = np.linspace(0, 1, size // 2 + 1)
        edges = np.array([edge for band in self.bands for edge in (band.start, band.stop)])
        at_edges = np.abs(np.exp(-1j * np.pi * np.outer(edges, np.arange(len(h)))) @ h)
        places = grid.searchsorted(edges)
        magnitude = np.insert(np.abs(np.fft.rfft(h, size)), places, at_edges)
        return np.insert(grid, places, edges), magnitude


def nyquist_of(sample_rate: float | None, interpolate: int) -> float:
    """Half the rate at which the filter runs, in the unit of the band edges."""
    if sample_rate is None:
        return 1.0
    if not 0 < sample_rate < 1e18:
        raise InputError(f"sample_rate is {sample_rate:g}, but must be a positive rate in hertz.")
    return sample_rate * interpolate / 2


def ripple_of(band: str, linear: float | None, decibels: float | None) -> float | None:
    """A linear ripple. Decibels are peak to peak in a passband, and attenuation in a stopband."""
    key = f"{band}_ripple"
    if decibels is not None:
        if linear is not None:
            raise InputError(f"{key} and {key}_db say the same thing. Remove one.")
        fall = 10 ** (-abs(decibels) / 20)
        linear = (1 - fall) / (1 + fall) if band == "passband" else fall
        if not MIN_RIPPLE * (1 - 1e-9) <= linear < 1:
            span = "2e-7 to 100" if band == "passband" else "1 to 160"
            raise InputError(f"{key}_db is {decibels:g}. Give a value from {span} dB.")
    elif linear is not None and not MIN_RIPPLE <= linear < 1:
        cure = f"For decibels, write {key}_db." if abs(linear) >= 1 else "Try 0.001."
        raise InputError(f"{key} is {linear:g}, but must be from {MIN_RIPPLE:g} to 1. {cure}")
    return linear


def mask_of(
    passband: Edges,
    stopband: Edges,
    passband_ripple: float | None = None,
    stopband_ripple: float | None = None,
    nyquist: float = 1.0,
) -> Mask:
    """The mask for two edges, two nested pairs of edges, or lists of ranges."""
    passing, stopping = (
        edges_of("passband", passband, nyquist),
        edges_of("stopband", stopband, nyquist),
    )
    if (passing.ndim == 0) != (stopping.ndim == 0):
        raise InputError(
            "Give passband and stopband alike: an edge each for a low-pass or a high-pass, "
            "or a pair each for a band filter."
        )
    ranges: list[tuple]
    if passing.ndim == 0:
        low, high = sorted((float(passing), float(stopping)))
        ranges = [(0.0, low, passing < stopping), (high, nyquist, passing >= stopping)]
    elif passing.ndim == stopping.ndim == 1 and (around := _around(passing, stopping, nyquist)):
        ranges = around
    else:
        given = ((passing, True), (stopping, False))
        ranges = [(a, b, passes) for edges, passes in given for a, b in edges.reshape(-1, 2)]
    ranges.sort()
    for (a, b, first), (c, d, second) in pairwise(ranges):
        if c <= b:
            one, other = ("passband" if passes else "stopband" for passes in (first, second))
            raise InputError(
                f"The {one} from {a:g} to {b:g} and the {other} from {c:g} to {d:g} overlap. "
                f"A filter needs a gap between them: start the {other} above {b:g}, or end the "
                f"{one} below {c:g}."
            )
    ripples = stopband_ripple, passband_ripple
    return Mask(
        tuple(
            Band(float(a / nyquist), float(b / nyquist), float(passes), ripples[bool(passes)])
            for a, b, passes in ranges
        )
    )


def _around(passing: np.ndarray, stopping: np.ndarray, nyquist: float) -> list[tuple]:
    """The ranges of a band-pass or band-stop filter, if one pair lies inside the other."""
    for inner, outer, passes in ((passing, stopping, True), (stopping, passing, False)):
        if outer[0] <= inner[0] and inner[1] <= outer[1]:
            return [(0.0, outer[0], not passes), (*inner, passes), (outer[1], nyquist, not passes)]
    return []


def edges_of(key: str, edges: Edges, nyquist: float) -> np.ndarray:
    try:
        array = np.array(edges, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim and (array.ndim > 2 or array.shape[-1] != 2 or not 0 < len(array) <= MAX_BANDS):
        raise InputError(
            f"{key} must be an edge, a pair of edges, or a list of up to {MAX_BANDS} pairs."
        )
    for edge in array.ravel():
        if not 0 <= edge <= nyquist:
            unit = (
                "Edges are fractions of Nyquist; for hertz, give sample_rate."
                if nyquist == 1
                else "That is half the rate at which the filter runs."
            )
            raise InputError(f"{key} has {edge:g}, but must be from 0 to {nyquist:g}. {unit}")
    if array.ndim and (array[..., 0] > array[..., 1]).any():
        raise InputError(f"{key} has a pair that falls. Put the lower edge first.")
    return array
