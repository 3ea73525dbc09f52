"""The tap chain of a filter that drops low bits before it sums."""

from dataclasses import dataclass

from ...wordlength.affine import AffineForm
from ..integers import weighted_sum
from ..limits import MAX_OUTPUT_BITS
from ..rounding import round_shift
from .arithmetic import Tap
from .base import Lanes, Stage


@dataclass(frozen=True)
class RoundedSums(Stage):
    """Each output is the sum of its taps `±round(lane / 2**shift)`, with ties rounded up."""

    tag = "rounded_sums"
    rows: tuple[tuple[Tap, ...], ...]
    shift: int

    def outputs(self, inputs: int) -> int:
        taps = [tap for row in self.rows for tap in row]
        self.require_lanes((tap.lane for tap in taps), inputs)
        self.require(all(abs(tap.coefficient) == 1 for tap in taps), "takes only taps of 1 and -1")
        self.require(all(tap.delay >= 0 for tap in taps), "cannot read the future")
        self.require(0 <= self.shift <= MAX_OUTPUT_BITS, "has a bad shift")
        return len(self.rows)

    def apply(self, lanes: Lanes) -> Lanes:
        rounded = [round_shift(x, self.shift, "half_up") for x in lanes]
        return [
            weighted_sum([(sign, rounded[lane], delay) for lane, sign, delay in row], len(lanes[0]))
            for row in self.rows
        ]

    def bound(self, forms: list[AffineForm]) -> list[AffineForm]:
        rounded = [form.rounded(self.shift, "half_up") for form in forms]
        zero = forms[0].sources.zero()
        return [
            zero.plus(rounded[lane].delayed(delay) * sign for lane, sign, delay in row)
            for row in self.rows
        ]

    @property
    def memory(self) -> int:
        return max((tap.delay for row in self.rows for tap in row), default=0)
