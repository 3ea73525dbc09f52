"""How a text table is laid out: what separates its cells, and where its heading ends."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .cells import DECIMAL_COMMA, MISSING, SIGNED_DIGITS, is_numeric, not_a_number

# A cell that has letters, but may well be a value: 0.5x, O.5, ca. 12, h=0.5, ffe6.
_DAMAGED = re.compile(
    rf"{MISSING}.*|[^A-Za-z]{{0,3}}\d[\d.,]*+(?:[eE][-+]?\d++)?\W*+\w{{0,2}}\W*+"
    r"|[-+.]*+\d(?!.*[^\W\d]{3}).*|[^\d]{1,12}\d*+[.,]\d++(?:[eE][-+]?\d++)?|[lO]\d++|[-+]?\d*+[.,]\d.*"
    r"|(?i:(?:about|approx|around|ca|circa)\W++\d.*|(?:[bhx]|taps|coef\w*+) *+[=:] *+[-+.\d]++)"
    r"|(?i:-?0[xb][0-9a-f]++|(?=[a-f]*+\d|ff)[0-9a-f]{3,}+)"
)
_RULE_OR_DATE = re.compile(r"[-=_*+|: ]{3,}|#|\W*+\d{1,4}([-./])\d\d?\1\d{2,4}\b.*")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w\[\]()]*+) *+[=:] *+(?=[-+.\d(])")
_MAX_HEADING_LINES = 200


@dataclass(frozen=True)
class Lines:
    """The lines that hold something, and their numbers in the file."""

    path: Path
    texts: list[str]
    numbers: np.ndarray

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.numbers[row]}"


def find_delimiter(lines: list[str]) -> str:
    """What separates cells, judged by the last lines, which are data. " " is any white space."""
    tail = lines[-_MAX_HEADING_LINES:]
    last_title = max((k for k, line in enumerate(tail) if _is_prose(line)), default=-1)
    data = [re.sub(r'"[^"]*"', "0", line) for line in tail[last_title + 1 :] or tail[-1:]]
    # A semicolon at the end may close a MATLAB line, and then separates nothing.
    if any(";" in line[:-1] for line in data) or all(
        line.endswith(";") and DECIMAL_COMMA.fullmatch(line[:-1]) for line in data
    ):
        return ";"
    if any("|" in line for line in data):
        return "|"
    spaced = [line.split() for line in data]
    words = [word for line in spaced for word in line]
    commas = any("," in word for word in words)
    inside = all(word.count(",") < 2 and word.strip(",") == word for word in words)
    if inside and any("\t" in line for line in data):
        aligned = any(re.search(r"\d +[-+\d]", line) for line in data) and not commas
        return " " if aligned else "\t"
    decimal = len(words) > len(data) and all(map(DECIMAL_COMMA.fullmatch, words))
    return "," if commas and not decimal else " "


def _is_prose(line: str) -> bool:
    words = re.split(r'[\s,;|"=]+', line, maxsplit=8)[:8]
    return not any(map(is_numeric, words)) or (
        line.count(" ") > 1 and bool(re.match(r"[^\W\d]{3}", line))
    )


def split_cells(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without quotes. In `b = 1, 2` the name is a cell of its own."""
    if assignment := _ASSIGNMENT.match(line):
        return [assignment[1], *split_cells(line[assignment.end() :], delimiter)]
    if delimiter != ";":
        line = line.removesuffix(";")
    if delimiter == " ":
        if line.startswith('"') and line.endswith('"') and line.count('"') == 2:
            return [line[1:-1]]
        return [word.strip('"') for word in line.split()] or [""]
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    return [cell.strip().strip('"') for cell in line.split(delimiter)]


def find_data(lines: Lines, delimiter: str) -> tuple[int, list[bool]]:
    """The first line of data, and which of its cells are numbers (up to the last that is)."""
    last = _shape(split_cells(lines.texts[-1], delimiter))
    for row, line in enumerate(lines.texts[:_MAX_HEADING_LINES]):
        cells = split_cells(line, delimiter)
        shape = _shape(cells)
        if not shape or (row == 0 and last[:1] == [True] and _is_pandas_header(cells, len(last))):
            continue
        labelled = shape == last or (shape[:2] == last[:2] == [False, True] and all(shape[1:]))
        if sum(map(bool, cells)) == sum(shape) or (labelled and not _header_follows(lines, row)):
            if row and not _is_pandas_header(
                split_cells(lines.texts[row - 1], delimiter), len(last)
            ):
                _check_heading(lines, row - 1, delimiter, len(shape))
            return row, shape
    if SIGNED_DIGITS.fullmatch(cells[-1]):
        raise not_a_number(cells[-1], lines.place(row))
    raise no_numbers(lines.path)


def _shape(cells: list[str]) -> list[bool]:
    shape = [is_numeric(cell) for cell in cells]
    while shape and not shape[-1]:
        shape.pop()
    return shape


def _is_pandas_header(cells: list[str], width: int) -> bool:
    """pandas heads unnamed columns with their numbers, and the index with nothing."""
    return width > 1 and cells == ["", *map(str, range(width - 1))]


def _header_follows(lines: Lines, row: int) -> bool:
    """Whether a line without digits comes soon, which makes this one part of the heading."""
    soon = lines.texts[row + 1 : min(row + 21, len(lines.texts) - 1)]
    return any(not re.search(r"\d", line) for line in soon)


def _check_heading(lines: Lines, row: int, delimiter: str, width: int) -> None:
    """Refuse the line above the data if it could be the first row of it, damaged."""
    line = lines.texts[row]
    cells = split_cells(line, delimiter)
    words = [cell for cell in cells if cell and not is_numeric(cell)]
    numbers = sum(map(is_numeric, cells))
    if not words:
        raise not_a_number("", lines.place(row))
    apart = lines.numbers[row + 1] > lines.numbers[row] + 1
    if delimiter == " " and len(cells) != width and _may_be_value(line, lettered=False):
        raise not_a_number(line, lines.place(row))
    if numbers:
        prose = len(words) > 2 * numbers
        if is_numeric(cells[0]):
            title = apart and len(words) > numbers
        elif len(cells) == width:
            title = (apart and numbers == 1 and not may_be_value(cells[0])) or (
                prose and delimiter == " "
            )
        else:
            title = prose or (numbers == 1 and not may_be_value(cells[0]))
        if not title:
            raise not_a_number(line if words == ["*"] else words[0], lines.place(row))
    elif delimiter != " " or len(cells) == width:
        # In a row of units, a dash stands for none.
        lettered = any(re.search(r"[^\W\d]", word) for word in words)
        for word in words:
            if _may_be_value(word, lettered=lettered):
                raise not_a_number(word, lines.place(row))


def _may_be_value(cell: str, *, lettered: bool) -> bool:
    if _RULE_OR_DATE.fullmatch(cell) or re.fullmatch(r"[\[(]\D*[\])]", cell):
        return False
    return bool(_DAMAGED.fullmatch(cell)) or not (lettered or re.search(r"[^\W\d]", cell))


def may_be_value(cell: str) -> bool:
    """Whether a cell where a label or a note could stand is a number, perhaps a damaged one."""
    if re.fullmatch(r"[A-Za-z]\d+", cell) and cell[0] not in "lO":
        return False
    return bool(cell) and (is_numeric(cell) or _may_be_value(cell, lettered=False))


def no_numbers(path: Path) -> InputError:
    return InputError(
        f"{path} holds no row of numbers. Write the values in decimal, in a row or a column."
    )
