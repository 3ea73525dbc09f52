"""A 2-D filter kernel as a sum of separable branches: direct, SVD and generalized polyphase SVD.

The GP-SVD structure is from Wu's thesis on polyphase structures for Mth-band filters, section 4.3.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product

import numpy as np

from ...shiftadd.estimate import matrix_adders
from ..fir.seed_matrices import inverse_transform, transform
from .kernels import padded, peak_gain, rounded

# Singular values below this share of the largest are rounding noise.
_NOISE = 1e-9
# Beyond so many non-zero entries, a matrix is priced by the quick search.
_QUICK = 60
_MOST_FACTOR_BITS = 28


@dataclass(frozen=True, eq=False)
class Branches:
    """The kernel `down.T @ across * 2**-fraction_bits`. Each has a row of integers a branch."""

    down: np.ndarray
    across: np.ndarray
    fraction_bits: int

    @cached_property
    def taps(self) -> np.ndarray:
        return self.down.astype(object).T @ self.across.astype(object)

    @property
    def real(self) -> np.ndarray:
        return np.ldexp(self.taps.astype(float), -self.fraction_bits)

    @cached_property
    def adders(self) -> int:
        """An estimate, which leaves out the rounding of the output."""
        return sum(
            matrix_adders(rows.tolist(), effort=int(np.count_nonzero(rows) <= _QUICK))
            for rows in (self.down, self.across.reshape(1, -1))
        )

    def error(self, target: np.ndarray) -> float:
        """The peak error of the frequency response, as a share of the target's peak."""
        return peak_gain(self.real - padded(target, self.taps.shape)) / peak_gain(target)


def direct(taps: np.ndarray, fraction_bits: int) -> Branches:
    """A branch for each row. Lines whose rows are equal but for the sign are added first."""
    found: dict[tuple[int, ...], list[int]] = {}
    for line, row in enumerate(taps.tolist()):
        if sign := next((1 if c > 0 else -1 for c in row if c), 0):
            found.setdefault(tuple(sign * c for c in row), [0] * len(taps))[line] = sign
    down, across = (np.array(list(rows), object) for rows in (found.values(), found))
    return Branches(down, across, fraction_bits)


def factored(taps: np.ndarray, fraction_bits: int, split: tuple[int, int] = (1, 1)) -> Branches:
    """The same kernel exactly, in as many branches as its constituent filters' ranks add up to."""
    down, across = [], []
    for constituent, vertical, horizontal in _constituents(taps.astype(object), split):
        for u, v in _rank_factors(constituent):
            down.append(np.kron(u, vertical.astype(object)))
            across.append(np.kron(v, horizontal.astype(object)))
    return Branches(np.array(down), np.array(across), fraction_bits + _shift(split))


def _shift(split: tuple[int, int]) -> int:
    return sum(inverse_transform(order)[1] for order in split)


def _constituents(
    kernel: np.ndarray, split: tuple[int, int]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each constituent filter times `2**_shift(split)`, with its two interpolators."""
    blocks = [-(-n // order) for n, order in zip(kernel.shape, split, strict=True)]
    # Zeros on both sides alike keep the symmetry, where an odd order allows that.
    blocks = [
        count + (order * count - n) % 2 * (order % 2)
        for count, order, n in zip(blocks, split, kernel.shape, strict=True)
    ]
    tiles = padded(kernel, (blocks[0] * split[0], blocks[1] * split[1]))
    tiles = tiles.reshape(blocks[0], split[0], blocks[1], split[1]).swapaxes(1, 2)
    left, right = (inverse_transform(order)[0].astype(kernel.dtype) for order in split)
    for k, j in product(*map(range, split)):
        yield tiles @ right[:, j] @ left[:, k], transform(split[0])[k], transform(split[1])[j]


def _rank_factors(matrix: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Integer columns and rows whose products add up to `matrix`, as few as its rank."""
    if not matrix.any():
        return []
    start = direct(matrix, 0)
    u, v = list(start.down), list(start.across)

    def take(i: int, j: int, times: int) -> None:
        v[i], u[j] = v[i] - times * v[j], u[j] + times * u[i]

    # Euclid's algorithm on each column leaves zero rows for all that depend on others.
    waiting = list(range(len(v)))
    for column in range(matrix.shape[1]):
        while rows := sorted((abs(v[i][column]), i) for i in waiting if v[i][column]):
            if len(rows) == 1:
                waiting.remove(rows[0][1])
            for _, i in rows[1:]:
                take(i, rows[0][1], v[i][column] // v[rows[0][1]][column])
    kept = [i for i in range(len(v)) if i not in waiting]
    if not waiting:
        return list(zip(start.down, start.across, strict=True))
    # That leaves large numbers, which taking rows from each other makes small again.
    shrinking = True
    while shrinking:
        shrinking = False
        for i, j in permutations(kept, 2):
            along, length = v[i] @ v[j], v[j] @ v[j]
            if 2 * abs(along) > length:
                take(i, j, (2 * along + length) // (2 * length))
                shrinking = True
    return [(u[i], v[i]) for i in kept]


@dataclass(frozen=True, eq=False)
class Singular:
    """One term of a constituent filter's SVD, and that filter's two interpolators."""

    down: np.ndarray
    across: np.ndarray
    vertical: np.ndarray
    horizontal: np.ndarray

    @cached_property
    def kernel(self) -> np.ndarray:
        return np.outer(np.kron(self.down, self.vertical), np.kron(self.across, self.horizontal))

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.kernel))


def singular_terms(real: np.ndarray, split: tuple[int, int] = (1, 1)) -> list[Singular]:
    """The terms that add up to `real`, the largest first. A `split` of (1, 1) is the plain SVD."""
    terms = []
    for constituent, vertical, horizontal in _constituents(np.ldexp(real, -_shift(split)), split):
        for part in _parities(constituent):
            u, sizes, v = np.linalg.svd(part, full_matrices=False)
            terms += [
                Singular(u[:, k] * size**0.5, v[k] * size**0.5, vertical, horizontal)
                for k, size in enumerate(sizes)
            ]
    terms.sort(key=lambda term: -term.size)
    return [term for term in terms if term.size > _NOISE * terms[0].size]


def _parities(matrix: np.ndarray) -> list[np.ndarray]:
    """A linear-phase matrix as two parts whose singular vectors are all even or all odd.

    The SVD of the whole could mix them wherever two singular values are equal.
    """
    if min(np.abs(matrix + s * matrix[::-1, ::-1]).max() for s in (1, -1)) > _NOISE * np.abs(
        matrix
    ).max(initial=0):
        return [matrix]
    return [(matrix + sign * matrix[::-1]) / 2 for sign in (1, -1)]


def truncation_errors(terms: list[Singular], real: np.ndarray) -> list[float]:
    """The peak error, as a share of the peak gain, with 1, 2, ... of the terms."""
    sums = np.cumsum([term.kernel for term in terms], axis=0)
    return [peak_gain(kept - padded(real, kept.shape)) / peak_gain(real) for kept in sums]


def within(terms: list[Singular], real: np.ndarray, max_error: float) -> Branches | None:
    """The terms with the coarsest factors at which they stay within `max_error` of `real`."""
    trials = (quantized(terms, bits) for bits in range(2, _MOST_FACTOR_BITS + 1))
    return next((branches for branches in trials if branches.error(real) <= max_error), None)


def quantized(terms: list[Singular], bits: int) -> Branches:
    """The terms with factors of about `bits` bits in the first, and fewer in the smaller ones."""
    if len(terms) == 1 and len(terms[0].vertical) * len(terms[0].horizontal) == 1:
        return _separable(terms[0].down, terms[0].across, bits)
    largest = max(np.abs(factor).max() for term in terms for factor in (term.down, term.across))
    scale = bits - 1 - math.frexp(largest)[1]
    down: list[np.ndarray] = []
    across = []
    for term in terms:
        coarser = int(math.log2(terms[0].size / term.size) / 2)
        u = np.rint(np.ldexp(term.down, scale - coarser).round(6))
        if u.any():
            # The second factor makes up for what rounding did to the length of the first.
            stretch = np.ldexp(term.down @ u / (u @ u), 2 * (scale - coarser))
            v = np.rint((term.across * stretch).round(6))
            if v.any() or not down:
                down.append(np.kron(u.astype(int), term.vertical))
                across.append(np.kron(v.astype(int), term.horizontal).astype(object) << 2 * coarser)
    if not down:
        return quantized(terms, bits + 1)
    return Branches(np.array(down, object), np.array(across), 2 * scale)


def _separable(down: np.ndarray, across: np.ndarray, bits: int) -> Branches:
    """One branch whose first factor sums to 1 if it can, so that the DC gain is kept."""
    for_sum = abs(down.sum()) > np.abs(down).max() / 4
    unit = down.sum() if for_sum else down[np.abs(down).argmax()]
    factors = down / unit, across * unit
    scales = [bits - 1 - math.frexp(np.abs(factor).max())[1] for factor in factors]
    u, v = (rounded(f, s).astype(object)[None] for f, s in zip(factors, scales, strict=True))
    return Branches(u, v, sum(scales))
