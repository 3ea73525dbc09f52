"""TOML as people type it. Slips with one meaning are mended; the rest are named."""

import math
import re
import tomllib
from pathlib import Path
from typing import Any

from ...models.runtime.errors import InputError
from .cells import DECIMAL_COMMA, check_list_commas, plain
from .text import decode, locate, quote, read_bytes

_DOUBLE, _SINGLE = "\u201c\u201d\u201e\u00ab\u00bb\uff02", "\u2018\u2019\u201a"
_TOKEN = re.compile(
    r"(?P<comment>#.*)"
    r'|(?P<literal>"""(?:[^\\]|\\(?s:.))*?"{3,5}' + r"|'''(?s:.*?)'{3,5}|'[^'\n]*')"
    r'|(?P<basic>"(?:[^"\\\n]|\\.)*+")'
    rf'|(?P<curly>["{_DOUBLE}][^"{_DOUBLE}\n]*+["{_DOUBLE}]'
    rf"|['{_SINGLE}][^'{_SINGLE}\n]*+['{_SINGLE}])"
    rf"|(?P<bare>[^#\"'{_DOUBLE}{_SINGLE}]++)|(?P<open>.)"
)
_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_PATH = re.compile(r"[A-Za-z]:\\.*|\.\.?\\.*|.*\.[A-Za-z]\w{0,4}")
_STRING = "\0"  # Holds a string's place while the text around it is mended; no text has it.
_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_VALUE = re.compile(r"=(?P<value>[^\n]*+(?:\n(?![^=\n]*=|[ \t]*\[+[A-Za-z\0])[^\n]*+)*+)")
_FLOAT = re.compile(r"(?i)(?<![\w.])(?:nan|inf|\d++(?:\.\d++)?e[-+]?\d++)(?![\w.]| *+=)")
_CURES = {
    "Cannot overwrite": "This key is given twice. Keep one of the two",
    "Cannot declare": "This table is given twice. Put its keys under one heading",
    "Expected '='": "A key needs '=' and a value, as in input_bits = 12; a key has no spaces",
    "Expected ']": "A heading is one name in brackets, as in [design]",
    "Unclosed array": "Put commas between a list's values and ] after them: [[1, 2], [3, 4]]",
    "Expected newline": (
        "Write one plain value, with no unit, arithmetic or leading zero. "
        "A list goes in [ ], text in quotes and a comment after #"
    ),
    "Invalid value": 'Write a number, true or false, a list in [ ], or text in quotes: "fir"',
    "Invalid statement": "Write key = value or a [heading]; a comment starts with #",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file; docs/files.md lists the slips that are forgiven."""
    text = decode(read_bytes(path), path, guess=False)
    skeleton, strings = _take_strings(text, path)
    skeleton = _VALUE.sub(lambda match: "=" + _mend_value(match, path), skeleton)
    remaining = iter(strings)
    try:
        tables = tomllib.loads(re.sub(_STRING, lambda _: next(remaining), skeleton))
    except tomllib.TOMLDecodeError as error:
        raise _explain(str(error), text, path) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path} has a number of thousands of digits, or lists nested hundreds deep. "
            "Check that it is the right file."
        ) from None
    if not tables:
        raise InputError(f"{path} holds only comments. `shiftbank new fir` prints a working spec.")
    return tables


def _take_strings(text: str, path: Path) -> tuple[str, list[str]]:
    """The text without comments and with a mark for each string, and those strings as TOML."""
    skeleton, strings = [], []
    for match in _TOKEN.finditer(text):
        token, kind = match[0], match.lastgroup
        if kind == "comment":
            continue
        if foreign := re.search(r"[\udc80-\udcff]", token):
            # 0xA0 is a no-break space in every Western code page; a letter could be any of many.
            token = token.replace("\udca0", " ") if kind == "bare" else token
            if re.search(r"[\udc80-\udcff]", token):
                raise InputError(
                    f"{locate(path, text, match.start() + foreign.start())}: the file is in a "
                    "legacy code page, so a character here is uncertain. Save it as UTF-8."
                )
        if kind == "open":
            raise InputError(
                f"{locate(path, text, match.start())}: the quote {token} is never closed. "
                "Put the same straight quote before and after the text."
            )
        if kind == "bare":
            skeleton.append(plain(token).replace("\u00a0", " "))
            continue
        if kind == "curly" or (kind == "basic" and _is_windows_path(token[1:-1])):
            token = '"' + token[1:-1].replace("\\", "\\\\").replace('"', '\\"') + '"'
        # The line ends inside a string go beside its mark too, where lines are counted.
        skeleton.append(_STRING + "\v" * token.count("\n"))
        strings.append(token)
    return "".join(skeleton), strings


def _is_windows_path(content: str) -> bool:
    """Whether the backslashes are meant as typed: `data\\taps.coe` has no tab in it."""
    if "\\" in _ESCAPE.sub("", content):
        return True
    controls = any(escape[1] in "btnfr" for escape in _ESCAPE.findall(content))
    return controls and bool(_PATH.fullmatch(content))


def _mend_value(match: re.Match[str], path: Path) -> str:
    """What follows an equals sign, as TOML spells it."""
    value = match["value"]

    def where(offset: int) -> str:
        before = match.string[: match.start("value") + offset].replace("\v", "\n")
        return locate(path, before, len(before))

    for number in _FLOAT.finditer(value):
        if not math.isfinite(float(number[0])):
            raise InputError(
                f"{where(number.start())}: {quote(number[0])} is not finite. Write a finite number."
            )
    if DECIMAL_COMMA.fullmatch(value.strip()):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", value.strip()):
            raise InputError(
                f"{where(0)}: the comma in {quote(value)} may mark decimals or thousands. "
                "Write a decimal point, and no thousands separator."
            )
        value = value.replace(",", ".")

    def mend_list(found: re.Match[str]) -> str:
        check_list_commas(found[1], lambda: where(found.start()))
        if re.fullmatch(rf"\s*+{_NUMBER}(?:[ \t]++{_NUMBER})++\s*+", found[1]):
            return "[" + re.sub(r"(?<=\S)[ \t]+(?=\S)", ", ", found[1]) + "]"
        return found[0]

    value = re.sub(r"\[([^\[\]]*+)\]", mend_list, value)
    value = re.sub(r"(?i)\b(?:true|false)\b(?![ \t]*=)", lambda word: word[0].lower(), value)
    value = re.sub(r"(?<![\w.\0])\.(?=\d)", "0.", value)
    value = re.sub(r"(?<=\d)\.(?=[eE][-+]?\d|[\s,\]}]|\Z)", ".0", value)
    return value.replace("\v", "")


def _explain(message: str, text: str, path: Path) -> InputError:
    lines = text.rstrip().split("\n")
    cause, _, position = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].encode(errors="replace").decode()
    cure = next((cure for start, cure in _CURES.items() if cause.startswith(start)), cause)
    if re.search(r"=\s*(#|$)", line):
        cure = "The key has no value. Give it one, or remove the line"
    elif "..." in line.partition("#")[0]:
        cure = "'...' stands for values that were left out. Write all of them"
    elif cause.startswith(("Invalid value", "Expected newline")) and (
        word := re.search(r"=\s*([A-Za-z][\w./\\:-]*)\s*(#|$)", line)
    ):
        cure = f"Text goes in quotes: '{word[1]}'"
    return InputError(f"{path}, line {number}: {quote(line)} is not valid TOML. {cure}.")
