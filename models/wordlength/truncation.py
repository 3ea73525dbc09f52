"""Drops low bits inside filters, as far as a proved bound on the error allows.

A transposed filter adds one product, or one sum of products, for each delay. Each is rounded
before it is added, and errs by half a step at most. The later stages are linear, so the errors
pass through them apart from the signal, and their worst case at the output is the bound.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd

from ..core.cascade import Cascade
from ..core.integers import Interval
from ..core.limits import MAX_OUTPUT_BITS
from ..core.periodic import linear_stages
from ..core.stages import Cic, Fir, Matrix, Requantize, Stage, Tap
from ..core.stages.truncated import RoundedSums
from .affine import Sources

PRUNING_ERROR = 0.5
"""What pruning may add to a CIC filter's rounded output by default, in steps of that output."""


@dataclass(frozen=True)
class _Transposed:
    """A filter as its distinct products, and the chain of each output."""

    products: Matrix
    chains: tuple[tuple[Tap, ...], ...]

    @staticmethod
    def of(stage: Fir) -> "_Transposed":
        rows: dict[tuple[int, ...], int] = {}
        chains = []
        for taps in stage.sums():
            by_delay: dict[int, list[int]] = defaultdict(lambda: [0] * len(stage.taps[0]))
            for lane, coefficient, delay in taps:
                by_delay[delay][lane] = coefficient
            chain = []
            for delay, row in sorted(by_delay.items()):
                sign = 1 if next(filter(None, row)) > 0 else -1
                lane = rows.setdefault(tuple(sign * c for c in row), len(rows))
                chain.append(Tap(lane, sign, delay))
            chains.append(tuple(chain))
        return _Transposed(Matrix(tuple(rows)), tuple(chains))

    def errors(self, shift: int) -> list[Interval]:
        """The range of each output's error. A product's own zero bits narrow it."""
        unit = 1 << shift
        steps = [gcd(*row, unit) for row in self.products.rows]
        ranges = [(0, 0) if step == unit else (step - unit // 2, unit // 2) for step in steps]
        return [
            Interval(
                sum(sign * ranges[lane][sign < 0] for lane, sign, _ in chain),
                sum(sign * ranges[lane][sign > 0] for lane, sign, _ in chain),
            )
            for chain in self.chains
        ]

    def stages(self, shift: int) -> list[Stage]:
        return [self.products, RoundedSums(self.chains, shift), Requantize(-shift)]


def truncate(cascade: Cascade, allowed: Fraction) -> tuple[Cascade, int]:
    """A narrower cascade, and a bound within `allowed` on how far it is from `cascade`."""
    start = max((k + 1 for k, linear in enumerate(linear_stages(cascade)) if not linear), default=0)
    filters = {
        k: _Transposed.of(stage)
        for k, stage in enumerate(cascade.stages)
        if k >= start and isinstance(stage, Fir) and stage.memory
    }

    def error(shifts: dict[int, int]) -> int:
        sources = Sources()
        forms = [sources.zero()] * cascade.lanes[start]
        for k, stage in enumerate(cascade.stages[start:], start):
            forms = stage.bound(forms)
            if k in shifts:
                added = map(sources.new, filters[k].errors(shifts[k]))
                forms = [form + more for form, more in zip(forms, added, strict=True)]
        low, high = Interval.hull(form.range for form in forms)
        return max(-low, high)

    # The next bit goes from the filter where it adds least error for each adder that it narrows.
    shifts, bound, growing = dict.fromkeys(filters, 0), 0, list(filters)
    while growing:
        wider = {k: error(shifts | {k: shifts[k] + 1}) for k in growing}
        k = min(growing, key=lambda k: Fraction(wider[k] - bound, sum(map(len, filters[k].chains))))
        if wider[k] <= allowed and shifts[k] < MAX_OUTPUT_BITS:
            shifts[k], bound = shifts[k] + 1, wider[k]
        else:
            growing.remove(k)

    # A rounding's carry takes a cell, so one dropped bit would save nothing.
    shifts = {k: shift for k, shift in shifts.items() if shift > 1 and error({k: shift})}
    stages: list[Stage] = []
    for k, stage in enumerate(cascade.stages):
        stages += filters[k].stages(shifts[k]) if k in shifts else [stage]
    return Cascade(cascade.inputs, tuple(stages)), error(shifts)


def prune(cascade: Cascade, allowed: Fraction) -> tuple[Cascade, int]:
    """`cascade` with its last stage, a CIC filter, pruned; and a bound on the error."""
    *before, cic = cascade.stages
    assert isinstance(cic, Cic)
    cic = pruned(cic, allowed)
    scale = [Requantize(-sum(cic.drops))] * bool(cic.drops)
    return Cascade(cascade.inputs, (*before, cic, *scale)), cic.error


def pruned(cic: Cic, allowed: Fraction) -> Cic:
    """Hogenauer's pruning of a decimator's registers.

    He bounds the error's variance; here its worst case is below `allowed`. An interpolator cannot
    be pruned, since its integrators would sum the errors for ever.
    """
    order, combs = cic.order, cic.order + (cic.delay == 1)
    # The input keeps its bits, or the output would have an offset. With a delay of 1 the first comb
    # is one register with the last integrator, and combs that share a subtractor share its word.
    last = combs + 1 if cic.factor >= order else 2 * order
    places = [] if cic.interpolate else [*range(1, order), *range(combs, min(last, 2 * order))]

    def with_one_more(stage: Cic, place: int) -> Cic:
        """One bit narrower from `place` up to the next place that drops any."""
        drops = list(stage.drops or [0] * 2 * order)
        drops[place] += 1
        for later in [k for k in places if k > place and drops[k]][:1]:
            drops[later] -= 1
        return replace(stage, drops=tuple(drops))

    while fitting := [c for k in places if (c := with_one_more(cic, k)).error < allowed]:
        cic = min(fitting, key=lambda stage: stage.error)
    return cic
