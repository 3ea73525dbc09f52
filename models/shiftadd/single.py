"""Single constant multiplication (SCM): the fewest adders for one constant.

Graphs of up to five adders are sums of two cheaper graphs, products of two, or leapfrogs
(Gustafsson, Dempster, Johansson, Macleod and Wanhammar, "Simplified Design of Constant
Coefficient Multipliers"). A table holds every cost up to four; the rest is a search backwards.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from .csd import odd, weight
from .fundamentals import Ints, Successors, array, one_adder

TABLE_BITS = 20
# The table's entry for every constant that takes more than four adders.
_BEYOND = 5
_BEAM = 16
# One-adder nodes that the search for a wide constant may read again and again.
_BASES = ((), (3,), (5,), (7,), (9,), (3, 5), (3, 7), (5, 7), (3, 5, 7, 9))
_ONE = array([1])

# The fundamentals that a graph makes, without the input itself: one for each adder.
Chain = frozenset[int]


@lru_cache(maxsize=1 << 18)
def constant_adders(c: int) -> int:
    """The adders that a multiplication by `c` takes, its sign aside.

    The count is the least possible for constants of up to 19 bits.

    >>> constant_adders(45), constant_adders(14709)
    (2, 5)
    """
    c = odd(int(c)) if c else 1
    if c >> TABLE_BITS:
        return len(chains(c)[0])
    listed = int(cost_table(_span(c))[c >> 1])
    return listed if listed < _BEYOND else len(_first(c))


def cost_table(bits: int) -> NDArray[np.uint8]:
    """The cost of each fundamental f at index `f >> 1`, for at least `bits` bits; 5 means 5 up."""
    return _table(min(TABLE_BITS, max(12, bits + -bits % 4)))


@lru_cache(maxsize=1 << 14)
def chains(c: int) -> tuple[Chain, ...]:
    """Some of the smallest graphs found for the fundamental `c`."""
    if c == 1:
        return (frozenset(),)
    if c >> TABLE_BITS:
        return (min((_peel(c, bases) for bases in _BASES), key=len),)
    return tuple(dict.fromkeys(islice(_graphs(c, constant_adders(c)), 48)))


def _span(c: int) -> int:
    """The width of the table for `c`. A smallest graph may pass through a node wider than `c`."""
    return min(c.bit_length() + 1, TABLE_BITS)


@cache
def _table(bits: int) -> NDArray[np.uint8]:
    bound = 2 << bits
    table = np.full(bound, _BEYOND, np.uint8)
    table[0] = 0
    by_cost = [_ONE]
    for cost in range(1, _BEYOND):
        found = [
            Successors(by_cost[i], by_cost[cost - 1 - i], bound).values
            for i in range((cost + 1) // 2)
        ]
        found += [np.outer(by_cost[i], by_cost[cost - i]).ravel() for i in range(1, cost // 2 + 1)]
        if cost == 4:
            for a in by_cost[1][:, None]:
                products = np.outer(Successors(a, _ONE, bound).values, by_cost[1])
                found.append(Successors(products[products < bound], a, bound).values)
        for values in found:
            places = values[values < bound] >> 1
            table[places] = np.minimum(table[places], cost)
        by_cost.append(2 * np.flatnonzero(table == cost) + 1)
    return table


@cache
def _costing(cost: int, bits: int) -> Ints:
    """The fundamentals of up to `bits` + 1 bits that take exactly `cost` adders."""
    return 2 * np.flatnonzero(cost_table(bits)[: 1 << bits] == cost) + 1


@lru_cache(maxsize=1 << 16)
def _first(c: int) -> Chain:
    """One smallest graph for a fundamental of up to `TABLE_BITS` + 1 bits."""
    if c == 1:
        return frozenset()
    least = int(cost_table(_span(c))[c >> 1])
    return next(chain for cost in count(least) for chain in _graphs(c, cost))


def _times(factor: int, c: int) -> Chain:
    return _first(c) | {c * f for f in _first(factor)}


def _graphs(c: int, cost: int) -> Iterator[Chain]:
    """Graphs that make `c` with `cost` adders. Leapfrogs are slow to find, and a last resort."""
    graphs = _composites(c, cost)
    if first := next(graphs, None):
        yield first
        yield from graphs
    elif cost in (4, 5):
        yield from _leapfrogs(c, cost, _span(c))


def _composites(c: int, cost: int) -> Iterator[Chain]:
    """Sums and products of two smallest graphs that make `c` with `cost` adders."""
    bits = _span(c)
    table, bound, target = cost_table(bits), 2 << bits, array([c])

    def costing(values: Ints, most: int) -> Ints:
        places = np.flatnonzero(table[np.minimum(values, bound - 1) >> 1] <= min(most, _BEYOND - 1))
        return places[values[places] < bound]

    for part in range(min((cost + 1) // 2, _BEYOND)):
        others = _costing(part, bits)
        waiting = Successors(target, others, 2 * bound)
        places = costing(waiting.values, cost - 1 - part)
        pairs = zip(waiting.values[places], others[waiting.sources(places)[1]], strict=True)
        for u, v in sorted(pairs, key=sum)[:12]:
            yield _first(int(u)) | _first(int(v)) | {c}
        factors = _costing(part + 1, bits) if 2 * part + 2 <= cost else _ONE[:0]
        factors = factors[c % factors == 0]
        for factor in factors[costing(c // factors, cost - 1 - part)].tolist():
            yield _times(factor, c // factor)
            yield _times(c // factor, factor)


def _leapfrogs(c: int, cost: int, bits: int) -> Iterator[Chain]:
    """Graphs that start with any `cost` - 3 adders, whose nodes the last three may all read."""
    bound = 2 << bits
    small = one_adder(bound)
    starts = [array([1, a]) for a in small]
    if cost > 4:
        starts = [
            np.append(start, b)
            for start in starts
            for b in np.unique(Successors(start, start, bound).values)
            if b < bound and b not in start
        ]
    near = np.zeros(bound, bool)
    for start in starts:
        successors = Successors(start, start, bound).values
        near[successors >> 1] = True
        # c = k * b + r for a successor b, a one-adder factor k and a node r of the start.
        waiting = Successors(array([c]), start[1:], bound).values
        quotients, remainders = np.divmod(waiting[:, None], small)
        for i, j in np.argwhere((remainders == 0) & near[quotients >> 1]):
            yield frozenset({c, int(waiting[i]), int(quotients[i, j]), *start[1:].tolist()})
        near[successors >> 1] = False


def _peel(c: int, bases: tuple[int, ...]) -> Chain:
    """A beam search that takes adders off the end of a wide constant until the table knows it."""
    table = cost_table(TABLE_BITS)
    beam: dict[int, Chain] = {c: frozenset(bases)}
    best: Chain | None = None
    while beam:
        peeled: dict[int, Chain] = {}
        for value, chain in beam.items():
            bulk, longer = _bulk(value), chain | {value}
            # Each step lessens the bulk, as taking off the lowest digit does, so the search ends.
            for rest in _predecessors(value, bases):
                if _bulk(rest) < bulk:
                    peeled.setdefault(rest, longer)
        listed = sorted((table[v >> 1], v) for v in peeled if not v >> TABLE_BITS)
        for _, value in listed[:1]:
            whole = peeled[value] | _first(value)
            best = whole if best is None or len(whole) < len(best) else best
        wide = (v for v in peeled if v >> TABLE_BITS)
        ranked = sorted(wide, key=lambda v: (_bulk(v), v))[:_BEAM]
        beam = {v: peeled[v] for v in ranked if best is None or len(peeled[v]) + 1 < len(best)}
    assert best is not None
    return best


def _bulk(c: int) -> int:
    """What is left of a promising constant is short, and has few digits."""
    return 2 * weight(c) + c.bit_length()


def _predecessors(c: int, bases: tuple[int, ...]) -> Iterator[int]:
    """Fundamentals from which one adder makes `c`: alone, or with the input or one of `bases`."""
    for base in (1, *bases):
        top = c.bit_length() - base.bit_length()
        yield from (odd(c - base), odd(c + base))
        yield from (abs(c - (base << shift)) for shift in (top - 1, top, top + 1))
    for shift in range(1, c.bit_length()):
        power = 1 << shift
        yield from (c // k for k in (power - 1, power + 1) if k > 1 and c % k == 0)
        if not bases:
            yield from (abs(c - power), c + power)
