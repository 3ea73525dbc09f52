"""Factors a transform's matrix into butterflies and small kernels: its fast algorithm.

Two columns that are equal but for signs give a butterfly. What remains falls into kernels of one
or two lanes, and every irrational entry is in one of those. Any integers put in their place keep
all the equalities and zeros of the matrix.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ...core.stages import Matrix
from ...shiftadd.structure import blocks

TINY = 1e-9
_BUTTERFLY = ((1, 1), (1, -1))


@dataclass(frozen=True, eq=False)
class TransformKernel:
    """A 1 x 1 or 2 x 2 factor, in place on `lanes`. All rows of `tied` kernels share one gain."""

    lanes: tuple[int, ...]
    entries: np.ndarray
    tied: bool = False


@dataclass(frozen=True)
class Factorization:
    """A matrix as butterflies `before`, then `kernels`, then sums `after`.

    Its row `k` ends in lane `places[k]`, or is zero where that is None.
    """

    size: int
    before: tuple[Matrix, ...]
    kernels: tuple[TransformKernel, ...]
    after: tuple[Matrix, ...]
    places: tuple[int | None, ...]

    @cached_property
    def _sums(self) -> tuple[np.ndarray, np.ndarray]:
        before, after = (
            _product(self.size, [(stage.lanes or (), stage.rows) for stage in stages])
            for stages in (self.before, self.after)
        )
        selection = np.array([[int(k == place) for k in range(self.size)] for place in self.places])
        return before, selection @ after

    def matrix(self, entries: Sequence[np.ndarray]) -> np.ndarray:
        """The whole matrix, with these entries in the kernels."""
        before, after = self._sums
        lanes = (kernel.lanes for kernel in self.kernels)
        return after @ _product(self.size, list(zip(lanes, entries, strict=True))) @ before

    def stages(self, entries: Sequence[np.ndarray]) -> list[Matrix]:
        """The stages for whole `entries`, each in place."""
        kernels = [
            Matrix(tuple(tuple(map(int, row)) for row in rows), kernel.lanes)
            for kernel, rows in zip(self.kernels, entries, strict=True)
        ]
        return [*self.before, *(k for k in kernels if k.rows != ((1,),)), *self.after]


def _product(size: int, steps: Sequence[tuple[Sequence[int], object]]) -> np.ndarray:
    matrix = np.eye(size)
    for lanes, rows in steps:
        matrix[list(lanes)] = np.array(rows, dtype=float) @ matrix[list(lanes)]
    return matrix


def factorize(matrix: np.ndarray) -> Factorization:
    """The factors of `matrix`, up to a gain for each row."""
    rest, before = matrix.copy(), []
    size = rest.shape[1]
    while pair := next(_butterfly_pairs(rest), None):
        rest[:, pair] = rest[:, pair] @ _BUTTERFLY / 2
        before.append(Matrix(_BUTTERFLY, pair))
    kernels: list[TransformKernel] = []
    after: list[Matrix] = []
    places: dict[int, int] = {}
    for rows, columns in blocks(tuple(map(tuple, (np.abs(rest) > TINY).astype(int).tolist()))):
        rows = sorted(rows)
        # In this order, kernels that differ only in signs have the same magnitudes.
        lanes = tuple(sorted(columns, key=lambda k: -round(abs(rest[rows[0], k]), 9)))
        block = rest[np.ix_(rows, lanes)]
        places.update(zip(rows, lanes, strict=True))
        if len(lanes) <= 2:
            kernels.append(TransformKernel(lanes, block))
            continue
        rotations, sums = _split(block)
        order = [k for pair, _ in rotations for k in pair]
        kernels += [
            TransformKernel((lanes[i], lanes[j]), part, tied=True) for (i, j), part in rotations
        ]
        after.append(Matrix(tuple(map(tuple, sums[:, np.argsort(order)].tolist())), lanes))
    found = tuple(places.get(row) for row in range(len(matrix)))
    return Factorization(size, tuple(before), tuple(kernels), tuple(after), found)


def _butterfly_pairs(matrix: np.ndarray) -> Iterator[tuple[int, int]]:
    for i, j in combinations(range(matrix.shape[1]), 2):
        if np.allclose(np.abs(matrix[:, i]), np.abs(matrix[:, j]), atol=TINY):
            yield i, j


def _split(block: np.ndarray) -> tuple[list[tuple[tuple[int, int], np.ndarray]], np.ndarray]:
    """A 4 by 4 block as two kernels, cut from two of its own rows, and sums of their outputs."""
    for partner in (1, 2, 3):
        i, j = (k for k in (1, 2, 3) if k != partner)
        pairs = [(0, partner), (i, j)]
        for rows in combinations(range(4), 2):
            parts = [block[np.ix_(rows, pair)] for pair in pairs]
            if any(abs(part[0] @ part[1]) > TINY for part in parts):
                continue
            sums = np.hstack(
                [block[:, p] @ np.linalg.inv(part) for p, part in zip(pairs, parts, strict=True)]
            )
            sums /= np.abs(sums).max(axis=1, keepdims=True)
            if np.allclose(sums, np.rint(sums), atol=TINY):
                return list(zip(pairs, parts, strict=True)), np.rint(sums).astype(int)
    raise NotImplementedError("the block is not two rotations and sums")
