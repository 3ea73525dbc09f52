"""Integer transforms by the prototype method: Pei and Ding, "The integer Fourier transform".

The forward matrix and its inverse keep the true matrix's equalities, signs and orderings, and the
product of each row with the inverse's is a power of two. Nothing is rounded. See its section 2.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...core.cascade import Cascade
from ...core.stages import Matrix, Permute, Requantize, Stage
from ...core.stages.divide import Divide
from ...shiftadd.csd import odd, zeros
from .accuracy import TransformPair, TrueTransform
from .factorization import TINY, Factorization, factorize
from .kernels import cheap_ratio, free_kernel, tied_kernels


class Prototype:
    """The prototype matrix: a transform's factorisation with its kernels' entries unknown.

    A complex DFT is the real one on each part of the input, and then butterflies.
    """

    def __init__(self, target: TrueTransform) -> None:
        self.target, self._real = target, replace(target, complex_input=False)
        self.factors = factorize(self._real.matrix)
        self._rows = [k for k, place in enumerate(self.factors.places) if place is not None]

    def _accepts(self, max_error: float, entries: Sequence[np.ndarray]) -> bool:
        matrix, true = self.factors.matrix(entries), self._real.matrix
        if self._real.errors(matrix / self._real.gains(matrix)[:, None]).max() > max_error - 1e-13:
            return False
        matrix, true = matrix[self._rows], true[self._rows]
        return _keeps_signs_and_order(matrix, true) and _keeps_signs_and_order(
            np.linalg.inv(matrix).T, true
        )

    def search(self, max_error: float) -> list[np.ndarray]:
        """The cheapest whole entries found for the kernels."""
        kernels = self.factors.kernels
        entries = [kernel.entries for kernel in kernels]

        def accepts(changes: dict[int, np.ndarray]) -> bool:
            return self._accepts(max_error, [changes.get(k, e) for k, e in enumerate(entries)])

        def alike(first: int, kernel: np.ndarray) -> dict[int, np.ndarray]:
            """Kernels of equal magnitudes share their unknowns (the paper's equation 7)."""
            true = np.abs(kernels[first].entries)
            return {
                k: np.sign(other.entries).astype(int) * np.abs(kernel)
                for k, other in enumerate(kernels)
                if other.entries.shape == true.shape and np.allclose(np.abs(other.entries), true)
            }

        def accepts_alike(first: int, kernel: np.ndarray) -> bool:
            return accepts(alike(first, kernel))

        found: dict[int, np.ndarray] = {}
        if tied := [k for k, kernel in enumerate(kernels) if kernel.tied]:
            trues = [entries[k] for k in tied]
            whole = tied_kernels(
                trues, max_error, lambda t: accepts(dict(zip(tied, t, strict=True)))
            )
            found.update(zip(tied, whole, strict=True))
        for k, kernel in enumerate(kernels):
            if k not in found:
                if (rows := _rational(kernel.entries)) is None:
                    rows = free_kernel(kernel.entries, partial(accepts_alike, k))
                found |= alike(k, rows)
        return self._balanced([found[k] for k in range(len(kernels))], max_error)

    def _balanced(self, entries: list[np.ndarray], max_error: float) -> list[np.ndarray]:
        """Where a bin's two parts come from unlike kernels, whole factors give them one gain."""
        if not self._real.complex_output or self._accepts(max_error, entries):
            return entries
        matrix, places = self.factors.matrix(entries), self.factors.places
        sizes = np.abs(matrix).max(axis=1), np.abs(self._real.matrix).max(axis=1)
        imaginary = [k for k in self._rows if k % 2]

        def scaled(p: int, q: int) -> list[np.ndarray]:
            factors = {places[k - 1]: q for k in imaginary} | {places[k]: p for k in imaginary}
            return [
                rows * [[factors.get(lane, 1)] for lane in kernel.lanes]
                for kernel, rows in zip(self.factors.kernels, entries, strict=True)
            ]

        re, im = (sizes[0][k] / sizes[1][k] for k in (imaginary[0] - 1, imaginary[0]))
        return scaled(*cheap_ratio(re / im, lambda p, q: self._accepts(max_error, scaled(p, q))))

    def given(self, magnitudes: Sequence[Sequence[int]]) -> list[np.ndarray]:
        """The entries when every kernel of two lanes has these magnitudes."""
        signs = (np.sign(kernel.entries).astype(int) for kernel in self.factors.kernels)
        return [s * magnitudes if len(s) == 2 else s for s in signs]

    def pair(self, entries: Sequence[np.ndarray]) -> TransformPair:
        stages, places = self.factors.stages(entries), self.factors.places
        if self.target.complex_input:
            stages, places = _complex(self.factors, stages)
        lanes = self.target.matrix.shape[1]
        select = Matrix(tuple(tuple(int(k == place) for k in range(lanes)) for place in places))
        forward = Cascade(lanes, (*stages, select))
        back = Permute(tuple(map(places.index, range(lanes))))
        inverse = Cascade(len(places), (back, *_inverse_stages(stages, lanes)))
        matrix = forward.run(np.eye(lanes, dtype=int)).T.astype(float)
        return TransformPair(
            self.target, forward, inverse, tuple(self.target.gains(matrix).tolist())
        )


def _keeps_signs_and_order(matrix: np.ndarray, true: np.ndarray) -> bool:
    """Whether each row has the signs of the true one, and its magnitudes in the same order."""
    a, b = (m / np.abs(m).max(axis=1, keepdims=True) for m in (matrix, true))
    ranked = np.take_along_axis(np.abs(a), np.argsort(np.abs(b), axis=1), axis=1)
    signs = (np.sign(m) * (np.abs(m) > TINY) for m in (a, b))
    return np.array_equal(*signs) and bool((np.diff(ranked) > -TINY).all())


def _rational(entries: np.ndarray) -> np.ndarray | None:
    """The rows as whole numbers, if each is a multiple of such a row."""
    rows = entries / np.abs(entries).min(axis=1, keepdims=True)
    return np.rint(rows).astype(int) if np.allclose(rows, np.rint(rows)) else None


def _complex(
    factors: Factorization, real: list[Matrix]
) -> tuple[list[Matrix], tuple[int | None, ...]]:
    """The stages and places of a complex DFT: bins `k` and `-k` come from the real bin `k`."""
    stages = [
        replace(stage, lanes=tuple(2 * lane + part for lane in stage.lanes or ()))
        for stage in real
        for part in (0, 1)
    ]
    places: dict[int, tuple[int, int]] = {}
    for k, (re, im) in enumerate(zip(factors.places[::2], factors.places[1::2], strict=True)):
        assert re is not None
        places[k] = 2 * re, 2 * re + 1
        if im is not None:
            stages.append(Matrix(((1, -1), (1, 1)), (2 * re, 2 * im + 1)))
            stages.append(Matrix(((1, 1), (1, -1)), (2 * re + 1, 2 * im)))
            places[factors.size - k] = 2 * im + 1, 2 * im
    return stages, tuple(lane for k in sorted(places) for lane in places[k])


def _inverse_stages(stages: Sequence[Matrix], lanes: int) -> list[Stage]:
    """The stages' inverses in whole numbers. Each lane is rounded once, at the end."""
    scales = [1] * lanes
    inverse: list[Stage] = []
    for stage in reversed(stages):
        used = stage.lanes or ()
        rows = [
            [entry / scales[lane] for entry, lane in zip(row, used, strict=True)]
            for row in _inverted(stage.rows)
        ]
        for lane, row in zip(used, rows, strict=True):
            scales[lane] = math.lcm(*(entry.denominator for entry in row))
        pairs = zip(used, rows, strict=True)
        inverse.append(
            Matrix(tuple(tuple(int(e * scales[k]) for e in row) for k, row in pairs), used)
        )
    if any(odd(scale) > 1 for scale in scales):
        inverse.append(Divide(tuple(map(odd, scales))))
    return inverse + [Requantize(shift, lanes=group) for shift, group in by_shift(scales).items()]


def by_shift(scales: Sequence[int]) -> dict[int, tuple[int, ...]]:
    """The lanes grouped by the trailing zero bits of their scales. Odd scales are left out."""
    shifts = sorted({zeros(scale) for scale in scales} - {0})
    return {s: tuple(k for k, scale in enumerate(scales) if zeros(scale) == s) for s in shifts}


def _inverted(rows: Sequence[Sequence[int]]) -> list[list[Fraction]]:
    """The exact inverse, by Gauss and Jordan's elimination."""
    size = len(rows)
    work = np.hstack([np.array(rows, object), np.eye(size, dtype=int).astype(object)]) * Fraction(1)
    for k in range(size):
        pivot = next(i for i in range(k, size) if work[i, k])
        work[[k, pivot]] = work[[pivot, k]]
        work[k] /= work[k, k]
        for i in set(range(size)) - {k}:
            work[i] -= work[i, k] * work[k]
    return work[:, size:].tolist()


def row_products(pair: TransformPair) -> list[int]:
    """The product of each bin's row with that of the smallest whole inverse matrix."""
    matrix = pair.run(np.eye(pair.forward.inputs, dtype=int)).T.tolist()
    lanes = [k for k, row in enumerate(matrix) if any(row)]
    columns = zip(*_inverted([matrix[k] for k in lanes]), strict=True)
    products = [1] * (len(matrix) // pair.target.parts)
    for lane, column in zip(lanes, columns, strict=True):
        k = lane // pair.target.parts
        products[k] = math.lcm(products[k], *(entry.denominator for entry in column))
    return products
