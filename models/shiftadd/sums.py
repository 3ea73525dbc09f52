"""An adder graph flattened to sums of many terms, in which to find common subexpressions anew."""

from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from .csd import csd_digits, levels
from .graph import AdderGraph, IntMatrix, Term, scaled
from .sharing import Sharing


@dataclass(frozen=True)
class FlatGraph:
    """Variables are the inputs, then the `inner` sums, each of which reads only earlier ones."""

    inputs: int
    inner: list[list[Term]]
    outputs: list[list[Term]]

    def depths(self) -> list[int]:
        """The least depth of each variable."""
        depths = [0] * self.inputs
        for terms in self.inner:
            depths.append(levels(_load(terms, depths)))
        return depths


def digits(row: Iterable[int]) -> list[Term]:
    return [(v, shift, sign) for v, c in enumerate(row) if c for shift, sign in csd_digits(c)]


def unshared(matrix: IntMatrix) -> FlatGraph:
    return FlatGraph(len(matrix[0]), [], [digits(row) for row in matrix])


def dissolved(graph: AdderGraph, share: float, rng: Random) -> FlatGraph:
    """`graph` with a random `share` of its shared adders, and all others, written out in place."""
    reads = graph.fanouts()
    inner: list[list[Term]] = []
    written = [[(v, 0, 1)] for v in range(graph.inputs)]

    def read(term: Term) -> list[Term]:
        _, shift, sign = term
        return [(v, s + shift, g * sign) for v, s, g in written[term[0]]]

    for (a, b), count in zip(graph.adders, reads[graph.inputs :], strict=True):
        terms = read(a) + read(b) if count else []
        if count > 1:
            terms = _recoded(terms)
            if len(terms) > 1 and rng.random() >= share:
                inner.append(terms)
                terms = [(graph.inputs + len(inner) - 1, 0, 1)]
        written.append(terms)
    return FlatGraph(graph.inputs, inner, [_recoded(read(o)) if o else [] for o in graph.outputs])


def shared(sums: FlatGraph, limit: int | None, rng: Random) -> tuple[AdderGraph, int]:
    """A graph of `sums` within the depth `limit` that shares what it can, and the work it took."""
    depths, deadlines = sums.depths(), None
    if limit is not None:
        sums = FlatGraph(
            sums.inputs, sums.inner, [_fitted(t, sums, depths, limit) for t in sums.outputs]
        )
    sums = _live(sums)
    if limit is not None:
        _loosen(sums, depths, limit, rng)
        deadlines = depths[sums.inputs :] + [limit] * len(sums.outputs)
    sharing = Sharing(sums.inner + sums.outputs, depths, deadlines, rng)
    rest = sharing.run()
    pairs = [[(a, 0, 1), (b, distance, sign)] for a, b, distance, sign in sharing.made]
    count = len(sums.inner)
    return _graph(sums.inputs, rest[:count] + pairs, rest[count:]), sharing.work


def _load(terms: list[Term], depths: list[int]) -> int:
    return sum(1 << depths[v] for v, _, _ in terms)


def _recoded(terms: list[Term]) -> list[Term]:
    """The same sum with each variable's terms merged into canonical digits."""
    if len({t[0] for t in terms}) == len(terms):
        return terms
    low = min(t[1] for t in terms)
    totals: dict[int, int] = {}
    for v, shift, sign in terms:
        totals[v] = totals.get(v, 0) + (sign << (shift - low))
    return [(v, s + low, sign) for v, c in totals.items() for s, sign in csd_digits(c)]


def _fitted(terms: list[Term], sums: FlatGraph, depths: list[int], limit: int) -> list[Term]:
    """An output with its deepest terms written out until it can be summed within `limit`.

    At worst that ends at the row's own digits, which fit any limit that the matrix allows.
    """
    while (excess := _load(terms, depths) - (1 << limit)) > 0:
        deepest = max((depths[v], v >= sums.inputs) for v, _, _ in terms)[0]
        spread = []
        for term in terms:
            v, shift, sign = term
            if excess > 0 and depths[v] == deepest and v >= sums.inputs:
                parts = sums.inner[v - sums.inputs]
                spread += [scaled(part, shift, sign) for part in parts]
                excess -= (1 << deepest) - _load(parts, depths)
            else:
                spread.append(term)
        terms = _recoded(spread)
    return terms


def _live(sums: FlatGraph) -> FlatGraph:
    """`sums` with those that no output needs emptied, so that they attract no sharing."""
    needed = {v for terms in sums.outputs for v, _, _ in terms}
    inner = list(sums.inner)
    for index in reversed(range(len(inner))):
        if sums.inputs + index in needed:
            needed.update(v for v, _, _ in inner[index])
        else:
            inner[index] = []
    return FlatGraph(sums.inputs, inner, sums.outputs)


def _loosen(sums: FlatGraph, depths: list[int], limit: int, rng: Random) -> None:
    """Grant some inner sums one more level, where all that read them have room for it."""
    rows = sums.inner + sums.outputs
    deadlines = depths[sums.inputs :] + [limit] * len(sums.outputs)
    room = [(1 << d) - _load(terms, depths) for terms, d in zip(rows, deadlines, strict=True)]
    readers: list[list[int]] = [[] for _ in depths]
    for row, terms in enumerate(rows):
        for v, _, _ in terms:
            readers[v].append(row)
    for v in reversed(range(sums.inputs, len(depths))):
        step = 1 << depths[v]
        if rng.random() < 0.5 and all(room[r] >= step * readers[v].count(r) for r in readers[v]):
            for row in readers[v]:
                room[row] -= step
            room[v - sums.inputs] += step
            depths[v] += 1


def _graph(inputs: int, inner: list[list[Term]], outputs: list[list[Term]]) -> AdderGraph:
    """The adders of sums that read one another in any order, without a cycle."""
    graph = AdderGraph(inputs)
    nodes: dict[int, Term | None] = {v: (v, 0, 1) for v in range(inputs)}

    def total(terms: list[Term]) -> Term | None:
        return graph.total(scaled(node, s, g) for v, s, g in terms if (node := nodes[v]))

    stack = [v for terms in outputs for v, _, _ in terms]
    while stack:
        if (v := stack.pop()) not in nodes:
            if missing := [u for u, _, _ in inner[v - inputs] if u not in nodes]:
                stack += [v, *missing]
            else:
                nodes[v] = total(inner[v - inputs])
    graph.outputs = [total(terms) for terms in outputs]
    return graph
