"""Matrices, filters, delays and permutations: sums of taps with shared adders."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from ...models.core.stages.arithmetic import Linear, Tap
from ...models.shiftadd import Operand, solve
from .dispatch import Style, lower
from .graph import Arc, Graph, Word

K = TypeVar("K", bound=Hashable)


@lower.register
def _(stage: Linear, lanes: list[Word], graph: Graph, style: Style) -> list[Word]:
    return stage.place(lanes, lower_sums(stage.sums(), lanes, graph, style))


def lower_sums(
    sums: Sequence[Sequence[Tap]], lanes: list[Word], graph: Graph, style: Style
) -> list[Word]:
    """Each sum of taps, with one adder network for all their products."""
    transposed = style.structure == "transposed"
    columns: dict[Arc, Word] = {}
    rows: dict[tuple[int, int], dict[Arc, int]] = defaultdict(lambda: defaultdict(int))
    for output, taps in enumerate(sums):
        for lane, coefficient, delay in taps:
            x = lanes[lane] if transposed else lanes[lane].delayed(delay)
            if x.is_zero:
                continue
            # The solver is told the signs, so that it can avoid negated results.
            if x.term.negative:
                x, coefficient = -x, -coefficient
            columns[x.term] = x
            rows[output, delay if transposed else 0][x.term] += coefficient
    products = _multiply(rows, columns, graph, style)
    totals = [graph.zero] * len(sums)
    for output, delay in sorted(products, reverse=True):
        # Each total stands at the delay of the product that was last added to it.
        older = totals[output].delayed(-delay)
        totals[output] = graph.add(older, products[output, delay]).delayed(delay)
    return totals


def _multiply(
    rows: Mapping[K, Mapping[Arc, int]], columns: dict[Arc, Word], graph: Graph, style: Style
) -> dict[K, Word]:
    if all(len(row) == 1 and abs(*row.values()) == 1 for row in rows.values()):
        signed = {key: next(iter(row.items())) for key, row in rows.items()}
        return {key: columns[x] if c > 0 else -columns[x] for key, (x, c) in signed.items()}
    matrix = [[row.get(term, 0) for term in columns] for row in rows.values()]
    network = solve(matrix, extra_depth=style.extra_depth, effort=style.effort)
    words = list(columns.values())

    def word(operand: Operand | None) -> Word:
        if operand is None:
            return graph.zero
        x = words[operand.index] << operand.shift
        return -x if operand.negative else x

    for adder in network.adders:
        words.append(_divide(graph.add(word(adder.a), word(adder.b)), adder.drop, graph))
    summing = sum(len(row) - 1 for row in {tuple(row.items()) for row in rows.values()})
    graph.block_adders += max(len(network.adders) - summing, 0)
    return dict(zip(rows, map(word, network.outputs), strict=True))


def _divide(x: Word, bits: int, graph: Graph) -> Word:
    """`x / 2**bits`, which is known to be whole."""
    drop = bits - x.term.shift
    if drop <= 0:
        return x << -bits
    node = Word(Arc(x.term.node), x.node_form)
    quotient = graph.slice(node, drop, x.node_form.rounded(drop, None)).delayed(x.term.delay)
    return -quotient if x.term.negative else quotient
