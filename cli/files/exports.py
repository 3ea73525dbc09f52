"""The coefficient files that filter design tools export: .coe, .fcf, C headers and GNU Radio's."""

import math
import re
import struct
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from ...models.core.limits import MAX_COEFFICIENT_BITS, MAX_TAPS, check_range
from ...models.runtime.errors import InputError
from .cells import Place, check_finite, integer_array, plain, simplest, to_numbers
from .grid import Grid
from .table import parse_tables
from .text import blank, locate, quote

MAX_VALUES = 16 * MAX_TAPS
"""Of a coefficient file as a whole, which may hold an index and other arrays beside the taps."""

_COE_KEY = re.compile(r"[ \t]*+([A-Za-z_]\w*+)[ \t]*+=")
_COE_RADIX = ("radix", "memory_initialization_radix")
_COE_DATA = ("coefdata", "memory_initialization_vector")
_COE_WIDTH = "coefficient_width"
_FIXED_POINT = re.compile(r"Numerator[ \t]*+:[ \t]*+([su])(\d{1,4}),(-?\d{1,4})")
_C_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|//.*")
_C_ARRAY = re.compile(
    r"\b(?P<name>[A-Za-z_]\w*+)\s*+(?P<sizes>(?:\[[^\[\]\n]{0,80}\]\s*+){1,3})"
    r"(?:[A-Z_]\w*+(?:\([^=\n]{0,80}\))?\s*+)?=\s*+(?P<brace>\{)"
)
_C_WIDTHS = {"char": 8, "short": 16, "q7_t": 8, "q15_t": 16, "q31_t": 32, "q63_t": 64}


@dataclass(frozen=True)
class Export:
    """A file's arrays by name, and the fraction bits that it declares for its integers."""

    arrays: dict[str, Grid]
    fraction_bits: int | None = None


def parse_export(text: str, path: Path) -> Export | None:
    """The content of a tool's file, known by what it holds and not by its name; else None."""
    text = plain(text)
    if re.search(rf"(?im)(?:^|;)[ \t]*+(?:{'|'.join(_COE_RADIX + _COE_DATA)})[ \t]*+=", text):
        return _coe(text, path)
    if re.search(r"(?im)^[ \t]*+(?:(?:numerator|sos matrix):[ \t]*+$|% Discrete-Time )", text):
        return _fcf(text, path)
    if re.search(r'(?im)^"?restype"?[ ]*+[,;\t]', text):
        return _gnu_radio(text, path)
    if "{" in text and _C_ARRAY.search(code := _C_COMMENT.sub(blank, text)):
        return _c_header(text, code, path)
    return None


def not_fir(where: str | Path, why: str) -> InputError:
    return InputError(
        f"{where}: {why}, so this is an IIR filter, and only FIR filters can be built. "
        "Design the filter again as an FIR, or give its band edges in the spec."
    )


def _column(values: np.ndarray, lines: list[int], path: Path) -> Grid:
    return Grid(path, values.reshape(-1, 1), lines=np.array(lines))


def _places(path: Path, lines: list[int]) -> Place:
    return lambda k: f"{path}, line {lines[k]}"


def _check_length(found: int, declared: str | None, where: str | Path) -> None:
    if declared is not None and found != int(declared):
        raise InputError(
            f"{where}: {declared} values are declared, but {found} follow. The file may be cut "
            "short or edited; export it again, or correct the length."
        )


def _words(
    cells: list[str], radix: int, width: int | None, place: Place, *, signed: bool = True
) -> np.ndarray:
    """Binary or hexadecimal words, in two's complement at `width` bits if `signed`."""
    digits = r"(?:0b)?([01]{1,256})" if radix == 2 else r"(?:0x)?([0-9a-f]{1,64})"
    values, longest = [], 0
    for k, cell in enumerate(cells):
        if not (word := re.fullmatch(f"(?i)[-+]?{digits}", cell)):
            raise InputError(
                f"{place(k)}: {quote(cell)} is not a word in radix {radix}. "
                "Correct it, or the radix that the file declares."
            )
        values.append(int(word[1], radix) * (-1 if cell[0] == "-" else 1))
        longest = max(longest, len(word[1]))
    if width is None:
        # A leading zero digit, or minus signs in the file, show that no word is a complement.
        top = max(values)
        if min(values) >= 0 and top >= radix ** (longest - 1):
            raise InputError(
                f"{place(values.index(top))}: {quote(cells[values.index(top)])} is negative at "
                f"{top.bit_length()} bits and positive at more, and the file declares no width. "
                "Add a line such as 'Coefficient_Width = 16;' with the right one."
            )
        return integer_array(values)
    for k, value in enumerate(values):
        bits = value.bit_length()
        # Tools that pad a negative word to whole digits fill the spare bits with its sign.
        extended = signed and bits % 4 == 0 and bits > width
        if extended and value >> (width - 1) == (1 << (bits - width + 1)) - 1:
            value &= (1 << width) - 1
        if not -(1 << (width - 1)) <= value < 1 << width:
            raise InputError(
                f"{place(k)}: {quote(cells[k])} does not fit the declared width of {width} bits. "
                "Correct the value or the width."
            )
        values[k] = value - (1 << width) if signed and value >> (width - 1) == 1 else value
    return integer_array(values)


def _coe_statements(text: str, path: Path) -> dict[str, tuple[list[str], list[int]]]:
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
    if key in _COE_DATA:
        raise InputError(
            f"{locate(path, text, len(text.rstrip()))}: the values do not end with a semicolon, "
            "so the file may be cut short. If they are all there, add it."
        )
    return statements


def _coe(text: str, path: Path) -> Export:
    statements = _coe_statements(text, path)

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
    place = _places(path, lines)
    radix, where = setting(*_COE_RADIX)
    if radix not in (2, 10, 16):
        raise InputError(f"{where}: the radix must be 2, 10 or 16. Write, say, 'Radix = 10;'.")
    width, where = setting(_COE_WIDTH)
    if width is not None:
        check_range(f"{where}: Coefficient_Width", width, 1, MAX_COEFFICIENT_BITS)
    if radix != 10:
        return Export({"": _column(_words(cells, radix, width, place), lines, path)})
    pairs = np.array_equal(lines[::2], lines[1::2]) and len(set(lines)) == len(lines) // 2 > 1
    if pairs and set(cells[::2]) <= {"0", "-0"} and all(cell.isdigit() for cell in cells[1::2]):
        raise InputError(f"{place(0)}: the values seem to have decimal commas. Write points.")
    return Export({"": _column(to_numbers(cells, place), lines, path)})


def _fcf(text: str, path: Path) -> Export:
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
    length = re.search(r"(?:Filter|Numerator) Length[ \t]*+:[ \t]*+(\d{1,9})", text)
    _check_length(len(cells), length[1] if length else None, path)

    place = _places(path, lines)
    notation = re.search(r"(?i)Coefficient Format:[ \t]*+(hex|bin)", text)
    fixed = _FIXED_POINT.search(text)
    fraction_bits = int(fixed[3]) if fixed else None
    if fixed:
        check_range(f"{path}: the word length", int(fixed[2]), 1, MAX_COEFFICIENT_BITS)
    if notation and fixed:
        radix = 16 if notation[1].lower() == "hex" else 2
        values = _words(cells, radix, int(fixed[2]), place, signed=fixed[1] == "s")
    elif notation or all(re.fullmatch(r"[0-9a-fA-F]{16}", cell) for cell in cells):
        values = _floating_point_words(cells, place)
    else:
        values = to_numbers(cells, place)
        if fraction_bits is not None:
            values, fraction_bits = _stored_integers(values, fraction_bits)
    if fraction_bits is not None and fraction_bits < 0:
        values = integer_array([value << -fraction_bits for value in values.tolist()])
        fraction_bits = 0
    return Export({"": _column(values, lines, path)}, fraction_bits)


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


def _gnu_radio(text: str, path: Path) -> Export:
    """Rows of a key and a value, of which `taps` holds all the coefficients."""
    if iir := re.search(r"(?im)^\W?restype\W++iir", text):
        raise not_fir(locate(path, text, iir.start()), "restype is iir")
    rows = list(re.finditer(r'(?im)^"?taps"?[ ]*+[,;\t].*', text))
    if len(rows) != 1:
        raise InputError(f"{path} must have one row of taps. Save the filter again in GNU Radio.")
    # The other lines stay as empty ones, so that messages give the right line.
    alone = "\n" * text.count("\n", 0, rows[0].start()) + rows[0][0]
    arrays = parse_tables(alone, path, most=MAX_VALUES, vector=True)
    length = re.search(r"(?im)^\W?ntaps\W++(\d{1,9})", text)
    found = sum(grid.values.size for grid in arrays.values())
    _check_length(found, length[1] if length else None, locate(path, text, rows[0].start()))
    return Export(arrays)


def _c_header(text: str, code: str, path: Path) -> Export:
    if iir := re.search(r"Discrete-Time IIR", text):
        raise not_fir(locate(path, text, iir.start()), "it has a denominator")
    arrays: dict[str, Grid] = {}
    fraction_bits, position, line = None, 0, 1
    while array := _C_ARRAY.search(code, position):
        line += code.count("\n", position, array.start("brace"))
        name, where = array["name"].lower(), f"{path}, line {line}"
        if name in arrays:
            raise InputError(f"{where}: '{array['name']}' is given twice. Keep one of the two.")
        end = code.find(";", array.end())
        body = code[array.end() : end if end >= 0 else None].rstrip()
        if not body.endswith("}"):
            raise InputError(f"{where}: the array does not end with '}};'. Export it again.")
        kind = re.split(r"[;\n]", code[max(position, array.start() - 80) : array.start()])[-1]
        values, lines = _c_values(body, kind, line, path)
        sizes = [_c_size(size, code) for size in re.findall(r"\[(.*?)\]", array["sizes"])]
        if body[:-1].strip(" \t\n{}.0f") == "":  # A buffer of zeros, such as the filter's state.
            sizes = [len(values)]
        if all(sizes):
            _check_length(len(values), str(math.prod(sizes)), where)
        width = sizes[-1] if len(sizes) > 1 else 1
        if not width or len(values) % width:
            raise InputError(f"{where}: the length of the rows is not known. Write it as a number.")
        arrays[name] = Grid(path, values.reshape(-1, width), lines=np.array(lines[::width]))
        if len(arrays) == 1 and (q_format := re.search(r"\bq(7|15|31|63)_t\b", kind)):
            fraction_bits = int(q_format[1])
        position = array.end() + len(body)
        line += body.count("\n")
    if len(arrays) > 1:
        fraction_bits = None
    # After this warning the integers were scaled anew, and the comment's format does not hold.
    if (fixed := _FIXED_POINT.search(text)) and "were truncated" not in text:
        fraction_bits = int(fixed[3]) if int(fixed[3]) >= 0 else None
    return Export(arrays, fraction_bits)


def _c_size(size: str, code: str) -> int:
    """An array's size as a number or a macro for one; 0 if it is not known."""
    size = size.strip()
    macro = re.search(rf"(?m)#define[ \t]+{re.escape(size)}[ \t]+\(?(\d+)\)?[ \t]*$", code)
    size = macro[1] if size and macro else size
    return int(size) if re.fullmatch(r"[0-9]{1,9}", size) else 0


def _c_values(body: str, kind: str, first_line: int, path: Path) -> tuple[np.ndarray, list[int]]:
    bits = re.search(r"int(8|16|32|64)", kind)
    width = int(bits[1]) if bits else next((n for t, n in _C_WIDTHS.items() if t in kind), None)
    signed = not re.search(r"unsigned|\buint", kind)
    cells, lines, line = [], [], first_line
    parts = re.sub(r"[{}]", " ", body).split(",")
    for part in parts[:-1] if len(parts) > 1 and not parts[-1].strip() else parts:
        lines.append(line + part[: len(part) - len(part.lstrip())].count("\n"))
        line += part.count("\n")
        cell, where = part.strip(), f"{path}, line {lines[-1]}"
        if word := re.fullmatch(r"(?i)(-?0([xb])[0-9a-f]+)[ul]{0,3}", cell):
            radix, digits = (16, 4) if word[2] in "xX" else (2, 1)
            [value] = _words([word[1]], radix, width or 256, lambda _, w=where: w, signed=signed)  # type: ignore[misc]
            size = digits * (len(word[1]) - 2)
            if signed and not width and size >= 16 and int(value) >> (size - 1) == 1:
                raise InputError(
                    f"{where}: the sign of {quote(cell)} depends on the width of its type. "
                    "Declare the array with a type such as int16_t."
                )
            cell = str(value)
        elif re.fullmatch(r"-?0\d*[1-9]\d*", cell):
            raise InputError(f"{where}: C reads {quote(cell)} as octal. Remove the leading zeros.")
        elif re.search(r"\d\s+[-\d]", cell):
            raise InputError(f"{where}: {quote(cell)} is not one number. Put commas between them.")
        cells.append(re.sub(r"(?<=[\d.])(?:[fF]|[uUlL]{1,3})$", "", cell))
    return to_numbers(cells, _places(path, lines)), lines
