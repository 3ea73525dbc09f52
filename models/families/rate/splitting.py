"""The ways to split a change of rate into stages, ranked by their estimated cells and RAM.

After Crochiere and Rabiner, "Optimum FIR digital filter implementations for decimation,
interpolation, and narrow-band filtering", with hardware in the place of their multiplications.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
from numpy.typing import ArrayLike

from ...core.integers import Interval
from ...core.limits import MAX_RATE, MAX_TAPS
from ...core.stages import Cic
from ...cost.cells import Cost
from ...cost.cic import CicPlan
from ...cost.filters import filter_cost
from ...runtime.progress import track
from ...wordlength.truncation import PRUNING_ERROR, pruned
from ..fir.length import estimate
from .cic import MAX_FACTOR
from .conversion import Conversion, RateStep
from .stage_design import LOOSE_RIPPLE, cic_orders, passband_ripples, stopband_share

Split = tuple[RateStep, ...]
"""Stages from the high rate to the low."""

MAX_STAGES = 5
_FACTORS = (2, 3, 4, 5, 6, 7, 8)
# The FIR stages after a CIC filter change the rate by this at most.
_MOST_FIR_RATIO = 64
# No stage is smaller than this, with the rounding that follows it.
_LEAST_CELLS = 120


def ranked_splits(job: Conversion, most_stages: int, within: float) -> list[tuple[Cost, Split]]:
    """The splits that keep to the limits and the clock, the cheapest first.

    Those that cost more than `within` times the cheapest may be left out.
    """
    found = [split for split in _rates(job) if len(split) <= most_stages]
    # Long filters take long to price, so the splits with the shortest come first and set a bound.
    found.sort(key=lambda split: sum(_length(job, step, LOOSE_RIPPLE) for step in split))
    prices: dict[tuple[RateStep, Fraction, float], Cost | None] = {}

    def price(steps: Split, bound: float) -> Cost | None:
        ripples, clock = passband_ripples(job, steps)[1], clock_of(job, steps)
        keys = [(step, clock, ripple) for step, ripple in zip(steps, ripples, strict=True)]
        total, least = Cost(), _LEAST_CELLS * job.lanes
        for done, key in enumerate(sorted(keys, key=lambda key: key not in prices)):
            if total.total + least * (len(keys) - done) > bound:
                return None
            if key not in prices:
                prices[key] = _estimate(job, *key)
            if (cost := prices[key]) is None:
                return None
            total += cost
        return total

    # With no clock given, a stream may need more clocks than the ports only if nothing else works.
    ports = job.input_rate * math.ceil(job.high / job.input_rate)
    for fastest in [job.clock] if job.clock else [ports, ports * MAX_RATE]:
        ranked, cheapest = [], math.inf
        for split in track(found, "Pricing ways to split the ratio"):
            for steps in _kinds(job, split) if _fastest(split) <= fastest else ():
                if cost := price(steps, within * cheapest):
                    ranked.append((cost, steps))
                    cheapest = min(cheapest, cost.total)
        if ranked:
            return sorted(ranked, key=lambda entry: entry[0].total)
    return []


def _fastest(split: Split) -> Fraction:
    return max(step.high_side for step in split)


def _length(job: Conversion, step: RateStep, ripple: float) -> int:
    """About how many taps a FIR stage needs."""
    if step.order:
        return 0
    mask = step.mask(job, ripple)
    return (estimate(mask) if mask.bands[1].start < 1 else 5) | (3 if step.ratio == 2 else 1)


def clock_of(job: Conversion, split: Split) -> Fraction:
    return job.clock or _fastest(split)


def _rates(job: Conversion) -> Iterator[Split]:
    """A CIC filter or none, whole factors down to the low rate, and one stage for what remains.

    A CIC filter has the order 1 for now. What remains stands after it, or, where a prime factor
    leaves the CIC filter no stage to follow it, raises the rate before it.
    """
    ratio = job.high / job.low
    tails = [tail for count in range(4) for tail in product(_FACTORS, repeat=count)]
    seen = set()
    for tail in sorted(tails, key=len):
        whole = math.prod(tail)
        divides = ratio.numerator % whole == 0
        if whole > (_MOST_FIR_RATIO if divides else 4) or list(tail) != sorted(tail, reverse=True):
            continue
        lows = [job.low * math.prod(tail[k:]) for k in range(len(tail) + 1)]
        most = min(ratio.numerator, MAX_FACTOR)
        factors = [r for r in range(1, most + 1) if most % r == 0 or r.bit_count() == 1]
        for factor in factors:
            options = [[job.high, job.high / factor, *lows]]
            if factor == ratio.numerator and not divides:
                options.append([job.high, lows[0] * factor, *lows])
            for place, rates in enumerate(options):
                after = rates[place + 1]
                if factor > 1 and not job.low <= after <= job.low * _MOST_FIR_RATIO:
                    continue
                steps = [
                    RateStep(a, b, order=int(k == place))
                    for k, (a, b) in enumerate(pairwise(rates))
                    if a != b
                ]
                if after == job.low and tail:
                    continue
                # A CIC filter that does all of it may need a stage for its droop alone.
                alone = [[*steps, RateStep(job.low, job.low)]] * (after == job.low)
                for split in map(tuple, (steps, *alone)):
                    sizes = (max(s.ratio.as_integer_ratio()) for s in split if not s.order)
                    if max(sizes, default=1) <= MAX_RATE and split not in seen:
                        seen.add(split)
                        yield split


def _kinds(job: Conversion, split: Split) -> Iterator[Split]:
    """The split with its CIC filter's order, and with each choice of Mth-band stages."""
    options: list[list[RateStep]] = []
    for step in split:
        if step.order:
            orders = cic_orders(job, step, stopband_share(job, len(split)))
            options.append([replace(step, order=order) for order in orders])
            continue
        # An Mth-band filter's transition band is centred on half the rate of its low side.
        centred = step.low_side != job.low or job.passband + job.stopband >= job.low * (1 - 1e-9)
        band = step.ratio in _FACTORS and centred
        options.append([step, *[replace(step, nyquist=True)] * band])
    for steps in product(*options):
        free = [k for k, step in enumerate(steps) if not (step.order or step.nyquist)]
        # The last free stage makes up for the droop, and so must follow the CIC filter.
        drooping = (step for step in steps[free[-1] if free else 0 :] if step.order)
        ends = np.array([0, job.passband])
        errors = (np.abs(step.filter(job).gain(ends) - 1).max() for step in drooping)
        if max(errors, default=0) < job.passband_ripple / len(steps):
            yield steps


def _estimate(job: Conversion, step: RateStep, clock: Fraction, ripple: float) -> Cost | None:
    """The cost of a stage before it is designed: that of a windowed sinc of the length it needs."""
    first = (step.low_side if job.rising else step.high_side) == job.input_rate
    word = job.word if first else Interval.of_word(job.output_scale + 2, signed=True)
    if step.order:
        return stage_cost(job, step, None, word, clock)
    mask, up = step.mask(job, ripple), step.filter(job).up
    if (length := _length(job, step, ripple)) > MAX_TAPS:
        return None
    cutoff = 1 / step.ratio if step.nyquist else (mask.bands[0].stop + mask.bands[1].start) / 2
    cutoff, n = min(float(cutoff), 0.93), np.arange(length) - length // 2
    h = cutoff * np.sinc(cutoff * n) * np.kaiser(length, 0.7 * -math.log(mask.ripples[1]))
    # Rounding leaves a floor in the stopband that grows as the root of the taps of a phase.
    steps = 3 * math.sqrt(length / up) / min(mask.ripples)
    return stage_cost(job, step, np.rint(h * up * steps).astype(np.int64), word, clock)


def stage_cost(
    job: Conversion, step: RateStep, taps: ArrayLike | None, word: Interval, clock: Fraction
) -> Cost:
    """That of a stage on samples in `word`, with the rounding that follows it."""
    rates = step.filter(job)
    rounding = Cost(2 * (job.output_scale + 2) * job.lanes)
    if taps is not None:
        rate, clocks = rates.output_rate / rates.input_rate, clock / rates.input_rate
        return filter_cost(np.asarray(taps), rate, word, job.lanes, job.channels, clocks) + rounding
    cic = Cic(step.order, step.ratio.numerator, interpolate=job.rising)
    spare = cic.ranges([word])[0].bits - job.output_scale - 2
    cic = pruned(cic, Fraction(PRUNING_ERROR) * 2 ** max(spare, 0))
    return CicPlan(cic, word, job.lanes, job.channels).cost + rounding
