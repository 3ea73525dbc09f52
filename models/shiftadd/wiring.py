"""From a set of fundamentals to the shallowest and narrowest adders that make them."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from .csd import zeros
from .fundamentals import Ints, Successors, array
from .graph import AdderGraph, Term, scaled

_PAIRS = 20000
_CHOICES = 8


def wire(
    graph: AdderGraph, values: Iterable[int], bound: int, negated: Collection[int]
) -> dict[int, Term]:
    """Add to a graph of one input each of `values` at its least depth, and return their terms.

    A value in `negated` is made by a subtraction where that is free, since only a subtraction
    gives either sign.
    """
    terms: dict[int, Term] = {1: (0, 0, 1)}
    pending = np.zeros(bound, bool)
    pending[array(values) >> 1] = True
    pending[0] = False
    left = np.count_nonzero(pending)
    older, frontier = array([]), array([1])
    while left and len(frontier):
        made: list[int] = []
        done = 0
        while left and done < len(frontier):
            batch = frontier[done : done + 1 + _PAIRS // (140 + len(older) + done)]
            done += len(batch)
            partners = np.concatenate((older, frontier[:done]))
            for value, pairs in _ways(batch, partners, pending, bound).items():
                forms = [form for u, v in pairs for form in _forms(value, u, v)]
                terms[value] = _cheapest(forms, value in negated, graph, terms)
                pending[value >> 1] = False
                made.append(value)
                left -= 1
        older, frontier = np.concatenate((older, frontier)), array(sorted(made))
    return terms


def wire_chain(
    graph: AdderGraph, values: Iterable[int], negated: Collection[int]
) -> dict[int, Term]:
    """As `wire`, for a few values of any width."""
    terms: dict[int, Term] = {1: (0, 0, 1)}
    frontier = [1]
    while frontier:
        pairs = [(u, v) for u in frontier for v in terms]
        frontier = []
        for value in sorted(set(values).difference(terms)):
            if forms := [form for u, v in pairs for form in _forms(value, u, v)]:
                terms[value] = _cheapest(forms, value in negated, graph, terms)
                frontier.append(value)
    return terms


def _ways(
    left: Ints, right: Ints, pending: np.ndarray, bound: int
) -> dict[int, list[tuple[int, int]]]:
    """The smallest few pairs of operands for each pending value that they make."""
    successors = Successors(left, right, bound)
    places = np.flatnonzero(pending[successors.values >> 1])
    i, j = successors.sources(places)
    values, u, v = successors.values[places], left[i], right[j]
    order = np.lexsort((u + v, values))
    rank = np.arange(len(order)) - values[order].searchsorted(values[order])
    ways: dict[int, list[tuple[int, int]]] = {}
    for value, a, b in np.stack((values, u, v), axis=1)[order[rank < _CHOICES]].tolist():
        ways.setdefault(value, []).append((a, b))
    return ways


def _forms(value: int, u: int, v: int) -> Iterator[tuple[Term, Term]]:
    """Each way to write `value` as a sum of u and v, as two terms (fundamental, shift, sign)."""
    for a, b in ((u, v), (v, u)):
        for sign in (1, -1):
            if (rest := value - sign * a) and abs(rest) >> zeros(rest) == b:
                yield (a, 0, sign), (b, zeros(rest), 1 if rest > 0 else -1)
            if (total := b + sign * a) > 0 and total >> zeros(total) == value:
                yield (a, -zeros(total), sign), (b, -zeros(total), 1)


def _cheapest(
    forms: list[tuple[Term, Term]], negated: bool, graph: AdderGraph, terms: dict[int, Term]
) -> Term:
    """Add the form that takes the fewest logic cells, by a rough count."""

    def price(form: tuple[Term, Term]) -> int:
        (a, _, sign_a), (b, shift, sign_b) = form
        subtracts = sign_a != sign_b
        waits = abs(graph.depths[terms[a][0]] - graph.depths[terms[b][0]])
        # Bits below the shift pass by the carry chain, unless it is they that are negated.
        passing = shift if sign_a > 0 or shift < 0 else 0
        return 40 * (negated and not subtracts) + 4 * subtracts + 3 * waits - passing

    return graph.add(*(scaled(terms[f], shift, sign) for f, shift, sign in min(forms, key=price)))
