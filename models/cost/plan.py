"""The ways to fold a filter, what each costs, and the cheapest within the clocks allowed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .cells import Cost, counter_cost, ram_cost, rom_cost
from .loops import Loop, packed_strides
from .task import Task

_MOST_TABLE_TAPS = 8
# A word that a job hands down the delay line can be read again this many clocks later.
_HANDOVER = 3


@dataclass(frozen=True, eq=False)
class Plan:
    """A folded architecture: how much of an inner product (a job) is computed in each clock.

    It is digit-serial, with `passes` over the samples, least significant part first.
    The delay line is cut into `lanes` of `span` beats, which are read side by side. A pass takes
    `width` radix-4 digits of each tap; or, in distributed arithmetic, `width` bits of each sample,
    which address tables of the sums of `table` taps. With a `mirror` of 1 or -1, the two samples
    that share a tap are added or subtracted first.
    """

    task: Task
    lanes: int
    span: int
    passes: int
    width: int
    table: int = 0
    mirror: int = 0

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

    @property
    def job_clocks(self) -> int:
        return self.passes * self.span * self.sizes[Loop.COLUMN]

    @cached_property
    def rom_strides(self) -> dict[Loop, int]:
        """The address of the taps' digits, or of their tables."""
        unused = {Loop.CHANNEL, self.table and Loop.PASS, self.task.separable and Loop.ROW}
        return packed_strides({loop: n for loop, n in self.sizes.items() if loop not in unused})

    @property
    def rom_depth(self) -> int:
        return 1 + sum(stride * (self.sizes[loop] - 1) for loop, stride in self.rom_strides.items())

    @property
    def mirror_age(self) -> int:
        """The age of the youngest sample in the mirrored lanes."""
        return self.task.symmetry[1] - self.lanes * self.span

    @property
    def lead_limit(self) -> int:
        """The writer stops when it is this many beats ahead of the job."""
        return self.task.backlog + 1

    def head_slots(self, age: int) -> int:
        """The beats in the RAM of a first lane that starts at `age`."""
        # A job may step back over the other channels, and the writer sees its limit late.
        task = self.task
        back = task.channels - 1 if task.repeats else 0
        return self._slots((age + self.span - 1) * task.channels + back + self.lead_limit + 5, 1)

    @property
    def chain_slots(self) -> int:
        """The beats in the RAM of the other lanes."""
        return self._slots((self.span + self.task.advance) * self.task.channels, self.lanes - 1)

    def _slots(self, least: int, lanes: int) -> int:
        """A power of two wraps round by itself; any other count must save more than its logic."""
        return min((_power_of_two(least), least), key=lambda n: self._ring_cost(n, lanes).total)

    def _ring_cost(self, slots: int, lanes: int) -> Cost:
        depth = slots * _power_of_two(self.task.inputs) * _power_of_two(self.pieces)
        addressing = 3 * depth.bit_length() + 8 * slots.bit_length() * (slots.bit_count() > 1)
        return (ram_cost(depth, lanes * self.piece) + Cost(addressing)) if lanes else Cost()

    @property
    def first_ages(self) -> tuple[int, ...]:
        """Where each delay line starts: that of the lanes, and that of their mirror images."""
        return (0, self.mirror_age) if self.mirror else (0,)

    @cached_property
    def read_clocks(self) -> int:
        """From the counters to the samples: the address, perhaps its wrap, the RAM, the mask."""
        rings = [self.chain_slots, *map(self.head_slots, self.first_ages)]
        return 3 + any(slots.bit_count() > 1 for slots in rings)

    def lane_taps(self) -> np.ndarray:
        """The taps by phase, row, lane, step and column."""
        taps = self.task.taps
        if self.mirror:
            taps = taps[:, :, : (self.task.symmetry[1] + 1) // 2]
        padded = np.zeros((*taps.shape[:2], self.lanes * self.span, taps.shape[3]), dtype=object)
        padded[:, :, : taps.shape[2]] = taps
        return padded.reshape(*taps.shape[:2], self.lanes, self.span, -1)

    @cached_property
    def cost(self) -> Cost:
        task, bits = self.task, self.task.word.bits
        cost = Cost()
        for age in self.first_ages:
            cost += self._ring_cost(self.head_slots(age), 1) + Cost(self.lanes * self.piece)
            cost += self._ring_cost(self.chain_slots, self.lanes - 1)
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
        return f"signed-digit accumulation of {lanes} a clock, by {digits} of each tap"


def plans(task: Task) -> Iterator[Plan]:
    """Every plan that keeps up. All take two passes or more, so none holds a whole multiplier."""
    ages, columns = task.taps.shape[2:]
    sign, length = task.symmetry
    methods = [(0, 0, ages, task.digits[0])]
    methods += [(0, sign, (length + 1) // 2, task.digits[0])] if sign and length > 1 else []
    methods += [(table, 0, ages, task.word.bits) for table in range(1, _MOST_TABLE_TAPS + 1)]
    for table, mirror, taps, parts in methods:
        for passes in sorted({max(-(-parts // width), 2) for width in range(1, parts + 1)}):
            longest = task.job_clocks // (passes * columns)
            if longest < 1 or task.inputs * (passes if table else 1) > task.clocks:
                continue
            fewest = -(-taps // longest)
            # More lanes than are needed can make the tables, or the counters, smaller.
            for lanes in {fewest, _power_of_two(fewest), table * -(-fewest // (table or 1))} - {0}:
                span = max(-(-taps // lanes), _least_span(task, passes) if lanes > 1 else 1)
                lanes = -(-taps // span)
                plan = Plan(task, lanes, span, passes, -(-parts // passes), table, mirror)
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
