"""PGM and PPM files. Pillow rescales those whose largest value is not 255 or 65535."""

import re
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError

_GAP = rb"(?:\s|#[^\r\n]*+)++"
_HEADER = re.compile(rb"P([2356])" + 3 * (_GAP + rb"(\d{1,9})") + rb"(?:#[^\r\n]*+)?\s")


def netpbm_size(data: bytes) -> tuple[int, int] | None:
    """The width and height if `data` is a PGM or PPM file."""
    header = _HEADER.match(data)
    return (int(header[2]), int(header[3])) if header else None


def decode_netpbm(data: bytes, path: Path) -> tuple[np.ndarray, int]:
    """The pixels as they are stored, and the bits of the declared largest value."""
    header = _HEADER.match(data)
    assert header
    kind, width, height, largest = map(int, header.groups())
    shape = (height, width, 3 if kind in (3, 6) else 1)
    count, body = height * width * shape[2], data[header.end() :]
    if kind > 3:
        dtype = np.dtype(">u2" if largest > 255 else "u1")
        values = np.frombuffer(body, dtype, min(count, len(body) // dtype.itemsize))
        rest = body[values.nbytes :].strip()
    else:
        words = re.sub(rb"#[^\r\n]*", b"", body).split()
        values, rest = np.array([int(word) for word in words[:count]]), b"".join(words[count:])
    if len(values) < count or rest:
        raise InputError(
            f"{path} holds {'more' if rest else 'less'} than the {width} x {height} pixels that "
            "it declares. Export it again, as one picture."
        )
    if not 0 < largest < 2**16 or values.min() < 0 or values.max() > largest:
        raise InputError(f"{path} has values outside its range of 0 to {largest}. Export it again.")
    return values.reshape(shape), largest.bit_length()


def encode_netpbm(pixels: np.ndarray, bits: int) -> bytes:
    height, width, planes = pixels.shape
    header = f"P{5 if planes == 1 else 6}\n{width} {height}\n{2**bits - 1}\n"
    return header.encode() + pixels.astype(">u2" if bits > 8 else "u1").tobytes()
