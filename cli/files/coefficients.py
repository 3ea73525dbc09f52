"""Filter taps and matrices from any file that holds them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...models.core.limits import MAX_COEFFICIENT_BITS, MAX_MATRIX_SIDE, MAX_TAPS, MAX_TEXT_BYTES
from ...models.runtime.errors import InputError
from .arrays import parse_binary
from .cells import simplest
from .exports import MAX_VALUES, Export, not_fir, parse_export
from .grid import Grid, counts, only_array
from .table import parse_tables
from .text import decode, quote, read_bytes

_TAPS = re.compile(r"[bh]|ba|[bh][\[(][nk][\])]|num(erator)?|taps?|coef\w*")
_DENOMINATOR = re.compile(r"a|a[\[(][nk][\])]|den(om(inator)?)?")


@dataclass(frozen=True)
class Coefficients:
    """Taps, as exact integers if all are whole, and the fraction bits declared for those."""

    values: tuple[int | float | complex, ...]
    fraction_bits: int | None = None


def read_coefficients(path: Path) -> Coefficients:
    """The taps of the FIR filter in a file; docs/files.md lists the formats."""
    export = _read(path, vector=True)
    grid = _taps(_filter_among(export.arrays, path))
    values = simplest(grid.values)
    if values.size > MAX_TAPS:
        raise InputError(
            f"{path} has {values.size:,} taps, but the limit is {MAX_TAPS:,}. "
            "Shorten the filter, or split it into stages."
        )
    _check_values(values, grid, "taps")
    fraction_bits = export.fraction_bits if values.dtype.kind in "iO" else None
    return Coefficients(tuple(values.ravel().tolist()), fraction_bits)


def read_matrix(path: Path) -> tuple[tuple[int | float, ...], ...]:
    """The rows of the real matrix or 2-D kernel in a file, as exact integers if all are whole."""
    grid = only_array(_read(path, vector=False).arrays, path).without_named_index()
    values = simplest(grid.values)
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


def _read(path: Path, *, vector: bool) -> Export:
    data = read_bytes(path)
    if arrays := parse_binary(data, path, limit=MAX_TEXT_BYTES):
        return Export(arrays)
    text = decode(data, path)
    return parse_export(text, path) or Export(
        parse_tables(text, path, most=MAX_VALUES, vector=vector)
    )


def _is_one(denominator: np.ndarray) -> bool:
    return bool(denominator.flat[0] == 1 and not denominator.ravel()[1:].any())


def _filter_among(arrays: dict[str, Grid], path: Path) -> Grid:
    if "sos" in arrays:
        raise not_fir(path, "it has second-order sections (SOS)")
    if len(arrays) > 1 or any(name.startswith("den") for name in arrays):
        for name in filter(_DENOMINATOR.fullmatch, arrays):
            if not _is_one(arrays[name].values) or len(arrays) == 1:
                raise not_fir(path, f"its denominator '{name}' is not 1")
        arrays = {name: grid for name, grid in arrays.items() if not _DENOMINATOR.fullmatch(name)}
    if not arrays:
        raise InputError(f"{path} holds denominators and no taps. Save the numerator.")
    return only_array(arrays, path, _TAPS.fullmatch)


def _taps(grid: Grid) -> Grid:
    """The one column or row of taps, less an index and a denominator of 1."""
    columns = grid.values.shape[1]
    if grid.labels and not grid.names and (columns > 1 or set(grid.labels) == {"b", "a"}):
        grid = grid.transposed()
    if {"z", "p"} <= set(grid.names):
        raise InputError(f"{grid.path} holds zeros and poles. Export the coefficients instead.")
    if columns == 1:
        _check_labels(grid)
    if len(grid.values) > 1 or "a" in grid.names:
        grid = grid.without_named_index().with_parts_joined()
    if len(grid.names) > 1 and any(map(_TAPS.fullmatch, grid.names)):
        for column in [k for k, name in enumerate(grid.names) if _DENOMINATOR.fullmatch(name)][:1]:
            if not _is_one(grid.values[:, column]):
                raise not_fir(grid.path, f"its denominator '{grid.names[column]}' is not 1")
            grid = grid.without(column)
    if 1 in grid.values.shape:
        return grid
    named = [k for k, name in enumerate(grid.names) if _TAPS.fullmatch(name)]
    if len(named) == 1:
        return Grid(grid.path, grid.values[:, named], lines=grid.lines)
    return _unnamed_pair(grid)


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


def _unnamed_pair(grid: Grid) -> Grid:
    """Taps beside an index or the denominator 1, 0, 0..., in two columns or in two rows."""
    readings = []
    for pair in (grid, grid.transposed()):
        if pair.values.shape[1] == 2:
            if _is_one(pair.values[:, 1]):
                readings.append(pair.without(1))
            elif counts(pair.values[:, 0]) and (len(pair.values) > 2 or pair.values[0, 0] == 0):
                readings.append(pair.without(0))
    if len({tuple(reading.values.flat) for reading in readings}) == 1:
        return readings[0]
    rows, columns = grid.values.shape
    if columns == 6 and (grid.values[:, 3] == 1).all():
        raise not_fir(grid.path, "its rows are second-order sections (SOS)")
    cure = "Keep only the taps"
    if grid.commas_in_doubt:
        cure = "If the commas are decimal ones, write points; else keep only the taps"
    elif 2 in (rows, columns):
        second = grid.values[1] if rows == 2 else grid.values[:, 1]
        if second[0] == 1 and not readings and grid.values.dtype.kind in "fc":
            raise not_fir(grid.path, "a denominator stands beside the numerator")
        cure += ", or head two columns 'real' and 'imag' for complex ones"
    raise InputError(
        f"{grid.path} has {rows} rows of {columns} values, but taps are one row or one column. "
        f"{cure}."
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
