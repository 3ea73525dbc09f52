"""Common subexpression elimination: the most frequent pair of terms becomes an adder, in turn.

Terms of depths d can be summed by depth D exactly when the sum of 2**d is at most 2**D. A pair
is not replaced where that would break this bound for the sum's deadline.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from random import Random

import numpy as np

from .graph import Term

# Long sums are paired in groups of limited size, which bounds the pairs of terms to count.
_GROUP = 400
_PAIRS = 5_000_000

# (a, b, distance, sign), worth a + sign * b * 2**distance.
Subexpression = tuple[int, int, int, int]


class Sharing:
    """Sums of terms, rewritten in place. Each new variable is numbered after those in `depths`."""

    def __init__(
        self,
        sums: Sequence[Sequence[Term]],
        depths: list[int],
        deadlines: Sequence[int] | None,
        rng: Random,
    ) -> None:
        self.depths, self.rng = depths, rng
        self.made: list[Subexpression] = []
        self.work = 0
        self.count = len(sums)
        self.room = [
            (1 << deadline) - sum(1 << depths[v] for v, _, _ in terms)
            for terms, deadline in zip(sums, deadlines or (), strict=False)
        ]
        # A place is group * stride + shift - low; no pattern is wide enough to span two groups.
        shifts = [shift for terms in sums for _, shift, _ in terms]
        self.low = min(shifts, default=0)
        self.stride = 2 * (max(shifts, default=0) - self.low + 1)
        most = _GROUP
        if sum(len(terms) ** 2 for terms in sums) > 2 * _PAIRS:
            most = min(most, max(16, 2 * _PAIRS // len(shifts)))
        self.owners: list[int] = []
        self.groups: list[dict[tuple[int, int], int]] = []
        self.places: list[dict[int, int]] = [{} for _ in depths]
        for owner, terms in enumerate(sums):
            for start in range(0, len(terms), most):
                base = len(self.groups) * self.stride - self.low
                group = {(v, base + shift): sign for v, shift, sign in terms[start : start + most]}
                for (v, place), sign in group.items():
                    self.places[v][place] = sign
                self.owners.append(owner)
                self.groups.append(group)

    def run(self) -> list[list[Term]]:
        """Share all that can be shared, and return the sums that remain."""
        # Filed by an upper bound of their count, since patterns only ever lose occurrences.
        filed: defaultdict[int, list[Subexpression]] = defaultdict(list)
        for pattern, count in self._repeated():
            filed[count].append(pattern)
        while (most := max(filed, default=0)) > 1:
            heap = []
            for pattern in filed.pop(most):
                if (count := len(self._matches(pattern))) >= most:
                    heap.append((self._rank(pattern), pattern))
                elif count > 1:
                    filed[count].append(pattern)
            heapq.heapify(heap)
            while heap:
                _, pattern = heapq.heappop(heap)
                matches = self._matches(pattern)
                if len(matches) >= most:
                    for new, count in self._extract(pattern, matches).items():
                        if count >= most:
                            heapq.heappush(heap, (self._rank(new), new))
                        elif count > 1:
                            filed[count].append(new)
                elif len(matches) > 1:
                    filed[len(matches)].append(pattern)
        sums: list[list[Term]] = [[] for _ in range(self.count)]
        for owner, group in zip(self.owners, self.groups, strict=True):
            sums[owner] += [(v, p % self.stride + self.low, s) for (v, p), s in group.items()]
        return sums

    def _rank(self, pattern: Subexpression) -> float:
        """Among equally frequent patterns, those of rare variables spoil the fewest others."""
        a, b, distance, _ = pattern
        gap = abs(self.depths[a] - self.depths[b])
        rivals = len(self.places[a]) + len(self.places[b])
        return rivals + 2 * gap + abs(distance) / 2 + 2 * self.rng.random()

    def _repeated(self) -> list[tuple[Subexpression, int]]:
        """Every pattern that occurs twice or more, with its count."""
        terms = [(v, p, s) for group in self.groups for (v, p), s in sorted(group.items())]
        variables, places, signs = np.array(terms, np.int64).reshape(-1, 3).T
        sizes = np.array([len(group) for group in self.groups], np.int64)
        later = np.repeat(sizes.cumsum(), sizes) - np.arange(len(terms)) - 1
        i = np.repeat(np.arange(len(terms)), later)
        j = np.arange(len(i)) - np.repeat(later.cumsum() - later, later) + i + 1
        shape = len(self.depths), len(self.depths), self.stride, 2
        half = self.stride // 2
        fields = variables[i], variables[j], places[j] - places[i] + half, signs[i] == signs[j]
        keys, counts = np.unique(np.ravel_multi_index(fields, shape), return_counts=True)
        a, b, distances, alike = np.unravel_index(keys[counts > 1], shape)
        columns = (c.tolist() for c in (a, b, distances - half, 2 * alike - 1))
        self.work += 10 * len(terms) + len(i) // 8
        return list(zip(zip(*columns, strict=True), counts[counts > 1].tolist(), strict=True))

    def _matches(self, pattern: Subexpression) -> list[int]:
        """The places of `a` at which the pattern can be replaced, all at once."""
        a, b, distance, sign = pattern
        first, second = self.places[a], self.places[b]
        self.work += 10 + min(len(first), len(second)) // 2
        if len(first) <= len(second):
            found = [p for p, s in first.items() if second.get(p + distance) == s * sign]
        else:
            found = [p - distance for p, s in second.items() if first.get(p - distance) == s * sign]
        if len(found) < 2:
            return found
        if a == b:
            apart: dict[int, None] = {}
            for place in sorted(found):
                if place - distance not in apart:
                    apart[place] = None
            found = list(apart)
        if self.room and (growth := self._growth(a, b)):
            used: Counter[int] = Counter()
            fitting = []
            for place in found:
                owner = self.owners[place // self.stride]
                used[owner] += growth
                if used[owner] <= self.room[owner]:
                    fitting.append(place)
            found = fitting
        return found

    def _growth(self, a: int, b: int) -> int:
        """How much of a sum's room it takes to add two terms ahead of the others."""
        return abs((1 << self.depths[a]) - (1 << self.depths[b]))

    def _extract(self, pattern: Subexpression, matches: list[int]) -> Counter[Subexpression]:
        """Make the pattern a variable, and count the patterns which that is part of."""
        a, b, distance, _ = pattern
        new = len(self.depths)
        self.made.append(pattern)
        self.depths.append(1 + max(self.depths[a], self.depths[b]))
        signs = {place: self.places[a].pop(place) for place in sorted(matches)}
        self.places.append(signs)
        for place in signs:
            index = place // self.stride
            group = self.groups[index]
            del group[a, place], group[b, place + distance], self.places[b][place + distance]
            if self.room:
                self.room[self.owners[index]] -= self._growth(a, b)
        counts: Counter[Subexpression] = Counter()
        for place, sign in signs.items():
            group = self.groups[place // self.stride]
            counts.update([(v, new, place - p, s * sign) for (v, p), s in group.items()])
            self.work += 10 + len(group)
            group[new, place] = sign
        return counts
