"""NumPy's and MATLAB's binary array files."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .cells import integer_array
from .grid import Grid

_NPY = b"\x93NUMPY"
_MAT_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_MAT_MATRIX, _MAT_COMPRESSED = 14, 15
_MAT_NUMERIC_CLASSES = range(6, 16)
_MAT_HEADER = 128


def parse_binary(data: bytes, path: Path, *, limit: int) -> dict[str, Grid] | None:
    """The numeric arrays of a .npy, .npz or .mat file by name, or None for any other content.

    A 1-D array is a column, and may hold NaN.
    Nothing is unpickled, or unpacked to more than `limit` bytes.
    """
    suffix = path.suffix.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if data.startswith(_NPY):
                arrays = {"": _npy(data, path)}
            elif data.startswith(b"PK") and suffix in (".npz", ".npy"):
                arrays = _npz(data, path, limit)
            elif data.startswith((b"MATLAB 5", b"MATLAB 7", b"\x89HDF")) or (
                suffix == ".mat" and data[:4].count(0) > 1 and b"\0\0" in data[:12]
            ):
                arrays = _mat(data, path, limit)
            elif suffix in (".npy", ".npz"):
                raise InputError(f"{path} is not a NumPy file. Write it with numpy.save.")
            else:
                return None
    except InputError:
        raise
    except Exception:  # The libraries raise errors of a dozen types on damaged files.
        raise InputError(f"{path} is damaged or cut short. Save it again.") from None
    grids = {
        name.lower(): _grid(array, path)
        for name, array in arrays.items()
        if array.size and (np.squeeze(array).ndim <= 2 or len(arrays) == 1)
    }
    if not grids:
        raise InputError(
            f"{path} holds no array of numbers. Save the values as a plain array; from a MATLAB "
            "filter object, that is b = Hd.Numerator; save('taps.mat', 'b')."
        )
    return grids


def _grid(array: np.ndarray, path: Path) -> Grid:
    if array.ndim > 2:
        array = np.squeeze(array)
    if array.ndim > 2:
        raise InputError(
            f"{path} holds an array of shape {array.shape}. Save one of one or two dimensions."
        )
    if array.dtype.kind in "fc":
        with np.errstate(all="ignore"):
            array = array.astype(float if array.dtype.kind == "f" else complex)
    elif array.dtype.kind == "u" and int(array.max()) >= 2**63:
        array = integer_array(array.tolist())
    else:
        array = array.astype(np.int64)
    return Grid(path, array if array.ndim == 2 else array.reshape(-1, 1))


def _npy(data: bytes, path: Path) -> np.ndarray:
    file = io.BytesIO(data)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, fortran, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.kind not in "biufc":
        what = "pickled Python objects, which are never loaded" if dtype.hasobject else "no numbers"
        raise InputError(
            f"{path} holds {what}. Save a plain array: numpy.save(name, numpy.array(x, float))."
        )
    if min(shape, default=0) < 0:
        raise ValueError(shape)
    # Unlike numpy.load, this allocates nothing on the word of a damaged header.
    values = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    if data.startswith(_NPY, file.tell() + values.nbytes):
        raise InputError(f"{path} holds several arrays, one after another. Save only one.")
    return values.reshape(shape, order="F" if fortran else "C")


def _npz(data: bytes, path: Path, limit: int) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise _too_large(path, limit)
        return {
            name.removesuffix(".npy"): _npy(archive.read(name), path) for name in archive.namelist()
        }


def _mat(data: bytes, path: Path, limit: int) -> dict[str, np.ndarray]:
    from scipy.io import loadmat  # Slow to import, and few runs need it.

    if data.startswith((b"MATLAB 7", b"\x89HDF")):
        raise InputError(
            f"{path} is a version 7.3 MAT-file (HDF5), which is not read. "
            "Save it again with save('taps.mat', 'b', '-v7')."
        )
    if data.startswith(b"MATLAB"):
        data = _numeric_variables(data, path, limit)
    variables = loadmat(io.BytesIO(data)) if len(data) != _MAT_HEADER else {}
    return {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and name[:2] != "__"
    }


def _numeric_variables(data: bytes, path: Path, limit: int) -> bytes:
    """A version 5 MAT-file with only its numeric variables, unpacked and checked.

    SciPy's reader trusts the type codes in a file, and a wrong one crashes the interpreter.
    """
    order = "<" if data[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
    kept, room = [data[:_MAT_HEADER]], limit
    for kind, body in _elements(data[_MAT_HEADER:], order):
        if kind == _MAT_COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise _too_large(path, limit)
            [(kind, body)] = _elements(unpacked, order)
        (_, flags), *parts = _elements(body, order)
        [word] = struct.unpack_from(order + "I", flags)
        if word & 0xFF not in _MAT_NUMERIC_CLASSES or not parts[1][1]:
            continue
        sound = kind == _MAT_MATRIX and len(flags) == 8 and len(parts) == 3 + bool(word & 0x800)
        if not sound or any(code not in _MAT_NUMBERS for code, _ in parts[2:]):
            raise ValueError(kind)
        kept.append(struct.pack(order + "II", kind, len(body)) + body)
    return b"".join(kept)


def _elements(data: bytes, order: str) -> list[tuple[int, bytes]]:
    elements, start = [], 0
    while start < len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        if kind >> 16:  # Up to four bytes share the tag's eight.
            kind, size, begin, start = kind & 0xFFFF, kind >> 16, start + 4, start + 8
        else:
            begin = start + 8
            start = begin + size + (0 if kind == _MAT_COMPRESSED else -size % 8)
        if begin + size > min(start, len(data)) or not kind:
            raise ValueError(size)
        elements.append((kind, data[begin : begin + size]))
    return elements


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(
        f"{path} unpacks to more than the limit of {limit >> 20} MiB. Save only the array needed."
    )
