"""Finds the part of a cascade that can be folded, and the cheapest way to fold it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from ...models.core.cascade import Cascade
from ...models.core.integers import Interval
from ...models.core.periodic import PeriodicFilter, linear_stages
from ...models.core.stages import Lift, Stage
from ...models.core.stages.arithmetic import Linear
from ...models.wordlength.unfolding import can_unfold
from .plan import Plan, cheapest
from .task import Task


@dataclass(frozen=True)
class Folding:
    """`plan` takes the place of the stages between `before` and `after`."""

    before: Cascade
    plan: Plan
    after: Cascade
    least_full_rate_cells: int


def choose(
    cascade: Cascade, ranges: Sequence[Interval], clocks: Fraction, channels: int
) -> Folding | None:
    """The longest run of linear stages, folded to keep up with a beat in `clocks`, if it can be."""
    if not all(map(can_unfold, cascade.stages)):
        return None
    flags = linear_stages(cascade)
    runs = groupby(enumerate(cascade.stages), lambda pair: flags[pair[0]])
    linear = [dict(run) for exact, run in runs if exact]
    run = max(linear, key=lambda run: sum(map(_adders, run.values())), default={})
    if not run:
        return None
    before = Cascade(cascade.inputs, cascade.stages[: min(run)])
    part = Cascade(before.outputs, tuple(run.values()))
    after = Cascade(part.outputs, cascade.stages[max(run) + 1 :])
    word = Interval.hull(before.ranges(ranges))
    # The folded filter stands still while a later stage sends out the parts of a beat.
    waits = max(after.rate - 1, Fraction(0)) * part.rate
    task = Task(PeriodicFilter.of(part), word, channels, clocks / before.rate - waits)
    plan = cheapest(task) if task.result != (0, 0) else None
    # Whatever the solver shares, a filter needs an adder for each delay at which it has a tap.
    least = sum(map(_delays, run.values())) * word.bits
    return Folding(before, plan, after, least) if plan else None


def _adders(stage: Stage) -> int:
    if isinstance(stage, Linear):
        return sum(max(len(taps) - 1, 0) for taps in stage.sums())
    return len(stage.taps) if isinstance(stage, Lift) else 0


def _delays(stage: Stage) -> int:
    rows = {tuple(taps) for taps in stage.sums() if taps} if isinstance(stage, Linear) else ()
    return sum(len(taps) - 1 for taps in rows) if stage.memory else 0
