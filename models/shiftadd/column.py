"""Multiple constant multiplication (MCM): many constants on one input.

A solution is a set of fundamentals: the targets, and the intermediate (non-output) ones that they
need. A greedy pass finds one; then a few intermediates at a time are struck out and found anew.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .csd import halves, odd, zeros
from .fundamentals import Successors, array
from .graph import AdderGraph, Term, scaled
from .greedy import FREE, Greedy
from .single import chains, constant_adders
from .wiring import wire, wire_chain

# The search holds a byte for every fundamental, so wider constants are cut into pieces.
WHOLE_BITS = 24
_PIECE_BITS = 20
# Past this many fundamentals, trying to remove each one costs more than it gains.
_PRUNED = 700
# By effort: the most rounds for each target, and the most array elements that they go through.
_ROUNDS = (0, 3, 800)
_WORK = (0, 15_000_000, 120_000_000)


def column(constants: Sequence[int], deadlines: Sequence[int] | None, effort: int) -> AdderGraph:
    """A graph of one input with an output for each constant, each ready by its deadline."""
    wanted: dict[int, int] = {}
    for c, deadline in zip(constants, deadlines or [FREE] * len(constants), strict=True):
        if c:
            wanted[odd(c)] = min(deadline, wanted.get(odd(c), FREE))
    wanted.pop(1, None)
    widest = WHOLE_BITS if max(wanted, default=0) >> WHOLE_BITS == 0 else _PIECE_BITS
    targets: dict[int, int] = {}

    def cut(value: int, deadline: int) -> None:
        if value >> widest:
            for half in halves(value, deadline):
                cut(odd(half), deadline - (deadline < FREE))
        elif value > 1:
            targets[value] = min(deadline, targets.get(value, FREE))

    for value, deadline in wanted.items():
        cut(value, deadline)
    graph = AdderGraph(1)
    terms: dict[int, Term] = {1: (0, 0, 1)}
    if targets:
        bound = 2 << max(targets).bit_length()
        values = _search(dict(sorted(targets.items())), bound, effort)
        terms = wire(graph, values, bound, {odd(c) for c in constants if c < 0})

    def join(c: int, deadline: int) -> Term:
        value = odd(c)
        if value >> widest:
            term = graph.add(
                *(join(h, deadline - (deadline < FREE)) for h in halves(value, deadline))
            )
        else:
            term = terms[value]
        return scaled(term, zeros(c), 1 if c > 0 else -1)

    graph.outputs = [join(c, wanted.get(odd(c), 0)) if c else None for c in constants]
    return graph


def lone(c: int, effort: int) -> Iterator[AdderGraph]:
    """The smallest graphs known for the constant `c`, of any depth."""
    for chain in chains(odd(c))[: None if effort else 4]:
        graph = AdderGraph(1)
        term = wire_chain(graph, chain, {odd(c)} if c < 0 else ())[odd(c)]
        graph.outputs = [scaled(term, zeros(c), 1 if c > 0 else -1)]
        yield graph


def _search(targets: dict[int, int], bound: int, effort: int) -> list[int]:
    rng = np.random.RandomState(0)
    values = Greedy(targets, bound, rng).run()
    if not effort or len(values) > _PRUNED:
        return values
    best = rank, current = _pruned(values, targets, bound, rng)
    # Each target takes an adder of its own, and the first to be made takes all that it needs.
    least = len(targets) + min(constant_adders(t) if t >> 15 == 0 else 1 for t in targets) - 1
    work = 0
    for turn in range(_ROUNDS[effort] * len(targets)):
        intermediates = [v for v in current if v not in targets]
        if not intermediates or work > _WORK[effort]:
            break
        # Once the count cannot fall, a few more rounds look for a shallower graph.
        if best[0][0] <= max(least, len(targets) + 1) and turn >= min(10, len(targets)) * effort**3:
            break
        greedy = Greedy(targets, bound, rng)
        values = greedy.run(rng.permutation(intermediates)[1 + rng.randint(4) :].tolist())
        work += greedy.work + 40 * len(values) ** 2
        rank, values = _pruned(values, targets, bound, rng)
        if len(values) <= len(current) or (len(values) == best[0][0] + 1 and not rng.randint(30)):
            current = values
        best = min(best, (rank, values))
    return best[1]


def _pruned(
    values: list[int], targets: Mapping[int, int], bound: int, rng: np.random.RandomState
) -> tuple[tuple[int, int, int], list[int]]:
    """`values` less the intermediates that can be spared, after their count, depth and bits."""
    nodes = array([1, *sorted(values)])
    successors = Successors(nodes, nodes, bound)
    index = np.zeros(bound, np.int16)
    index[nodes >> 1] = np.arange(len(nodes))
    made = index[successors.values >> 1]
    places = np.flatnonzero(made)
    (u, v), made = successors.sources(places), made[places]
    keep = (u <= v) & (u != made) & (v != made)
    u, v, made = u[keep], v[keep], made[keep]
    deadlines = array(targets.get(n, FREE + 1) for n in nodes.tolist())
    goals = deadlines <= FREE

    def depth(allowed: np.ndarray) -> int | None:
        ready = np.arange(len(nodes)) == 0
        level = 0
        while (late := goals & ~ready).any():
            level += 1
            new = made[ready[u] & ready[v]]
            new = new[allowed[new] & ~ready[new]]
            if not len(new) or deadlines[late].min() < min(level, FREE):
                return None
            ready[new] = True
        return level

    # An intermediate that every way to some target reads is needed, which spares most trials.
    reads = np.zeros((len(nodes), len(nodes)), np.int32)
    np.add.at(reads, (made, u), 1)
    np.add.at(reads, (made, v), u != v)
    needed = (reads == np.bincount(made, minlength=len(nodes))[:, None])[goals].any(axis=0)
    allowed = np.ones(len(nodes), bool)
    for intermediate in rng.permutation(np.flatnonzero(~(goals | needed)[1:]) + 1):
        allowed[intermediate] = False
        allowed[intermediate] = depth(allowed) is None
    kept = nodes[allowed][1:].tolist()
    return (len(kept), depth(allowed) or 0, sum(v.bit_length() for v in kept)), kept
