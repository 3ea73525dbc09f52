"""The general perfect-reconstruction lattice, equation 2.28 of Wu's thesis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.stages import Delay
from ..lifting import dct_matrix
from .builder import Builder, LaneGroup
from .circuit import Op
from .linear_phase import LinearPhase
from .mirror_image import Mirror
from .parameterization import Layer, Matrices
from .structure import Indices, Lattice, Solve, free_blocks, lift_in_halves, random_orthogonal


@dataclass(frozen=True)
class Unconstrained(Lattice):
    """The lattice of any invertible matrices, with half the lanes delayed between them."""

    title = "perfect-reconstruction bank"
    can_cancel_dc = True

    def sections(self) -> list[list[Op]]:
        delay: list[Op] = [Delay((0,) * (self.channels - self.half) + (1,) * self.half)]
        return [[], *[delay] * self.order, []]

    def layers(self, matrices: Matrices, indices: Indices) -> list[list[Layer]]:
        return [
            [Layer(s), free_blocks(self.channels, indices, [range(self.channels)])]
            for s in matrices
        ]

    def starts(self, solve: Solve, rng: np.random.Generator) -> Iterator[Matrices]:
        even = self.channels % 2 == 0
        for narrower in (Mirror, LinearPhase) if even else ():
            structure = narrower(self.channels, self.order)
            merged, delays = structure.fixed(solve(structure)).between_delays(np.zeros(0))
            for k, delay in enumerate(delays):
                order = np.argsort(delay.beats, kind="stable")
                merged[k], merged[k + 1] = merged[k][order], merged[k + 1][:, order]
            yield np.array(merged)
        for _ in range(4 if even else 12):
            later = [random_orthogonal(self.channels, rng) for _ in range(self.order)]
            yield np.array([dct_matrix(self.channels, 2), *later])

    def to_lifting(self, matrices: Matrices, builder: Builder, *, zero_dc: bool) -> None:
        lanes, cut = list(range(self.channels)), self.channels - self.half
        halves = lanes[:cut], lanes[cut:]
        lift_in_halves(LaneGroup(builder, lanes), list(matrices), self.sections(), halves, zero_dc)
