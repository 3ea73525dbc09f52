"""Builds a lifting circuit, sharing coefficients so that rounding keeps the bank's symmetry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ...core.stages import Permute
from ..lifting import TwoByTwo
from .circuit import Circuit, Op, Scaling, Step
from .factoring import Allowed, factor


class Builder:
    """A `Circuit` under construction: its operations, and each parameter's starting value."""

    def __init__(self, channels: int, rng: np.random.Generator) -> None:
        self.channels, self.rng = channels, rng
        self.ops: list[Op] = []
        self._values: list[float] = []

    def parameter(self, value: float) -> int:
        self._values.append(float(value))
        return len(self._values) - 1

    def rescale(self, lane: int, ratio: float) -> None:
        """Multiplies a lane by `ratio`, which the quantiser must bring to a power of two."""
        if ratio < 0:
            self.ops.append(Permute(tuple(range(self.channels)), (lane,)))
        self.ops.append(Scaling(lane, parameter=self.parameter(np.log2(abs(ratio)))))

    def circuit(self) -> Circuit:
        return Circuit(self.channels, tuple(self.ops), tuple(self._values))


@dataclass(frozen=True)
class LaneGroup:
    """Some lanes of a circuit under construction, to which matrices are applied as lifting steps.

    `paired` lanes get the same steps as `lanes` or, if `imaginary`, are their imaginary parts.
    """

    builder: Builder
    lanes: Sequence[int]
    paired: Sequence[int] = ()
    imaginary: bool = False

    def step(self, target: int, source: int, weight: float, parameter: int | None = None) -> None:
        for lanes in filter(None, (self.lanes, self.paired)):
            self.builder.ops.append(Step(lanes[target], lanes[source], weight, parameter))

    def free_step(self, target: int, source: int, coefficient: complex) -> None:
        """A lifting step whose coefficient is a new parameter."""
        self.step(target, source, 1, self.builder.parameter(coefficient.real))
        if self.imaginary:
            part = self.builder.parameter(coefficient.imag)
            self.builder.ops.append(Step(self.lanes[target], self.paired[source], -1, part))
            self.builder.ops.append(Step(self.paired[target], self.lanes[source], 1, part))

    def route(self, origins: Sequence[int]) -> None:
        order = list(range(self.builder.channels))
        for lanes in filter(None, (self.lanes, self.paired)):
            for lane, origin in zip(lanes, origins, strict=True):
                order[lane] = lanes[origin]
        self.builder.ops.append(Permute(tuple(order)))

    def apply(
        self,
        matrix: np.ndarray,
        scales: np.ndarray | None = None,
        *,
        allowed: Allowed = lambda row, scale: (),
        prefix: Sequence[TwoByTwo] = (),
    ) -> np.ndarray:
        """Appends steps for `matrix @ diag(scales)`. Returns the scale left over on each lane."""
        scales = np.ones(len(matrix)) if scales is None else scales
        factors = factor(matrix, scales, self.builder.rng, allowed=allowed, prefix=prefix)
        for step in factors.steps:
            self.free_step(*step)
        self.route(factors.lanes)
        return factors.scales

    def isolate_dc(self, matrix: np.ndarray, *, exact: bool) -> np.ndarray:
        """Appends butterflies that put all DC in lane 0. Returns the rest of `matrix`.

        With `exact`, the subtractions are fixed, so no rounding leaks DC into the other lanes.
        """
        rest, counts = matrix.copy(), [1] * len(matrix)
        while (size := len(counts)) > 1:
            for a in range(size // 2):
                b, count = size - 1 - a, counts.pop()
                counts[a] += count
                self.step(b, a, -1, None if exact else self.builder.parameter(1))
                self.free_step(a, b, count / counts[a])
                rest[:, a] += rest[:, b]
                rest[:, b] -= count / counts[a] * rest[:, a]
        return rest

    def apply_keeping_dc(self, matrix: np.ndarray, lane: int, row: int) -> np.ndarray:
        """Like `apply`, but no step reads `lane`, which holds all of DC and becomes `row`."""
        others = [k for k in range(len(matrix)) if k != lane]
        rows = [k for k in range(len(matrix)) if k != row]
        for other in others:
            if abs(coefficient := matrix[row, other] / matrix[row, lane]) > 1e-9:
                self.free_step(lane, other, coefficient)
        scales = np.zeros(0)
        if others:
            lanes, paired = ([x[k] for k in others if x] for x in (self.lanes, self.paired))
            scales = LaneGroup(self.builder, lanes, paired).apply(matrix[np.ix_(rows, others)])
        self.route([*others[:row], lane, *others[row:]])
        return np.insert(scales, row, matrix[row, lane])

    def separate(self, matrix: np.ndarray, upper: list[int], lower: list[int]) -> np.ndarray:
        """Appends steps between the `upper` and `lower` lanes. Returns the block-diagonal rest."""
        basis = np.linalg.qr(matrix[upper].T)[0].T * self.builder.rng.uniform(0.8, 1, len(matrix))
        pivots = scipy.linalg.qr(basis, mode="r", pivoting=True)[1].tolist()
        near, far = pivots[: len(upper)], pivots[len(upper) :]
        rest = matrix.copy()
        for rows, targets, sources in ((upper, near, far), (lower, far, near)):
            block = np.linalg.solve(rest[np.ix_(rows, targets)], rest[np.ix_(rows, sources)])
            rest[:, sources] -= rest[:, targets] @ block
            # Diagonal by diagonal, so that successive steps can run side by side.
            for i, j in sorted(np.ndindex(block.shape), key=lambda p: (p[1] - p[0]) % len(sources)):
                self.free_step(targets[i], sources[j], float(block[i, j]))
        origins = [pivots[k] for k in np.argsort(upper + lower)]
        self.route(origins)
        return rest[:, origins]
