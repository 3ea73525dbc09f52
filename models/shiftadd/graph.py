"""The adder graph that the searches build: free in sign and scale until it becomes a network."""

import heapq
from collections.abc import Iterable, Sequence

# (node, shift, sign), worth sign * node * 2**shift. The shift may be negative.
Term = tuple[int, int, int]
IntMatrix = tuple[tuple[int, ...], ...]


def scaled(term: Term, shift: int, sign: int) -> Term:
    return term[0], term[1] + shift, term[2] * sign


class AdderGraph:
    """Nodes are the inputs, then one for each adder. An output of `None` is zero."""

    def __init__(self, inputs: int) -> None:
        self.inputs = inputs
        self.adders: list[tuple[Term, Term]] = []
        self.depths = [0] * inputs
        self.outputs: list[Term | None] = []
        self._known: dict[tuple[Term, Term], int] = {}

    @property
    def depth(self) -> int:
        return max((self.depths[o[0]] for o in self.outputs if o), default=0)

    def add(self, a: Term, b: Term) -> Term:
        """The sum of two terms, by an adder that the graph already has if there is one."""
        if b < a:
            a, b = b, a
        operands = (a[0], 0, 1), (b[0], b[1] - a[1], a[2] * b[2])
        node = self._known.setdefault(operands, len(self.depths))
        if node == len(self.depths):
            self.adders.append(operands)
            self.depths.append(1 + max(self.depths[a[0]], self.depths[b[0]]))
        return node, a[1], a[2]

    def total(self, terms: Iterable[Term | None]) -> Term | None:
        """The sum of `terms` at the least depth. Like shifts meet first, which keeps sums short."""
        heap = [(self.depths[t[0]], t[1], t) for t in terms if t]
        heapq.heapify(heap)
        while len(heap) > 1:
            (_, _, a), (_, shift, b) = heapq.heappop(heap), heapq.heappop(heap)
            term = self.add(a, b)
            heapq.heappush(heap, (self.depths[term[0]], shift, term))
        return heap[0][2] if heap else None

    def embed(self, other: "AdderGraph", inputs: Sequence[Term]) -> list[Term | None]:
        """Copy `other` into this graph, feeding it `inputs`, and return its outputs."""
        nodes = list(inputs)
        for (a, *scale_a), (b, *scale_b) in other.adders:
            nodes.append(self.add(scaled(nodes[a], *scale_a), scaled(nodes[b], *scale_b)))
        return [o and scaled(nodes[o[0]], o[1], o[2]) for o in other.outputs]

    def transposed(self) -> "AdderGraph":
        """The graph of the transposed matrix: with the edges reversed, each fan-out is a sum."""
        graph = AdderGraph(len(self.outputs))
        arriving: list[list[Term]] = [[] for _ in self.depths]
        for index, output in enumerate(self.outputs):
            if output:
                arriving[output[0]].append((index, output[1], output[2]))
        for node in reversed(range(self.inputs, len(self.depths))):
            if term := graph.total(arriving[node]):
                for source, shift, sign in self.adders[node - self.inputs]:
                    arriving[source].append(scaled(term, shift, sign))
        graph.outputs = [graph.total(terms) for terms in arriving[: self.inputs]]
        return graph

    def fanouts(self) -> list[int]:
        """How often each node is read on the way to an output; zero for a dead node."""
        reads = [0] * len(self.depths)
        for output in self.outputs:
            if output:
                reads[output[0]] += 1
        for node in reversed(range(self.inputs, len(reads))):
            if reads[node]:
                for source, _, _ in self.adders[node - self.inputs]:
                    reads[source] += 1
        return reads

    def size(self) -> int:
        """The number of adders that an output depends on."""
        return sum(map(bool, self.fanouts()[self.inputs :]))
