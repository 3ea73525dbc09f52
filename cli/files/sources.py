"""Constant arrays in C and VHDL source. Literals are read; nothing is compiled or worked out."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .cells import places, to_numbers
from .exports import FIXED_POINT, not_fir, note_rates
from .grid import Grid, add_array, check_count, check_length
from .reading import KeysNeeded, Reading
from .text import blank, locate, quote
from .words import at_width, to_words

C_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|//.*")
C_ARRAY = re.compile(
    r"\b(?P<name>[A-Za-z_]\w*+)\s*+(?P<sizes>(?:\[[^\[\]\n]{0,80}\]\s*+){1,3})"
    r"(?:[A-Z_]\w*+(?:\([^=\n]{0,80}\))?\s*+)?=\s*+(?P<brace>\{)"
)
VHDL_ARRAY = re.compile(r"(?i)\bconstant\s++(\w++)\s*+:\s*+(\w++)([^;:]{0,200}+):=\s*+\(")
_C_WIDTHS = {"char": 8, "short": 16, "q7_t": 8, "q15_t": 16, "q31_t": 32, "q63_t": 64}
_DIRECTIVE = re.compile(r"[ \t]*+#[ \t]*+(if|elif|else|endif)(n?def)?\b\s*+\(?\s*+(.*?)\)?\s*+$")
_EXPORT = "Export the final values as plain numbers, one on each line"


def parse_c(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    if iir := re.search(r"Discrete-Time IIR", text):
        raise not_fir(locate(path, text, iir.start()), "it has a denominator")
    note_rates(text, reading)
    code, conditional = _preprocessed(C_COMMENT.sub(blank, text), reading)
    # After this warning the integers were scaled anew, and the comment's format does not hold.
    fixed = None if "were truncated" in text else FIXED_POINT.search(text)
    arrays: dict[str, Grid] = {}
    position, line = 0, 1
    while array := C_ARRAY.search(code, position):
        line += code.count("\n", position, array.start("brace"))
        where, end = f"{path}, line {line}", code.find(";", array.end())
        body = code[array.end() : end if end >= 0 else None].rstrip()
        if not body.endswith("}"):
            raise InputError(f"{where}: the array does not end with '}};'. Export it again.")
        if "#" in body:
            raise InputError(f"{where}: the C preprocessor decides on this array. {_EXPORT}.")
        check_count(body.count(","), most, path)
        before = code[max(position, array.start() - 80) : array.start()]
        kind = re.split(r";|#.*", before)[-1]
        grid = _c_array(body, kind, array["sizes"], code, line, path, reading)
        q_format = re.search(r"\bq(7|15|31|63)_t\b", kind)
        scale = int(fixed[3]) if fixed else int(q_format[1]) if q_format else -1
        grid = replace(grid, fraction_bits=scale if scale >= 0 else None)
        add_array(arrays, array["name"], replace(grid, conditional=line in conditional))
        position, line = array.end() + len(body), line + body.count("\n")
    if not arrays:
        raise InputError(f"{path} has no array outside '#if 0'. Enable the one that is meant.")
    return arrays


def _preprocessed(code: str, reading: Reading) -> tuple[str, set[int]]:
    """The code less what `#if 0` or `#if 1` disables, and the lines under any other condition."""
    lines, conditional = code.split("\n"), set()
    # For each open #if: whether this branch holds, and whether an earlier one did. None is unknown.
    stack: list[tuple[bool | None, bool | None]] = []
    for k, line in enumerate(lines):
        if directive := _DIRECTIVE.match(line[:200]):
            word, argument = directive[1], directive[3].strip()
            guard = directive[2] == "ndef" and f"#define {argument}" in map(
                str.strip, lines[k + 1 : k + 3]
            )
            holds = True if guard or word == "else" else {"0": False, "1": True}.get(argument)
            now, earlier = stack.pop() if word != "if" and stack else (False, False)
            taken = True if now or earlier else None if None in (now, earlier) else False
            if word != "endif":
                state = False if taken or holds is False else None if taken is None else holds
                stack.append((state, taken))
        elif any(state is False for state, _ in stack[-64:]):
            reading.left_out += [f"{quote(x['name'])} (disabled)" for x in C_ARRAY.finditer(line)]
            lines[k] = ""
        elif any(state is None for state, _ in stack[-64:]):
            conditional.add(k + 1)
    return "\n".join(lines), conditional


def _c_array(
    body: str, kind: str, brackets: str, code: str, line: int, path: Path, reading: Reading
) -> Grid:
    where = f"{path}, line {line}"
    cells, lines = _items(re.sub(r"[{}]", " ", body), line)
    values = _c_values(cells, kind, lines, path, reading)
    sizes = [_c_size(size, code) for size in re.findall(r"\[(.*?)\]", brackets)]
    rows = {len(_items(row, 0)[0]) for row in re.findall(r"\{([^{}]*+)\}", body)}
    if not values.any():  # A buffer, such as the filter's state, need not be written in full.
        sizes, rows = [len(values)], set()
    width = max(rows, default=sizes[-1] if len(sizes) > 1 else 1)
    if len(rows) > 1 or not width or len(values) % width:
        raise InputError(f"{where}: the rows differ in length, or it is not known. {_EXPORT}.")
    # Inner braces beyond the declared dimensions are the members of a structure.
    members = width if rows and len(sizes) == 1 else 1
    if all(sizes):
        check_length(len(values), str(math.prod(sizes) * members), where)
    names = _members(kind, code) if members > 1 else ()
    names = names if len(names) == width else ()
    return Grid(path, values.reshape(-1, width), names, lines=np.array(lines[::width]))


def _members(kind: str, code: str) -> tuple[str, ...]:
    """The names in an element, from the structure's definition or else from a complex type's."""
    for name in re.findall(r"\w++", kind)[-1:]:
        named = rf"struct\s++{name}\s*+\{{([^{{}}]*+)\}}|\{{([^{{}}]*+)\}}\s*+{name}\s*+;"
        if found := re.search(named, code):
            members = re.findall(r"(\w++)\s*+[,;]", (found[1] or found[2] or "").lower())
            return ("real", "imag") if members == ["r", "i"] else tuple(members)
    return ("real", "imag") if re.search(r"(?i)complex|cm?pl?x", kind) else ()


def _items(body: str, line: int) -> tuple[list[str], list[int]]:
    """What stands between the commas, and the line of each."""
    parts, lines = body.split(","), []
    parts = parts[:-1] if len(parts) > 1 and not parts[-1].strip() else parts
    for part in parts:
        lines.append(line + part[: len(part) - len(part.lstrip())].count("\n"))
        line += part.count("\n")
    return [part.strip() for part in parts], lines


def _c_size(size: str, code: str) -> int:
    """An array's size as a number or a macro for one; 0 if it is not known."""
    size = size.strip()
    macro = re.search(rf"(?m)#define[ \t]+{re.escape(size)}[ \t]+\(?(\d+)\)?[ \t]*$", code)
    size = macro[1] if size and macro else size
    return int(size) if re.fullmatch(r"[0-9]{1,9}", size) else 0


def _c_values(
    cells: list[str], kind: str, lines: list[int], path: Path, reading: Reading
) -> np.ndarray:
    bits = re.search(r"(?i)int_?(8|16|32|64)", kind)
    width = int(bits[1]) if bits else next((n for t, n in _C_WIDTHS.items() if t in kind), None)
    signed, place = not re.search(r"(?i)unsigned|\buint", kind), places(path, lines)
    for k, cell in enumerate(cells):
        if word := re.fullmatch(r"(?i)(-?0([xb])[0-9a-f]+)[ul]{0,3}", cell):
            radix, digits = (16, 4) if word[2] in "xX" else (2, 1)
            value = int(to_words([word[1]], radix, 257, places(path, [lines[k]]))[0])
            size = digits * (len(word[1]) - 2)
            if signed and not (width or reading.keys.bits) and 16 <= size == value.bit_length():
                raise KeysNeeded(
                    f"{place(k)}: the sign of {quote(cell)} depends on the width of its type, "
                    "which is not one such as int16_t. With your own word length for bits,",
                    bits=size,
                )
            cell = str(value)
        elif re.fullmatch(r"-?0\d*[1-9]\d*", cell):
            raise InputError(f"{place(k)}: C reads {quote(cell)} as octal. Remove leading zeros.")
        elif re.search(r"[*/<(]|^[A-Za-z_]", cell) and not re.match(r"(?i)nan|inf", cell):
            raise InputError(
                f"{place(k)}: {quote(cell)} is not a number but a C expression, and those are not "
                f"worked out. {_EXPORT}."
            )
        elif re.search(r"\d\s+[-\d]", cell):
            raise InputError(f"{place(k)}: {quote(cell)} is not one number. Put commas between.")
        cells[k] = re.sub(r"(?<=[\d.])(?:[fF]|[uUlL]{1,3})$", "", cell)
    values = to_numbers(cells, place)
    if not (width and signed and values.dtype.kind in "iO") or reading.keys.bits:
        return values
    return at_width(values.tolist(), width, place)


def parse_vhdl(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """Constant arrays of integers, reals, `to_signed` calls or bit strings, in order of index."""
    code = re.sub(r"--.*|/\*(?s:.*?)(?:\*/|\Z)", blank, text).lower()
    code = re.sub(r"\b(?:to_signed|conv_std_logic_vector)\(([^(),]*+),[^(),\n]*+\)", r"\1", code)
    code = re.sub(r"\bstd_logic_vector\(([^(),]*+)\)", r"\1", code)
    arrays: dict[str, Grid] = {}
    for array in VHDL_ARRAY.finditer(code):
        line = 1 + code.count("\n", 0, array.end())
        where, body = f"{path}, line {line}", code[array.end() :].partition(";")[0].rstrip()
        if re.match(r"\s*+others\b", body):
            continue
        check_count(body.count(","), most, path)
        rows = {len(row.split(",")) for row in re.findall(r"\(([^()]*+)\)", body)}
        if not body.endswith(")") or len(rows) > 1 or re.search(r"\w\s*+\(|others|[*/]", body):
            raise InputError(f"{where}: this VHDL array is not a list of literals. {_EXPORT}.")
        found = re.search(rf"\btype\s++{array[2]}\s++is\s++array\s*+\((.*?)\)\s*+of\b(.*)", code)
        indices, element = (array[3] + found[1], found[2]) if found else (array[3], "")
        cells, lines = _items(re.sub(r"[()]", " ", body), line)
        pairs = [re.fullmatch(r"(?s)([0-9]{1,9})\s*+=>\s*+(.*)", cell) for cell in cells]
        order = list(range(len(cells)))[:: -1 if "downto" in indices else 1]
        if named := [pair for pair in pairs if pair] if all(pairs) and not rows else []:
            cells = [pair[2] for pair in named]
            order.sort(key=lambda k: int(named[k][1]))
            if (np.diff([int(named[k][1]) for k in order]) != 1).any():
                raise InputError(f"{where}: an index is missing or given twice. Correct it.")
        elif rows and "downto" in indices + element.partition("(")[0] + code * ("array" in element):
            raise InputError(f"{where}: the rows of this VHDL array run downto. {_EXPORT}.")
        for k, cell in enumerate(cells):
            if word := re.fullmatch(r'([xb]?)"([0-9a-f_]{1,64})"', cell):
                radix, digits = (16, 4) if word[1] == "x" else (2, 1)
                width = reading.keys.bits or digits * len(word[2].replace("_", "")) or 1
                here, signed = places(path, [lines[k]]), "unsigned" not in element
                cells[k] = str(to_words([word[2]], radix, width, here, signed=signed)[0])
        values, width = to_numbers(cells, places(path, lines))[order], max(rows, default=1)
        if len(values) % width:
            raise InputError(f"{where}: the rows differ in length. {_EXPORT}.")
        if not rows and (
            ends := re.search(r"(?<![-\w])(\d{1,9}) (?:down)?to (\d{1,9})(?: *\)|$)", indices)
        ):
            check_length(len(values), str(abs(int(ends[1]) - int(ends[2])) + 1), where)
        starts = np.array(lines)[order][::width]
        add_array(arrays, array[1], Grid(path, values.reshape(-1, width), lines=starts))
    if not arrays:
        raise InputError(f"{path} is VHDL with no constant array of literals. {_EXPORT}.")
    return arrays
