"""Designs the stages of a rate converter, each for only what the others leave undone.

They are designed from the high rate down. Each sees the true response of those before it, and a
model of those to come, and may do as it likes wherever they attenuate enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
import scipy

from ...core.limits import MAX_TAPS
from ..fir.constraints import Constraints
from ..fir.length import estimate, shortest
from ..fir.minimax import least_squares
from .conversion import Conversion, RateStep
from .tones import RateFilter, folded

# The share of its tolerance that a real design may use. Rounding its taps has the rest.
_ROOM = 0.8
# The passband ripple of a stage whose droop a later one compensates.
LOOSE_RIPPLE = 0.02
# Where nothing bounds a stage's gain, this does, so that no word grows for nothing.
_MOST_GAIN = 1.3
_MOST_CIC_ORDER = 8
# The knots of a spline, at least, for each cycle at the edge of the stopband.
_OVERSAMPLING = 12
_TABLE_POINTS, _SWEEPS, _MOST_BITS = 2049, 24, 48


class Taps(NamedTuple):
    """Integers whose real values are `2**-fraction_bits` each, and what they were rounded from."""

    whole: np.ndarray
    fraction_bits: int
    ideal: np.ndarray


@dataclass(frozen=True, eq=False)
class HighSide:
    """The stages towards the high rate, as seen at `rate`, on a grid up to half of that.

    `direct` is their gain at the same frequency. `stray` is that at its images, which add up in
    power, or at the worst of its aliases.
    """

    rate: float
    direct: np.ndarray
    stray: np.ndarray

    @staticmethod
    def none(job: Conversion) -> "HighSide":
        return HighSide(float(job.high), np.ones(2), np.zeros(2))

    def at(self, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid, f = np.linspace(0, self.rate / 2, len(self.direct)), folded(frequencies, self.rate)
        return np.interp(f, grid, self.direct), np.interp(f, grid, self.stray)

    def then(self, job: Conversion, step: RateStep, stage: RateFilter) -> "HighSide":
        """The same with one more stage."""
        rate = float(step.low_side)
        f = np.linspace(0, rate / 2, _TABLE_POINTS)[:, None]
        f = f + stage.multiples(step.ratio.numerator) * rate
        direct, stray = (part * stage.gain(f) for part in self.at(f))
        parts = np.hstack([direct[:, 1:], stray])
        return HighSide(rate, direct[:, 0], np.linalg.norm(parts, 2 if job.rising else np.inf, 1))

    def droop(self, job: Conversion, frequencies: np.ndarray, rate: float) -> np.ndarray:
        """The gain that a later stage, at `rate`, will make up for at these frequencies."""
        return self.at(np.minimum(folded(frequencies, rate), job.passband))[0]


@lru_cache(maxsize=4096)
def cic_orders(job: Conversion, step: RateStep, share: float) -> list[int]:
    """The least order at which a CIC filter's aliases or images are within `share` of the spec.

    A lower one is named too if a steeper and so longer last stage would make up for it.
    """
    rate = float(step.low_side)
    near = np.linspace(0, min(job.stopband, rate / 2), 129)
    one = RateStep(step.high_side, step.low_side, 1).filter(job)
    gains = one.gain(near[:, None] + one.multiples(step.ratio.numerator) * rate)
    relative = gains[:, 1:] / one.gain(np.minimum(near, job.passband))[:, None]
    if step.low_side == job.low:
        # No later stage has a stopband, so the aliases of the transition band must be low too.
        images = near[:, None] + one.multiples(step.ratio.numerator)[1:] * rate
        relative *= folded(images, float(step.rate)) >= job.stopband
    steeper = replace(job, stopband=(2 * job.passband + 3 * job.stopband) / 5)
    passed = (each.left_to_pass(near, step.low_side) for each in (job, steeper))
    orders = np.arange(1, _MOST_CIC_ORDER + 1)
    stray = np.linalg.norm(relative ** orders[:, None, None], 2 if job.rising else np.inf, 2)
    enough = ((stray * gain).max(1) <= share * job.stopband_ripple for gain in passed)
    return sorted({int(orders[which][0]) for which in enough if which.any()})


def stopband_share(job: Conversion, stages: int) -> float:
    """The part of the stopband ripple that a stage may use. Images add up; aliases do not meet."""
    return 0.97 / math.sqrt(stages if job.rising else 1)


def passband_ripples(job: Conversion, steps: Sequence[RateStep]) -> tuple[int | None, list[float]]:
    """Which stage compensates the droop of those before it, and each stage's passband ripple."""
    free = [k for k, step in enumerate(steps) if not (step.order or step.nyquist)]
    ripple, bands = 0.97 * job.passband_ripple, sum(step.nyquist for step in steps)
    if not free:
        return None, [ripple / len(steps)] * len(steps)
    ripples = [
        0.2 * ripple / bands if step.nyquist else max(LOOSE_RIPPLE, ripple) for step in steps
    ]
    ripples[free[-1]] = ripple - sum(ripples[free[-1] + 1 :])
    return free[-1], ripples


def design_stages(
    job: Conversion, steps: Sequence[RateStep], margin: float
) -> list[Taps | None] | None:
    """The taps of each FIR stage, within `margin` of the spec; None if some stage cannot be had."""
    compensator, ripples = passband_ripples(job, steps)
    stopping = margin * stopband_share(job, len(steps)) * job.stopband_ripple
    high, found = HighSide.none(job), list[Taps | None]()
    for k, step in enumerate(steps):
        taps = None
        if not step.order:
            passing = margin * ripples[k]
            if (taps := _Fit(job, step, high, k == compensator, passing, stopping).taps()) is None:
                return None
        found.append(taps)
        high = high.then(job, step, real_filter(job, step, taps))
    return found


def real_filter(job: Conversion, step: RateStep, taps: Taps | None) -> RateFilter:
    up = step.filter(job).up
    return step.filter(job, None if taps is None else taps.whole / 2.0**taps.fraction_bits / up)


class _Fit:
    """The gain that one FIR stage should have at each frequency, and how far it may be off."""

    def __init__(
        self,
        job: Conversion,
        step: RateStep,
        high: HighSide,
        compensates: bool,
        passing: float,
        stopping: float,
    ) -> None:
        self._up, self._mask = step.filter(job).up, step.mask(job, passing)
        self._m = step.ratio.numerator if step.nyquist else None
        self._most = min(2 * estimate(self._mask) + 60, MAX_TAPS)
        rate, low_side = float(step.rate), float(step.low_side)
        points = max(16 * self._most, 24 * rate / job.stopband)
        stop = self._mask.bands[1].start
        self._stride = 1 if self._m else 1 << max(int(2 / stop / _OVERSAMPLING).bit_length() - 1, 0)
        unit = math.lcm(self._up, 2 * self._stride)
        self._size = unit * scipy.fft.next_fast_len(math.ceil(max(points, 2048) / unit), real=True)
        f, spacing = np.linspace(0, rate / 2, self._size // 2 + 1), rate / self._size
        direct, stray = high.at(f)
        # The edges move out to the next point of the grid.
        edge = job.stopband if step.low_side == job.low else max(job.stopband, low_side / 2)
        self._passes, stops = f < job.passband + spacing, f > edge - spacing
        self._gains = self._passes / (np.maximum(direct, 1e-3) if compensates else 1.0)
        droop = high.droop(job, f, low_side)
        through = np.linalg.norm([direct * stops, stray], 2 if job.rising else np.inf, 0)
        through *= job.left_to_pass(f, step.low_side) / (1 if step.low_side == job.low else droop)
        allowed = np.minimum(stopping / np.maximum(through, 1e-30), _MOST_GAIN / droop)
        self._allowed = np.where(self._passes, passing * self._gains, allowed)

    def errors(self, h: np.ndarray) -> np.ndarray:
        """In units of the tolerance. In a stopband, each is the sum of all its tone's images."""
        turn = np.exp(1j * np.pi * np.arange(len(self._gains)) * (len(h) - 1) / self._size)
        error = ((np.fft.rfft(h, self._size) * turn).real - self._gains) / self._allowed
        bound = ~self._passes & (self._allowed < 0.5)
        power = np.where(bound, error**2, 0)
        sums = _aliased(power, self._up)
        return np.where(bound, np.sqrt(np.resize(sums, len(error))), np.abs(error))

    def design(self, length: int) -> tuple[float, np.ndarray]:
        """Lawson's iteration: least squares, each time with more weight where the error is high."""
        weights, least, best = self._allowed**-2.0, math.inf, np.zeros(length)
        floor = 1e-6 * weights
        for _ in range(_SWEEPS if length < 2000 * self._stride else _SWEEPS // 3):
            if (h := self._least_squares(length, weights)) is None:
                break
            errors = self.errors(h)
            gained = 1 - errors.max() / least
            if gained > 0:
                least, best = errors.max(), h
            if 0 <= gained < 0.002:
                break
            lobes = scipy.ndimage.maximum_filter1d(errors, max(self._size // (2 * length), 1))
            weights = weights * np.maximum(lobes / max(lobes.max(), 1e-30), 0.05) ** 1.3
            weights = np.maximum(weights / (weights * self._allowed**2).max(), floor)
        return least, best

    def _least_squares(self, length: int, weights: np.ndarray) -> np.ndarray | None:
        """A narrow filter is smooth, so it is found as a cubic spline, which has fewer unknowns."""
        stride, turns = self._stride, np.arange(len(weights)) / self._size
        spline = reduce(np.convolve, [np.ones(stride)] * 4) / stride**4
        if (knots := (length - len(spline)) // (2 * stride) * 2 + 1) < 1:
            return None
        gain, half = (np.sinc(turns * stride) / np.sinc(turns)) ** 4, self._size // stride // 2 + 1
        held = _aliased(weights * gain**2, stride)[:half]
        wanted = _aliased(weights * gain * self._gains, stride)[:half] / held
        if (h := least_squares(Constraints(knots, self._m), held / held.sum(), wanted)) is None:
            return None
        h = scipy.signal.upfirdn(spline, h, stride)
        return np.pad((h + h[::-1]) / 2, (length - len(h)) // 2)

    def taps(self) -> Taps | None:
        """The shortest filter found, in the fewest bits at which it keeps within the tolerance."""
        design = cache(self.design)
        # A half-band filter of 4k + 1 taps ends in zeros.
        lengths = range(3 if self._m else 1, self._most + 1, 4 if self._m == 2 else 2)
        if (length := shortest(lengths, lambda n: design(n)[0], self._mask, _ROOM)) is None:
            return None
        ideal = design(length)[1] * self._up
        for bits in range(_MOST_BITS):
            whole = np.rint(np.ldexp(ideal, bits))
            if self.errors(np.ldexp(whole, -bits) / self._up).max() <= 1:
                ends = np.flatnonzero(whole)[0]
                return Taps(whole[ends : length - ends].astype(np.int64), bits, ideal)
        return None


def _aliased(half: np.ndarray, factor: int) -> np.ndarray:
    """One period of an even spectrum, given up to Nyquist, at a rate `factor` times lower."""
    return np.asarray(np.r_[half, half[-2:0:-1]].reshape(factor, -1).sum(axis=0))
