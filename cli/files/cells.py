"""From the text of single cells to exact numbers."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .reading import KeysNeeded
from .text import INVISIBLE, MINUS_SIGNS, quote

Place = Callable[[int], str]
"""Gives the start of a message about the cell with this index: the file and the line."""

# What spreadsheets and programs write where a value is missing.
MISSING = r"(?i:#N/?[AV]\b|#[\w/¡]{2,12}[!?]|n/?a\b|null\b|none\b|missing\b|Err:\d+)"
DECIMAL_COMMA = re.compile(r"[-+]?\d++(?:,\d++(?:[eE][-+]?\d++)?)?")
SIGNED_DIGITS = re.compile(r"(?=.*0)(?=.+[-+])[-+0.]{4,}")
_NO_BREAK_SPACES = "\u00a0\u202f\u2009\u2007"

_PLAIN = {
    **{code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, MINUS_SIGNS), "-"),
    **dict.fromkeys(map(ord, _NO_BREAK_SPACES), "\u00a0"),
    **dict.fromkeys(map(ord, INVISIBLE), ""),
    0x3000: " ",
    0x2026: "...",
}
_SPACED_COMPLEX = re.compile(
    r"(?<=[\d.])[ ]{0,24}([-+])[ ]{0,24}((?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?[ij]\b)"
)
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ \u00a0'\u2019]\d{3})+(?:[.,]\d+)?")
_COMMA_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_POINT_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+,\d+")
_NUMERIC = re.compile(
    r"\(?[-+]?(?:[.,]?\d[\d.,'\u2019 \u00a0]*+(?:[eEdD][-+]?\d+)?|(?i:nan|inf(?:inity)?))"
    r"(?:[-+][\d.,]++(?:[eE][-+]?\d+)?)?[ij]?\)?"
)
_FORTRAN = re.compile(r"[-+]?\d*\.\d+[dD][-+]\d+")
_EXACT_DOUBLE = 2**53


def places(path: Path, lines: Sequence[int]) -> Place:
    return lambda k: f"{path}, line {lines[k]}"


def plain(text: str) -> str:
    """`text` with ASCII for typographic signs and digits, and each complex number in one piece."""
    if not text.isascii():
        text = text.translate(_PLAIN)
    if re.search(r"[ij]\b(?<=[\d.].)", text):
        text = _SPACED_COMPLEX.sub(r"\1\2", text)
    return text


def is_numeric(cell: str) -> bool:
    """Whether a cell is written as a number, in any country's way."""
    return bool(_NUMERIC.fullmatch(cell.strip()))


def to_numbers(cells: Sequence[str], place: Place) -> np.ndarray:
    """The cells' finite values: integers if all are whole, else floats, else complex numbers."""
    try:
        return integer_array(list(map(int, cells)))
    except ValueError:
        pass
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        cells = _with_decimal_points(cells, place)
        values = np.array([_number(cell, k, place) for k, cell in enumerate(cells)])
    check_finite(values, place)
    values = simplest(values)
    if values.dtype.kind in "iO":
        # The text may hold more digits than the double that it was first read into.
        large = np.flatnonzero(np.abs(values) >= _EXACT_DOUBLE)
        if large.size:
            exact = values.tolist()
            for k in large.tolist():
                try:
                    exact[k] = int(Decimal(cells[k].strip()))
                except InvalidOperation:
                    continue
            return integer_array(exact)
    return values


def integer_array(values: Sequence[int]) -> np.ndarray:
    """Exact integers: int64 where that holds them all, else Python's own."""
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def simplest(values: np.ndarray) -> np.ndarray:
    """The same finite values as reals if none is imaginary, and as integers if all are whole."""
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real
    if values.dtype.kind != "f" or (values != np.rint(values)).any():
        return values
    if (np.abs(values) < 2.0**63).all():
        return values.astype(np.int64)
    return integer_array([int(value) for value in values.flat]).reshape(values.shape)


def check_finite(values: np.ndarray, place: Place) -> None:
    """Refuse NaN and the infinities."""
    if values.dtype.kind in "fc" and not (finite := np.isfinite(values)).all():
        k = int(np.argmin(finite))
        what = "NaN (not a number)" if np.isnan(values.flat[k]) else "infinite"
        raise InputError(
            f"{place(k)}: the value is {what}. Put a finite number there; "
            "the step that made the file may have failed."
        )


def check_list_commas(items: str, where: Callable[[], str]) -> None:
    """Refuse a list such as `0,25, 0,5`, which would else be taken for four integers."""
    words = [word for word in re.split(r"[,;]\s+|;|\s+", items.strip().rstrip(",")) if word]
    pairs = [word for word in words if "," in word]
    if not pairs or not all(map(DECIMAL_COMMA.fullmatch, words)):
        return
    side_by_side = re.search(r"\d[,;]?[ \t]++[-+\d]|;", items)
    if any(re.match(r"-0,|.*,0\d", pair) for pair in pairs) or (
        len(words) > 1 and (side_by_side or all(pair.startswith("0,") for pair in pairs))
    ):
        raise InputError(
            f"{where()}: some commas in {quote(items)} may be decimal ones. "
            "Write decimal points, and a space after every comma between values."
        )


def _with_decimal_points(cells: Sequence[str], place: Place) -> list[str]:
    """The cells without thousands separators, and with points for decimal commas."""
    cells = [cell.strip() for cell in cells]
    for k, cell in enumerate(cells):
        if _SPACED_THOUSANDS.fullmatch(cell):
            cells[k] = re.sub("[ \u00a0'\u2019]", "", cell)
    commas = [k for k, cell in enumerate(cells) if "," in cell and is_numeric(cell)]
    if not commas:
        return cells
    if all(_COMMA_THOUSANDS.fullmatch(cells[k]) for k in commas):
        if not any("." in cells[k] or cells[k].count(",") > 1 for k in commas):
            raise InputError(
                f"{place(commas[0])}: the comma in {quote(cells[commas[0]])} may mark decimals or "
                "thousands. Write decimal points, and no thousands separators."
            )
        for k in commas:
            cells[k] = cells[k].replace(",", "")
        return cells
    for k, cell in enumerate(cells):
        if "." in cell and is_numeric(cell):
            if not _POINT_THOUSANDS.fullmatch(cell):
                raise InputError(
                    f"{place(k)}: {quote(cell)} has a point, but the file has decimal commas too. "
                    "Write decimal points throughout, and no thousands separators."
                )
            cells[k] = cell.replace(".", "")
    for k in commas:
        cells[k] = cells[k].replace(",", ".")
    return cells


def _number(cell: str, index: int, place: Place) -> float | complex:
    try:
        return float(cell)
    except ValueError:
        pass
    if _FORTRAN.fullmatch(cell):
        return float(cell.lower().replace("d", "e"))
    # complex() alone would take an accountant's (0.5) for +0.5, and a lone j for a number.
    if re.search(r"[\d.nf][ij]\)?$", cell):
        try:
            return complex(re.sub(r"i(?=\)?$)", "j", cell).replace("+-", "-"))
        except ValueError:
            pass
    raise not_a_number(cell, place(index))


def not_a_number(cell: str, where: str) -> InputError:
    """The refusal of a cell, with the likeliest cause."""
    cell = cell.strip()
    if not cell.strip('"'):
        return InputError(f"{where}: a value is missing. Fill it in, with 0 if that is meant.")
    if "..." in cell:
        return InputError(
            f"{where}: '...' stands for values that were left out when the array was printed. "
            "Write all of them, with numpy.savetxt or numpy.save."
        )
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell):
        cure = "Write a negative number with a minus sign before it"
    elif cell == "-":
        cure = "If it stands for a value, write that; if this is a row of units, remove the row"
    elif re.fullmatch(r"[-+]?\d+/\d+", cell):
        cure = "Write the fraction as a decimal number"
    elif re.fullmatch(r"[\d.eE+-]+ *\*", cell):
        cure = "It scales the values below it; export them in full, with writematrix"
    elif SIGNED_DIGITS.fullmatch(cell):
        cure = "It looks like signed digits (CSD); export the values as decimals"
    elif word := re.fullmatch(r"(?i)(?:0x)?([0-9a-f]{2,16})", cell):
        return KeysNeeded(
            f"{where}: {quote(cell)} is not a number. If all the values are hexadecimal words, "
            "then with your own word length for bits,",
            radix=16,
            bits=4 * len(word[1]),
        )
    else:
        cure = "Write a plain number such as -0.25. If it ends a header, remove the whole header"
    return InputError(f"{where}: {quote(cell)} is not a number. {cure}.")
