"""From an 8-bit grey picture to bytes and back, through a transform and SPIHT."""

import math
import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core.integers import exact
from ..runtime.errors import InputError, suggesting_keywords
from ..runtime.progress import track
from . import spiht
from .pyramids import Pyramid, Transform

MAX_SIDE = 4096

# Height, width and the count of bit planes.
_HEADER = struct.Struct(">HHB")
_LEVELS = 5
_MAX_PLANES = 32
# Coefficients are coded in these parts of a grey level, so the whole code gives the picture back.
_PARTS = 8


@suggesting_keywords
def compress(picture: ArrayLike, transform: Transform, ratio: float) -> bytes:
    """A code of at most one byte for `ratio` pixels. Cut shorter, it is the code of a higher ratio.

    `transform` is a linear-phase bank, "9/7" or "dct". The code does not say which.
    """
    pixels, pyramid = _grey(picture), Pyramid.of(transform)
    size = _size(pixels, ratio)
    padding = np.subtract(_padded(pixels.shape, pyramid), pixels.shape)
    whole = np.pad(pixels - 128, [(0, more) for more in padding], mode="symmetric")
    coefficients = np.rint(pyramid.forward(whole, _levels(pyramid)) * _PARTS).astype(np.int64)
    header = _HEADER.pack(*pixels.shape, spiht.planes_of(coefficients))
    return header + spiht.encode(coefficients, _levels(pyramid), size - _HEADER.size)


@suggesting_keywords
def decompress(data: bytes, transform: Transform) -> np.ndarray:
    """The picture in a code that `compress` made with the same transform."""
    pyramid = Pyramid.of(transform)
    height, width, planes = _HEADER.unpack_from(data) if len(data) >= _HEADER.size else (0, 0, 0)
    if not (0 < height <= MAX_SIDE and 0 < width <= MAX_SIDE and planes <= _MAX_PLANES):
        raise InputError("These bytes do not start as a code from compress() does.")
    shape, levels = _padded((height, width), pyramid), _levels(pyramid)
    coefficients = spiht.decode(data[_HEADER.size :], shape, levels, planes) / _PARTS
    picture = pyramid.inverse(coefficients, levels)[:height, :width] + 128
    return np.rint(picture).clip(0, 255).astype(np.uint8)


@suggesting_keywords
def rate_distortion(
    picture: ArrayLike, transform: Transform, ratios: Sequence[float] = (8, 16, 32, 64, 128)
) -> list[float]:
    """The PSNR in dB of the picture that is decoded at each compression ratio."""
    pixels = _grey(picture)
    sizes = [_size(pixels, ratio) for ratio in ratios]
    data = compress(pixels, transform, min(ratios, default=1))
    errors = (decompress(data[:size], transform) - pixels for size in track(sizes, "Decoding"))
    return [10 * math.log10(255**2 / np.mean(e**2)) if e.any() else math.inf for e in errors]


def _grey(picture: ArrayLike) -> np.ndarray:
    pixels = exact(picture, "The pixels")
    if pixels.ndim != 2 or not 0 < min(pixels.shape) <= max(pixels.shape) <= MAX_SIDE:
        raise InputError(
            f"The picture has the shape {pixels.shape}. Give one grey plane with sides of at most "
            f"{MAX_SIDE} pixels."
        )
    if pixels.min() < 0 or pixels.max() > 255:
        raise InputError("The pixels must be from 0 to 255. Scale the picture to 8 bits.")
    return pixels


def _size(pixels: np.ndarray, ratio: float) -> int:
    if not 1e-3 <= ratio <= pixels.size / _HEADER.size:
        raise InputError(
            f"ratio is {ratio}, but for this picture it must be from 0.001 to "
            f"{pixels.size / _HEADER.size:g}, which leaves room for the header alone."
        )
    return max(int(pixels.size / ratio), _HEADER.size)


def _levels(pyramid: Pyramid) -> int:
    return max(_LEVELS, pyramid.levels)


def _padded(shape: Sequence[int], pyramid: Pyramid) -> tuple[int, int]:
    """The root band needs even sides, and the longest bank nine blocks."""
    unit = 2 << _levels(pyramid)
    height, width = (-(-max(side, 9 * pyramid.size) // unit) * unit for side in shape)
    return height, width
