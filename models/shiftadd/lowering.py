"""From a search's adder graph to a `Network`: integer nodes, none twice, and buildable signs."""

from functools import reduce
from operator import or_

from .csd import zeros
from .graph import AdderGraph, Term, scaled
from .network import Adder, Network, Operand
from .polarity import polarities

# A node's coefficient for each input that it depends on.
Vector = dict[int, int]


def lower(graph: AdderGraph) -> Network:
    """The network that computes what `graph` does."""
    return _network(_reduced(graph)[0])


def cost(graph: AdderGraph) -> tuple[int, int, int, int]:
    """What ranks solutions: adders, then negated outputs, depth and register bits."""
    reduced, widths = _reduced(graph)
    network = _network(reduced)
    negated = sum(o.negative for o in network.outputs if o)
    return len(network.adders), negated, network.depth, _register_bits(reduced, widths)


class _Reduced(AdderGraph):
    """A graph whose nodes are whole, not all even, and distinct, so shifts are the real ones."""

    def append(self, a: Term, b: Term) -> int:
        self.adders.append((a, b))
        self.depths.append(1 + max(self.depths[a[0]], self.depths[b[0]]))
        return len(self.depths) - 1


def _reduced(graph: AdderGraph) -> tuple[AdderGraph, list[int]]:
    """The reduced form of `graph`, and the bits by which each node outgrows an input."""
    reduced = _Reduced(graph.inputs)
    vectors: list[Vector] = [{i: 1} for i in range(graph.inputs)]
    known = {frozenset(v.items()): i for i, v in enumerate(vectors)}
    nodes: list[Term | None] = [(i, 0, 1) for i in range(graph.inputs)]

    def read(term: Term | None) -> Term | None:
        node = term and nodes[term[0]]
        return scaled(node, term[1], term[2]) if term and node else None

    def add(a: Term, b: Term) -> Term | None:
        low = min(a[1], b[1])
        vector = {i: c * a[2] << (a[1] - low) for i, c in vectors[a[0]].items()}
        for i, c in vectors[b[0]].items():
            vector[i] = vector.get(i, 0) + (c * b[2] << (b[1] - low))
            if not vector[i]:
                del vector[i]
        if not vector:
            return None
        drop, sign = zeros(reduce(or_, vector.values())), 1 if vector[min(vector)] > 0 else -1
        vector = {i: c * sign >> drop for i, c in vector.items()}
        key, shift = frozenset(vector.items()), low + drop
        depths = reduced.depths
        if key not in known or depths[known[key]] > 1 + max(depths[a[0]], depths[b[0]]):
            known[key] = reduced.append(scaled(a, -shift, sign), scaled(b, -shift, sign))
            vectors.append(vector)
        return known[key], shift, sign

    for operands, reads in zip(graph.adders, graph.fanouts()[graph.inputs :], strict=True):
        a, b = map(read, operands) if reads else (None, None)
        nodes.append(add(a, b) if a and b else a or b)
    reduced.outputs = [read(o) for o in graph.outputs]
    return reduced, [sum(map(abs, v.values())).bit_length() for v in vectors]


def _network(graph: AdderGraph) -> Network:
    reads, signs = graph.fanouts(), polarities(graph)
    index = {i: i for i in range(graph.inputs)}

    def operand(term: Term, shift: int = 0, sign: int = 1) -> Operand:
        return Operand(index[term[0]], term[1] + shift, term[2] * signs[term[0]] * sign < 0)

    adders = []
    for node, (a, b) in enumerate(graph.adders, graph.inputs):
        if reads[node]:
            drop = -min(a[1], b[1])
            adders.append(Adder(operand(a, drop, signs[node]), operand(b, drop, signs[node]), drop))
            index[node] = len(index)
    outputs = tuple(operand(o) if o else None for o in graph.outputs)
    return Network(graph.inputs, tuple(adders), outputs)


def _register_bits(graph: AdderGraph, widths: list[int], input_bits: int = 12) -> int:
    """Pipeline bits for a typical input: each node is held until its last reader's stage."""
    reads, depth = graph.fanouts(), graph.depth
    last = list(graph.depths)
    for node, operands in enumerate(graph.adders, graph.inputs):
        for source, _, _ in operands if reads[node] else ():
            last[source] = max(last[source], graph.depths[node] - 1)
    for output in filter(None, graph.outputs):
        last[output[0]] = depth
    nodes = zip(widths, graph.depths, last, reads, strict=True)
    return sum((input_bits + width) * (1 + end - start) for width, start, end, r in nodes if r)
