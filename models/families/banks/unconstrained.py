"""The general perfect-reconstruction lattice, equation 2.28 of Wu's thesis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.stages import Delay
from ..lifting import dct_matrix
from .builder import Builder, Group
from .chart import Layer, Slots
from .circuit import Op
from .family import Family, Fresh, Solve, general, random_orthogonal, realise_in_halves
from .linear_phase import LinearPhase
from .mirror import Mirror


@dataclass(frozen=True)
class Unconstrained(Family):
    """Any invertible matrices, with the last half of the lanes delayed between them."""

    title = "perfect-reconstruction bank"
    can_cancel_dc = True

    def links(self) -> list[list[Op]]:
        delay: list[Op] = [Delay((0,) * (self.channels - self.half) + (1,) * self.half)]
        return [[], *[delay] * self.order, []]

    def layers(self, slots: Slots, fresh: Fresh) -> list[list[Layer]]:
        return [[Layer(s), general(self.channels, fresh, [range(self.channels)])] for s in slots]

    def starts(self, solve: Solve, rng: np.random.Generator) -> Iterator[Slots]:
        even = self.channels % 2 == 0
        for narrower in (Mirror, LinearPhase) if even else ():
            family = narrower(self.channels, self.order)
            sections, delays = family.fixed(solve(family)).sections(np.zeros(0))
            for k, delay in enumerate(delays):
                order = np.argsort(delay.beats, kind="stable")
                sections[k], sections[k + 1] = sections[k][order], sections[k + 1][:, order]
            yield np.array(sections)
        for _ in range(4 if even else 12):
            later = [random_orthogonal(self.channels, rng) for _ in range(self.order)]
            yield np.array([dct_matrix(self.channels, 2), *later])

    def realise(self, slots: Slots, builder: Builder, *, zero_dc: bool) -> None:
        lanes, cut = list(range(self.channels)), self.channels - self.half
        halves = lanes[:cut], lanes[cut:]
        realise_in_halves(Group(builder, lanes), list(slots), self.links(), halves, zero_dc)
