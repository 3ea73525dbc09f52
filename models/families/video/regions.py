"""The passbands and stopbands of 2-D filters, as ranges of a distance in the frequency plane."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Literal

import numpy as np

from ...runtime.errors import InputError

PassbandShape = Literal["circular", "diamond", "rectangular", "fan"]
RegionEdges = float | Sequence[float]
Distance = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A function of the horizontal and the vertical frequency, as fractions of Nyquist."""


def shape_distance(shape: PassbandShape, aspect: float, angle: float, rotation: float) -> Distance:
    """The distance in which the band edges of `shape` are given. On a fan's own edges it is 1/2."""
    if shape != "fan":
        combine = {"circular": np.hypot, "diamond": np.add, "rectangular": np.maximum}[shape]
        return lambda x, y: combine(np.abs(x), np.abs(y) / aspect)
    half, turn = np.radians(angle / 2), np.exp(-1j * np.radians(rotation))

    def outside(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        z = (x + 1j * y) * turn
        return np.abs(z.imag) * np.cos(half) - np.abs(z.real) * np.sin(half)

    def distance(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        # The plane repeats, so a turned fan has edges at Nyquist too.
        here = outside(x, y)
        size = np.abs(here)
        for beyond, room in ((outside(-x, y), 1 - np.abs(x)), (outside(x, -y), 1 - np.abs(y))):
            size = np.minimum(size, np.where(here * beyond < 0, room, np.inf))
        return 0.5 + np.sign(here) * size / np.sqrt(2)

    return distance


def lattice_distance(matrix: np.ndarray) -> Distance:
    """1 on the edge of the parallelogram that sampling by `matrix` leaves free of aliases."""
    (a, b), (c, d) = matrix.tolist()
    reach = np.abs(np.linalg.inv(matrix.T)).sum(axis=1).astype(int) + 1
    shifts = list(product(*(range(-2 * n, 2 * n + 1, 2) for n in reach)))

    def distance(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        least = np.full(np.shape(x), np.inf)
        for u, v in ((x + dx, y + dy) for dx, dy in shifts):
            least = np.minimum(least, np.maximum(np.abs(a * u + c * v), np.abs(b * u + d * v)))
        return least

    return distance


@dataclass(frozen=True)
class Regions:
    """A 2-D filter's specification: `bands` of (least distance, greatest distance, gain).

    Passbands end at the frequencies `limits`, across and down.
    """

    distance: Distance
    bands: tuple[tuple[float, float, float], ...]
    limits: tuple[float, float] = (1.0, 1.0)

    @staticmethod
    def of(distance: Distance, passband: RegionEdges, stopband: RegionEdges) -> "Regions":
        sides = [np.ravel(edges).tolist() for edges in (stopband, passband)]
        edges = sorted((edge, float(gain)) for gain, side in enumerate(sides) for edge in side)
        gains = [gain for _, gain in edges]
        rising = all(a < b for (a, _), (b, _) in pairwise([(0, 0), *edges]))
        if gains not in ([1, 0], [0, 1], [0, 1, 1, 0], [1, 0, 0, 1]) or not rising:
            raise InputError(
                f"passband is {passband} and stopband {stopband}. Give two different positive "
                "edges, or two pairs of which one lies inside the other."
            )
        ends = [-np.inf, *(edge for edge, _ in edges), np.inf]
        bands = zip(ends[::2], ends[1::2], [gains[0], *gains[1::2]], strict=True)
        return Regions(distance, tuple(bands))

    @property
    def transition(self) -> float:
        """The width of the narrowest gap between two bands."""
        return min(after[0] - before[1] for before, after in pairwise(self.bands))

    def gains(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The wanted gain at each frequency; NaN between the bands."""
        distance, gains = self.distance(x, y), np.full(np.shape(x), np.nan)
        beyond = (np.abs(x) > self.limits[0]) | (np.abs(y) > self.limits[1])
        for low, high, gain in self.bands:
            inside = (distance >= low - 1e-9) & (distance <= high + 1e-9)
            gains[inside & ~(beyond & bool(gain))] = gain
        return gains

    def symmetric(self, move: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]]) -> bool:
        x, y = np.random.default_rng(0).uniform(-1, 1, (2, 4096))
        return np.array_equal(self.gains(x, y), self.gains(*move(x, y)), equal_nan=True)

    def sample(self, density: int, *, edges: bool) -> tuple[np.ndarray, np.ndarray]:
        """Points of the bands in the upper half plane, `density` to Nyquist, and their gains.

        They are the middles of a grid's cells; or with `edges` its corners, and points on the
        bands' edges.
        """
        axis = np.linspace(-1, 1, 2 * density + 1)
        axis = axis if edges else (axis[1:] + axis[:-1]) / 2
        grid = np.stack(np.meshgrid(axis, axis[density:]), axis=-1)
        points = [grid.reshape(-1, 2)]
        if edges:
            inner, outer, wanted = _crossings(grid, self.gains(*grid.T).T)
            for _ in range(12):
                middle = (inner + outer) / 2
                stays = (self.gains(*middle.T) == wanted)[:, None]
                inner, outer = np.where(stays, middle, inner), np.where(stays, outer, middle)
            points.append(inner)
        found = np.unique(np.concatenate(points), axis=0)
        gains = self.gains(*found.T)
        return found[~np.isnan(gains)], gains[~np.isnan(gains)]


def _crossings(grid: np.ndarray, gains: np.ndarray) -> list[np.ndarray]:
    """Pairs of near points of which only the first is in a band, and that band's gain.

    They lie in many directions, so that some lead into each corner of a band.
    """
    found = []
    for step in product(range(-2, 3), repeat=2):
        if math.gcd(*step) == 1:
            here, there = (
                tuple(slice(max(-s * n, 0), min(-s * n, 0) or None) for n in step) for s in (1, -1)
            )
            leaves = ~np.isnan(gains[here]) & (gains[here] != gains[there])
            found.append((grid[here][leaves], grid[there][leaves], gains[here][leaves]))
    return [np.concatenate(part) for part in zip(*found, strict=True)]
