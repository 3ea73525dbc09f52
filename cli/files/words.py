"""Binary, octal and hexadecimal words, and the memory files that hold them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.core.limits import MAX_COEFFICIENT_BITS, check_range
from ...models.runtime.errors import InputError
from .cells import Place, integer_array, places, simplest, to_numbers
from .grid import Grid, check_count, column
from .reading import KeysNeeded, Reading
from .text import blank, locate, quote

RADIXES = {"bin": 2, "oct": 8, "dec": 10, "uns": 10, "sig": 10, "hex": 16}
MEMORY_SUFFIXES = (".mem", ".hex", ".mif", ".memh", ".memb", ".vmem")
_DIGITS = {2: r"(?:0b)?([01]{1,256})", 8: r"([0-7]{1,85})", 16: r"(?:0x)?([0-9a-f]{1,64})"}
_MIF_ENTRY = re.compile(r"\s*+(?:(\w++)|\[\s*+(\w++)\s*+\.\.\s*+(\w++)\s*+\])\s*+:([^;:]++);")


def to_words(
    cells: Sequence[str], radix: int, width: int | None, place: Place, *, signed: bool = True
) -> np.ndarray:
    """The words' values, in two's complement at `width` bits if `signed`."""
    values, longest, pattern = [], 0, re.compile(f"(?i)[-+]?{_DIGITS[radix]}")
    for k, cell in enumerate(cells):
        if not (word := pattern.fullmatch(cell.replace("_", ""))):
            raise InputError(
                f"{place(k)}: {quote(cell)} is not a word in radix {radix}. "
                "Correct it, or the radix."
            )
        values.append(int(word[1], radix) * (-1 if cell[0] == "-" else 1))
        longest = max(longest, len(word[1]))
    if width:
        return at_width(values, width, place, signed=signed)
    # A leading zero digit, or minus signs in the file, show that no word is a complement.
    if min(values) >= 0 and (top := max(values)) >= radix ** (longest - 1):
        raise KeysNeeded(
            f"{place(values.index(top))}: {quote(cells[values.index(top)])} is negative at "
            f"{top.bit_length()} bits and positive at more, and the file declares no width, as "
            "Coefficient_Width does in a .coe file. With your own word length for bits,",
            bits=_likely_width(values, radix, longest),
        )
    return integer_array(values)


def at_width(values: Sequence[int], width: int, place: Place, *, signed: bool = True) -> np.ndarray:
    result = []
    for k, value in enumerate(values):
        bits = value.bit_length()
        # Tools that pad a negative word to whole digits fill the spare bits with its sign.
        extended = signed and bits % 4 == 0 and bits > width
        if extended and value >> (width - 1) == (1 << (bits - width + 1)) - 1:
            value &= (1 << width) - 1
        if not -(1 << (width - 1)) * signed <= value < 1 << width:
            raise InputError(
                f"{place(k)}: the value does not fit a word of {width} bits. "
                "Correct the value or the width."
            )
        result.append(value - (1 << width) if signed and value >> (width - 1) == 1 else value)
    return integer_array(result)


def declared_words(
    cells: Sequence[str], radix: int, width: int | None, place: Place, reading: Reading
) -> np.ndarray:
    """Values of the radix and width that a file declares. The key `bits` overrides the width."""
    if reading.keys.radix not in (None, radix):
        raise InputError(f"{place(0)}: the file declares radix {radix}. Leave out the other.")
    if radix != 10:
        declared = f" at {width} bits" if width and not reading.keys.bits else ""
        reading.details.append(f"radix {radix}{declared}")
        return to_words(cells, radix, reading.keys.bits or width, place)
    values = to_numbers(cells, place)
    unsigned = values.dtype.kind in "iO" and values.min() >= 0
    if width and unsigned and not reading.keys.bits and int(values.max()).bit_length() == width:
        raise KeysNeeded(
            f"{place(int(values.argmax()))}: {values.max()} is negative in two's complement at "
            f"the declared {width} bits. If the words are unsigned, give one bit more; otherwise",
            bits=width,
        )
    return values


def arranged(grid: Grid, reading: Reading) -> Grid:
    """The values as the keys `bits`, `sets` and `reverse` have them."""
    keys, values = reading.keys, simplest(grid.values)
    if keys.bits:
        if values.dtype.kind not in "iO":
            raise InputError(f"{grid.path} holds more than integers, so leave out bits.")
        words = at_width(
            values.ravel().tolist(), keys.bits, lambda k: grid.place(k // values.shape[1])
        )
        grid = replace(grid, values=words.reshape(values.shape))
        reading.details.append(f"two's complement at {keys.bits} bits")
    if keys.sets:
        if len(values) % keys.sets:
            raise InputError(
                f"{grid.path}: {len(values)} rows or values do not make {keys.sets} equal sets. "
                "Correct sets."
            )
        if (chosen := reading.choose([""] * keys.sets, "set", grid.path)) is None and keys.sets > 1:
            raise KeysNeeded(f"{grid.path} has {keys.sets} sets. For the first,", select=0)
        grid = replace(grid, values=np.split(grid.values, keys.sets)[chosen or 0], lines=None)
        reading.details.append(f"set {chosen or 0} of {keys.sets}")
    if keys.reverse:
        grid = replace(grid, values=np.flip(grid.values), lines=None)
        reading.details.append("reversed")
    return grid


def wraps(values: Sequence[int]) -> bool:
    """Whether values from zero up make a far smoother curve as two's complement words."""
    width = max(values).bit_length()
    if min(values) < 0 or not 4 <= width <= MAX_COEFFICIENT_BITS:
        return False
    curves = (values, [value - (value >> (width - 1) << width) for value in values])
    plain, signed = (np.abs(np.diff([0.0, *map(float, curve), 0])).sum() for curve in curves)
    return bool(signed < 0.75 * plain)


def _likely_width(values: list[int], radix: int, digits: int) -> int:
    whole, top = digits * (radix - 1).bit_length(), max(values).bit_length()
    return min(top if whole - top < 4 and wraps(values) else whole, MAX_COEFFICIENT_BITS)


def refuse_words(text: str, delimiter: str, path: Path, line: int) -> None:
    """Refuse a table that could be words, which would else be taken for decimals or a header."""
    if not re.fullmatch(rf"[0-9a-fA-FxX@\s{re.escape(delimiter)}]++", text):
        return
    words = re.findall(r"(?i)(?<![@\w])(?:0x)?(\w++)", text[: 1 << 16])
    if not words or not all(re.fullmatch(r"(?i)[0-9a-f]{1,64}", word) for word in words):
        return
    digits = max(map(len, words))
    # A writer of words pads them, so the last one, which may be cut short here, has no say.
    padded = all(len(word) == digits for word in words[:-1]) and digits > 1
    binary = digits > 3 and not "".join(words).strip("01")
    titled = words[0].lower() in ("adc", "dac")
    lettered = not "".join(words[titled:]).isdigit()
    first = len(words[0]) == digits > 1 and words[0][0].isalpha() and not titled
    zeros = any(re.match(r"0\w", word) for word in words) and (padded or delimiter not in text)
    named = path.suffix.lower() in MEMORY_SUFFIXES or re.search(r"@|0[xX]", text)
    if named or zeros or first or (padded and (lettered or (binary and digits > 7))):
        radix = 2 if binary else 16
        raise KeysNeeded(
            f"{path}, line {line}: the values may be {'binary' if binary else 'hexadecimal'} "
            f"words, such as {quote(words[0])}, and the file gives no radix or width. Radix 10 "
            "reads decimals; for words, with your own word length for bits,",
            radix=radix,
            bits=_likely_width([int(word, radix) for word in words], radix, digits),
        )


def parse_words(text: str, path: Path, reading: Reading, *, most: int, vector: bool) -> Grid:
    """Bare words as Verilog's `$readmemh` and `$readmemb` take them, or a table of such words."""
    assert reading.keys.radix
    reading.format = f"words in radix {reading.keys.radix}"
    text = re.sub(r"(?://|#|--|%|^;).*|/\*(?s:.*?)(?:\*/|\Z)", blank, text, flags=re.MULTILINE)
    cells: list[str] = []
    lines: list[int] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not cells and re.search(r"(?i)[g-wy]\D|\D[g-wy]", line):
            reading.left_out.append(f"the heading {quote(line)}")
            continue
        if re.search(r"[,;]\s*[,;]\s*\w", line):
            raise InputError(f"{path}, line {number}: a value is missing. Write 0 if it is meant.")
        for cell in re.findall(r'[^\s,;"]++', line):
            if cell[0] != "@":
                cells.append(cell)
                lines.append(number)
            elif not re.fullmatch(f"(?i)@0*{len(cells):x}", cell):
                raise InputError(
                    f"{path}, line {number}: the address {quote(cell)} leaves a gap or goes back. "
                    "List the words in order from address 0."
                )
        check_count(len(cells), most, path)
    if not cells:
        raise InputError(f"{path} holds no words. Export it again.")
    values = to_words(cells, reading.keys.radix, reading.keys.bits, places(path, lines))
    widths = set(np.unique(lines, return_counts=True)[1].tolist())
    listing = path.suffix.lower() in MEMORY_SUFFIXES or re.search(r"@|, *\n", text)
    if vector and listing:
        return column(values, lines, path)
    if len(widths) > 1:
        raise InputError(f"{path} has rows of unequal length. Give every row as many words.")
    width = widths.pop()
    return Grid(path, values.reshape(-1, width), lines=np.array(lines[::width]))


def parse_mif(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """A Quartus memory initialisation file, up to the last address that it sets."""
    text = re.sub(r"--.*|%[^%]*+%", blank, text)
    content = re.search(r"(?is)\bCONTENT\s++BEGIN\b(.*?)(\bEND\b|\Z)", text)
    head = dict(re.findall(r"\b(\w++)\s*+=\s*+(\w{1,9})\s*+;", text.lower()))
    sized = all(re.fullmatch("[0-9]+", head.get(key, "")) for key in ("width", "depth"))
    radixes = [RADIXES.get(head.get(f"{key}_radix", "hex")) for key in ("address", "data")]
    if not (content and content[2] and sized and radixes[0] and radixes[1]):
        raise InputError(
            f"{path} is damaged or cut short. A .mif file has WIDTH, DEPTH, radixes of BIN, OCT, "
            "DEC, UNS or HEX, and its words between CONTENT BEGIN and END."
        )
    width, depth = int(head["width"]), int(head["depth"])
    check_range(f"{path}: WIDTH", width, 1, MAX_COEFFICIENT_BITS)
    memory: dict[int, tuple[str, int]] = {}
    position, line, written = content.start(1), 1 + text.count("\n", 0, content.start(1)), 0
    while entry := _MIF_ENTRY.match(text, position, content.end(1)):
        line += text.count("\n", position, entry.end())
        position, words = entry.end(), entry[4].split()
        try:
            first = int(entry[1] or entry[2], radixes[0])
            last = int(entry[3], radixes[0]) if entry[3] else first + len(words) - 1
        except ValueError:
            first = last = depth
        if not (words and first <= last < depth):
            raise InputError(f"{path}, line {line}: the address is not one of {depth}. Correct it.")
        check_count(written := written + last + 1 - first, most, path)
        memory |= {k: (words[(k - first) % len(words)], line) for k in range(first, last + 1)}
    if (rest := text[position : content.end(1)].lstrip()) or not memory:
        where = locate(path, text, content.end(1) - len(rest))
        raise InputError(f"{where}: an entry is expected here. Write ADDRESS : WORD;")
    if gap := set(range(len(memory))) - memory.keys():
        raise InputError(f"{path} sets no word at address {min(gap)}. Write 0 if that is meant.")
    reading.left_out += [f"{depth - len(memory)} unset addresses"] * (depth > len(memory))
    cells, lines = zip(*(memory[k] for k in range(len(memory))), strict=True)
    values = declared_words(cells, radixes[1], width, places(path, lines), reading)
    return {"": column(values, lines, path)}
