"""Lifting steps for 2 x 2 matrices, their inverse, and the DCT as a product of such matrices."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..core.stages import Requantize, Stage


class TwoByTwo(NamedTuple):
    """An invertible 2 x 2 `matrix` that works in place on two lanes."""

    first: int
    second: int
    matrix: np.ndarray


def three_lifts(matrix: np.ndarray) -> tuple[complex, complex, complex]:
    """`p, u, q` such that `x += p*y; y += u*x; x += q*y` applies a matrix of determinant one.

    The lower left entry must not be zero. A real matrix gives real coefficients.
    """
    (a, _), (c, d) = matrix
    return (d - 1) / c, c, (a - 1) / c


def rotation_lifts(angle: float) -> tuple[float, float, float]:
    """`three_lifts` of a rotation by `angle`, in a form that holds at zero too.

    No coefficient exceeds one within a quarter turn of zero.
    """
    outer = -math.tan(angle / 2)
    return outer, math.sin(angle), outer


def inverse_stages(stages: Sequence[Stage]) -> tuple[Stage, ...]:
    """The inverse of lifting steps, delays and plain shifts, but for bits that a shift drops."""
    inverse: list[Stage] = []
    for stage in reversed(stages):
        if isinstance(stage, Requantize):
            inverse.append(Requantize(-stage.shift, "floor", lanes=stage.lanes))
        else:
            inverse += stage.inverse()
    return tuple(inverse)


def dct_factors(lanes: Sequence[int], kind: int) -> tuple[list[TwoByTwo], list[int]]:
    """The orthonormal DCT-II or DCT-IV of `lanes`, and the lane in which each bin ends.

    Even sizes are halved, and so take O(n log n) factors. Odd ones take Givens rotations.
    """
    n, half = len(lanes), len(lanes) // 2
    if n % 2:
        return _givens(dct_matrix(n, kind), lanes), list(lanes)
    front, back = lanes[:half], lanes[: half - 1 : -1]
    if kind == 2:
        factors = [
            TwoByTwo(a, b, _reflection(math.pi / 4)) for a, b in zip(front, back, strict=True)
        ]
        (even, low), (odd, high) = dct_factors(front, 2), dct_factors(back, 4)
        return factors + even + odd, [lane for pair in zip(low, high, strict=True) for lane in pair]

    # The alternating sign makes the second DCT-II a DST-II with its bins reversed.
    factors = [
        TwoByTwo(a, b, _reflection((2 * k + 1) * math.pi / (4 * n)) * [[1], [(-1) ** k]])
        for k, (a, b) in enumerate(zip(front, back, strict=True))
    ]
    (first, cosines), (second, sines) = dct_factors(front, 2), dct_factors(back, 2)
    factors += first + second
    bins = [cosines[0]]
    for k in range(1, half):
        factors.append(TwoByTwo(cosines[k], sines[half - k], _reflection(math.pi / 4)))
        bins += [cosines[k], sines[half - k]]
    return factors, [*bins, sines[0]]


def dct_matrix(size: int, kind: int) -> np.ndarray:
    """The orthonormal DCT-II or DCT-IV, with a row for each bin."""
    return scipy.fft.dct(np.eye(size), kind, axis=0, norm="ortho")


def _reflection(angle: float) -> np.ndarray:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, sin], [sin, -cos]])


def _givens(orthogonal: np.ndarray, lanes: Sequence[int]) -> list[TwoByTwo]:
    rest, factors = orthogonal.copy(), []
    for row in range(len(lanes) - 1):
        for column in range(row + 1, len(lanes)):
            matrix = _reflection(math.atan2(rest[row, column], rest[row, row]))
            rest[:, [row, column]] = rest[:, [row, column]] @ matrix
            factors.append(TwoByTwo(lanes[row], lanes[column], matrix))
    if rest[-1, -1] < 0:
        factors[-1].matrix[1] *= -1
    return factors
