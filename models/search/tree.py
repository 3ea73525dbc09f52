"""A tree search for integer filter coefficients.

It is from Shyu, Pei and Lin, "Finite-wordlength design of 2-D FIR digital filters for sampling
structure conversion": fix one variable to a few values near its optimum, optimise the rest again,
keep the best nodes, and go on.

Three things are added. Variables step through the integer solutions of the equalities, which so
hold exactly and need no penalty. The peak error can be the measure. And nodes are kept for
their adders as well as for their error.
"""

from fractions import Fraction

import numpy as np
import scipy

from ..core.integers import exact
from .equalities import kernel
from .exchange import Exchange
from .price import Block, Pricer
from .problem import Alphabet, Problem, Solution
from .relaxation import Squares, affine_solutions, relax, ridged

# The values tried for each variable: the nearest, and the nearest multiples of powers of two.
_NEAREST = 4
_ROUNDER = 2 ** np.arange(2, 7)
# For each node that is kept, so many children are solved.
_SOLVED = 2
# Each adder more shrinks a node's share of the beam by this factor, found by trial on FIR filters.
_TILT = 1.8


class Tree:
    """A problem made ready for searches at several gains."""

    def __init__(self, problem: Problem, alphabet: Alphabet | None = None) -> None:
        self.problem, self.alphabet = problem, alphabet or Alphabet()
        self.optimum = relax(problem)
        # A sparse alphabet is coarsest at the largest values, which the others must make up for.
        largest_first = np.argsort(-np.abs(self.optimum), kind="stable")
        self._order = largest_first if self.alphabet.terms else _tightest_first(problem)
        columns = [[row[j] for row in problem.equalities] for j in self._order]
        basis = kernel([[-total for total in problem.totals], *columns])
        dense = {
            j - 1: np.array([vector.get(k + 1, 0) for k in range(problem.size)], object)
            for j, vector in sorted(basis.items())
        }
        self._unit = dense.pop(-1, None)
        self._steps = dense
        self.gain_step = basis[0][0] if 0 in basis else 0
        """Integers meet the equalities only at gains that are multiples of this; 0 if at none."""

    def search(
        self,
        gain: float | tuple[float, float],
        *,
        alphabet: Alphabet | None = None,
        width: int = 64,
        max_error: float = np.inf,
        max_adders: int | None = None,
        priced: bool = True,
    ) -> list[Solution]:
        """The leaves that are reached within both limits, by adders and then by error.

        Parameters
        ----------
        gain : a number, or a range in which it is free. A range needs the peak norm, a
            `max_error` and totals of zero.
        alphabet : replaces the tree's own for this search.
        width : the nodes kept at each level. The time is proportional to it.
        priced : whether cheap nodes are kept beside accurate ones.
        """
        alphabet = alphabet or self.alphabet
        low, high = gain if isinstance(gain, tuple) else (gain, gain)
        middle = (low + high) / 2 if low < high else low
        if (start := self._start(middle)) is None:
            return []
        nodes = self._root(start, low, high, max_error)
        values, blocks, taps = start[None], [Block()], np.array([-1])
        pricer = Pricer(int(np.abs(start).max()) + 4)
        limit = np.inf if max_adders is None else max_adders
        for level, variable in enumerate(self._order):
            step = self._steps.get(level)
            parents, chosen = self._children(level, values, nodes, alphabet, priced)
            if step is None:
                moves, bounds = np.zeros_like(chosen), nodes.objectives[parents]
            else:
                moves = (chosen - values[parents, level]) // step[level]
                bounds = nodes.estimate(parents, moves)
            live = np.flatnonzero(bounds <= max_error)
            pairs = zip(parents[live].tolist(), chosen[live].tolist(), strict=True)
            grown = [pricer.grown(blocks[parent], c) for parent, c in pairs]
            summed = taps[parents[live]] + self.problem.taps[variable] * (chosen[live] != 0)
            adders = summed + np.array([block.adders for block in grown], int)
            kept = np.flatnonzero(adders <= limit)
            kept = kept[_best(bounds[live[kept]], priced * adders[kept], _SOLVED * width)]
            if not len(kept):
                return []
            picked = live[kept]
            values = values[parents[picked]]
            if step is None:
                nodes = nodes.take(parents[picked])
            else:
                values += moves[picked, None] * _wrapped(step)
                nodes = nodes.branch(parents[picked], moves[picked], max_error)
            best = np.flatnonzero(nodes.objectives <= max_error)
            best = best[_best(nodes.objectives[best], priced * adders[kept[best]], width)]
            if not len(best):
                return []
            nodes, values, kept = nodes.take(best), values[best], kept[best]
            blocks, taps = [grown[k] for k in kept], summed[kept]
        gains = np.full(len(values), middle, float)
        if low < high and isinstance(nodes, Exchange):
            gains *= 1 + nodes.settled(20, 1e-9).points[:, -3]
        leaves = []
        for row, at, cost in zip(values, gains.tolist(), adders[kept].tolist(), strict=True):
            x = row[np.argsort(self._order)]
            if (error := self.problem.error(x, at)) <= max_error:
                leaves.append(Solution(tuple(x.tolist()), at, error, max(cost, 0)))
        return sorted(leaves, key=lambda leaf: (leaf.adders, leaf.error))

    def _start(self, gain: float) -> np.ndarray | None:
        """Integers that meet the equalities near the optimum, so that moves from them are small."""
        x = np.zeros(self.problem.size, object)
        if any(self.problem.totals):
            if self._unit is None or (times := Fraction(gain) / self.gain_step).denominator > 1:
                return None
            x = self._unit * int(times)
        wanted = self.optimum[self._order] * gain
        for level, step in self._steps.items():
            x = x + round((Fraction(wanted[level]) - x[level]) / step[level]) * step
        return exact(x).astype(np.int64) if np.abs(x).max() < 1 << 62 else None

    def _root(
        self, start: np.ndarray, low: float, high: float, max_error: float
    ) -> Exchange | Squares:
        """The node with nothing fixed. Its variables count the steps from `start`."""
        response, target = ridged(self.problem)
        gain = (low + high) / 2
        response = response[:, self._order] / gain
        steps = np.array(list(self._steps.values()), float).reshape(-1, len(start))
        rows, offsets = response @ steps.T, response @ start - target
        if self.problem.norm == "squares":
            return Squares.start(rows, offsets)
        if low == high:
            return Exchange.start(rows, offsets)
        # The last variable is the relative change of gain, which widens the mask with it.
        fence = np.zeros(len(steps) + 1)
        fence[-1] = max_error * gain / (high - gain)
        rows = np.vstack((np.column_stack((rows, -target)), fence))
        return Exchange.start(rows, np.append(offsets, 0), max_error)

    def _children(
        self,
        level: int,
        values: np.ndarray,
        nodes: Exchange | Squares,
        alphabet: Alphabet,
        priced: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each node's number and a value that the level's variable may take in it."""
        present = values[:, level, None]
        options = present
        if level in self._steps:
            step = self._steps[level][level]
            moves = np.clip(nodes.centres, -(2.0**50) / step, 2.0**50 / step)[:, None]
            centres = present + step * moves
            options = alphabet.near(centres[:, 0], _NEAREST * min(step, 4))
            if step > 1:
                around = np.floor(moves).astype(np.int64) + np.arange(-1, _NEAREST - 1)
                options = np.hstack((options, present + step * around))
            if priced:
                rounder = np.rint(centres / _ROUNDER).astype(np.int64) * _ROUNDER
                options = np.hstack((options, rounder, np.zeros_like(present)))
            options = np.sort(options, axis=1)
            allowed = (options - present) % step == 0
            allowed[:, 1:] &= options[:, 1:] != options[:, :-1]
            allowed &= alphabet.holds(options)
        else:
            allowed = alphabet.holds(options)
        return allowed.nonzero()[0], options[allowed]


def _wrapped(step: np.ndarray) -> np.ndarray:
    """In 64 bits. Sums may wrap on the way, and are right again where their value fits."""
    return ((step + (1 << 63)) % (1 << 64) - (1 << 63)).astype(np.int64)


def _tightest_first(problem: Problem) -> np.ndarray:
    """The variables, each next the one that those before leave the least room.

    That leaves the most room to the last ones, which no others can make up for.
    """
    free = affine_solutions(problem)[1]
    triangle = np.linalg.qr(ridged(problem)[0] @ free, mode="r")
    spread = scipy.linalg.solve_triangular(triangle, free.T, trans="T").T if free.size else free
    waiting, order = list(range(problem.size)), []
    floor = 1e-20 * (spread**2).sum()
    while waiting:
        room = (spread**2).sum(axis=1)
        k = int(room.argmin())
        order.append(waiting.pop(k))
        row, spread = spread[k], np.delete(spread, k, axis=0)
        if room[k] > floor:
            spread -= np.outer(spread @ row, row / room[k])
    return np.array(order)


def _best(errors: np.ndarray, adders: np.ndarray, count: int) -> np.ndarray:
    """The `count` nodes that the fewest others beat in both error and adders, cheap ones first."""
    by_error = np.argsort(errors, kind="stable")
    if len(errors) <= count:
        return by_error
    costs = adders[by_error]
    beaten = np.zeros(len(costs))
    for cost in np.unique(costs):
        beaten = np.where(costs == cost, np.cumsum(costs <= cost), beaten)
    beaten *= _TILT ** np.minimum(costs - costs.min(), 100)
    # The most accurate nodes stay whatever they cost, so that some leaf is reached if any can be.
    beaten[: 1 + count // 8] = 0
    return by_error[np.argsort(beaten, kind="stable")[:count]]
