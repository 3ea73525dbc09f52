"""The ways to fold a filter, what each costs, and the cheapest within the clocks allowed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from .cells import Cost, counter_cost, ram_cost, rom_cost
from .loops import Loop, packed_strides
from .schedule import Schedule, filled
from .tables import table_cost
from .task import Task

_MOST_TABLE_TAPS = 8
_MOST_COPIES = 16
# A word that a job hands down the delay line can be read again this many clocks later.
_HANDOVER = 3
# Deeper rings take a multiplexer after their blocks.
_DEEPEST_BLOCK = 2048
# The widest adder that a RAM's output can pass at 120 MHz.
_MOST_BITS_FROM_RAM = 26
# With more phases, an order for each pays only if most taps are zero.
_MOST_OWN_ORDERS = 16


@dataclass(frozen=True, eq=False)
class Plan:
    """A folded architecture: how much of an inner product (a job) is computed in each clock.

    It is digit-serial, with `passes` over the samples, least significant part first.
    The delay line is cut into `lanes` of `span` beats, which are read side by side. A pass takes
    `width` radix-4 digits of each tap; or, in distributed arithmetic, `width` bits of each sample,
    which address tables of the sums of `table` taps. With a `mirror` of 1 or -1, the two samples
    that share a tap are added or subtracted first.

    With a `schedule`, each lane has a copy of the whole delay line, and reads it at the ages that a
    table gives. `span` is then the most steps of any pass.
    """

    task: Task
    lanes: int
    span: int
    passes: int
    width: int
    table: int = 0
    mirror: int = 0
    schedule: Schedule | None = None

    @property
    def shift(self) -> int:
        """By how many bits each pass outweighs the one before."""
        return self.width if self.table else 2 * self.width

    @property
    def piece(self) -> int:
        """The bits of a sample that are read at a time."""
        return self.width if self.table else self.task.word.bits

    @property
    def pieces(self) -> int:
        return self.passes if self.table else 1

    @property
    def write_clocks(self) -> int:
        """The clocks that an input beat takes to store."""
        return self.task.inputs * self.pieces

    @cached_property
    def sizes(self) -> dict[Loop, int]:
        task = self.task
        columns = task.taps.shape[3]
        counts = (task.phases, task.channels, task.outputs, self.passes, self.span, columns)
        return dict(zip(Loop, counts, strict=True))

    @cached_property
    def steps(self) -> np.ndarray:
        """By phase and pass. There is one phase if all are alike."""
        if self.schedule:
            return self.schedule.steps(self.lanes, self.passes, self.width)
        return np.full((1, self.passes), self.span)

    @cached_property
    def phase_clocks(self) -> list[int]:
        """The clocks that a job of each phase takes."""
        clocks: list[int] = (self.steps.sum(axis=1) * self.sizes[Loop.COLUMN]).tolist()
        return clocks * (self.task.phases // len(clocks))

    @property
    def job_clocks(self) -> int:
        """Those of an average job."""
        return -(-sum(self.phase_clocks) // self.task.phases)

    @property
    def bursts(self) -> bool:
        """Whether some phase takes clocks that another leaves, so that outputs come unevenly."""
        return max(self.phase_clocks) > self.task.job_clocks

    @property
    def keeps_up(self) -> bool:
        """On average, and never more than one output beat of each channel behind."""
        if not self.bursts:
            return True
        allowed = self.task.mean_job_clocks
        excess = np.array(self.phase_clocks * 2, dtype=object) * allowed.denominator
        behind = np.cumsum(excess - allowed.numerator)
        most = (behind - np.minimum.accumulate(behind)).max()
        return bool(behind[-1] <= 0 and most <= allowed.numerator)

    @cached_property
    def rom_strides(self) -> dict[Loop, int]:
        """The address of the taps' digits, or of their tables."""
        unused = {Loop.CHANNEL, self.table and Loop.PASS, self.task.separable and Loop.ROW}
        return packed_strides({loop: n for loop, n in self.sizes.items() if loop not in unused})

    @property
    def rom_depth(self) -> int:
        if self.schedule:
            return sum(self.phase_clocks) * self.task.taps.shape[1]
        return 1 + sum(stride * (self.sizes[loop] - 1) for loop, stride in self.rom_strides.items())

    @property
    def mirror_age(self) -> int:
        """The age of the youngest sample in the mirrored lanes."""
        return self.task.symmetry[1] - self.lanes * self.span

    @property
    def lead_limit(self) -> int:
        """The writer stops when it is this many beats ahead of the job."""
        return self.task.backlog + 1 + self.bursts * self.task.advance * self.task.channels

    @property
    def oldest_ages(self) -> list[int]:
        """The last age in each ring that the input is written to. Mirror images come second."""
        if self.schedule:
            return [self.schedule.oldest] * (1 + bool(self.mirror))
        return [age + self.span - 1 for age in (0, self.mirror_age)[: 1 + bool(self.mirror)]]

    @cached_property
    def head_slots(self) -> list[int]:
        """The beats in each of those rings."""
        # A job may step back over the other channels, and the writer sees its limit late.
        task = self.task
        spare = (task.channels - 1) * task.repeats + self.lead_limit + 5 + bool(self.schedule)
        return [self._slots(age * task.channels + spare, 1) for age in self.oldest_ages]

    @property
    def chained(self) -> int:
        """How many lanes are filled by the lane before them."""
        return 0 if self.schedule else self.lanes - 1

    @cached_property
    def chain_slots(self) -> int:
        """The beats in the RAM of those lanes."""
        return self._slots((self.span + self.task.advance) * self.task.channels, self.chained)

    def _slots(self, least: int, lanes: int) -> int:
        """A power of two wraps round by itself; any other count must save more than its logic."""
        return min((_power_of_two(least), least), key=lambda n: self._ring_cost(n, lanes).total)

    def _ring_cost(self, slots: int, lanes: int) -> Cost:
        depth = slots * _power_of_two(self.task.inputs) * _power_of_two(self.pieces)
        addressing = 3 * depth.bit_length() + 8 * slots.bit_length() * (slots.bit_count() > 1)
        return (ram_cost(depth, lanes * self.piece) + Cost(addressing)) if lanes else Cost()

    @cached_property
    def address_clocks(self) -> int:
        """From the counters to the RAM: perhaps the table of ages, the slot, perhaps its wrap."""
        wraps = any(slots.bit_count() > 1 for slots in (self.chain_slots, *self.head_slots))
        return bool(self.schedule) + 1 + wraps

    @cached_property
    def registered(self) -> bool:
        """Whether samples pass a register of their own after the RAM, which also masks them.

        Otherwise the next register does that, if the path to it is short enough.
        """
        stacked = max(self.head_slots) * _power_of_two(self.task.inputs) > _DEEPEST_BLOCK
        slow = self.mirror < 0 or (self.mirror > 0 and self.piece > _MOST_BITS_FROM_RAM)
        return bool(self.table or self.chained or stacked or slow)

    @property
    def read_clocks(self) -> int:
        """From the counters to the samples."""
        return self.address_clocks + 1 + self.registered

    @cached_property
    def age_tables(self) -> list[list[np.ndarray]]:
        """For each lane, the tables by phase and step of a schedule.

        They give the beats back to its sample; if mirrored, also those to the partner, and whether
        there is none.
        """
        if not self.schedule:
            return []
        ages, partners = self.schedule.dealt(self.lanes, self.span)
        tables = [ages * self.task.channels]
        if self.mirror:
            tables += [partners * self.task.channels, np.where(ages < 0, -1, partners < 0)]
        return [[filled(table[:, :, lane]) for table in tables] for lane in range(self.lanes)]

    def lane_taps(self) -> np.ndarray:
        """The taps by phase, row, lane, step and column."""
        taps = self.task.taps
        if self.schedule:
            ages = self.schedule.dealt(self.lanes, self.span)[0].transpose(0, 2, 1)
            ages = ages.reshape(len(ages), 1, -1, 1)
            padded = np.where(ages < 0, 0, np.take_along_axis(taps, ages, axis=2))
        else:
            if self.mirror:
                taps = taps[:, :, : (self.task.symmetry[1] + 1) // 2]
            padded = np.zeros((*taps.shape[:2], self.lanes * self.span, taps.shape[3]), object)
            padded[:, :, : taps.shape[2]] = taps
        return padded.reshape(*taps.shape[:2], self.lanes, self.span, -1)

    @cached_property
    def cost(self) -> Cost:
        task, bits = self.task, self.task.word.bits
        cost = Cost()
        for slots in self.head_slots:
            cost += self._ring_cost(slots, 1) * (self.lanes - self.chained)
            cost += self._ring_cost(self.chain_slots, self.chained)
            cost += Cost(self.lanes * self.piece * self.registered)
        if self.schedule:
            cost += sum((table_cost(x) for lane in self.age_tables for x in lane), Cost(20))
        if task.inputs * self.pieces > 1:
            cost += Cost(task.inputs * bits + 10)

        if self.table:
            tables = -(-self.lanes // self.table) * self.width
            entry = 2 * task.digits[0] + self.table.bit_length() // 2 - 1
            cost += (rom_cost(self.rom_depth << self.table, entry) + Cost(entry + 2)) * tables
            cost += Cost(2 * self.rom_depth.bit_length())
            total = task.result.bits - bits + self.width + 1
        else:
            term, terms = bits + 1 + bool(self.mirror), self.lanes * self.width
            cost += Cost(
                bool(self.mirror) * self.lanes * (bits + 1) + terms * (2 * term + 6) - term
            )
            cost += rom_cost(self.rom_depth, 2 * terms) + Cost(4 * terms)
            total = max(task.result.bits - self.shift * (self.passes - 1), term + self.shift)
        return cost + counter_cost(*self.sizes.values()) + Cost(total + task.result.bits + 50)

    def describe(self) -> str:
        lanes = "1 sample" if self.lanes == 1 else f"{self.lanes} samples"
        if self.table:
            taps = "1 tap" if self.table == 1 else f"{self.table} taps"
            bits = "1 bit" if self.width == 1 else f"{self.width} bits"
            return f"distributed arithmetic on {bits} of {lanes} a clock, with tables of {taps}"
        if self.mirror:
            lanes = "1 mirrored pair" if self.lanes == 1 else f"{self.lanes} mirrored pairs"
        digits = "1 radix-4 digit" if self.width == 1 else f"{self.width} radix-4 digits"
        skips = ", skipping zeros" * bool(self.schedule)
        return f"signed-digit accumulation of {lanes} a clock, by {digits} of each tap{skips}"


def plans(task: Task) -> Iterator[Plan]:
    """Every plan that keeps up. All take two passes or more, so none holds a whole multiplier."""
    yield from _dense_plans(task)
    if task.inputs <= task.clocks:
        yield from _scheduled_plans(task)


def _splits(parts: int) -> list[tuple[int, int]]:
    """The ways to take `parts` digits or bits, as passes and the width of each."""
    counts = sorted({max(-(-parts // width), 2) for width in range(1, parts + 1)})
    return [(passes, -(-parts // passes)) for passes in counts]


def _scheduled_plans(task: Task) -> Iterator[Plan]:
    sparse = 2 * np.count_nonzero(task.tap_digits) < task.tap_digits.size
    own = task.phases > 1 and (task.phases <= _MOST_OWN_ORDERS or sparse)
    for shared, mirror in product((True, False)[: 1 + own], (0, 1, -1)):
        schedule = Schedule.of(task, mirror, shared=shared)
        if not schedule.ages.size or (mirror and schedule.partners.max() < 0):
            continue
        for passes, width in _splits(task.digits[0]):
            work = (schedule.digits > 0).sum() * task.taps.shape[3] / len(schedule.ages)
            fewest = math.ceil(work / max(task.mean_job_clocks, 1))
            for lanes in range(fewest, min(fewest * passes, _MOST_COPIES) + 1):
                span = int(schedule.steps(lanes, 1, width).max())
                plan = Plan(task, lanes, span, passes, width, 0, mirror, schedule)
                if plan.keeps_up:
                    yield plan
                    break


def _dense_plans(task: Task) -> Iterator[Plan]:
    ages, columns = task.taps.shape[2:]
    sign, length = task.symmetry
    methods = [(0, 0, ages, task.digits[0])]
    methods += [(0, sign, (length + 1) // 2, task.digits[0])] if sign and length > 1 else []
    methods += [(table, 0, ages, task.word.bits) for table in range(1, _MOST_TABLE_TAPS + 1)]
    for table, mirror, taps, parts in methods:
        for passes, width in _splits(parts):
            longest = task.job_clocks // (passes * columns)
            if longest < 1 or task.inputs * (passes if table else 1) > task.clocks:
                continue
            fewest = -(-taps // longest)
            # More lanes than are needed can make the tables, or the counters, smaller.
            for lanes in {fewest, _power_of_two(fewest), table * -(-fewest // (table or 1))} - {0}:
                span = max(-(-taps // lanes), _least_span(task, passes) if lanes > 1 else 1)
                lanes = -(-taps // span)
                plan = Plan(task, lanes, span, passes, width, table, mirror)
                if span <= longest and table <= lanes and (not mirror or plan.mirror_age >= 0):
                    yield plan


def cheapest(task: Task) -> Plan | None:
    return min(plans(task), key=lambda plan: (plan.cost.total, plan.job_clocks), default=None)


def _least_span(task: Task, passes: int) -> int:
    """A lane fills the next from what it reads, so each sample must be read in every lane."""
    handover = math.ceil((_HANDOVER - 1) / ((passes - 1) * task.taps.shape[3]))
    return max(task.advance, task.filter.newest[0] + 1, handover)


def _power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()
