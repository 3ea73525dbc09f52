"""Maximally flat Mth-band filters in exact rationals.

From Pei and Wang, "Closed-form design of maximally flat R-regular Mth-band FIR filters".
"""

from fractions import Fraction
from math import comb, prod

from ...runtime.errors import InputError

MAX_SPARE_TAPS = 64


def most_regularity(m: int, taps: int, centre: int) -> int:
    """The taps in the shortest phase: each order of regularity is an equation on every phase."""
    return min(len(range(p, taps, m)) for p in range(m) if p != centre % m)


def maximally_flat(m: int, taps: int, centre: int, regularity: int) -> list[Fraction]:
    """The taps with `regularity` zeros at each image of DC, and as many more at Nyquist as fit.

    >>> [int(32 * c) for c in maximally_flat(2, 7, 3, 4)]
    [-1, 0, 9, 16, 9, 0, -1]
    """
    h = [Fraction(n == centre, m) for n in range(taps)]
    spare: list[dict[int, Fraction]] = []
    for phase in (p for p in range(m) if p != centre % m):
        places = range(phase, taps, m)
        nodes = places[:regularity]
        # Equation 13 makes each phase a Lagrange interpolator, which is the paper's closed form.
        for n in nodes:
            h[n] = prod(
                (Fraction(centre - k, n - k) for k in nodes if k != n), start=Fraction(1, m)
            )
        # Differences of that order have no lower moments, so any multiple of them may be added.
        spare += [
            {n + m * k: Fraction((-1) ** k * comb(regularity, k)) for k in range(regularity + 1)}
            for n in places[: len(places) - regularity]
        ]
    if len(spare) > MAX_SPARE_TAPS:
        raise InputError(
            f"This length leaves {len(spare)} taps to set by flatness at Nyquist, and the limit is "
            f"{MAX_SPARE_TAPS}. The nearest length without any is {m * regularity - 1}."
        )

    def moment(taps: dict[int, Fraction], power: int) -> Fraction:
        return sum(((-1) ** n * (n - centre) ** power * c for n, c in taps.items()), Fraction(0))

    for power in range(taps):
        if not spare:
            break
        pivot = next((move for move in spare if moment(move, power)), None)
        if pivot is not None:
            spare.remove(pivot)
            size = moment(pivot, power)
            for move in (whole := dict(enumerate(h)), *spare):
                share = moment(move, power) / size
                move.update({n: move.get(n, Fraction(0)) - share * c for n, c in pivot.items()})
            h = list(whole.values())
    return h
