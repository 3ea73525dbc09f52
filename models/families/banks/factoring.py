"""Factors a real or complex matrix into lifting steps and a scale on each output.

The matrix is first cut into 2 x 2 factors. Each takes two steps if its outputs may have any scale.
A lane that must end on a given scale gets it from a third step in its last factor, and the other
lane of that factor takes the reciprocal.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..lifting import TwoByTwo, three_lifts

Allowed = Callable[[int, complex], Sequence[complex]]
"""The scales near a given one that an output row may have. None at all means any."""

_TINY = 1e-9


class LiftingStep(NamedTuple):
    """`x[target] += coefficient * x[source]`."""

    target: int
    source: int
    coefficient: complex


class LiftingFactors(NamedTuple):
    """After the `steps`, row `k` of the matrix is `scales[k]` times lane `lanes[k]`."""

    steps: list[LiftingStep]
    lanes: list[int]
    scales: np.ndarray


def factor(
    matrix: np.ndarray,
    scales: np.ndarray,
    rng: np.random.Generator,
    *,
    allowed: Allowed = lambda row, scale: (),
    prefix: Sequence[TwoByTwo] = (),
) -> LiftingFactors:
    """One of the many factorisations of `matrix @ diag(scales)`, starting with `prefix`.

    The determinant may keep one row from an `allowed` scale. Some steps are zero: they are
    spares, which the quantiser may put to use.
    """
    rest = matrix.copy()
    for first, second, block in prefix:
        rest[:, [first, second]] = rest[:, [first, second]] @ np.linalg.inv(block)
    parts = [*prefix, *_eliminate(rest, rng)]
    rows = np.abs(rest).argmax(axis=0).tolist()
    gains = rest[rows, range(len(rest))]
    scales = scales.astype(rest.dtype)
    places = list(range(len(rest)))
    steps: list[LiftingStep] = []

    def wanted(lane: int, scale: complex) -> list[complex]:
        return [s / gains[lane] for s in allowed(rows[lane], scale * gains[lane])]

    def lift(part: TwoByTwo, ending: Sequence[int]) -> None:
        pair = [part.first, part.second]
        before = scales[pair]
        ends = [side for side in (0, 1) if pair[side] in ending and wanted(pair[side], 1)]
        options = _liftings(part.matrix * before, ends, lambda side, s: wanted(pair[side], s))
        option = min(options, key=lambda option: _price(option, before) + 0.3 * rng.random())
        held = [places[lane] for lane in pair]
        steps.extend(LiftingStep(held[t], held[s], c) for t, s, c in option.steps)
        for side, lane in enumerate(pair):
            places[lane], scales[lane] = held[option.lanes[side]], option.scales[side]

    last = {lane: k for k, part in enumerate(parts) for lane in part[:2]}
    for k, part in enumerate(parts):
        lift(part, [lane for lane in (part.first, part.second) if last[lane] == k])
    lanes = range(len(rest))
    misfits = [k for k in lanes if not _fits(scales[k], wanted(k, scales[k]))]
    misfits += [k for k in lanes if not wanted(k, 1)][:1]
    for lane, neighbour in pairwise(misfits):
        if not _fits(scales[lane], wanted(lane, scales[lane])):
            lift(TwoByTwo(lane, neighbour, np.eye(2)), [lane])
    order = np.argsort(rows)
    return LiftingFactors(steps, [places[lane] for lane in order], (scales * gains)[order])


def _eliminate(matrix: np.ndarray, rng: np.random.Generator) -> list[TwoByTwo]:
    """Takes 2 x 2 factors off the input side of `matrix` until one entry a row is left.

    The sparsest row goes first. Each factor clears one entry in a row and one in the matching
    column of the inverse. For an orthogonal matrix that is a Givens rotation.
    """
    parts = []
    waiting = rng.permutation(len(matrix)).tolist()
    while waiting:
        dual = np.linalg.inv(matrix).T
        sizes = (np.abs(x) / np.abs(x).max(axis=1, keepdims=True) for x in (matrix, dual))
        support = sum(sizes) > _TINY
        row = min(waiting, key=lambda k: np.count_nonzero(support[k]))  # type: ignore[index]
        waiting.remove(row)
        # The weights sum to 1. With the positive ones first, no partial sum comes near zero.
        weights = (matrix[row] * dual[row]).real * rng.uniform(0.6, 1, len(matrix))
        pivot, *others = (k for k in np.argsort(-weights).tolist() if support[row, k])  # type: ignore[index]
        large = [k for k in others if weights[k] >= 0]
        for other in [*rng.permutation(large).astype(int).tolist(), *others[len(large) :]]:
            down = -dual[row, other] / dual[row, pivot]
            up = matrix[row, other] / (matrix[row, pivot] - down * matrix[row, other])
            part = np.array([[1 + up * down, up], [down, 1]])
            matrix[:, [pivot, other]] = matrix[:, [pivot, other]] @ np.linalg.inv(part)
            parts.append(TwoByTwo(pivot, other, part))
    return parts


def _liftings(matrix: np.ndarray, ends: Sequence[int], wanted: Allowed) -> Iterator[LiftingFactors]:
    """Factorisations of a 2 x 2 matrix in which one of the rows `ends` has an allowed scale."""
    for lanes in ([0, 1], [1, 0]):
        held = matrix[lanes]
        determinant = held[0, 0] * held[1, 1] - held[0, 1] * held[1, 0]
        for x, y in ((0, 1), (1, 0)):
            if abs(held[x, x]) < _TINY * abs(held[x, y]):
                continue
            natural = np.empty(2, matrix.dtype)
            natural[[x, y]] = held[x, x], determinant / held[x, x]
            steps = [
                LiftingStep(x, y, held[x, y] / natural[x]),
                LiftingStep(y, x, held[y, x] / natural[y]),
            ]
            scales = natural[lanes]
            if not ends or any(_fits(scales[k], wanted(k, scales[k])) for k in ends):
                yield LiftingFactors([*steps, LiftingStep(x, y, 0)], lanes, scales)
            for side in ends:
                for scale in wanted(side, scales[side]):
                    forced = np.full(2, determinant / scale)
                    forced[side] = scale
                    unit = (held / forced[lanes][:, None])[np.ix_([x, y], [x, y])]
                    for steps in _unimodular(unit, x, y):
                        yield LiftingFactors(steps, lanes, forced)


def _unimodular(unit: np.ndarray, x: int, y: int) -> Iterator[list[LiftingStep]]:
    """A matrix of determinant 1 in three steps, or in four, which stay small near a diagonal."""
    for lead in (0, 0.5, -0.5, 1, -1):
        rest = unit @ [[1, 0], [-lead, 1]]
        if abs(rest[1, 0]) > _TINY:
            p, u, q = three_lifts(rest)
            yield [LiftingStep(y, x, lead)] * bool(lead) + [
                LiftingStep(x, y, p),
                LiftingStep(y, x, u),
                LiftingStep(x, y, q),
            ]


def _price(option: LiftingFactors, before: np.ndarray) -> float:
    """Few lifts are cheap; small ones, between lanes of like scale, add little rounding noise."""
    sizes = np.sqrt(np.abs(before * option.scales[option.lanes]))
    relative = [abs(c) * sizes[target] / sizes[source] for target, source, c in option.steps]
    imbalance = np.log2(abs(option.scales[0] / option.scales[1]))
    return sum(1 + size**2 for size in relative if size > _TINY) + 0.1 * imbalance**2


def _fits(scale: complex, allowed: Sequence[complex]) -> bool:
    return not allowed or any(abs(scale / other - 1) < 1e-7 for other in allowed)
