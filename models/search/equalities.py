"""All the integer solutions of linear equations, in a form that a tree search can walk."""

from collections.abc import Sequence

Sparse = dict[int, int]
# A sum of columns: its value in each equation, and how often it takes each column.
_Sum = tuple[Sparse, Sparse]


def kernel(columns: Sequence[Sequence[int]]) -> dict[int, Sparse]:
    """The Hermite basis of the integer `x` with `sum(x[j] * columns[j]) == 0`, by first entry.

    Once the variables before `j` are chosen, `x[j]` can move by any multiple of `basis[j][j]`
    and still be completed. A variable that is no key is determined by those before it.
    """
    spanning: dict[int, _Sum] = {}
    basis: dict[int, Sparse] = {}
    for j in reversed(range(len(columns))):
        rest: _Sum = ({i: int(c) for i, c in enumerate(columns[j]) if c}, {j: 1})
        while rest[0]:
            row = min(rest[0])
            if row not in spanning:
                spanning[row] = rest
                break
            other = spanning[row]
            while row in rest[0]:
                times = other[0][row] // rest[0][row]
                left = _less(other[0], times, rest[0]), _less(other[1], times, rest[1])
                other, rest = rest, left
            spanning[row] = other[0], _reduced(other[1], basis)
        else:
            sign = 1 if rest[1][j] > 0 else -1
            basis[j] = _reduced({k: sign * c for k, c in rest[1].items()}, basis)
    return basis


def _less(a: Sparse, times: int, b: Sparse) -> Sparse:
    return {k: c for k in sorted(a | b) if (c := a.get(k, 0) - times * b.get(k, 0))}


def _reduced(vector: Sparse, basis: dict[int, Sparse]) -> Sparse:
    """`vector` less the multiples of the basis that leave its entries smallest, in their order."""
    done = -1
    while later := [k for k in vector if k > done and k in basis]:
        done = min(later)
        step = basis[done][done]
        vector = _less(vector, (2 * vector[done] + step) // (2 * step), basis[done])
    return vector
