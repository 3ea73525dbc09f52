"""One greedy pass of multiple constant multiplication (MCM).

Whatever one adder can make is made at once. Then comes the intermediate (non-output) fundamental
that brings most targets within one adder, as in Voronenko and Püschel, "Multiplierless Multiple
Constant Multiplication".
A target too far for that is split into a value at hand and a cheaper difference. Every
target has a deadline, the depth by which it must be ready.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from .csd import halves, odd
from .fundamentals import Ints, Successors, array, one_adder, weights
from .single import TABLE_BITS, cost_table

# A deadline that binds nothing, and the depth of a value that one adder cannot make yet.
FREE = 100
_FAR = 127
# About how many operand pairs one array operation takes on.
_PAIRS = 6000
_SHORTLIST = 24


class Greedy:
    """The values made so far, and a table of the depth at which one more adder makes any other."""

    def __init__(self, targets: Mapping[int, int], bound: int, rng: np.random.RandomState) -> None:
        self.bound, self.rng = bound, rng
        self.limited = min(targets.values()) < FREE
        self.deepest = max(targets.values())
        self.work = 0
        # Held as _FAR - depth, so that the pages of the table that stay zero cost nothing.
        self.slack = np.zeros(bound, np.int8)
        self.slack[0] = _FAR
        self.goals, self.deadlines = array(targets), array(targets.values())
        self.split: set[int] = set()
        # Each value that may be used, and the depth at which its successors were entered.
        self.members = array([1, *targets])
        self.entered = np.full(len(self.members), _FAR)

    def run(self, intermediates: Iterable[int] = ()) -> list[int]:
        """The fundamentals of a graph that makes every target, free to use `intermediates`."""
        self._admit(intermediates)
        while self._close():
            self._admit(self._nearest() or self._differences())
        return self.members[self._depth(self.members) < _FAR][1:].tolist()

    def _depth(self, values: Ints) -> np.ndarray:
        return _FAR - self.slack[values >> 1]

    def _admit(self, values: Iterable[int]) -> None:
        new = array(sorted(set(values).difference(self.members.tolist())))
        self.members = np.concatenate((self.members, new))
        self.entered = np.concatenate((self.entered, np.full(len(new), _FAR)))

    def _successors(self, left: Ints, right: Ints) -> Successors:
        successors = Successors(left, right, self.bound)
        self.work += 5000 + len(successors.values)
        return successors

    def _close(self) -> bool:
        """Make every member that needs no new intermediate, and say whether goals remain."""
        while True:
            late = self._depth(self.goals) > self.deadlines
            self.goals, self.deadlines = self.goals[late], self.deadlines[late]
            depths = self._depth(self.members)
            (due,) = (depths < np.minimum(self.entered, self.deepest)).nonzero()
            if not len(due) or not len(self.goals):
                return bool(len(self.goals))
            depth = depths[due].min()
            room = 1 + _PAIRS // (80 + np.count_nonzero(self.entered < _FAR))
            batch = due[depths[due] == depth][:room]
            self.entered[batch] = depth
            new = self.members[batch]
            if not self.limited:
                values = self._successors(new, self.members[self.entered < _FAR]).values
                self.slack[values >> 1] = _FAR - 1
                self.slack[0] = _FAR
                continue
            later = np.maximum(self.entered, depth)
            for level in np.unique(later[later < _FAR]).tolist():
                places = self._successors(new, self.members[later == level]).values >> 1
                self.slack[places] = np.maximum(self.slack[places], _FAR - 1 - level)

    def _window(self, most: int) -> tuple[Ints, int]:
        """Up to `most` open goals that share the earliest deadline, and that deadline."""
        deadline = int(self.deadlines.min())
        goals = self.goals[self.deadlines == deadline]
        return (self.rng.permutation(goals)[:most] if len(goals) > most else goals), deadline

    def _nearest(self) -> list[int]:
        """Intermediates that each cost one adder and put at least one goal within one more."""
        goals, deadline = self._window(8 + 4 * _PAIRS // int((self.entered < _FAR).sum()))
        if not self.limited and len(self.goals) <= 4 * _PAIRS // len(self.members):
            goals, deadline = self.goals, FREE
        waiting = self._successors(goals, self.members[self.entered < deadline])
        places = np.flatnonzero(self._depth(waiting.values) < deadline)
        factors = one_adder(self.bound)
        multiples, dividing = (goals[:, None] % factors == 0).nonzero()
        values = np.concatenate((waiting.values[places], goals[multiples] // factors[dividing]))
        owners = np.concatenate((waiting.sources(places)[0], multiples))
        usable = (self._depth(values) < deadline) & (values < self.bound)
        pairs = np.unique(values[usable] * len(goals) + owners[usable])
        # A member among these would have met the goal already, but for the bound on shifts.
        pairs = pairs[~_among(pairs // len(goals), self.members)]
        if not len(pairs):
            return []
        values, owners = np.divmod(pairs, len(goals))
        intermediates, index, served = np.unique(values, return_inverse=True, return_counts=True)
        merit = 16 * served + self.rng.randint(20, size=len(intermediates))
        if len(goals) < len(self.goals) and len(self.members) > 400:
            return _disjoint(intermediates, merit, index, owners)
        short = np.argsort(-merit, kind="stable")[:_SHORTLIST]
        if len(short) > 1 and len(goals) > 1:
            # The goals that each brings within two adders, or within one of another goal.
            onward = self._successors(intermediates[short], goals)
            chained = _among(onward.values, goals)
            for gain, hits in ((4, self._depth(onward.values) < deadline), (6, chained)):
                reached = np.zeros((len(short), len(goals)), bool)
                reached[onward.sources(np.flatnonzero(hits))] = True
                merit[short] += gain * reached.sum(axis=1)
        return [int(intermediates[short[merit[short].argmax()]])]

    def _differences(self) -> list[int]:
        """Write one goal as a value at most one adder away and a difference, a goal in its turn."""
        whole = ~_among(self.goals, array([1, *self.split]))
        candidates = np.flatnonzero(whole) if whole.any() else np.arange(len(self.goals))
        candidates = candidates[self.deadlines[candidates] == self.deadlines[candidates].min()]
        candidates = self.rng.permutation(candidates)[:4]
        goals, deadline = self.goals[candidates], int(self.deadlines[candidates[0]])
        ready = self.rng.permutation(self.members[self.entered < deadline])[:400]
        early = self.rng.permutation(self.members[self.entered < deadline - 1])[:16]
        near = np.unique(self._successors(early, early).values)
        near = self.rng.permutation(near[near < self.bound])[:400]
        starts = np.concatenate((ready, near))
        rests = self._successors(goals, starts)
        digits = weights(rests.values)
        places = np.flatnonzero((digits <= 1 << min(deadline - 1, 6)) & (rests.values < self.bound))
        goal, start = rests.sources(places)
        # A difference has fewer digits than its goal, so splitting comes to an end.
        lighter = digits[places] < weights(goals)[goal]
        places, goal, start = places[lighter], goal[lighter], start[lighter]
        if whole.any() and len(places):
            values = rests.values[places]
            prices = self._prices(values, deadline) + (start >= len(ready))
            best = (16 * prices + self.rng.randint(20, size=len(prices))).argmin()
            target, parts = int(goals[goal[best]]), [int(starts[start[best]]), int(values[best])]
        else:
            target = int(goals[0])
            parts = [odd(half) for half in halves(target, deadline)]
        self.split.add(target)
        self.goals = np.append(self.goals, parts)
        self.deadlines = np.append(self.deadlines, [deadline - self.limited] * 2)
        return parts

    def _prices(self, values: Ints, deadline: int) -> Ints:
        """An estimate of the adders that each value takes."""
        prices = weights(values).astype(np.int64) - 1
        listed = values >> TABLE_BITS == 0
        prices[listed] = cost_table(self.bound.bit_length() - 1)[values[listed] >> 1]
        return np.where(self._depth(values) < deadline, 1, prices)


def _among(values: Ints, pool: Ints) -> np.ndarray:
    pool = np.sort(pool)
    return pool[pool.searchsorted(values) % len(pool)] == values


def _disjoint(intermediates: Ints, merit: Ints, index: Ints, owners: Ints) -> list[int]:
    """The best intermediate of each goal. With very many goals, one a step would be too slow."""
    order = np.argsort(-merit[index], kind="stable")
    firsts = np.unique(owners[order], return_index=True)[1]
    best = np.unique(index[order[firsts]])
    return intermediates[
        best[np.argsort(-merit[best], kind="stable")][: 1 + len(best) // 4]
    ].tolist()
