"""The files that filter design tools export: .coe, .fcf, .ftr, GNU Radio's, Octave's."""

import math
import re
import struct
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from ...models.core.limits import MAX_COEFFICIENT_BITS, check_range
from ...models.runtime.errors import InputError
from .cells import Place, check_finite, integer_array, places, simplest, to_numbers
from .grid import Grid, add_array, check_count, check_length, column
from .reading import KeysNeeded, Reading
from .table import parse_tables
from .text import locate, quote
from .words import declared_words, to_words

_COE_KEY = re.compile(r"[ \t]*+([A-Za-z_]\w*+)[ \t]*+=")
_COE_RADIX = ("radix", "memory_initialization_radix")
_COE_DATA = ("coefdata", "memory_initialization_vector")
_COE_WIDTH = "coefficient_width"
FIXED_POINT = re.compile(r"Numerator[ \t]*+:[ \t]*+([su])(\d{1,4}),(-?\d{1,4})")
COE_KEYS = "|".join(_COE_RADIX + _COE_DATA)


def not_fir(where: str | Path, why: str) -> InputError:
    return InputError(
        f"{where}: {why}, so this is an IIR filter, and only FIR filters can be built. "
        "Design the filter again as an FIR, or give its band edges in the spec."
    )


def note_rates(text: str, reading: Reading) -> None:
    """MATLAB's header names the rate change of a multirate filter, which the taps do not show."""
    for stem, factor in re.findall(r"(Interpolat|Decimat)ion Factor[ \t]*+:[ \t]*+(\d{1,9})", text)[
        :2
    ]:
        _note_rate(f"{stem.lower()}e", factor, reading)


def _note_rate(key: str, factor: str, reading: Reading) -> None:
    if int(factor) > 1:
        reading.warnings.append(
            f"The file's filter {key}s by {factor}; the core does so only with {key} = {factor}."
        )


def _coe_statements(
    text: str, path: Path, reading: Reading
) -> dict[str, tuple[list[str], list[int]]]:
    """Each keyword's words and their lines. A semicolon ends a statement and starts a comment."""
    statements: dict[str, tuple[list[str], list[int]]] = {}
    key = None
    for number, line in enumerate(text.split("\n"), 1):
        where = f"{path}, line {number}"
        if line.lstrip().startswith(";") and line.strip() != ";":
            continue
        parts = re.split(r"#|//|%", line, maxsplit=1)[0].split(";")
        for k, part in enumerate(parts):
            found = _COE_KEY.match(part)
            if k:
                key = None
                known = found and found[1].lower() in (*_COE_RADIX, *_COE_DATA, _COE_WIDTH)
                if not known and not re.fullmatch(r"\s*+[-+.\d][-+.,\d\s]*+", part):
                    break
            if found:
                key, part = found[1].lower(), part[found.end() :]
                if key in statements:
                    raise InputError(f"{where}: {found[1]} is given twice. Keep one of the two.")
                statements[key] = ([], [])
            if key is None and part.strip():
                raise InputError(
                    f"{where}: {quote(part)} belongs to no keyword. Put commas between the "
                    "values and a semicolon only after the last, or one before a comment."
                )
            if key is not None:
                if re.search(r",\s*,", part):
                    raise InputError(f"{where}: a value is missing. Write 0 if that is meant.")
                words = part.replace(",", " ").split()
                statements[key][0].extend(words)
                statements[key][1].extend([number] * len(words))
    if key in _COE_DATA and text.rstrip().endswith(","):
        raise InputError(
            f"{locate(path, text, len(text.rstrip()))}: the values end with a comma, so the file "
            "may be cut short. If they are all there, make it a semicolon."
        )
    reading.details += ["no closing semicolon"] * (key in _COE_DATA)
    return statements


def parse_coe(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    statements = _coe_statements(text, path, reading)

    def setting(*keys: str) -> tuple[int | None, str]:
        for key in keys:
            if key in statements:
                words, lines = statements[key]
                where = f"{path}, line {lines[0]}" if lines else f"{path}"
                if len(words) != 1 or not re.fullmatch(r"\d{1,4}", words[0]):
                    raise InputError(f"{where}: {key} must be one whole number, such as 16.")
                return int(words[0]), where
        return None, f"{path}"

    cells, lines = next((statements[key] for key in _COE_DATA if key in statements), ([], []))
    if not cells:
        raise InputError(f"{path} has no coefficients. List them as 'CoefData = 1, 2, 1;'.")
    check_count(len(cells), most, path)
    place = places(path, lines)
    radix, where = setting(*_COE_RADIX)
    radix = reading.keys.radix if radix is None else radix
    if radix not in (2, 10, 16):
        raise InputError(f"{where}: the radix must be 2, 10 or 16. Write, say, 'Radix = 10;'.")
    width, where = setting(_COE_WIDTH)
    if width is not None:
        check_range(f"{where}: Coefficient_Width", width, 1, MAX_COEFFICIENT_BITS)
    pairs = np.array_equal(lines[::2], lines[1::2]) and len(set(lines)) == len(lines) // 2 > 1
    pairs = pairs and radix == 10
    if pairs and set(cells[::2]) <= {"0", "-0"} and all(cell.isdigit() for cell in cells[1::2]):
        raise InputError(f"{place(0)}: the values seem to have decimal commas. Write points.")
    return {"": column(declared_words(cells, radix, width, place, reading), lines, path)}


def parse_fcf(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    sections: dict[str, tuple[list[str], list[int]]] = {}
    name = ""
    for number, line in enumerate(text.split("\n"), 1):
        where = f"{path}, line {number}"
        if not (line := line.partition("%")[0].strip()):
            continue
        if line.endswith(":"):
            name = line[:-1].strip().lower()
            if name in ("denominator", "sos matrix"):
                raise not_fir(
                    where, "it has " + ("a denominator" if name[0] == "d" else "SOS sections")
                )
            if name != "numerator" or sections:
                raise InputError(
                    f"{where}: {quote(line)} shows a lattice, a cascade or several filters. "
                    "Export one direct-form FIR filter; tf(Hd) gives its taps."
                )
            sections[name] = ([], [])
        elif name:
            sections[name][0].append(line)
            sections[name][1].append(number)
    cells, lines = sections.get("numerator", ([], []))
    if not cells:
        raise InputError(f"{path} has no values under 'Numerator:'. Export the filter again.")
    check_count(len(cells), most, path)
    note_rates(text, reading)
    length = re.search(r"(?:Filter|Numerator) Length[ \t]*+:[ \t]*+(\d{1,9})", text)
    check_length(len(cells), length[1] if length else None, path)

    place = places(path, lines)
    notation = re.search(r"(?i)Coefficient Format:[ \t]*+(hex|bin)", text)
    fixed = FIXED_POINT.search(text)
    fraction_bits = int(fixed[3]) if fixed else None
    if fixed:
        check_range(f"{path}: the word length", int(fixed[2]), 1, MAX_COEFFICIENT_BITS)
    if notation and fixed:
        radix = 16 if notation[1].lower() == "hex" else 2
        values = to_words(cells, radix, int(fixed[2]), place, signed=fixed[1] == "s")
    elif notation or all(re.fullmatch(r"[0-9a-fA-F]{16}", cell) for cell in cells):
        values = _floating_point_words(cells, place)
    else:
        values = to_numbers(cells, place)
        if fraction_bits is not None:
            values, fraction_bits = _stored_integers(values, fraction_bits)
    if fraction_bits is not None and fraction_bits < 0:
        values = integer_array([value << -fraction_bits for value in values.tolist()])
        fraction_bits = 0
    return {"": replace(column(values, lines, path), fraction_bits=fraction_bits)}


def _floating_point_words(cells: list[str], place: Place) -> np.ndarray:
    values: list[float] = []
    for k, cell in enumerate(cells):
        if len(cell) != len(cells[0]) or not re.fullmatch(r"(?:[0-9a-fA-F]{8}){1,2}", cell):
            raise InputError(
                f"{place(k)}: {quote(cell)} is not the bit pattern of a double or a single, and "
                "no fixed-point format is declared. Export the filter in decimal format."
            )
        values += struct.unpack(">d" if len(cell) == 16 else ">f", bytes.fromhex(cell))
    check_finite(np.array(values), place)
    return simplest(np.array(values))


def _stored_integers(values: np.ndarray, fraction_bits: int) -> tuple[np.ndarray, int | None]:
    """The integers behind fixed-point values written in decimal, if they lie on that grid."""
    if values.dtype.kind != "c":
        scaled = [Fraction(value) * Fraction(2) ** fraction_bits for value in values.tolist()]
        if all(abs(value - round(value)) < 1e-6 for value in scaled):
            return integer_array([round(value) for value in scaled]), fraction_bits
    return values, None


def parse_gnu_radio(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """Rows of a key and a value, of which `taps` holds all the coefficients."""
    if iir := re.search(r"(?im)^\W?restype\W++iir", text):
        raise not_fir(locate(path, text, iir.start()), "restype is iir")
    rows = list(re.finditer(r'(?im)^"?taps"?[ ]*+[,;\t].*', text))
    if len(rows) != 1:
        raise InputError(f"{path} must have one row of taps. Save the filter again in GNU Radio.")
    # The other lines stay as empty ones, so that messages give the right line.
    alone = "\n" * text.count("\n", 0, rows[0].start()) + rows[0][0]
    arrays = parse_tables(alone, path, reading, most=most, vector=True)
    length = re.search(r"(?im)^\W?ntaps\W++(\d{1,9})", text)
    found = sum(grid.values.size for grid in arrays.values())
    check_length(found, length[1] if length else None, locate(path, text, rows[0].start()))
    return arrays


def parse_ftr(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """An AD9361 profile: settings, then a row of a TX and an RX tap, or of one tap for both."""
    settings = {
        side.lower(): rest
        for side, *rest in re.findall(
            r"(?im)^\s?([RT]X)[ \t]++\d[ \t]++GAIN[ \t]++(-?\d{1,3})[ \t]++\w++[ \t]++(\d{1,3})",
            text,
        )
    }
    rows = re.sub(r"(?im)^[ \t]*+(?:#|(?:R|BW)?[RT]X\b).*", "", text)
    grid = next(iter(parse_tables(rows, path, reading, most=most, vector=False).values()))
    if grid.values.shape[1] > 2 or not settings:
        raise InputError(
            f"{path} needs TX or RX settings and rows of one or two taps. Save it again."
        )
    chosen = reading.choose(("tx", "rx"), "filter", path)
    if chosen is None and (grid.values[:, 0] != grid.values[:, -1]).any():
        raise KeysNeeded(f"{path} holds a TX and an RX filter. For the receiver's,", select="rx")
    for side in settings if chosen is None else settings.keys() & {("tx", "rx")[chosen]}:
        gain, factor = settings[side]
        reading.left_out.append(f"the {side.upper()} gain of {gain} dB")
        _note_rate("interpolate" if side == "tx" else "decimate", factor, reading)
    name = "" if chosen is None else ("tx", "rx")[chosen]
    return {name: replace(grid, values=grid.values[:, [-1 if chosen else 0]])}


def parse_octave(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """The numeric variables that Octave's `save` writes as text, each under its name and type."""
    arrays: dict[str, Grid] = {}
    line = 1
    for block in re.split(r"(?m)^(?=[#%] name: )", text):
        where, line = f"{path}, line {line}", line + block.count("\n")
        head = dict(re.findall(r"(?m)^[#%] (\w++): *+(.*\S)", block))
        if "name" not in head:
            continue
        if not re.fullmatch(
            r"(global )?(float |u?int\d+ )?(complex )?(matrix|scalar)", head.get("type", "")
        ):
            reading.left_out.append(quote(head["name"]))
            continue
        cells = re.sub(
            r"\(([^(),]*+),([^(),]*+)\)", r"\1+\2j", re.sub(r"[#%].*", "", block)
        ).split()
        check_count(len(cells), most, path)
        # With ndims, a row of sizes comes first and the values run down the columns.
        shape = cells[:2] if "ndims" in head else [head.get("rows", "1"), head.get("columns", "1")]
        cells = cells[2 * ("ndims" in head) :]
        if head.get("ndims", "2") != "2" or not re.fullmatch(r"\d{1,9} \d{1,9}", " ".join(shape)):
            raise InputError(f"{where}: the variable is not of two dimensions. Save a matrix.")
        check_length(len(cells), str(math.prod(map(int, shape))), where)
        if cells:
            values = to_numbers(cells, lambda k, w=where: f"{w}, value {k + 1}")  # type: ignore[misc]
            values = values.reshape(list(map(int, shape)), order="F" if "ndims" in head else "C")
            add_array(arrays, head["name"], Grid(path, values))
    if not arrays:
        raise InputError(f"{path} holds no array of numbers. Save the values as a plain matrix.")
    return arrays
