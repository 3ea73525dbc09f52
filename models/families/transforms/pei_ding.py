"""The eight parameters of the 8-point DFT in Pei and Ding, "The integer Fourier transform"."""

import math
from collections.abc import Sequence

from ...core.limits import MAX_COEFFICIENT_BITS, check_range
from ...runtime.errors import InputError

PAPER_PARAMETERS = (7, 5, 13, 9, 18, 13, 10, 7)
_NAMES = ("a1", "a2", "c1", "c2", "a3", "a4", "c3", "c4")


def completed(a1: int, a2: int, c1: int, c2: int) -> list[int]:
    """All eight parameters, with the smallest inverse that the forward four have."""
    inverse = [(2 * c2, c1), (2 * a2, a1)]
    return [a1, a2, c1, c2, *(p // math.gcd(*row) for row in inverse for p in row)]


def paper_row_products(parameters: Sequence[int]) -> list[int]:
    a1, a2, c1, c2, a3, a4, c3, c4 = parameters
    a, c = 4 * (a1 * a3 + 2 * a2 * a4), 4 * (c1 * c3 + 2 * c2 * c4)
    return [8, a, 8, c, 8, c, 8, a]


def checked(parameters: Sequence[int]) -> list[int]:
    """The parameters, if they keep the paper's constraints."""
    if len(parameters) != 8:
        raise InputError(f"Give 8 parameters, {', '.join(_NAMES)}; there are {len(parameters)}.")
    for name, value in zip(_NAMES, parameters, strict=True):
        check_range(f"Parameter {name}", value, 1, (1 << MAX_COEFFICIENT_BITS // 2) - 1)
    a1, a2, c1, c2, a3, a4, c3, c4 = parameters
    constraints = {
        "a1*c3 = 2*a2*c4": a1 * c3 == 2 * a2 * c4,
        "a3*c1 = 2*a4*c2": a3 * c1 == 2 * a4 * c2,
        "a1*a3 + 2*a2*a4 is a power of two": (a1 * a3 + 2 * a2 * a4).bit_count() == 1,
        "c1*c3 + 2*c2*c4 is a power of two": (c1 * c3 + 2 * c2 * c4).bit_count() == 1,
        "a1 >= a2": a1 >= a2,
        "c1 >= c2": c1 >= c2,
        "a3 >= a4": a3 >= a4,
        "c3 >= c4": c3 >= c4,
    }
    for rule, holds in constraints.items():
        if not holds:
            raise InputError(
                f"The parameters break the constraint {rule}. "
                f"One set that keeps them all is {list(PAPER_PARAMETERS)}."
            )
    return list(parameters)
