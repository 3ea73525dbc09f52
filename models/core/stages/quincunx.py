"""The stages between a rectangular grid of pixels and a quincunx lattice in it."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..integers import Interval
from .base import Lanes, PeriodicStage


@dataclass(frozen=True)
class QuincunxStage(PeriodicStage):
    """The points `(across * i, down * j)` of a frame for which `i + j` is even, in raster order."""

    width: int
    height: int
    across: int
    down: int

    def outputs(self, inputs: int) -> int:
        self.require(min(self.width, self.height, self.across, self.down) >= 1, "has a bad size")
        whole = self.width % (2 * self.across) == 0 and self.height % self.down == 0
        self.require(whole, "needs a frame of whole cells")
        return inputs

    def ranges(self, inputs: list[Interval]) -> list[Interval]:
        return inputs

    @property
    def cell(self) -> int:
        """Pixels for each point."""
        return 2 * self.across * self.down

    def points(self, count: int) -> np.ndarray:
        """The pixel of the stream at which each of the first `count` points lies."""
        line, i = np.divmod(np.arange(count), self.width // (2 * self.across))
        odd = line % (self.height // self.down) % 2
        return line * self.down * self.width + (2 * i + odd) * self.across


@dataclass(frozen=True)
class Pick(QuincunxStage):
    """Keeps the pixels that are points of the lattice."""

    tag = "quincunx_pick"

    def apply(self, lanes: Lanes) -> Lanes:
        points = self.points(len(lanes[0]) // self.cell + self.width)
        return [x[points[points < len(x)]] for x in lanes]

    @property
    def period(self) -> int:
        return self.width * self.height

    @property
    def rate(self) -> Fraction:
        return Fraction(1, self.cell)


@dataclass(frozen=True)
class Spread(QuincunxStage):
    """Puts each beat at the next point of the lattice, and zeros from there to the point after."""

    tag = "quincunx_spread"

    def apply(self, lanes: Lanes) -> Lanes:
        points = self.points(len(lanes[0]) + 1)
        result = [np.zeros(points[-1], x.dtype) for x in lanes]
        for y, x in zip(result, lanes, strict=True):
            y[points[:-1]] = x
        return result

    @property
    def period(self) -> int:
        return self.width * self.height // self.cell

    @property
    def rate(self) -> Fraction:
        return Fraction(self.cell)
