"""The signs of an adder graph's nodes: no adder negates both operands, and few outputs negate."""

from .graph import AdderGraph

# How many adders one output's repair may look at before it is left negated, and flip in a chain.
_TRIES = 600
_CHAIN = 40


def polarities(graph: AdderGraph) -> list[int]:
    """The sign with which to hold each node."""
    first, reads = graph.inputs, graph.fanouts()
    signs = [1] * len(reads)
    readers: list[list[int]] = [[] for _ in reads]

    def stuck(node: int) -> bool:
        (a, _, sign_a), (b, _, sign_b) = graph.adders[node - first]
        return sign_a * signs[a] == sign_b * signs[b] == -signs[node]

    for node, operands in enumerate(graph.adders, first):
        if reads[node]:
            for source, _, _ in operands:
                readers[source].append(node)
            if stuck(node):
                signs[node] = -1

    votes = [0] * len(reads)
    for node, _, sign in filter(None, graph.outputs):
        votes[node] += sign
    tries = 0

    def flip(node: int, suspects: list[int], flipped: frozenset[int]) -> bool:
        """Flip `node`, and depth first whatever else it takes to free every stuck adder."""
        nonlocal tries
        settled = node < first or node in flipped or votes[node] * signs[node] > 0
        if settled or tries <= len(readers[node]) or len(flipped) > _CHAIN:
            return False
        tries -= 1 + len(readers[node]) + len(suspects)
        signs[node] *= -1
        suspects = [n for n in (node, *readers[node], *suspects) if stuck(n)]
        if not suspects:
            return True
        (a, _, _), (b, _, _) = graph.adders[suspects[0] - first]
        if any(flip(n, suspects, flipped | {node}) for n in (suspects[0], a, b)):
            return True
        signs[node] *= -1
        return False

    for node in reversed(range(first, len(reads))):
        if votes[node] * signs[node] < 0:
            tries = _TRIES
            flip(node, [], frozenset())
    return signs
