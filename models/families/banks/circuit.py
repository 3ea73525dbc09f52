"""A filter bank as a list of lifting steps, scalings and delays with adjustable coefficients.

Lanes here carry real numbers, so powers of two and signs can be applied to them. `lowered` turns
those into shifts of later coefficients and into the lanes' gains, which costs no logic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.cascade import Cascade
from ...core.stages import Delay, Lift, Permute, Requantize, Stage, Tap
from ..lifting import inverse_stages
from .objective import Loss

# Candidates are evaluated in groups of about this many taps a lane, which stay in the cache.
_GROUP = 4096


class Step(NamedTuple):
    """A lifting step: `x[target] += weight * x[source]`, times `parameter`'s value if given."""

    target: int
    source: int
    weight: float
    parameter: int | None = None


class Scaling(NamedTuple):
    """`x[lane] *= 2**exponent`; a `parameter` gives the exponent in its place."""

    lane: int
    exponent: int = 0
    parameter: int | None = None


class OverlapMark(NamedTuple):
    """Marks the start of an `overlap` of lanes `k` and `pairs + k`. It computes nothing."""

    pairs: int


Op = Step | Scaling | OverlapMark | Permute | Delay


def butterflies(pairs: Sequence[tuple[int, int]]) -> list[Step]:
    """Turns each pair (a, b) into (a - b, (a + b) / 2), which is the S-transform."""
    return [step for a, b in pairs for step in (Step(a, b, -1), Step(b, a, 0.5))]


def overlap(pairs: Sequence[tuple[int, int]], delay: Delay) -> list[Op]:
    """Butterflies, a delay and the inverse butterflies: what makes a bank's blocks overlap."""
    there = butterflies(pairs)
    return [*there, delay, *(step._replace(weight=-step.weight) for step in reversed(there))]


def matrix_of(op: Step | Scaling | Permute, channels: int) -> np.ndarray:
    """The matrix of an operation that has no parameter."""
    matrix = np.eye(channels)
    if isinstance(op, Step):
        matrix[op.target, op.source] = op.weight
    elif isinstance(op, Scaling):
        matrix[op.lane, op.lane] = 2.0**op.exponent
    else:
        matrix = matrix[list(op.order)]
        matrix[list(op.negate)] *= -1
    return matrix


class Lowered(NamedTuple):
    """A circuit in integer stages. Output `k` is `factors[k]` times the circuit's, rounded."""

    cascade: Cascade
    inverse: Cascade
    factors: np.ndarray


@dataclass(frozen=True)
class Circuit:
    """A flow graph of `ops` on blocks of `channels` samples, with its parameters' `values`.

    Lane 0 is the oldest sample.
    """

    channels: int
    ops: tuple[Op, ...]
    values: tuple[float, ...]

    @cached_property
    def length(self) -> int:
        return self.channels * (1 + sum(op.lag for op in self.ops if isinstance(op, Delay)))

    @cached_property
    def uses(self) -> np.ndarray:
        """How many steps each parameter drives. One that drives none is an exponent."""
        driven = [op.parameter for op in self.ops if isinstance(op, Step)]
        free = np.array([k for k in driven if k is not None], dtype=int)
        return np.bincount(free, minlength=len(self.values))

    @cached_property
    def fixed_adders(self) -> int:
        """The adders that no choice of the parameters saves."""
        return sum(isinstance(op, Step) and op.parameter is None for op in self.ops)

    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """The analysis filters and their duals, a row for each channel."""
        h, g = self._forward(np.array(self.values).reshape(-1, 1, 1))
        return np.array(h)[:, 0], np.array(g)[:, 0]

    def losses(self, loss: Loss, candidates: np.ndarray) -> np.ndarray:
        """The loss for each row of parameter values."""
        runs = (self._forward(values) for values in self._groups(candidates))
        return np.concatenate([loss(np.array(h), np.array(g))[0] for h, g in runs])

    def gradients(self, loss: Loss, candidates: np.ndarray) -> np.ndarray:
        """The gradient of the loss for each row of parameter values."""
        return np.concatenate([self._backward(loss, v) for v in self._groups(candidates)])

    def _groups(self, candidates: np.ndarray) -> list[np.ndarray]:
        groups = np.array_split(candidates, 1 + (len(candidates) - 1) * self.length // _GROUP)
        return [np.ascontiguousarray(group.T)[..., None] for group in groups]

    def _forward(self, values: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        start = np.zeros((2, self.channels, values.shape[1], self.length))
        start[..., : self.channels] = np.eye(self.channels)[::-1, None]
        h, g = list(start[0]), list(start[1])
        for op in self.ops:
            if isinstance(op, Step):
                target, source, weight, parameter = op
                c = weight if parameter is None else weight * values[parameter]
                h[target] += c * h[source]
                g[source] -= c * g[target]
            elif isinstance(op, Scaling):
                factor = 2.0 ** (op.exponent if op.parameter is None else values[op.parameter])
                h[op.lane] *= factor
                g[op.lane] /= factor
            elif not isinstance(op, OverlapMark):
                h, g = self._moved(op, h, 1), self._moved(op, g, 1)
        return h, g

    def _backward(self, loss: Loss, values: np.ndarray) -> np.ndarray:
        """The gradient by backpropagation. Inverting each operation recovers the filters."""
        h, g = map(np.array, self._forward(values))
        _, dh, dg = loss(h, g)
        # Going back, a filter moves as the gradient of its dual does.
        upper, lower = list(np.stack([h, dg], axis=1)), list(np.stack([dh, -g], axis=1))
        gradient = np.zeros(values.shape[:2])
        for op in reversed(self.ops):
            if isinstance(op, Step):
                target, source, weight, parameter = op
                c = weight if parameter is None else weight * values[parameter]
                if parameter is not None:
                    slope = np.einsum("sbn,sbn->b", lower[target], upper[source])
                    gradient[parameter] += weight * slope
                upper[target] -= c * upper[source]
                lower[source] += c * lower[target]
            elif isinstance(op, Scaling):
                factor = 2.0 ** (op.exponent if op.parameter is None else values[op.parameter])
                if op.parameter is not None:
                    slope = np.einsum("sbn,sbn->b", lower[op.lane], upper[op.lane])
                    gradient[op.parameter] += np.log(2) * slope
                upper[op.lane] /= factor
                lower[op.lane] *= factor
            elif not isinstance(op, OverlapMark):
                upper, lower = self._moved(op, upper, -1), self._moved(op, lower, -1)
        return gradient.T

    def _moved(self, op: Permute | Delay, lanes: list[np.ndarray], way: int) -> list[np.ndarray]:
        if isinstance(op, Delay):
            # The filters are still shorter than their arrays, so only zeros wrap round.
            cuts = (-way * beats * self.channels for beats in op.beats)
            return [
                np.concatenate([x[..., cut:], x[..., :cut]], axis=-1) if cut else x
                for x, cut in zip(lanes, cuts, strict=True)
            ]
        moved = list(lanes)
        for k, lane in enumerate(op.order):
            to, origin = (k, lane) if way > 0 else (lane, k)
            moved[to] = -lanes[origin] if k in op.negate else lanes[origin]
        return moved

    def lowered(self, *, aligned: bool = False) -> Lowered:
        """The integer cascade. The values must be dyadic, and the exponents whole.

        With `aligned`, lanes are doubled before each overlap until its butterflies are plain
        S-transforms, whose two outputs are equal where the signal is mirrored.
        """
        # Lane k of the circuit is units[k] times lane places[k] of the cascade.
        places, units = list(range(self.channels)), [Fraction(1)] * self.channels
        stages: list[Stage] = []
        for op in self.ops:
            if isinstance(op, Step):
                value = 1 if op.parameter is None else self.values[op.parameter]
                if c := Fraction(op.weight * value) * units[op.source] / units[op.target]:
                    # A negative tap could leave a sign on an output, which would take an adder.
                    tap = Tap(places[op.source], abs(c.numerator))
                    shift = c.denominator.bit_length() - 1
                    stages.append(Lift(places[op.target], (tap,), shift, subtract=c < 0))
            elif isinstance(op, Scaling):
                exponent = op.exponent if op.parameter is None else self.values[op.parameter]
                units[op.lane] *= Fraction(2) ** int(exponent)
            elif isinstance(op, Permute):
                places = [places[lane] for lane in op.order]
                units = [units[j] * (-1 if k in op.negate else 1) for k, j in enumerate(op.order)]
            elif isinstance(op, Delay):
                stages.append(Delay(tuple(op.beats[k] for k in np.argsort(places))))
            elif aligned:
                for a in range(op.pairs):
                    ratio = abs(units[a] / units[op.pairs + a]) / 2
                    lane, factor = (a, ratio) if ratio > 1 else (op.pairs + a, 1 / ratio)
                    if factor > 1:
                        stages.append(
                            Requantize(1 - int(factor).bit_length(), lanes=(places[lane],))
                        )
                        units[lane] /= factor
        stages.append(Permute(tuple(places)))
        return Lowered(
            Cascade(self.channels, tuple(stages)),
            Cascade(self.channels, inverse_stages(stages)),
            np.array([float(1 / unit) for unit in units]),
        )
