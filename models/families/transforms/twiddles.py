"""Twiddle factors as three lifting steps and a quarter turn."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

from ...core.stages import Permute, Stage
from ...core.stages.tables import TableLifts, TablePermute, TableStep
from ...shiftadd import constant_adders
from ..lifting import rotation_lifts
from .flow_graphs import Twiddle

_QUARTERS = (Permute((0, 1)), Permute((1, 0), (0,)), Permute((0, 1), (0, 1)), Permute((1, 0), (1,)))
# How far from its rounded value each coefficient is tried.
_REACH = 3


@dataclass(frozen=True)
class Precision:
    """How finely twiddles are rounded: to `shift` fraction bits.

    Each is the cheapest within `tolerance` of its rotation, or else the nearest.
    """

    shift: int
    tolerance: float = 0.0


def twiddle_stages(twiddle: Twiddle, precision: Precision, *, in_ball: bool) -> list[Stage]:
    """Quarter turns are exact, and leave the lifting steps an eighth of a turn at most."""
    quarters = [math.ceil(4 * turn - Fraction(1, 2)) for turn in twiddle.turns]
    rests = [turn - Fraction(q, 4) for turn, q in zip(twiddle.turns, quarters, strict=True)]
    stages: list[Stage] = []
    if any(rests):
        triples = [
            [c if rest > 0 else -c for c in _coefficients(abs(rest), precision)] for rest in rests
        ]
        steps = (TableStep(k % 2, 1 - k % 2, c) for k, c in enumerate(zip(*triples, strict=True)))
        stages.append(TableLifts(tuple(steps), precision.shift, in_ball=in_ball))
    if any(q % 4 for q in quarters):
        stages.append(TablePermute.of([_QUARTERS[q % 4] for q in quarters]))
    return stages


def _coefficients(turn: Fraction, precision: Precision) -> list[int]:
    triples, errors, adders = _candidates(turn, precision.shift)
    allowed = errors <= max(precision.tolerance, errors.min())
    return triples[np.lexsort((errors, adders, ~allowed))[0]].tolist()


@cache
def _candidates(turn: Fraction, shift: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Triples of coefficients near a rotation's, with the error and the adders of each."""
    angle = 2 * math.pi * turn
    cos, sin = math.cos(angle), math.sin(angle)
    centres = [round(c * 2**shift) for c in rotation_lifts(angle)]
    choices = [range(c - _REACH, c + _REACH + 1) for c in centres]
    triples = np.array(list(product(*choices)))
    costs = [[c and 1 + constant_adders(c) for c in choice] for choice in choices]
    p, u, q = triples.T / 2**shift
    wrong = [[1 + q * u - cos, p + q + p * u * q + sin], [u - sin, 1 + p * u - cos]]
    errors = np.linalg.norm(np.array(wrong), 2, axis=(0, 1)).round(13)
    return triples, errors, np.array(list(product(*costs))).sum(axis=1)
