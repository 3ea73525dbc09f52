"""Reads from a core what its report draws: its segments, and a legible part of its graph."""

import re
from collections import Counter
from dataclasses import replace

from amaranth.lib import wiring

from ..models.report.outline import Edge, Excerpt, Operator, Outline
from .baseline import csd_cost
from .core import Core
from .emitting.ports import axi_ports
from .lowering.graph import Arc, Graph, Input, Logic, Pattern, Slice, Sum
from .pipelining.pipeline import Pipeline

# In an excerpt at most `_SIZE` operators follow the inputs, in `_DEPTH` levels of `_BREADTH`.
_SIZE, _DEPTH, _BREADTH = 28, 6, 10
# So many of the deepest nodes are tried for an excerpt, which keeps a huge graph quick.
_MOST_TRIES = 2000


def outline(core: Core) -> Outline:
    segments = [
        (
            re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(segment).__name__).capitalize(),
            len(segment.input_ranges),
            max(interval.bits for interval in segment.input_ranges),
            segment.adders,
            segment.latency,
        )
        for segment in core._segments
        if segment.latency or segment.adders
    ]
    ports = [(name, x.shape, x.flow == wiring.In) for name, x in axi_ports(core.datapath).items()]
    return Outline(segments, ports, _excerpt(core), csd_cost(core, reuse=True))


def _excerpt(core: Core) -> Excerpt | None:
    """Of the pipeline with the most adders: all, its multiplier block, or what fits of either."""
    pipelines = [s for s in core._segments if isinstance(s, Pipeline) and s.adders]
    if not pipelines:
        return None
    pipeline = max(pipelines, key=lambda segment: segment.adders)
    operators = _operators(pipeline.layout.graph)
    pool = [operator for operator in operators.values() if operator.depth]
    chosen, block = _cones(pool, operators), False
    products = [operator for operator in pool if operator.multiple]
    if len(chosen) < len(operators) and len(products) >= pipeline.block_adders > 0:
        # The first lifting steps are multiples too, but they are no block that feeds a tap chain.
        block = any(x.delay for operator in pool for x in operator.operands) and not any(
            operator.rounds and not operator.outputs for operator in pool
        )
    if block:
        pool, chosen = products, _cones(products, operators)
    among = sum(operator.adder for operator in pool)
    return Excerpt(tuple(operators[k] for k in sorted(chosen)), among, pipeline.adders, block)


def _cones(pool: list[Operator], operators: dict[int, Operator]) -> set[int]:
    """The deepest operators that fit, each with all that it depends on."""
    chosen: set[int] = set()
    candidates = sorted((x for x in pool if x.depth <= _DEPTH), key=lambda x: -x.depth)
    stride = len(candidates) // _MOST_TRIES + 1
    for operator in candidates[::stride]:
        joined, waiting = set(chosen), [operator.node]
        while waiting:
            if (node := waiting.pop()) not in joined:
                joined.add(node)
                waiting += [x.node for x in operators[node].operands if x.node is not None]
        levels = Counter(operators[node].depth for node in joined)
        inputs = levels.pop(0, 0)
        if inputs <= 2 * _BREADTH and levels.total() <= _SIZE and max(levels.values()) <= _BREADTH:
            chosen = joined
    return chosen


def _operators(graph: Graph) -> dict[int, Operator]:
    operators: dict[int, Operator] = {}
    wires: dict[int, Edge] = {}
    multiples: dict[int, tuple[str, int]] = {}
    counts: Counter[str] = Counter()

    def operand(term: Arc) -> Edge:
        x = wires[term.node]
        return replace(
            x, negative=term.negative, shift=x.shift + term.shift, delay=x.delay + term.delay
        )

    for index in graph.live():
        node = graph.nodes[index]
        operands = tuple(map(operand, node.operands))
        if isinstance(node, Slice):
            (x,) = operands
            left = x.shift - node.start
            wires[index] = replace(x, drop=x.drop + max(-left, 0), shift=max(left, 0))
            continue
        if isinstance(node, Input):
            name = "x" if len(graph.inputs) == 1 else f"x{node.lane}"
            multiples[index] = name, 1
        elif not isinstance(node, Sum | Logic):
            wires[index] = Edge(None, "table" if isinstance(node, Pattern) else "0")
            continue
        elif isinstance(node, Sum) and (multiple := _multiple(operands, multiples)):
            multiples[index] = multiple
            # With several inputs, 3x2 would read as a size.
            name = f"{multiple[1]}{'·' * (len(graph.inputs) > 1)}{multiple[0]}"
        else:
            letter = "a" if isinstance(node, Sum) else "f"
            counts[letter] += 1
            name = f"{letter}{counts[letter]}"
        adder = isinstance(node, Sum)
        rounds = adder and len(operands) == 3
        data = tuple(dict.fromkeys(x for x in operands if x.name != "0"))
        operands = operands[:2] if adder else data
        levels = [operators[x.node].depth for x in operands if x.node is not None]
        depth = 0 if isinstance(node, Input) else 1 + max(levels, default=0)
        operators[index] = Operator(
            index, name, node.range.bits, depth, operands, adder, rounds, index in multiples
        )
        wires[index] = Edge(index, name)
    for lane, term in enumerate(graph.outputs):
        if (last := wires[term.node].node) is not None:
            operators[last] = replace(operators[last], outputs=(*operators[last].outputs, lane))
    # A rounding's carry is shown as a mark on its adder, which leaves the carry's logic unused.
    used = {x.node for operator in operators.values() for x in operator.operands}
    return {k: x for k, x in operators.items() if x.adder or x.outputs or k in used}


def _multiple(
    operands: tuple[Edge, ...], multiples: dict[int, tuple[str, int]]
) -> tuple[str, int] | None:
    """The input of which a sum is an exact multiple, and the factor."""
    names, total = set(), 0
    for x in operands:
        if x.name == "0":
            continue
        if x.node not in multiples or x.delay or multiples[x.node][1] % (1 << x.drop):
            return None
        name, factor = multiples[x.node]
        names.add(name)
        total += (-1 if x.negative else 1) * (factor >> x.drop << x.shift)
    return (names.pop(), total) if len(names) == 1 and len(operands) == 2 else None
