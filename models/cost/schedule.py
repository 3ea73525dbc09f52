"""The order in which a folded filter visits its taps, if it is to skip the zeros among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .task import Task

# A step counter's flag for its last value is computed a step ahead.
_LEAST_STEPS = 2


@dataclass(frozen=True, eq=False)
class Schedule:
    """The taps that are not zero, from the largest outwards, so that the small ones come last.

    A pass over high digits can then end early. Each array is by phase and entry, and has one phase
    if all phases share the order. `partners` has the age of the older sample that takes the same
    tap times `mirror`, and `digits` the most that this entry or a later one needs. -1 is no age.
    """

    mirror: int
    ages: np.ndarray
    partners: np.ndarray
    digits: np.ndarray

    @staticmethod
    def of(task: Task, mirror: int, *, shared: bool) -> "Schedule":
        taps, needs = task.taps, task.tap_digits
        if shared:
            taps, needs = taps.reshape(1, -1, *taps.shape[2:]), needs.max(axis=0, keepdims=True)
        orders = [_order(*phase, mirror) for phase in zip(taps, needs, strict=True)]
        table = np.full((3, len(orders), max(order.shape[1] for order in orders)), -1)
        for phase, order in enumerate(orders):
            table[:, phase, : order.shape[1]] = order
        return Schedule(mirror, *table)

    @cached_property
    def oldest(self) -> int:
        return int(max(self.ages.max(), self.partners.max()))

    def steps(self, lanes: int, passes: int, width: int) -> np.ndarray:
        """By phase and pass, the steps in which `lanes` take `width` digits of each tap."""
        entries = (self.digits[:, None, :] > width * np.arange(passes)[:, None]).sum(axis=2)
        return np.maximum(-(-entries // lanes), _LEAST_STEPS)

    def dealt(self, lanes: int, span: int) -> np.ndarray:
        """The ages and the partners, each by phase, step and lane."""
        table = np.full((2, len(self.ages), span * lanes), -1)
        table[:, :, : self.ages.shape[1]] = self.ages, self.partners
        return table.reshape(2, -1, span, lanes)


def _order(taps: np.ndarray, needs: np.ndarray, mirror: int) -> np.ndarray:
    """One phase's ages, partners and digits. `taps` is by row, age and column."""
    ages = np.flatnonzero(needs)
    if not len(ages):
        return np.zeros((3, 0), dtype=int)
    partners = np.full(len(ages), -1)
    if mirror:
        images = ages[0] + ages[-1] - ages
        paired = (taps[:, ages] == mirror * taps[:, images]).all(axis=(0, 2)) & (images != ages)
        kept = ~paired | (ages < images)
        ages, partners = ages[kept], np.where(paired, images, -1)[kept]
    peak = ages[np.abs(taps[:, ages]).max(axis=(0, 2)).argmax()]
    # Mirrored taps peak at one end, or near it, and a plain countdown is the smallest table.
    order = np.argsort(-ages if mirror else np.abs(ages - peak), kind="stable")
    digits = np.maximum.accumulate(needs[ages[order]][::-1])[::-1]
    return np.array([ages[order], partners[order], digits])


def filled(table: np.ndarray) -> np.ndarray:
    """`table` with each axis a power of two long, and a value in place of each -1.

    It repeats the value at a neighbouring index, which spares the logic a bit of the index.
    """
    table = np.pad(
        table, [(0, (1 << (n - 1).bit_length()) - n) for n in table.shape], constant_values=-1
    )
    flat = table.ravel()
    for half in (1 << bit for bit in range(flat.size.bit_length() - 1)):
        pairs = flat.reshape(-1, 2, half)
        pairs[:] = np.where(pairs < 0, pairs[:, ::-1], pairs)
    return np.maximum(flat, 0)
