"""The polyphase filter that a cascade of linear stages amounts to, whatever its structure."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from .cascade import Cascade
from .integers import Interval
from .stages import Gather, Lift, Requantize, Scatter
from .stages.arithmetic import Linear


def linear_stages(cascade: Cascade) -> list[bool]:
    """Whether each stage rounds nothing, and at most changes the rate.

    A division counts where the linear stages before it make it exact, as in a GP structure.
    """
    flags: list[bool] = []
    for k, stage in enumerate(cascade.stages):
        if not isinstance(stage, Requantize):
            lifts = isinstance(stage, Lift) and stage.shift == 0
            flags.append(lifts or isinstance(stage, Linear | Gather | Scatter))
        elif stage.bits is not None or stage.shift <= 0:
            flags.append(stage.bits is None)
        else:
            start = max((n + 1 for n, linear in enumerate(flags) if not linear), default=0)
            run = Cascade(cascade.lanes[start], cascade.stages[start : k + 1])
            flags.append(not any(form.scale for form in run.forms([Interval(-1, 1)] * run.inputs)))
    return flags


@dataclass(frozen=True, eq=False)
class PeriodicFilter:
    """Every `period` input beats give one output beat for each phase.

    Lane `row` of a phase is the sum of `taps[phase, row, age, column]` times lane `column` of
    input beat `newest[phase] - age`. The taps are Python integers.
    """

    period: int
    newest: tuple[int, ...]
    taps: np.ndarray

    @staticmethod
    def of(cascade: Cascade) -> "PeriodicFilter":
        """Measure a cascade whose stages are all linear, by its responses to impulses."""
        period, ages = cascade.period, cascade.memory + 1
        given = _beats_given(cascade, np.arange(1, period + 1))
        phases = int(given[-1])
        newest = np.searchsorted(given, np.arange(phases), side="right")
        # Impulses this far apart do not overlap, and fall once on each beat of the period.
        gap = next(n for n in count(ages) if math.gcd(n, period) == 1)
        beats = np.arange(gap * phases)
        age = (newest[beats % phases] + beats // phases * period) % gap
        seen = age < ages
        taps = np.zeros((phases, cascade.outputs, ages, cascade.inputs), dtype=object)
        for column in range(cascade.inputs):
            x = np.zeros((gap * period, cascade.inputs), np.int64)
            x[::gap, column] = 1
            taps[beats[seen] % phases, :, age[seen], column] = cascade.run(x)[seen].astype(object)
        used = np.flatnonzero((taps != 0).any(axis=(0, 1, 3)))
        return PeriodicFilter(
            period, tuple(newest.tolist()), taps[:, :, : max(used, default=0) + 1]
        )

    @staticmethod
    def polyphase(h: np.ndarray, up: int, down: int, lanes: int) -> "PeriodicFilter":
        """That of `upfirdn(h, x, up, down)` on each lane. The rates have no common factor."""
        newest, phases = np.divmod(np.arange(up) * down, up)
        rows = np.pad(h, (0, -len(h) % up)).astype(object).reshape(-1, up).T[phases]
        taps = rows[:, None, :, None] * np.eye(lanes, dtype=int)[:, None, :]
        return PeriodicFilter(down, tuple(newest.tolist()), taps)

    @property
    def advances(self) -> list[int]:
        """How many more input beats the next phase needs than each one."""
        return np.diff([*self.newest, self.newest[0] + self.period]).tolist()


def _beats_given(cascade: Cascade, beats: np.ndarray) -> np.ndarray:
    for stage in cascade.stages:
        if isinstance(stage, Gather):
            beats = (beats + stage.primed) // stage.count
        elif isinstance(stage, Scatter):
            beats = -(-beats * stage.count // stage.stride)
    return beats
