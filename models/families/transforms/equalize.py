"""Gives every bin of a transform the true transform's gain."""

from dataclasses import replace
from itertools import count

from ...core.cascade import Cascade
from ...core.integers import Interval
from ...core.stages import Matrix, Requantize
from ...core.stages.divide import Divide
from ...shiftadd.csd import odd
from .accuracy import TransformPair
from .prototype import by_shift


def equalized(pair: TransformPair, max_error: float, word: Interval) -> TransformPair:
    """`pair` with the shortest whole factor on each lane that keeps within `max_error`.

    The gain that remains is a power of two, and the inverse divides the factors out exactly.
    """
    if set(pair.gains) == {1}:
        return pair
    least = int(max(pair.gains)).bit_length() - 1
    trials = (_scaled(pair, shift) for shift in count(max(least, 0)))
    return next(trial for trial in trials if trial.errors(word).max() <= max_error)


def _scaled(pair: TransformPair, shift: int) -> TransformPair:
    factors = [round(2**shift / gain) for gain in pair.gains[: pair.forward.outputs]]
    scale = [Matrix(((factor,),), (k,)) for k, factor in enumerate(factors) if factor != 1]
    shifts = [Requantize(s, "floor", lanes=lanes) for s, lanes in by_shift(factors).items()]
    inverse = (*shifts, Divide(tuple(map(odd, factors))), *pair.inverse.stages)
    return replace(
        pair,
        forward=pair.forward.then(*scale),
        inverse=Cascade(pair.inverse.inputs, inverse),
        gains=(1.0,) * len(pair.gains),
        fraction_bits=pair.fraction_bits + shift,
    )
