"""Block transforms and filter banks in the shape of a wavelet pyramid.

After section 7.5 of Wu's thesis: the channels of a block form a tree whose root is its DC term.
"""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from scipy.fft import dctn, idctn

from ..families.banks.bank import Bank
from ..runtime.errors import InputError, suggest
from . import wavelet

Transform = Bank | Literal["9/7", "dct"]

# A bank works on integers. With this many fraction bits, its rounding is far below any coder's.
_FRACTION_BITS = 10


def regrouping(shape: tuple[int, ...], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and column in the pyramid of each coefficient of `size` x `size` blocks."""
    blocks, channels = np.divmod(np.indices(shape), size)
    octaves = np.array([1 << max(k.bit_length() - 1, 0) for k in range(size)])
    side = octaves[channels.max(axis=0)]
    counts = np.reshape(shape, (2, 1, 1)) // size
    rows, columns = (channels // side * counts + blocks) * side + channels % side
    return rows, columns


class Pyramid(ABC):
    """A transform in blocks of `size`. The 9/7 wavelet takes its DC band down the other levels."""

    size: int

    @staticmethod
    def of(transform: Transform) -> "Pyramid":
        if isinstance(transform, Bank):
            return _Lapped(transform)
        named = {"9/7": _Pixels, "dct": _Cosine}
        if transform not in list(named):
            hint = suggest(str(transform), named)
            raise InputError(f"The transform is neither a filter bank nor a known name. {hint}")
        return named[transform]()

    @property
    def levels(self) -> int:
        return self.size.bit_length() - 1

    def forward(self, picture: np.ndarray, levels: int) -> np.ndarray:
        pyramid = np.empty(picture.shape)
        pyramid[regrouping(picture.shape, self.size)] = self._analyze(picture)
        dc = self._dc(pyramid)
        dc[:] = wavelet.decompose(dc, levels - self.levels)
        return pyramid

    def inverse(self, pyramid: np.ndarray, levels: int) -> np.ndarray:
        pyramid = pyramid.astype(float)
        dc = self._dc(pyramid)
        dc[:] = wavelet.compose(dc, levels - self.levels)
        return self._synthesize(pyramid[regrouping(pyramid.shape, self.size)])

    def _dc(self, pyramid: np.ndarray) -> np.ndarray:
        return pyramid[: len(pyramid) // self.size, : pyramid.shape[1] // self.size]

    @abstractmethod
    def _analyze(self, picture: np.ndarray) -> np.ndarray:
        """The coefficients in block order, each of a basis function of unit energy."""

    @abstractmethod
    def _synthesize(self, blocks: np.ndarray) -> np.ndarray: ...


class _Pixels(Pyramid):
    size = 1

    def _analyze(self, picture: np.ndarray) -> np.ndarray:
        return picture

    def _synthesize(self, blocks: np.ndarray) -> np.ndarray:
        return blocks


class _Cosine(Pyramid):
    size = 8

    def _analyze(self, picture: np.ndarray) -> np.ndarray:
        return dctn(self._cut(picture), axes=(1, 3), norm="ortho").reshape(picture.shape)

    def _synthesize(self, blocks: np.ndarray) -> np.ndarray:
        return idctn(self._cut(blocks), axes=(1, 3), norm="ortho").reshape(blocks.shape)

    def _cut(self, x: np.ndarray) -> np.ndarray:
        return x.reshape(len(x) // self.size, self.size, -1, self.size)


class _Lapped(Pyramid):
    def __init__(self, bank: Bank) -> None:
        self._bank, self.size = bank.extensible(), bank.cascade.inputs
        if self.size.bit_count() != 1:
            raise InputError(
                f"The bank has {self.size} channels, but only a power of two makes a tree. "
                f"Design one with {1 << self.levels} or {2 << self.levels}."
            )
        weights = np.linalg.norm(self._bank.filters()[1], axis=1) / np.array(self._bank.gains)
        self._weights = np.outer(weights, weights) / (1 << _FRACTION_BITS)

    def _analyze(self, picture: np.ndarray) -> np.ndarray:
        subbands = self._bank.analyze(picture << _FRACTION_BITS)
        return subbands.astype(float) * self._tiled(picture)

    def _synthesize(self, blocks: np.ndarray) -> np.ndarray:
        scaled = self._bank.synthesize(np.rint(blocks / self._tiled(blocks)))
        return scaled.astype(float) / (1 << _FRACTION_BITS)

    def _tiled(self, x: np.ndarray) -> np.ndarray:
        return np.tile(self._weights, [side // self.size for side in x.shape])
