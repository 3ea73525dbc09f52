"""Division by constants that are not powers of two."""

from dataclasses import dataclass

from ...wordlength.affine import AffineForm
from ..integers import Interval, peak, with_room
from .base import Lanes, Stage


@dataclass(frozen=True)
class Divide(Stage):
    """Divides each lane by its own odd number, and rounds. No quotient is a tie."""

    tag = "divide"
    divisors: tuple[int, ...]

    def outputs(self, inputs: int) -> int:
        self.require(len(self.divisors) == inputs, f"needs {inputs} divisors")
        self.require(all(d > 0 and d % 2 for d in self.divisors), "needs positive odd divisors")
        return inputs

    def apply(self, lanes: Lanes) -> Lanes:
        pairs = zip(lanes, self.divisors, strict=True)
        return [(with_room(x, peak(x) + d) + d // 2) // d for x, d in pairs]

    def bound(self, forms: list[AffineForm]) -> list[AffineForm]:
        results = []
        for form, divisor in zip(forms, self.divisors, strict=True):
            factor, shift = reciprocal(divisor, form.range)
            results.append((form * factor).rounded(shift, "half_up"))
        return results


def reciprocal(divisor: int, dividends: Interval) -> tuple[int, int]:
    """The shortest `factor / 2**shift` whose rounded products are the rounded quotients.

    A quotient is at least `1 / (2 * divisor)` from a tie, and the product stays nearer than that.
    """
    most, shift = max(-dividends.low, dividends.high), 0
    while True:
        factor = ((1 << shift) + divisor // 2) // divisor
        if 2 * most * abs(factor * divisor - (1 << shift)) < 1 << shift:
            return factor, shift
        shift += 1
