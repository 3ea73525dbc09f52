"""Filter taps and matrices from any file that holds them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...models.core.limits import MAX_COEFFICIENT_BITS, MAX_MATRIX_SIDE, MAX_TAPS, MAX_TEXT_BYTES
from ...models.runtime.errors import InputError
from .cells import simplest
from .exports import not_fir
from .formats import parse_arrays
from .grid import Grid, counts, only_array
from .reading import KeysNeeded, Reading
from .text import quote, read_bytes
from .wav import decode_wav, is_wav
from .words import arranged, wraps

MAX_VALUES = 16 * MAX_TAPS
"""Of a coefficient file as a whole, which may hold an index and other arrays beside the taps."""

_TAPS = re.compile(r"[bh]|ba|[bh][\[(][nk][\])]|num(erator)?|taps?|coef\w*")
_DENOMINATOR = re.compile(r"a|a[\[(][nk][\])]|den(om(inator)?)?")
_FEEDBACK = re.compile(r"(.*_)?(a|den.*|fb|feedback|poles?)\d*(_.*|coef.*)?")


@dataclass(frozen=True)
class Coefficients:
    """Taps, as exact integers if all are whole, and the fraction bits declared for those."""

    values: tuple[int | float | complex, ...]
    fraction_bits: int | None = None


def read_coefficients(path: Path, reading: Reading | None = None) -> Coefficients:
    """The taps of the FIR filter in a file; docs/files.md lists the formats."""
    reading = reading or Reading()
    with reading.advising(path):
        arrays = _read(path, reading, vector=True)
        grid = _taps(_filter_among(arrays, path, reading), reading)
        grid = arranged(grid.transposed() if grid.values.shape[1] > 1 else grid, reading)
    values = simplest(grid.values)
    if values.size > MAX_TAPS:
        raise InputError(
            f"{path} has {values.size:,} taps, but the limit is {MAX_TAPS:,}. "
            "Shorten the filter, or split it into stages."
        )
    _check_values(values, grid, "taps")
    taps, kind = values.ravel().tolist(), values.dtype.kind
    fraction_bits = grid.fraction_bits if _is_whole(values) else None
    words = {"f": "real", "c": "complex"}.get(kind, "integer")
    reading.details.append(f"{len(taps)} {words} tap{'s' * (len(taps) > 1)}")
    if kind in "iO" and not reading.keys.bits and max(taps) > 127 and wraps(taps):
        bits = max(taps).bit_length()
        reading.warnings.append(
            f"{max(taps)} was taken as positive. If it stands for {max(taps) - (1 << bits)}, "
            f"write: {reading.line(path, bits=bits)}"
        )
    return Coefficients(tuple(taps), fraction_bits)


def read_matrix(path: Path, reading: Reading | None = None) -> tuple[tuple[int | float, ...], ...]:
    """The rows of the real matrix or 2-D kernel in a file, as exact integers if all are whole."""
    reading = reading or Reading()
    with reading.advising(path):
        grid = only_array(_read(path, reading, vector=False), path, reading)
        grid = arranged(grid.without_named_index(reading), reading)
    values = simplest(grid.values)
    reading.details.append(f"{len(values)} rows of {values.shape[1]}")
    if max(values.shape) > MAX_MATRIX_SIDE:
        raise InputError(
            f"{path} has {values.shape[0]} rows of {values.shape[1]}, but the limit is "
            f"{MAX_MATRIX_SIDE} of {MAX_MATRIX_SIDE}. Split the matrix into blocks."
        )
    if values.dtype.kind == "c":
        raise InputError(
            f"{grid.place(int(np.argmax(values.imag.any(axis=1))))}: a value is complex, but the "
            "matrix must be real. Give the real and imaginary parts rows and columns of their own."
        )
    _check_values(values, grid, "values")
    return tuple(map(tuple, values.tolist()))


def _read(path: Path, reading: Reading, *, vector: bool) -> dict[str, Grid]:
    if reading.keys.format:
        raise InputError(f"{path}: format is for raw recordings, not for coefficients. Remove it.")
    if not is_wav(data := read_bytes(path)):
        return parse_arrays(
            data, path, reading, limit=MAX_TEXT_BYTES, most=MAX_VALUES, vector=vector
        )
    samples, bits, rate = decode_wav(data, path, reading)
    reading.details.append(f"{rate} Hz, full scale as 1")
    channels = tuple(f"channel_{k + 1}" for k in range(samples.shape[1]))
    return {"": Grid(path, samples / 2 ** (bits - 1) if bits else samples, channels)}


def _is_whole(values: np.ndarray) -> bool:
    return values.dtype.kind in "iO" or bool((values == np.rint(values)).all())


def _is_one(denominator: np.ndarray) -> bool:
    return bool(denominator.flat[0] == 1 and not denominator.ravel()[1:].any())


def _filter_among(arrays: dict[str, Grid], path: Path, reading: Reading) -> Grid:
    """The array of taps. Unless the user names it, nothing beside it may be a denominator."""
    if reading.selection:
        return only_array(arrays, path, reading)
    if "sos" in arrays:
        raise not_fir(path, "it has second-order sections (SOS)")
    if len(arrays) > 1 or any(name.startswith("den") for name in arrays):
        for name in filter(_DENOMINATOR.fullmatch, arrays):
            if not _is_one(arrays[name].values) or len(arrays) == 1:
                raise not_fir(path, f"its denominator '{name}' is not 1")
        arrays = {name: grid for name, grid in arrays.items() if not _DENOMINATOR.fullmatch(name)}
    if not arrays:
        raise InputError(f"{path} holds denominators and no taps. Save the numerator.")
    lists = [name for name, grid in arrays.items() if grid.values.size > 1 and grid.values.any()]
    for name, grid in arrays.items():
        monic = grid.values.flat[0] == 1 and not _is_whole(grid.values)
        suspect = _FEEDBACK.fullmatch(name) or (monic and not _TAPS.fullmatch(name))
        others = [x for x in lists if x != name]
        if suspect and others and grid.values.any() and not _is_one(grid.values):
            raise KeysNeeded(
                f"{path}: {quote(name)} may be the denominator of an IIR filter, which cannot be "
                f"built. Only if {quote(others[0])} is a whole FIR filter,",
                select=others[0],
            )
    return only_array(arrays, path, reading, _TAPS.fullmatch)


def _taps(grid: Grid, reading: Reading) -> Grid:
    """The one column or row of taps, less an index and a denominator of 1."""
    columns = grid.values.shape[1]
    if grid.labels and not grid.names and (columns > 1 or set(grid.labels) == {"b", "a"}):
        grid = grid.transposed()
    choosable = grid.names or 1 not in grid.values.shape or reading.selection == [0]
    if reading.selection and not reading.keys.sets and choosable:
        return _one_of(grid, reading)
    if {"z", "p"} <= set(grid.names):
        raise InputError(f"{grid.path} holds zeros and poles. Export the coefficients instead.")
    if columns == 1:
        _check_labels(grid)
    if len(grid.values) > 1 or "a" in grid.names:
        grid = grid.without_named_index(reading)
    grid = grid.with_parts_joined()
    if len(grid.names) > 1 and any(map(_TAPS.fullmatch, grid.names)):
        for column in [k for k, name in enumerate(grid.names) if _DENOMINATOR.fullmatch(name)][:1]:
            if not _is_one(grid.values[:, column]):
                raise not_fir(grid.path, f"its denominator '{grid.names[column]}' is not 1")
            grid = grid.without(column, reading)
    if 1 in grid.values.shape:
        return grid
    named = [k for k, name in enumerate(grid.names) if _TAPS.fullmatch(name)]
    if len(named) == 1 and not any(map(_FEEDBACK.fullmatch, grid.names)):
        return grid.only(named, reading)
    return _unnamed_pair(grid, reading)


def _by_rows(grid: Grid) -> bool:
    """Whether the filters of a table without names lie along its rows, which are the longer."""
    return not grid.names and len(grid.values) < grid.values.shape[1]


def _one_of(grid: Grid, reading: Reading) -> Grid:
    if _by_rows(grid):
        row = reading.choose([""] * len(grid.values), "row", grid.path)
        reading.details.append(f"row {row} of {len(grid.values)}")
        return replace(grid, values=grid.values[[row or 0]], lines=None)
    chosen = grid.selected(reading)
    grid = grid.only(chosen, reading)
    if len(chosen) == 2:
        grid = replace(grid, names=("real", "imag")).with_parts_joined()
    if grid.values.shape[1] > 1:
        raise InputError(f"{grid.path}: select one column, or a real and an imaginary one.")
    return grid


def _check_labels(grid: Grid) -> None:
    """Rows with labels are taps only if those are one name with a count: h0, h1, ..."""
    if len(grid.labels) < 2:
        return
    parts = [re.fullmatch(r"(\D*+)(\d{1,9})\D*+", label) for label in grid.labels]
    found = [part for part in parts if part]
    counted = len(found) == len(parts) and counts(np.array([int(part[2]) for part in found]))
    if not counted or len({part[1] for part in found}) > 1:
        raise InputError(
            f"{grid.place(0)}: the rows have labels such as {quote(grid.labels[0])}, which do not "
            "count one filter's taps in order. Keep only the taps, one on each line."
        )


def _unnamed_pair(grid: Grid, reading: Reading) -> Grid:
    """Taps beside an index or the denominator 1, 0, 0..., in two columns or in two rows."""
    found: dict[tuple[complex, ...], tuple[Grid, int]] = {}
    # Source code and audio hold no such thing.
    for pair in (grid, grid.transposed()) * (reading.format not in ("C source", "VHDL", "WAV")):
        if pair.values.shape[1] == 2:
            if _is_one(pair.values[:, 1]):
                found[tuple(pair.values[:, 0])] = pair, 1
            elif counts(pair.values[:, 0]) and (len(pair.values) > 2 or pair.values[0, 0] == 0):
                found[tuple(pair.values[:, 1])] = pair, 0
    if len(found) == 1:
        [(pair, spare)] = found.values()
        reading.left_out.append("a denominator of 1" if spare else "an index")
        return replace(pair, values=pair.values[:, [1 - spare]], names=())
    rows, columns = grid.values.shape
    if columns == 6 and (grid.values[:, 3] == 1).all():
        raise not_fir(grid.path, "its rows are second-order sections (SOS)")
    second = grid.values[1] if rows == 2 else grid.values[:, 1]
    if 2 in (rows, columns) and second[0] == 1 and not found and grid.values.dtype.kind in "fc":
        raise not_fir(grid.path, "a denominator stands beside the numerator")
    doubt = " If the commas are decimal ones, write points." * grid.commas_in_doubt
    if columns == 2 and not grid.commas_in_doubt:
        doubt = " If they are real and imaginary parts, select = [0, 1] joins them."
    raise KeysNeeded(
        f"{grid.path} has {rows} rows of {columns} values, but taps are one row or one column."
        f"{doubt} If each {'row' if _by_rows(grid) else 'column'} is a filter, then for the first",
        select=grid.names[0] if grid.names and grid.names[0] else 0,
    )


def _check_values(values: np.ndarray, grid: Grid, what: str) -> None:
    if not values.any():
        raise InputError(
            f"{grid.path}: all {what} are zero. If they were rounded, export them with more "
            "digits, or scale them first."
        )
    bound = 1 << (MAX_COEFFICIENT_BITS - 1)
    for k, value in enumerate(values.ravel().tolist()):
        if not (-bound <= value.real < bound and -bound <= value.imag < bound):
            raise InputError(
                f"{grid.place(k // values.shape[1])}: a value needs more than the limit of "
                f"{MAX_COEFFICIENT_BITS} bits, sign included. Scale the {what} down."
            )
