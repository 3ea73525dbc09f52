"""The linear-phase lattices, among them the GenLOT.

The first half of the lanes carries sums and the second differences. Any block-diagonal stage matrix
keeps linear phase. From Muramatsu and Kiya, "A New Factorization Technique for the Generalized
Linear-Phase LOT and Its Fast Implementation", and chapter 7 of Wu's thesis.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count

import numpy as np
import scipy

from ...core.stages import Delay, Permute
from ..lifting import dct_factors, dct_matrix
from .builder import Builder, LaneGroup
from .circuit import Op, OverlapMark, Scaling, butterflies, overlap
from .parameterization import Layer, Matrices, Parameterization, disjoint_pairs, rotations
from .structure import (
    Indices,
    Lattice,
    Solve,
    free_blocks,
    lift_in_halves,
    powers_of_two,
    random_orthogonal,
)


@dataclass(frozen=True)
class LinearPhase(Lattice):
    """The linear-phase lattice (Wu's equation 7.6). Only the first stage acts on the sums."""

    title = "linear-phase bank"
    linear_phase = True
    can_cancel_dc = True
    fast = False

    @property
    def _sums(self) -> range:
        return range(self.half)

    @property
    def _differences(self) -> range:
        return range(self.half, self.channels)

    def sections(self) -> list[list[Op]]:
        m, last = self.half, self.channels - 1
        fold: list[Op] = [
            *butterflies([(k, last - k) for k in self._sums]),
            Permute((*range(last, m - 1, -1), *self._sums)),
            *(Scaling(lane, -1) for lane in self._differences),
        ]
        pairs = [(k, m + k) for k in self._sums]
        section: list[Op] = [OverlapMark(m), *overlap(pairs, Delay((1,) * m + (0,) * m))]
        return [fold, *[section] * self.order, [Permute(tuple(k for pair in pairs for k in pair))]]

    def layers(self, matrices: Matrices, indices: Indices) -> list[list[Layer]]:
        blocks = [[self._differences], [self._sums]]
        return [
            [Layer(stage), free_blocks(self.channels, indices, *blocks[: 1 if k else 2])]
            for k, stage in enumerate(matrices)
        ]

    def starts(self, solve: Solve, rng: np.random.Generator) -> Iterator[Matrices]:
        yield solve(GenLot(self.channels, self.order, fast=False))
        if self.order >= 2:
            yield np.array([*solve(replace(self, order=self.order - 2)), *self._pure_delay()])
        if self.order:
            shorter = solve(replace(self, order=self.order - 1))
            for last in (-np.eye(self.half), *(random_orthogonal(self.half, rng) for _ in "abc")):
                yield np.array([*shorter, scipy.linalg.block_diag(np.eye(self.half), last)])

    def _pure_delay(self) -> list[np.ndarray]:
        """Two more stage matrices, which only delay a bank by one block."""
        return [np.diag(np.repeat([1.0, -1.0], self.half))] * 2

    def to_lifting(self, matrices: Matrices, builder: Builder, *, zero_dc: bool) -> None:
        m, sections = self.half, self.sections()
        sums, differences = LaneGroup(builder, self._sums), LaneGroup(builder, self._differences)
        # A matrix on both halves commutes with an overlap, so one stage can do all the work on the
        # sums. If the first does, it is a block transform; if the last, one with a pre-filter.
        products = list(accumulate(matrices[:, :m, :m], lambda so_far, stage: stage @ so_far))
        place = 0 if self.fast or builder.rng.random() < 0.5 else self.order
        whole = products[-1]
        frames = [p @ np.linalg.inv(whole) if k >= place else p for k, p in enumerate(products)]
        scales = np.ones(m)
        for k, stage in enumerate(matrices):
            builder.ops += sections[k]
            before, last = scales, k == self.order
            if k == place:
                rest = sums.isolate_dc(whole, exact=zero_dc)
                scales = sums.apply_keeping_dc(rest, 0, 0) if zero_dc else sums.apply(rest)
            matrix = np.linalg.solve(frames[k], stage[m:, m:]) @ (frames[k - 1] if k else np.eye(m))
            # Up to four points, a dense matrix takes fewer factors than a DCT and its rotations.
            fast = k == 0 and self.fast and m % 2 == 0 and m > 4
            reached = differences.apply(
                matrix,
                before,
                allowed=powers_of_two([None] * m if last else scales.tolist()),
                prefix=dct_factors(range(m), 4)[0] if fast else (),
            )
            for lane in () if last else self._sums:
                builder.rescale(m + lane, reached[lane] / scales[lane])
        builder.ops += sections[-1]


@dataclass(frozen=True)
class GenLot(LinearPhase):
    """The orthogonal linear-phase lattice: Muramatsu and Kiya's equation 23, or 27-30 if `fast`."""

    fast: bool

    paraunitary = True

    @property
    def title(self) -> str:  # type: ignore[override]
        return "fast GenLOT" if self.fast else "GenLOT"

    @property
    def angles_per_stage(self) -> int:
        return self.half - 1 if self.fast else self.half * (self.half - 1)

    def from_angles(self, angles: Sequence[float] | np.ndarray) -> Matrices:
        """The bank with these angles, stage by stage."""
        indices = count()
        layers = [[Layer(base), *self._rotations(indices)] for base in self._bases()]
        space = Parameterization(self.channels, self.sections(), layers)
        return space.matrices(np.ravel(angles).astype(float))

    def angles(self, matrices: Matrices) -> np.ndarray:
        """The angles of a fast GenLOT, a row for each stage."""
        found = np.zeros((self.order + 1, self.half - 1))
        for k, (stage, base) in enumerate(zip(matrices, self._bases(), strict=True)):
            chain = (stage @ base.T)[self.half :, self.half :]
            for i in range(self.half - 1):
                found[k, i] = angle = np.arctan2(-chain[i, i + 1], chain[i, i])
                cos, sin = np.cos(angle), np.sin(angle)
                chain[:, i : i + 2] = chain[:, i : i + 2] @ [[cos, sin], [-sin, cos]]
        return found

    def _bases(self) -> list[np.ndarray]:
        """The stage matrices at zero angles. An odd half has a sign flip, as -I is no rotation."""
        m = self.half
        flip = np.diag([1.0] * (self.channels - 1) + [-1.0 if m % 2 else 1.0])
        return [scipy.linalg.block_diag(dct_matrix(m, 2), dct_matrix(m, 4)), *[flip] * self.order]

    def _rotations(self, indices: Indices, *, sums: bool = True) -> list[Layer]:
        m = self.half
        if self.fast:
            return [rotations(2 * m, [(m + i, m + i + 1, next(indices))]) for i in range(m - 1)]
        return [
            rotations(2 * m, [(offset + i, offset + j, next(indices)) for i, j in pairs])
            for offset in ((0, m) if sums else (m,))
            for pairs in disjoint_pairs(m)
        ]

    def layers(self, matrices: Matrices, indices: Indices) -> list[list[Layer]]:
        if not self.fast:
            return [
                [Layer(s), *self._rotations(indices, sums=k == 0)] for k, s in enumerate(matrices)
            ]
        layers = []
        for base, angles in zip(self._bases(), self.angles(matrices), strict=True):
            pairs = zip(self._rotations(indices), angles, strict=True)
            layers.append([Layer(base), *(layer._replace(offset=angle) for layer, angle in pairs)])
        return layers

    def starts(self, solve: Solve, rng: np.random.Generator) -> Iterator[Matrices]:
        if not self.fast:
            yield solve(replace(self, fast=True))
        if self.order >= 2:
            # The paper's recursive initialisation; the delay may also precede the last stage.
            shorter = solve(replace(self, order=self.order - 2))
            yield np.array([*shorter, *self._pure_delay()])
            if self.order > 2:
                yield np.array([*shorter[:-1], *self._pure_delay(), shorter[-1]])
        # Good banks lie near the DCT with the differences negated at each stage, as in the LOT.
        plain = np.array([self._bases()[0], *self._pure_delay()[:1] * self.order])
        space = self.parameterize(plain)
        for spread in (0, 0.3, 0.3, 0.5, 0.5, 0.8, 0.8, 0.8)[: 8 if self.fast else 3]:
            yield space.matrices(rng.normal(0, spread, space.parameters))


@dataclass(frozen=True)
class MirrorLinearPhase(LinearPhase):
    """The lattice with linear phase and mirror-image symmetry (Wu's equation 7.3).

    Its signs are moved into the fixed sections, so that both halves share a matrix. Modulation by
    (-1)^n swaps the halves, and so makes H(-z) of each filter H(z).
    """

    title = "mirror-image linear-phase bank"

    def sections(self) -> list[list[Op]]:
        fold, *overlaps, _ = super().sections()
        signs = Permute(tuple(range(self.channels)), tuple(self._differences[1::2]))
        order = [k // 2 if k % 2 == 0 else self.channels - 1 - k // 2 for k in range(self.channels)]
        return [
            [*fold, signs],
            *([signs, *section, signs] for section in overlaps),
            [Permute(tuple(order))],
        ]

    def layers(self, matrices: Matrices, indices: Indices) -> list[list[Layer]]:
        both = [self._sums, self._differences]
        return [[Layer(stage), free_blocks(self.channels, indices, both)] for stage in matrices]

    def starts(self, solve: Solve, rng: np.random.Generator) -> Iterator[Matrices]:
        def twice(matrix: np.ndarray) -> np.ndarray:
            return scipy.linalg.block_diag(matrix, matrix)

        def random(count: int) -> list[np.ndarray]:
            return [twice(random_orthogonal(self.half, rng)) for _ in range(count)]

        if self.order >= 2 and self.half % 2 == 0:
            # Two overlaps with opposite signs cancel, but for a block of delay.
            swap = twice(np.eye(self.half)[::-1])
            yield np.array([*solve(replace(self, order=self.order - 2)), swap, swap])
        for _ in range(10):
            yield np.array(random(self.order + 1))

    def to_lifting(self, matrices: Matrices, builder: Builder, *, zero_dc: bool) -> None:
        group = LaneGroup(builder, self._sums, self._differences)
        halves = list(self._sums[0::2]), list(self._sums[1::2])
        shared = list(matrices[:, : self.half, : self.half])
        lift_in_halves(group, shared, self.sections(), halves, zero_dc)
