"""A real-valued lattice as a function of its parameters, for gradient descent.

The polyphase matrix is a product of fixed sections (butterflies and delays) and of stage matrices,
which are designed. A stage matrix is a product of layers, such as Givens rotations.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy

from ...core.stages import Delay
from .circuit import Op, OverlapMark, matrix_of
from .objective import Loss

_VALUE, _COS, _SIN = range(3)
_CONDITIONING = 3e-4

Matrices = np.ndarray
"""The matrix of each lattice stage, in the order in which the signal meets them."""


class Entry(NamedTuple):
    """A matrix entry that is a parameter, its cosine or its sine, times `sign`."""

    row: int
    column: int
    parameter: int
    sign: int = 1
    function: int = _VALUE


class Layer(NamedTuple):
    """One factor of a stage matrix: `constant`, plus `entries` at their parameters + `offset`."""

    constant: np.ndarray
    entries: Sequence[Entry] = ()
    offset: float = 0.0


def rotations(size: int, planes: Iterable[tuple[int, int, int]]) -> Layer:
    """Givens rotations in disjoint planes, each given as two lanes and its angle's parameter."""
    constant, entries = np.eye(size), []
    for i, j, angle in planes:
        constant[i, i] = constant[j, j] = 0
        entries += [Entry(i, i, angle, 1, _COS), Entry(i, j, angle, -1, _SIN)]
        entries += [Entry(j, i, angle, 1, _SIN), Entry(j, j, angle, 1, _COS)]
    return Layer(constant, entries)


def disjoint_pairs(size: int) -> Iterator[list[tuple[int, int]]]:
    """Every pair of `size` lanes once, in rounds of disjoint pairs."""
    for total in range(size):
        if pairs := [(i, j) for i in range(size) if i < (j := (total - i) % size)]:
            yield pairs


class Parameterization:
    """The lattice `sections[0]`, `matrices[0]`, `sections[1]`, ..., `sections[-1]`."""

    def __init__(
        self, channels: int, sections: Sequence[Sequence[Op]], matrices: Sequence[Sequence[Layer]]
    ) -> None:
        self._channels = channels
        layers: list[Layer] = []
        self._delays: dict[int, Delay] = {}
        self._spans = []
        for section, stage in zip(sections, [*matrices, ()], strict=True):
            layers.append(Layer(np.eye(channels)))
            for op in section:
                if isinstance(op, Delay):
                    self._delays[len(layers) - 1] = op
                    layers.append(Layer(np.eye(channels)))
                elif not isinstance(op, OverlapMark):
                    layers[-1] = Layer(matrix_of(op, channels) @ layers[-1].constant)
            self._spans.append(slice(len(layers), len(layers) + len(stage)))
            layers += stage
        self._constants = np.array([layer.constant for layer in layers])
        table = [(k, *entry) for k, layer in enumerate(layers) for entry in layer.entries]
        *place, self._parameter, self._sign, self._function = np.array(table, int).reshape(-1, 6).T
        self._place = tuple(place)
        self.parameters = int(self._parameter.max(initial=-1)) + 1
        self._offsets = np.zeros(self.parameters)
        self._offsets[self._parameter] = [layers[k].offset for k in place[0]]
        self._length = channels * (1 + sum(delay.lag for delay in self._delays.values()))
        rows = np.arange(channels)[:, None]
        self._shifts = {
            k: [
                (np.arange(self._length) - way * channels * np.c_[list(delay.beats)]) % self._length
                + rows * self._length
                for way in (1, -1)
            ]
            for k, delay in self._delays.items()
        }

    def matrices(self, values: np.ndarray) -> Matrices:
        layers = self._layers(values)
        return np.array([self._product(layers[span]) for span in self._spans[:-1]])

    def between_delays(self, values: np.ndarray) -> tuple[list[np.ndarray], list[Delay]]:
        """The whole matrix between one delay and the next, and the delays."""
        parts = np.split(self._layers(values), [k + 1 for k in self._delays])
        return [self._product(part) for part in parts], list(self._delays.values())

    def filters(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The analysis filters and their duals, a row for each channel."""
        h, g = self._forward(values)[1][-1]
        return h, g

    def descend(self, loss: Loss, start: np.ndarray, steps: int) -> tuple[float, np.ndarray]:
        """The loss and the parameters after at most `steps` steps of L-BFGS."""
        if not self.parameters:
            return self.evaluate(start, loss)[0], start
        options = {"maxiter": steps, "maxcor": 20, "ftol": 1e-11, "gtol": 1e-6}
        with np.errstate(all="ignore"):
            found = scipy.optimize.minimize(
                self.evaluate, start, (loss,), "L-BFGS-B", True, options=options
            )
        return float(found.fun), found.x

    def evaluate(self, values: np.ndarray, loss: Loss) -> tuple[float, np.ndarray]:
        """The loss and its gradient."""
        try:
            pairs, states = self._forward(values)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros_like(values)
        total, dh, dg = loss(*states[-1][:, :, None])
        back = np.array([dh[:, 0], dg[:, 0]])
        transposed = pairs.swapaxes(2, 3)
        backs = np.empty_like(states[1:])
        for k in reversed(range(len(pairs))):
            if k in self._shifts:
                # A penalty on inner energy, or inner lanes could grow without bound and cancel.
                energies = np.einsum("skn,skn->sk", states[k + 1], states[k + 1])
                total += _CONDITIONING * (np.mean(energies[0] * energies[1]) - 1)
                back += 2 * _CONDITIONING / self._channels * energies[::-1, :, None] * states[k + 1]
                back = back.reshape(2, -1)[:, self._shifts[k][1]]
            backs[k] = back
            back = transposed[k] @ back
        slopes = backs @ states[:-1].swapaxes(2, 3)
        duals = pairs[:, 1]
        slope = slopes[:, 0] - duals @ slopes[:, 1].swapaxes(1, 2) @ duals
        angles = values + self._offsets
        derivatives = np.array([np.ones_like(angles), -np.sin(angles), np.cos(angles)])
        terms = slope[self._place] * self._sign * derivatives[self._function, self._parameter]
        return float(total[0]), np.bincount(self._parameter, terms, self.parameters)

    def _layers(self, values: np.ndarray) -> np.ndarray:
        values = values + self._offsets
        functions = np.array([values, np.cos(values), np.sin(values)])
        layers = self._constants.copy()
        layers[self._place] += self._sign * functions[self._function, self._parameter]
        return layers

    def _product(self, layers: np.ndarray) -> np.ndarray:
        return reduce(lambda product, layer: layer @ product, layers, np.eye(self._channels))

    def _forward(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each layer with its inverse transpose, and the filters and duals between the layers."""
        layers = self._layers(values)
        pairs = np.stack([layers, np.linalg.inv(layers).swapaxes(1, 2)], axis=1)
        states = np.zeros((len(pairs) + 1, 2, self._channels, self._length))
        states[0, :, :, : self._channels] = np.eye(self._channels)[::-1]
        for k, pair in enumerate(pairs):
            np.matmul(pair, states[k], out=states[k + 1])
            if k in self._shifts:
                states[k + 1] = states[k + 1].reshape(2, -1)[:, self._shifts[k][0]]
        return pairs, states
