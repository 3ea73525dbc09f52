"""The parser for numbers in text: rows, columns and lists as people and programs write them.

Whatever is skipped must be plainly not data. A line that could be a damaged value is refused.
Work is done on the whole text or on one flat list of cells, so that long files stay quick.
"""

import re
from dataclasses import replace
from itertools import compress, takewhile
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .brackets import find_arrays
from .cells import (
    DECIMAL_COMMA,
    MISSING,
    check_list_commas,
    is_numeric,
    not_a_number,
    plain,
    to_numbers,
)
from .grid import Grid, check_count
from .layout import Lines, find_data, find_delimiter, may_be_value, no_numbers, split_cells
from .reading import Reading
from .text import blank, locate, quote
from .words import refuse_words

_COMMENT = re.compile(
    rf"(?:(?<![^\s,;\]}})])(?:(?!{MISSING})#|%(?=[ \t]*\S)|//)|^%|^;(?=[ \t]*[A-Za-z])|^-- ).*"
    r"|/\*(?s:.*?)(?:\*/|\Z)",
    re.MULTILINE,
)
# A comment between two values that follows an empty line, or names what comes after it.
_SECOND_HEADING = re.compile(
    r"^[ \t]*+[-+.\d][-+.,;\deE \t]*+(?:(?:#|%|//).*+)?\n"
    r"(?:\s{0,80}\n|(?=\W{1,4}(?:a\W*$|den|data\b|feedback|"
    r"(?:filter|set|stage|channel|phase)\W*\d|imag|[rt]x\b)))"
    r"((?:#|%|//).*+)\n(?:[ \t]*+(?:(?:#|%|//).*+)?\n){0,80}+[ \t]*+[-+.\d]",
    re.MULTILINE | re.IGNORECASE,
)
_LETTER_OF_NO_WORD = re.compile(r"[g-wyzG-WYZ]")
_COLUMNS = re.compile(r"^ *Columns? \d+(?: (?:through|and) \d+)?:? *$", re.MULTILINE)
_NUMPY_SCALAR = re.compile(r"(?:np|numpy)\.(?:float|u?int|complex)\d+\(([^()\n]*)\)")
_LEADING_ZERO = re.compile(r",0\d++(?=[,\n]|\Z)")


def parse_tables(
    text: str, path: Path, reading: Reading, *, most: int, vector: bool
) -> dict[str, Grid]:
    """The arrays in `text` by their names; a plain table has the name "".

    More than `most` values are refused. With `vector`, the caller expects a sequence, so a list
    that wraps over lines is one row, and `0,5` alone on each line is a column of decimals.
    """
    text = original = plain(text)
    if any(mark in text for mark in ("#", "%", "/", "\n;", "-- ")) or text.startswith(";"):
        if vector and "[" not in text and (heading := _SECOND_HEADING.search(text)):
            raise InputError(
                f"{locate(path, text, heading.start(1))}: the comment {quote(heading[1])} may "
                "start another variable or end a header. Keep only the part that is meant, or "
                "remove the comment if the values are one list."
            )
        text = _COMMENT.sub(blank, text)
    text = _NUMPY_SCALAR.sub(r"\1", text)
    if arrays := find_arrays(text, path, vector=vector):
        return {
            array.name: _from_rows(array.rows, array.lines, path, most, array.transposed)
            for array in arrays
        }
    return {"": _parse_table(text, original, path, reading, most, vector)}


def _from_rows(
    rows: list[list[str]], lines: list[list[int]], path: Path, most: int, transposed: bool
) -> Grid:
    cells = [cell for row in rows for cell in row]
    numbers = [number for row in lines for number in row]
    check_count(len(cells), most, path)
    values = to_numbers(cells, lambda k: f"{path}, line {numbers[k]}")
    starts = Lines(path, [], np.array([row[0] for row in lines]))
    width = _common_width(np.array([len(row) for row in rows]), starts)
    grid = Grid(path, values.reshape(-1, width), lines=starts.numbers)
    return grid.transposed() if transposed else grid


def _parse_table(
    text: str, original: str, path: Path, reading: Reading, most: int, vector: bool
) -> Grid:
    paged = False
    if vector and "Column" in text:
        # MATLAB shows a long row in pages, each under a line such as "Columns 1 through 7".
        pages = _COLUMNS.split(text)[1:]
        if paged := len(pages) > 1 and not any("\n" in page.strip() for page in pages):
            text = _COLUMNS.sub("", text)
    text = re.sub(r'\A"?sep=."?[,;]*(?=\n)', "", text)
    # Rough counts, which allow for blank lines and spare columns, stop a huge file before the
    # work; the exact one follows.
    check_count(text.count("\n") // 3, most, path)
    raw = text.split("\n")
    keep = [k for k, line in enumerate(raw) if line.strip(' \t\f\v\u00a0,;"') or line == '""']
    if not keep:
        raise no_numbers(path)
    lines = Lines(path, [raw[k].strip(" \f\v\u00a0") for k in keep], np.array(keep) + 1)
    del raw, keep

    delimiter = find_delimiter(lines.texts)
    if reading.keys.radix is None:
        title = len(list(takewhile(_LETTER_OF_NO_WORD.search, lines.texts[:-1])))
        refuse_words("\n".join(lines.texts[title:]), delimiter, path, lines.numbers[title])
    start, shape = find_data(lines, delimiter)
    header = lines.texts[start - 1] if start else _comment_above(original, lines.numbers[0])
    titles = lines.texts[:start]
    lines = Lines(path, lines.texts[start:], lines.numbers[start:])
    body = "\n".join(lines.texts)

    in_doubt = False
    pairs = delimiter == "," and (len(lines.texts) > 1 or start) and '"' not in body
    if pairs and all(map(DECIMAL_COMMA.fullmatch, lines.texts)):
        two_names = len(split_cells(header, ",")) == 2
        # No integer is written as -0 or 05, and a column of zeros is no channel.
        certain = re.search(r"(?m)^-0,|,0\d", body) and (" " in header or not two_names)
        if certain or (vector and not two_names and not re.search(r"[1-9]0*+,", body)):
            delimiter, shape = ";", [True]
        else:
            in_doubt = not two_names
    if delimiter == "," and '"' not in body and (split := _LEADING_ZERO.search(body)):
        raise InputError(
            f"{lines.place(body.count(chr(10), 0, split.start()))}: the comma in "
            f"{quote(split[0])} seems to lie inside a number. Write decimal points, no "
            "thousands separators and no leading zeros, or put semicolons between the values."
        )

    if start and reading.keys.radix is None:
        refuse_words(body, delimiter, path, lines.numbers[0])
    reading.left_out += [f"the heading {quote(titles[0])}"] if titles else []
    reading.left_out += [f"{start - 1} more heading line{'s' * (start > 2)}"] * (start > 1)
    cells, widths = _cells(lines, body, delimiter, most)
    wrapped = vector and (paged or _is_wrapped(lines.texts, delimiter, widths))
    if delimiter == "," and (wrapped or len(lines.texts) == 1):
        check_list_commas(body, lambda: lines.place(0))
    if wrapped:
        check_count(len(cells) - len(widths), most, path)
        return _one_row(lines, cells, widths)
    names = [name.strip().lower() for name in split_cells(header, delimiter)]
    grid = _columns(lines, cells, widths, names, shape, titled=bool(titles))
    check_count(grid.values.size, most, path)
    return replace(grid, commas_in_doubt=in_doubt)


def _comment_above(text: str, line: int) -> str:
    """The header that numpy.savetxt writes, which is a comment just above the first row."""
    above = text.split("\n", line - 1)[line - 2] if line > 1 else ""
    return above[1:].strip() if above.startswith(("#", "%")) else ""


def _cells(lines: Lines, body: str, delimiter: str, most: int) -> tuple[list[str], np.ndarray]:
    """Every cell in one list, and the number of them on each line."""
    if delimiter == " " and (grouped := re.search(r"\d\u00a0\d{3}(?!\d)", body)):
        raise InputError(
            f"{lines.place(body.count(chr(10), 0, grouped.start()))}: a no-break space may "
            "separate values or thousands. Write no thousands separators, and plain spaces."
        )
    if delimiter != " ":
        check_count(body.count(delimiter) // 4, most, lines.path)
    if '"' in body or "=" in body or ":" in body or (delimiter != ";" and ";" in body):
        cells, widths = [], []
        for line in lines.texts:
            row = split_cells(line, delimiter)
            cells += row
            widths.append(len(row))
    elif delimiter == " ":
        cells = body.split(None, 4 * most)
        check_count(len(cells) // 4, most, lines.path)
        single = len(cells) == len(lines.texts)
        widths = [1] * len(cells) if single else [len(line.split()) for line in lines.texts]
    else:
        cells = body.replace("\n", delimiter).split(delimiter)
        widths = [line.count(delimiter) + 1 for line in lines.texts]
    return cells, np.array(widths)


def _is_wrapped(texts: list[str], delimiter: str, widths: np.ndarray) -> bool:
    """Whether the lines are one list, each but the last ending in a comma."""
    if delimiter != "," or len(texts) < 2 or not all(line.endswith(",") for line in texts[:-1]):
        return False
    return not texts[-1].endswith(",") or bool((widths != widths[0]).any())


def _one_row(lines: Lines, cells: list[str], widths: np.ndarray) -> Grid:
    rows = np.repeat(np.arange(len(widths)), widths)
    ends = set((np.cumsum(widths) - 1).tolist())
    keep = [k for k, cell in enumerate(cells) if cell.strip() or k not in ends]
    values = to_numbers([cells[k] for k in keep], lambda k: lines.place(rows[keep[k]]))
    return Grid(lines.path, values[np.newaxis], lines=lines.numbers[:1])


def _columns(
    lines: Lines,
    cells: list[str],
    widths: np.ndarray,
    names: list[str],
    shape: list[bool],
    *,
    titled: bool,
) -> Grid:
    """The columns of numbers; empty ones and those of words are set aside."""
    if (widths != widths[0]).any():
        cells, widths = _without_line_ends(cells, widths)
    if (widths != widths[0]).any():
        for k, cell in enumerate(cells):
            if cell.strip() and not is_numeric(cell) and all(shape):
                row = int(np.searchsorted(np.cumsum(widths), k, side="right"))
                raise not_a_number(cell, lines.place(row))
    width = _common_width(widths, lines)
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1 and titled and not shape[0]:
        names.insert(0, "")
    # A spreadsheet pads a title with empty cells; only an index goes without a name.
    if len(names) != width or not all(compress(names[1:], shape[1:])):
        names = []
    numeric = []
    labels: tuple[str, ...] = ()
    for column in range(width):
        if column < len(shape) and shape[column]:
            numeric.append(column)
            continue
        words = [cell.strip() for cell in cells[column::width]]
        before, named = not any(shape[:column]), bool(names and names[column])
        if not any(words):
            # Spreadsheets leave empty columns around a table; one inside it has lost its values.
            if named or (column < len(shape) and not (before and len(words) > 1)):
                numeric.append(column)
        elif not (named or before) or any(map(may_be_value, words)):
            numeric.append(column)
        elif not names:
            labels = tuple(word.lower().rstrip(":= ") for word in words)
    # One row gives no second look at a column, so its label must be a single plain name.
    if len(labels) == 1 and (numeric[0] > 1 or not re.fullmatch(r"[\w\[\]()]+", labels[0])):
        raise not_a_number(cells[0], lines.place(0))
    if len(numeric) < width:
        cells = np.array(cells, dtype=object).reshape(-1, width)[:, numeric].ravel().tolist()

    def place(k: int) -> str:
        row, column = divmod(k, len(numeric))
        return lines.place(row) + (f", column {numeric[column] + 1}" if width > 1 else "")

    values = to_numbers(cells, place).reshape(-1, len(numeric))
    kept = tuple(names[column] for column in numeric) if names else ()
    return Grid(lines.path, values, kept, labels, lines.numbers)


def _without_line_ends(cells: list[str], widths: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The cells less the empty ones that a separator at the end of a line leaves."""
    kept, lengths, start = [], [], 0
    for width in widths.tolist():
        end = start + width
        while end > start + 1 and not cells[end - 1].strip():
            end -= 1
        kept += cells[start:end]
        lengths.append(end - start)
        start += width
    return kept, np.array(lengths)


def _common_width(widths: np.ndarray, lines: Lines) -> int:
    """The length of the rows; a row that differs from most is named."""
    tally = np.bincount(widths)
    usual = int(widths[0] if tally[widths[0]] == tally.max() else tally.argmax())
    if (odd := np.flatnonzero(widths != usual)).size:
        row, other = int(odd[0]), int(np.argmax(widths == usual))
        raise InputError(
            f"{lines.place(row)}: row {row + 1} has {widths[row]} "
            f"value{'s' * int(widths[row] != 1)}, but row {other + 1} has {usual}. Give every row "
            "the same number of values, with decimal points and no thousands separators."
        )
    return usual
