"""Arrays in the brackets of MATLAB, NumPy, Python and JSON."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...models.runtime.errors import InputError
from .cells import check_list_commas, is_numeric, not_a_number
from .text import locate, quote

_STATEMENT = re.compile(
    r'[ \t]*+(?:\{[ \t]*+)??(?:"?(?P<name>[A-Za-z_][\w.]*+)"?[ \t]*+[=:]\s{0,80}+)?'
    r"(?:(?:(?:np|numpy)\.)?(?:array|asarray|matrix)\()?"
    r"(?P<bracket>[\[{](?=[\s\[{(]{0,200}+(?:[-+.\d]|(?i:nan|inf|np\.)))|\((?=[-+.\deE]++, ))"
)
# A statement begins a line, or follows another array or a member of a JSON object.
_OPENING = re.compile(rf'(?:^|(?<=,)(?= *+")){_STATEMENT.pattern}', re.MULTILINE)
_CLOSING = re.compile(
    r"(?:,\s*+(?:dtype|shape)=(?:[\w.']++|\([\d, ]*+\))){0,2}\)?(?P<transposed>\.?'|\.T)?"
    r"[ \t]*+[;,}]?[ \t]*+(?=\n|\Z|[A-Za-z\"])"
)
_SCALAR = re.compile(r'"?([A-Za-z_]\w*+)"?[ \t]*+[=:][ \t]*+([-+.\d][-+.\deE]*+)[ \t]*+[;,]?')
_TOKEN = re.compile(
    r"\.\.\.[ \t]*\n|\([^()\s,]*[ij]\)|[\[\]{}(),;\n]|(?:(?!\.\.\.[ \t]*\n)[^\s\[\]{}(),;])++"
)
# NumPy wraps a long row at 75 columns; a line far shorter than that was ended on purpose.
_WRAPPED_LENGTH = 40


@dataclass(frozen=True)
class Array:
    name: str
    rows: list[list[str]]
    lines: list[list[int]]  # Each cell's line.
    transposed: bool = False


def find_arrays(text: str, path: Path, *, vector: bool) -> list[Array]:
    """The bracketed arrays in a text without comments, and the scalars assigned beside them."""
    if not ("[" in text or "{" in text or "(" in text):
        return []
    arrays: dict[str, Array] = {}
    position, line = 0, 1
    while opening := (position and _STATEMENT.match(text, position)) or _OPENING.search(
        text, position
    ):
        _read_between(text, position, opening.start(), line, path, arrays)
        start = opening.start("bracket")
        line += text.count("\n", position, start)
        rows, lines, end = _rows(text, start, line, path, vector)
        closing = _CLOSING.match(text, end)
        if not closing:
            raise _not_evaluated(text[end : end + 80].split("\n")[0], locate(path, text, end))
        name = (opening["name"] or "").lower()
        if name not in arrays:
            arrays[name] = Array(name, rows, lines, bool(closing["transposed"]))
        elif name:
            raise InputError(f"{path}, line {line}: '{name}' is given twice. Keep one of the two.")
        else:
            arrays[name].rows.extend(rows)
            arrays[name].lines.extend(lines)
        position = closing.end()
        line += text.count("\n", start, position)
    if position:
        _read_between(text, position, len(text), line, path, arrays)
    return list(arrays.values())


def _read_between(
    text: str, start: int, end: int, first_line: int, path: Path, arrays: dict[str, Array]
) -> None:
    """Take scalars from the text around arrays. Only a title may be passed over."""
    for line, words in enumerate(text[start:end].split("\n"), first_line):
        for part in re.split(r',(?= *+")', words.strip(" \t{}")):
            if scalar := _SCALAR.fullmatch(part := part.strip()):
                name = scalar[1].lower()
                arrays.setdefault(name, Array(name, [[scalar[2]]], [[line]]))
            elif re.fullmatch(r'"[^"]*+": *+"[^"]*+",?', part):
                continue
            elif part and (start or "[" in part or is_numeric(re.split(r"[\s,;*]", part)[0])):
                raise _not_evaluated(part, f"{path}, line {line}")


def _rows(
    text: str, start: int, line: int, path: Path, vector: bool
) -> tuple[list[list[str]], list[list[int]], int]:
    """The cells of the array that opens at `start`, their lines, and where it ends."""
    rows: list[list[str]] = [[]]
    lines: list[list[int]] = [[]]
    soft: list[bool] = []  # For each end of a row: whether it may be a mere wrap.
    depth = deepest = elided = 0
    previous, line_start, first_line = "", start, line
    tight_comma = bare_space = False
    for match in _TOKEN.finditer(text, start):
        token, ends_row, may_wrap = match[0], False, False
        if token in "[{(":
            if depth == 2 or (depth == 1 and rows[-1]):
                raise InputError(
                    f"{path}, line {line}: the brackets here make neither a list nor a list of "
                    "rows. Write plain numbers in at most two dimensions."
                )
            depth += 1
            deepest = max(deepest, depth)
        elif token in "]})":
            depth -= 1
            ends_row = True
        elif token == ";":
            ends_row = True
        elif token == "\n":
            ends_row = depth == 1
            may_wrap = previous == "," or match.start() - line_start > _WRAPPED_LENGTH
        elif token == ",":
            if previous == ",":
                raise not_a_number("", f"{path}, line {line}")
            tight_comma |= bool(re.match(r"\d,\d", text[match.start() - 1 : match.end() + 1]))
        elif token.endswith("\n"):
            # MATLAB continues a line with three dots. NumPy's may end one too, between rows or
            # after the first three values, with three more to follow.
            if not rows[-1] or depth > 1:
                raise not_a_number("...", f"{path}, line {line}")
            elided = line if len(rows) == 1 and len(rows[0]) == 3 and previous != "," else 0
        else:
            if token == "...":
                raise not_a_number(token, f"{path}, line {line}")
            if depth < deepest or token in "+-":
                raise _not_evaluated(token, f"{path}, line {line}")
            bare_space |= bool(rows[-1]) and previous == rows[-1][-1]
            rows[-1].append(token)
            lines[-1].append(line)
        if token.endswith("\n"):
            line, line_start = line + 1, match.end()
        if ends_row and rows[-1]:
            soft.append(may_wrap)
            rows.append([])
            lines.append([])
        previous = token
        if depth == 0:
            break
    if depth or len(rows) == 1:
        raise InputError(
            f"{path}, line {first_line}: the bracket that opens here "
            + ("is never closed" if depth else "holds no values")
            + ". The file may be cut short; write it again."
        )
    if tight_comma and bare_space:
        raise InputError(
            f"{path}, line {first_line}: both commas and spaces separate the values, so the "
            "commas may be decimal ones. Write decimal points, and one kind of separator."
        )
    del rows[-1], lines[-1]
    if elided and sum(map(len, rows)) == 6 and not text.startswith(";", match.end()):
        raise not_a_number("...", f"{path}, line {elided}")
    if vector and all(soft[:-1]):
        rows = [[cell for row in rows for cell in row]]
        lines = [[number for row in lines for number in row]]
    if len(rows) == 1:
        check_list_commas(text[start + 1 : match.start()], lambda: f"{path}, line {first_line}")
    return rows, lines, match.end()


def _not_evaluated(words: str, where: str) -> InputError:
    return InputError(
        f"{where}: {quote(words)} is not a plain value of the array, and expressions are not "
        "worked out. Write only the final values."
    )
