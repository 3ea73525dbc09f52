"""What a polyphase filter will cost, quickly enough for a search among hundreds."""

from fractions import Fraction

import numpy as np

from ..core.integers import Interval
from ..core.periodic import PeriodicFilter
from ..shiftadd.csd import odd
from .cells import Cost, line_cost
from .plan import cheapest
from .task import Task

# Fitted to full-rate low-pass filters of 31 to 127 taps: the adders of each distinct product, the
# share of the taps' bits that the mean adder has, and the cells for each bit of an adder.
_PRODUCT_ADDERS, _MEAN_BITS, _CELLS_A_BIT = 1.3, 0.6, 1.3


def filter_cost(
    h: np.ndarray, rate: Fraction, word: Interval, lanes: int, channels: int, clocks: Fraction
) -> Cost:
    """The cheaper of the full-rate form and the folded one, with `clocks` for an input beat."""
    up, down = rate.as_integer_ratio()
    taps = [c for c in h.tolist() if c]
    tap_bits = max(map(abs, taps)).bit_length() + 1
    adders = len(taps) - 1 + _PRODUCT_ADDERS * len({odd(c) for c in taps} - {1})
    full = Cost(round(_CELLS_A_BIT * adders * (word.bits + _MEAN_BITS * tap_bits)))
    # An interpolator's phases share one delay line, and its commutator holds their results.
    places, held = -(-len(h) // up), (up - 1) * (word.bits + tap_bits)
    full += Cost((places - len(taps) // up) * word.bits + held * channels)
    full += line_cost(channels - 1, word.bits) * places
    costs = [full * lanes]
    if clocks > max(rate, Fraction(1)):
        plan = cheapest(Task(PeriodicFilter.polyphase(h, up, down, lanes), word, channels, clocks))
        # The lanes come out one by one, and are gathered again.
        costs += [plan.cost + Cost((lanes - 1) * 2 * word.bits)] if plan else []
    return min(costs, key=lambda cost: cost.total)
