"""Searches for the integer 2 x 2 kernels of a transform that take the fewest adders.

The inverse of `[[a1, a2], [c1, -c2]]` has the same form and needs only a shift when
`a1*c2 + a2*c1` is a power of two. That is Pei and Ding's equation 11, and it is solved here for
the second row, given the first. Such an inverse is the kernel's own entries in another order, so
it takes the same number of adders.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import count, islice, product

import numpy as np

from ...runtime.progress import track
from ...shiftadd import constant_adders, csd_adders
from ...shiftadd.estimate import matrix_adders

Magnitudes = tuple[tuple[int, int], tuple[int, int]]
"""The magnitudes of a kernel's entries."""

# How many first rows are tried, and how many kernels go on to each effort of the adder solver.
_FIRST_ROWS = 1000
_PRICED = (300, 16)
_TIED_PRICED = 40
# How many powers of two are tried past the first that has a solution.
_MORE_POWERS = 2


def free_kernel(true: np.ndarray, accepts: Callable[[np.ndarray], bool]) -> np.ndarray:
    """The cheapest kernel found that `accepts` allows, where each row has a gain of its own."""
    signs = np.sign(true).astype(int)
    first, second = (_ratios(true, row, accepts) for row in (0, 1))
    found = set(_free_solutions(first, second))
    found |= {(a, c) for c, a in _free_solutions(second, first)}
    allowed = (rows for rows in sorted(found, key=_estimate) if accepts(signs * rows))
    best = list(islice(allowed, _PRICED[0]))
    for effort, most in enumerate(_PRICED):
        prices = {rows: _price(signs * rows, effort) for rows in track(best[:most], "Searching")}
        best = sorted(prices, key=prices.__getitem__)
    return signs * best[0]


def _estimate(rows: Magnitudes) -> tuple[int, int, Magnitudes]:
    return csd_adders(rows), sum(rows[0]) * sum(rows[1]), rows


def _price(kernel: np.ndarray, effort: int) -> tuple[int, int]:
    """The cost of a kernel: its adders, and then its growth in word length."""
    return matrix_adders(kernel.tolist(), effort), math.prod(np.abs(kernel).sum(axis=1).tolist())


def _ratios(
    true: np.ndarray, row: int, accepts: Callable[[np.ndarray], bool]
) -> tuple[float, float]:
    """The least and greatest ratio of a row's second entry to its first, by bisection."""
    ends = []
    for bad in (1 / 16, 16.0):
        good = 1.0
        for _ in range(45):
            trial, middle = true.copy(), (good + bad) / 2
            trial[row, 1] *= middle
            good, bad = (middle, bad) if accepts(trial) else (good, middle)
        ends.append(good * abs(true[row, 1] / true[row, 0]))
    return ends[0] - 1e-12, ends[1] + 1e-12


def _free_solutions(
    first: tuple[float, float], second: tuple[float, float]
) -> Iterator[Magnitudes]:
    rows = (
        (a1, a2)
        for a1 in count(1)
        for a2 in range(math.ceil(a1 * first[0]), math.floor(a1 * first[1]) + 1)
        if math.gcd(a1, a2) == 1
    )
    for a1, a2 in islice(rows, _FIRST_ROWS):
        left, power = _MORE_POWERS + 1, 1
        while left:
            power *= 2
            low, high = (power / (a1 * ratio + a2) for ratio in reversed(second))
            solutions = list(islice(_second_rows(a1, a2, power, low, high), 16))
            left -= bool(solutions) or left <= _MORE_POWERS
            yield from (((a1, a2), c) for c in solutions if math.gcd(*c) == 1)


def _second_rows(
    a1: int, a2: int, power: int, low: float, high: float
) -> Iterator[tuple[int, int]]:
    """Each (c1, c2) with `a1*c2 + a2*c1 == power` and c1 from `low` to `high`."""
    common = math.gcd(a1, a2)
    if power % common == 0:
        step, start = a1 // common, max(math.ceil(low), 1)
        residue = power // common * pow(a2 // common, -1, step)
        for c1 in range(start + (residue - start) % step, math.floor(high) + 1, step):
            if a2 * c1 < power:
                yield c1, (power - a2 * c1) // a1


def tied_kernels(
    trues: list[np.ndarray], tolerance: float, accepts: Callable[[list[np.ndarray]], bool]
) -> list[np.ndarray]:
    """The cheapest kernels found whose rows all have one gain, and so one determinant."""
    best: list[tuple[int, int, list[np.ndarray]]] = []
    for exponent in count(1):
        if best and exponent > best[0][1] + _MORE_POWERS:
            break
        priced = []
        for true in track(trues, "Searching"):
            rows = sorted(_near(true, 1 << exponent, min(tolerance, 0.25)), key=_estimate)
            kernels = [np.sign(true).astype(int) * r for r in rows[:_TIED_PRICED]]
            priced.append([(_price(kernel, 0)[0], kernel) for kernel in kernels])
        for choice in sorted(product(*priced), key=lambda c: sum(adders for adders, _ in c)):
            if accepts(kernels := [kernel for _, kernel in choice]):
                best.append((sum(adders for adders, _ in choice), exponent, kernels))
                break
    return min(best, key=lambda found: found[:2])[2]


def _near(true: np.ndarray, power: int, tolerance: float) -> Iterable[Magnitudes]:
    """The kernels of determinant `power` whose entries are all near a multiple of `true`."""
    centre = np.abs(true) * math.sqrt(power / abs(np.linalg.det(true)))
    reach = 1.25 * tolerance * centre.max()
    (a1s, a2s), (c1s, c2s) = (
        [range(max(math.ceil(c - reach), 1), math.floor(c + reach) + 1) for c in row]
        for row in centre
    )
    return [
        ((a1, a2), (c1, c2))
        for a1, a2 in product(a1s, a2s)
        for c1, c2 in _second_rows(a1, a2, power, c1s.start, c1s.stop - 1)
        if c2 in c2s
    ]


def cheap_ratio(ratio: float, accepts: Callable[[int, int], bool]) -> tuple[int, int]:
    """The cheapest integers p and q, with p / q near `ratio`, that `accepts` allows."""
    least = next(q for q in count(1) if accepts(round(q * ratio), q))
    pairs = [(round(q * ratio), q) for q in range(least, 4 * least + 1)]
    pairs.sort(key=lambda pair: sum(map(constant_adders, pair)))
    return next(pair for pair in pairs if accepts(*pair))
