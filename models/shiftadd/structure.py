"""Structure in a matrix that digits alone do not show: blocks, butterflies and near rows."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

import numpy as np

from .csd import levels, weight, zeros
from .fundamentals import weights
from .graph import AdderGraph, IntMatrix, Term, scaled
from .sums import FlatGraph, digits

# A column of a sparse matrix: its non-zero entries by row.
Column = dict[int, int]


def transpose(matrix: IntMatrix) -> IntMatrix:
    return tuple(zip(*matrix, strict=True))


def least_depth(matrix: IntMatrix) -> int:
    """No adder more than doubles the count of digits, so the heaviest row sets the depth."""
    return levels(max(sum(weight(c) for c in row if c) for row in matrix))


def blocks(matrix: IntMatrix) -> Iterator[tuple[list[int], list[int]]]:
    """The rows and columns of each part that shares neither with the rest."""
    across = [[j for j, c in enumerate(row) if c] for row in matrix]
    down: dict[int, list[int]] = {}
    for i, columns in enumerate(across):
        for j in columns:
            down.setdefault(j, []).append(i)
    while down:
        rows: set[int] = set()
        columns = [next(iter(down))]
        found = set(columns)
        for j in columns:
            for i in down.pop(j):
                if i not in rows:
                    rows.add(i)
                    columns += [k for k in across[i] if k not in found]
                    found.update(across[i])
        yield sorted(rows), sorted(columns)


def butterflies(matrix: IntMatrix) -> tuple[AdderGraph, IntMatrix] | None:
    """Sums and differences of the inputs, and the sparser matrix that is applied to those.

    Two columns that are equal but for signs and a power of two become a sum, read by the rows
    where they agree, and a difference, read by the others. That repeats while it can.
    """
    graph = AdderGraph(len(matrix[0]))
    columns = []
    for j, entries in enumerate(transpose(matrix)):
        columns.append(_normal((j, 0, 1), {i: c for i, c in enumerate(entries) if c}))
    while True:
        groups: dict[tuple[tuple[int, int], ...], list[tuple[Term, Column]]] = {}
        for term, column in columns:
            groups.setdefault(tuple((i, abs(c)) for i, c in column.items()), []).append(
                (term, column)
            )
        if len(groups) == len(columns):
            break
        columns = [new for group in groups.values() for new in _paired(group, graph)]
    if not graph.adders:
        return None
    graph.outputs = [term for term, _ in columns]
    return graph, tuple(tuple(c.get(i, 0) for _, c in columns) for i in range(len(matrix)))


def _normal(term: Term, column: Column) -> tuple[Term, Column]:
    """The same product with a column that starts positive and is not all even."""
    shift, sign = zeros(reduce(or_, column.values())), 1 if next(iter(column.values())) > 0 else -1
    return scaled(term, shift, sign), {i: c * sign >> shift for i, c in column.items()}


def _paired(group: list[tuple[Term, Column]], graph: AdderGraph) -> Iterator[tuple[Term, Column]]:
    """Pair columns of like magnitudes so that the pairs disagree in the same rows if they can."""
    by_signs: dict[int, list[tuple[Term, Column]]] = {}
    for term, column in group:
        signs = sum(1 << i for i, c in column.items() if c < 0)
        by_signs.setdefault(signs, []).append((term, column))
    distinct = {}
    for signs, equal in by_signs.items():
        total = graph.total(term for term, _ in equal)
        assert total
        distinct[signs] = total, equal[0][1]
    keys = list(distinct)[:64]
    masks = sorted({keys[0] ^ other for other in keys[1:]})
    mask = max(masks, key=lambda m: sum(k ^ m in distinct for k in keys), default=0)
    while distinct:
        signs = next(iter(distinct))
        a, column = distinct.pop(signs)
        if signs ^ mask not in distinct and len(distinct) != 1:
            yield a, column
            continue
        b, other = distinct.pop(signs ^ mask if signs ^ mask in distinct else next(iter(distinct)))
        for sign in (1, -1):
            part = {i: c for i, c in column.items() if other[i] == sign * c}
            yield _normal(graph.add(a, scaled(b, 0, sign)), part)


def spanning_tree(matrix: IntMatrix, limit: int | None) -> FlatGraph | None:
    """Each row as an earlier one, shifted, plus a difference of fewer digits, by Prim's algorithm.

    The idea is that of da4ml.
    """
    if max(abs(c) for row in matrix for c in row) >> 56:
        return None
    rows = np.array(matrix, np.int64)
    count, inputs = rows.shape
    scales = [(shift, sign) for shift in range(3) for sign in (1, -1)]
    factors = np.array([sign << shift for shift, sign in scales])
    # What each row takes in terms, the term of the row that it builds on, and what is left of it.
    terms = weights(np.abs(rows)).sum(axis=1, dtype=np.int64)
    bases: list[list[Term]] = [[] for _ in range(count)]
    rests, loads = rows.copy(), terms.copy()
    waiting = np.ones(count, bool)
    inner: list[list[Term]] = []
    outputs: list[list[Term]] = [[] for _ in range(count)]
    for variable in range(inputs, inputs + count):
        row = int(np.flatnonzero(waiting)[terms[waiting].argmin()])
        waiting[row] = False
        inner.append(bases[row] + digits(rests[row].tolist()))
        outputs[row] = [(variable, 0, 1)]
        differences = rows[:, None] - factors[:, None] * rows[row]
        sizes = weights(np.abs(differences)).sum(axis=2, dtype=np.int64)
        load = 1 << min(levels(int(loads[row])), 60)
        for other in np.flatnonzero(waiting & (sizes.min(axis=1) + 1 < terms)):
            choice = sizes[other].argmin()
            size = int(sizes[other, choice])
            if limit is None or levels(load + size) <= limit:
                terms[other], loads[other] = size + 1, load + size
                bases[other], rests[other] = (
                    [scaled((variable, 0, 1), *scales[choice])],
                    differences[other, choice],
                )
    return FlatGraph(inputs, inner, outputs) if any(bases) else None
