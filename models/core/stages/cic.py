"""The cascaded integrator-comb (CIC) filter.

After Hogenauer, "An economical class of digital filters for decimation and interpolation".
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

import numpy as np
import scipy

from ..integers import Interval, delayed, peak
from .base import Apply, Lanes, PeriodicStage, Weights

MAX_TAPS = 1 << 20


@dataclass(frozen=True)
class Cic(PeriodicStage):
    """`order` integrators at the high rate, and as many combs of `delay` beats at the low one.

    A decimator's integrators grow without bound. Only additions and floors follow them, and those
    commute with reduction modulo a power of two. So where the output fits a word, integrators that
    wrap round in that word give it exactly.

    `drops` are the low bits that a decimator prunes before each integrator, and then before each
    comb. The output is in steps of `2**sum(drops)`.
    """

    tag = "cic"
    order: int
    factor: int
    delay: int = 1
    interpolate: bool = False
    drops: tuple[int, ...] = ()

    def outputs(self, inputs: int) -> int:
        self.require(min(self.order, self.factor - 1, self.delay) >= 1, "has a bad size")
        self.require(self.order * self.factor * self.delay <= MAX_TAPS, "is too long")
        if self.drops:
            prunes = len(self.drops) == 2 * self.order and not self.interpolate
            self.require(prunes and 0 <= min(self.drops) <= sum(self.drops) < 999, "has bad drops")
        return inputs

    @property
    def taps(self) -> np.ndarray:
        """The FIR filter that it equals at the high rate: `order` boxcars in series."""
        return _integrated(self.order, self.factor * self.delay)[0]

    @property
    def gain(self) -> int:
        """At DC. No input is amplified more, since no tap is negative."""
        return int((self.factor * self.delay) ** self.order // self.rate.numerator)

    @property
    def error(self) -> int:
        """The most by which pruning can move the output, in steps of the exact one.

        A floor errs by between nothing and a step less the finest bit that it had. Those errors
        pass through the rest of the filter, whose taps sum to zero everywhere but at the input.
        """
        sums = _integrated(self.order, self.factor * self.delay)[1]
        sums += tuple(2 ** (self.order - 1 - comb) for comb in range(self.order))
        steps = [1 << bits for bits in accumulate(self.drops, initial=0)]
        return sum((b - a) * most for a, b, most in zip(steps, steps[1:], sums, strict=False))

    def apply(self, lanes: Lanes) -> Lanes:
        return [self._filtered(x) for x in lanes]

    def stream(self) -> Apply:
        """Pruning depends on all the past, so each run takes up the integrators where they were."""
        if not self.drops:
            return super().stream()
        history = self.order * self.delay * self.factor
        states: dict[int, list[int]] = defaultdict(lambda: [0] * self.order)

        def apply(lanes: Lanes) -> Lanes:
            return [self._filtered(x, states[k], len(x) - history) for k, x in enumerate(lanes)]

        return self._overlapped(apply, lambda: history)

    def _filtered(
        self, x: np.ndarray, state: list[int] | None = None, beats: int = 0
    ) -> np.ndarray:
        """The integrators start from `state`, which is then moved on by so many `beats`."""
        # NumPy's 64-bit integers wrap round as the hardware's do.
        wraps = peak(x) * self.gain + self.error < 1 << 62
        y, drops = x.astype(np.int64 if wraps else object), iter(self.drops)
        for integrate in (not self.interpolate, self.interpolate):
            for k in range(self.order):
                y = y >> next(drops, 0)
                y = np.cumsum(y) if integrate else y - delayed(y, self.delay)
                if integrate and state:
                    y += (state[k] + 2**63) % 2**64 - 2**63 if wraps else state[k]
                    state[k] = int(y[beats - 1]) if beats > 0 else state[k]
            if integrate != self.interpolate:
                y = self._resampled(y)
        return y << sum(self.drops) >> sum(self.drops)

    def _resampled(self, x: np.ndarray) -> np.ndarray:
        if not self.interpolate:
            return x[:: self.factor]
        y = np.zeros(len(x) * self.factor, x.dtype)
        y[:: self.factor] = x
        return y

    def ranges(self, inputs: list[Interval]) -> list[Interval]:
        gain, error, shift = self.gain, self.error, sum(self.drops)
        return [
            Interval(-(error - low * gain >> shift), high * gain + error >> shift)
            for low, high in inputs
        ]

    def pull(self, functions: list[Weights], inputs: int, beats: int) -> list[Weights]:
        up, down = self.rate.as_integer_ratio()
        taps = self.taps.astype(float) / 2.0 ** sum(self.drops)
        pulled: list[Weights] = [{} for _ in functions]
        for function, result in zip(functions, pulled, strict=True):
            for lane in {lane for lane, _ in function}:
                own = {beat: weight for (k, beat), weight in function.items() if k == lane}
                # Read backwards from its last beat, a function is a signal for the transpose.
                last = max(own)
                y = np.zeros(last - min(own) + 1)
                y[[last - beat for beat in own]] = list(own.values())
                newest, phase = divmod(last * down, up)
                if up == 1:
                    x = scipy.signal.upfirdn(taps, y, down)
                else:
                    x = taps[phase::up] * y if len(y) == 1 else np.convolve(taps, y)[phase::up]
                result |= {(lane, newest - k): w for k, w in enumerate(x[: newest + 1].tolist())}
        return pulled

    @property
    def memory(self) -> int:
        """That of the exact filter. Which bits pruning drops depends on all the past."""
        return math.ceil(self.order * (self.factor * self.delay - 1) / self.rate.numerator)

    @property
    def period(self) -> int:
        return self.rate.denominator

    @property
    def rate(self) -> Fraction:
        return Fraction(self.factor) if self.interpolate else Fraction(1, self.factor)


@lru_cache(maxsize=8)
def _integrated(order: int, span: int) -> tuple[np.ndarray, tuple[int, ...]]:
    """The taps of the whole filter; and from each integrator on, the sum of the positive taps."""
    h = np.zeros(order * span + 1, object)
    h[::span] = [(-1) ** k * math.comb(order, k) for k in range(order + 1)]
    sums = []
    for _ in range(order):
        h = np.cumsum(h)[:-1]
        sums.append(int(h[h > 0].sum()))
    return h, tuple(reversed(sums))
