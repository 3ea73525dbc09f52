"""The one entry to the adder searches, which tries what suits a matrix and keeps the best."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from functools import lru_cache
from random import Random

from ..runtime.errors import InputError, suggesting_keywords
from ..runtime.progress import task
from .column import WHOLE_BITS, column, lone
from .csd import csd_adders, levels, weight
from .graph import AdderGraph, IntMatrix, Term
from .lowering import cost, lower
from .network import Network
from .structure import blocks, butterflies, least_depth, spanning_tree, transpose
from .sums import FlatGraph, dissolved, shared, unshared

# By effort: the most rounds of undoing and redoing the sharing for each adder, and the most work.
_ROUNDS = (0, 1, 40)
_WORK = (0, 3_000_000, 40_000_000)
# By effort: how many different blocks or columns are searched at it before a lower one is used.
_PARTS = (0, 32, 4)
# A greater depth limit gains nothing, and deadlines must stay below `greedy.FREE`.
_DEEPEST = 48
# In adders without sharing: a small matrix tries every method, and a large one the likeliest.
_SMALL = 700
_LARGE = 6000


@suggesting_keywords
def solve(
    matrix: Sequence[Sequence[int]], *, extra_depth: int | None = None, effort: int = 1
) -> Network:
    """A network of few adders that multiplies by `matrix`. The same call gives the same network.

    Parameters
    ----------
    matrix
        Integers of any size: a row for each output, a column for each input.
    extra_depth
        The adder levels allowed above the least that the matrix can have, or `None` for any.
    effort
        0 for a price inside a search loop, 1 for everyday use, 2 for the fewest adders.

    Examples
    --------
    >>> len(solve([[7], [29], [43]]).adders)
    3
    """
    if fraction := next((c for row in matrix for c in row if c % 1), None):
        raise InputError(f"The matrix holds {fraction}, which is no integer. Quantise it first.")
    rows = tuple(tuple(map(int, row)) for row in matrix)
    if len({len(row) for row in rows}) > 1:
        raise InputError("The rows of the matrix differ in length. Give each an entry per input.")
    if extra_depth is not None and extra_depth < 0:
        raise InputError(f"extra_depth is {extra_depth}, but must be 0 or more, or None.")
    if effort not in (0, 1, 2):
        raise InputError(f"effort is {effort!r}, but must be 0, 1 or 2.")
    return _solve(rows, extra_depth, effort)


@lru_cache(maxsize=1024)
def _solve(matrix: IntMatrix, extra_depth: int | None, effort: int) -> Network:
    if not matrix:
        return Network(0, (), ())
    graph = AdderGraph(len(matrix[0]))
    graph.outputs = [(j, 0, 1) for j in range(graph.inputs)]
    limit = None if extra_depth is None else min(least_depth(matrix) + extra_depth, _DEEPEST)
    slow = effort == 2 or (effort == 1 and csd_adders(matrix) > 500)
    with task("Sharing adders") if slow else nullcontext():
        applied = _applied(matrix, graph, limit, effort)
        assert applied, "the limit is at least the depth of every block"
        return lower(applied)


def _applied(
    matrix: IntMatrix, graph: AdderGraph, limit: int | None, effort: int
) -> AdderGraph | None:
    """`graph` followed by `matrix`, block by block, unless that cannot keep the limit."""
    parts = []
    for rows, columns in blocks(matrix):
        block = tuple(tuple(matrix[i][j] for j in columns) for i in rows)
        inputs = [term for j in columns if (term := graph.outputs[j])]
        left = None if limit is None else limit - max(graph.depths[t[0]] for t in inputs)
        if left is not None and left < least_depth(block):
            return None
        parts.append((rows, block, inputs, left))
    effort = _divided(effort, len({block for _, block, _, _ in parts}))
    outputs: list[Term | None] = [None] * len(matrix)
    for rows, block, inputs, left in parts:
        for i, term in zip(rows, graph.embed(_block(block, left, effort), inputs), strict=True):
            outputs[i] = term
    graph.outputs = outputs
    return graph


def _divided(effort: int, parts: int) -> int:
    while effort and parts > _PARTS[effort]:
        effort -= 1
    return effort


@lru_cache(maxsize=4096)
def _block(matrix: IntMatrix, limit: int | None, effort: int) -> AdderGraph:
    """The best graph found for a matrix of one block. It is cached, so it must not be altered."""
    if len(matrix) == len(matrix[0]) == 1:
        graphs = [g for g in lone(matrix[0][0], effort) if limit is None or g.depth <= limit]
        if graphs:
            return min(graphs, key=cost)
    rng = Random(0)
    graphs = [_within(graph, limit, rng) for graph in _candidates(matrix, limit, effort, rng)]
    fewest = min(graph.size() for graph in graphs)
    graphs = [graph for graph in graphs if graph.size() == fewest]
    best = min(graphs, key=cost) if len(graphs) > 1 else graphs[0]
    # The search for many constants sees far more than shared digits do.
    settled = _narrow(matrix) and (len(matrix[0]) == 1 or (len(matrix) == 1 and limit is None))
    return best if settled else _improved(best, limit, effort, rng)


def _narrow(matrix: IntMatrix) -> bool:
    return not any(abs(c) >> WHOLE_BITS for row in matrix for c in row)


def _within(graph: AdderGraph, limit: int | None, rng: Random) -> AdderGraph:
    if limit is None or graph.depth <= limit:
        return graph
    return shared(dissolved(graph, 0, rng), limit, rng)[0]


def _candidates(
    matrix: IntMatrix, limit: int | None, effort: int, rng: Random
) -> Iterator[AdderGraph]:
    """Graphs of the matrix by each method that suits it. Some may be too deep."""
    flipped = transpose(matrix)
    if len(flipped) == 1:
        yield _by_columns(matrix, limit, effort)
        if not _narrow(matrix) and len(matrix) <= 256:
            yield shared(unshared(matrix), limit, rng)[0]
        return
    if len(matrix) == 1:
        yield _by_columns(flipped, None, effort).transposed()
        if limit is not None:
            for extra in range(1 + effort):
                yield _by_columns(
                    flipped, least_depth(flipped) + extra, min(effort, 1)
                ).transposed()
            if csd_adders(matrix) <= _SMALL:
                yield shared(unshared(matrix), limit, rng)[0]
        return
    turned = None if limit is None else limit - least_depth(matrix) + least_depth(flipped)
    ways = [(matrix, limit, False), (flipped, turned, True)]
    digits = csd_adders(matrix)
    for way, way_limit, back in ways:
        if (found := butterflies(way)) and _applied(found[1], found[0], way_limit, min(effort, 1)):
            graph, rest = found
            yield graph.transposed() if back else graph
            if digits > _SMALL and 3 * csd_adders(rest) < 2 * digits:
                return
    if digits > _LARGE:
        # Long columns share well, and long rows are slow to search.
        ways = [ways[len(flipped) > 2 * len(matrix)]]
    for way, way_limit, back in ways:
        for sums in _starts(way, way_limit, effort, rng):
            graph = shared(sums, way_limit, rng)[0]
            yield graph.transposed() if back else graph


def _starts(matrix: IntMatrix, limit: int | None, effort: int, rng: Random) -> Iterator[FlatGraph]:
    """Ways to write the matrix before common subexpressions are eliminated."""
    tree = spanning_tree(matrix, limit) if effort else None
    if tree:
        yield tree
    if not tree or csd_adders(matrix) <= _LARGE:
        yield unshared(matrix)
    if effort:
        yield dissolved(_by_columns(matrix, limit, _divided(1, 4 * len(matrix[0]))), 0, rng)


def _by_columns(matrix: IntMatrix, limit: int | None, effort: int) -> AdderGraph:
    """Each input times its column's constants, and then a sum for each row."""
    graph = AdderGraph(len(matrix[0]))
    spare = [(limit or 0) - levels(sum(map(bool, row))) for row in matrix]
    products = []
    for j, constants in enumerate(transpose(matrix)):
        deadlines = [max(s, levels(weight(c))) for s, c in zip(spare, constants, strict=True)]
        block = column(constants, None if limit is None else deadlines, effort)
        products.append(graph.embed(block, [(j, 0, 1)]))
    graph.outputs = [graph.total(terms) for terms in zip(*products, strict=True)]
    return graph


def _improved(graph: AdderGraph, limit: int | None, effort: int, rng: Random) -> AdderGraph:
    """Undo part of the sharing and find it again, in the graph or its transpose, keeping gains."""
    if not effort:
        return graph
    best, lowest, size, work = graph, cost(graph), graph.size(), 0
    for _ in range(_ROUNDS[effort] * size):
        share = 0.35 * rng.random()
        if rng.random() < 0.5:
            turned, spent = shared(dissolved(graph.transposed(), share, rng), None, rng)
            trial = _within(turned.transposed(), limit, rng)
        else:
            trial, spent = shared(dissolved(graph, share, rng), limit, rng)
        work += spent + 60 * size
        if (count := trial.size()) <= size:
            graph, size = trial, count
            if (price := cost(trial)) < lowest:
                best, lowest = trial, price
        if work > _WORK[effort]:
            break
    return best
