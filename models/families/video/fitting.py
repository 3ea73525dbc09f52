"""Fits a symmetric kernel to a response, in real numbers and then in integers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.limits import check_range
from ...runtime.errors import InputError
from ...search import Alphabet, Problem, Tree
from .kernels import MAX_KERNEL_SIDE, offsets

MAX_DESIGN_BITS = 24


@dataclass(frozen=True, eq=False)
class Support:
    """The taps of a symmetric kernel that may be nonzero (`used`), as design variables.

    A variable stands for a tap and its mirror images: about the centre, with `axes` about both
    axes, and with `diagonals` about those too.
    """

    used: np.ndarray
    axes: bool = False
    diagonals: bool = False

    @cached_property
    def members(self) -> np.ndarray:
        """A row for each tap and a column for each variable."""
        label = np.arange(self.used.size).reshape(self.used.shape)
        label = np.minimum(label, label[::-1, ::-1])
        label = np.minimum(label, label[::-1]) if self.axes else label
        label = np.minimum(label, label.T) if self.diagonals else label
        return np.equal.outer(label.ravel(), np.unique(label[self.used])).astype(np.int64)

    def response(self, points: np.ndarray) -> np.ndarray:
        """The amplitude of each variable at each (horizontal, vertical) frequency."""
        return np.cos(np.pi * points @ offsets(self.used.shape).T) @ self.members.astype(float)

    def sums(self, masks: Sequence[np.ndarray]) -> list[list[int]]:
        """The sum of the taps in each mask, as a function of the variables."""
        return [(mask.ravel() @ self.members).tolist() for mask in masks]

    def kernel(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        return (self.members @ np.array(values)).reshape(self.used.shape)


def kernel_shape(
    size: int | Sequence[int], key: str = "size", most: int = MAX_KERNEL_SIDE
) -> tuple[int, int]:
    """The rows and columns of a kernel whose `size` is one number, or its width and height."""
    sides = list(size) if isinstance(size, Sequence) else [size] * 2
    if len(sides) != 2:
        raise InputError(f"{key} is {size}, but must be one number, or two: [width, height].")
    for side in sides:
        check_range(key, side, 1, most)
    return sides[1], sides[0]


def cosets(shape: tuple[int, ...], matrix: np.ndarray) -> np.ndarray:
    """The number of each tap's polyphase component, for the lattice of `matrix`'s columns."""
    (a, b), (c, d) = matrix.tolist()
    count = abs(a * d - b * c)
    y, x = np.indices(shape)
    keys = (d * x - b * y) % count * count + (a * y - c * x) % count
    return np.unique(keys, return_inverse=True)[1].reshape(shape)


def search_integers(
    problem: Problem, *, bits: int, terms: int | None = None, parts: int = 1, width: int
) -> tuple[tuple[int, ...], int, int] | None:
    """The most accurate integers that the tree search finds, their gain and their fraction bits.

    The problem's response is `parts` times the filter's, and the gain is the nearest to
    `2**fraction_bits / parts` at which its equalities can hold.
    """
    check_range("coefficient_bits", bits, 2, MAX_DESIGN_BITS)
    tree = Tree(problem, Alphabet(bits, terms))
    unit = tree.gain_step or 1
    finest = math.floor(bits - 1 - math.log2(np.abs(tree.optimum).max() / parts))
    found = []
    for scale in range(finest, finest - 4, -1):
        gain = max(round(2.0**scale / parts / unit), 1) * unit
        leaves = tree.search(gain, width=width, priced=False)
        found += [(leaf.error, leaf.values, gain, scale) for leaf in leaves]
        if found:
            break
    return min(found)[1:] if found else None


def gain_notes(gain: float) -> tuple[str, ...]:
    """The report's note on a filter whose DC constraints forced a `gain` other than 1."""
    note = (
        "Equal polyphase components cannot add up to a power of two here, so the output is "
        f"{gain:.6g} times its nominal value."
    )
    return (note,) * (gain != 1)
