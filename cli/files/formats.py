"""Tells a file's format by its content, and gives its arrays by name."""

import re
from collections.abc import Callable
from pathlib import Path

from ...models.runtime.errors import InputError
from . import captures, exports, sources
from .arrays import parse_binary
from .cells import plain
from .grid import Grid
from .reading import Reading
from .table import parse_tables
from .text import blank, decode
from .words import parse_mif, parse_words

Parser = Callable[[str, Path, Reading, int], dict[str, Grid]]

# Each is known by a line of its header. The first that matches reads the file.
_DECLARED: tuple[tuple[str, str, Parser], ...] = (
    ("Xilinx .coe", rf"(?:^|;)[ \t]*+(?:{exports.COE_KEYS})[ \t]*+=", exports.parse_coe),
    ("C source", "", sources.parse_c),
    (
        "MATLAB .fcf",
        r"^[ \t]*+(?:(?:numerator|sos matrix):[ \t]*+$|% Discrete-Time )",
        exports.parse_fcf,
    ),
    ("GNU Radio CSV", r'^"?restype"?[ ]*+[,;\t]', exports.parse_gnu_radio),
    ("Quartus .mif", r"^[ \t]*+(?:(?:address|data)_radix[ \t]*+=|content\s++begin\b)", parse_mif),
    ("AD9361 .ftr", r"^[ \t]*+[RT]X[ \t]++\d[ \t]++GAIN\b", exports.parse_ftr),
    ("Octave text", r"^[#%] name: .*+\s++[#%] type: ", exports.parse_octave),
    ("REW text", r"^.{0,4}Data start[^\w\n]*+$|// Response length", captures.parse_rew),
    ("ILA capture", r'\bSample in (?:Buffer|Window)\b[ "]*+[,;\t]', captures.parse_ila),
    ("Rigol capture", r"\AX[,;\t].*\bStart[,;\t]Increment\W*?\nSequence.*\n", captures.parse_rigol),
    (
        "Code Composer data",
        r"\A\s*+1651 [1-49](?: [0-9a-f]++){3,4} *+\n\s*+\S++ *+$",
        captures.parse_ccs,
    ),
    ("VHDL", sources.VHDL_ARRAY.pattern.removeprefix("(?i)"), sources.parse_vhdl),
)
_HDL = re.compile(r"(?im)^[ \t]*+(?:end(?:module|function|case| package)|localparam|assign)\b")
_COMMENT = re.compile(rf"(?m){sources.C_COMMENT.pattern}|--.*|^[ \t]*+[%;#].*")
_HEADER_CHARACTERS = 1 << 20


def parse_arrays(
    data: bytes, path: Path, reading: Reading, *, limit: int, most: int, vector: bool
) -> dict[str, Grid]:
    """The arrays in a file of at most `most` values as text, or `limit` bytes once unpacked."""
    if arrays := parse_binary(data, path, limit=limit):
        reading.format = "NumPy" if data.startswith((b"\x93NUMPY", b"PK")) else "MATLAB .mat"
        return arrays
    text = plain(decode(data, path))
    head = text[:_HEADER_CHARACTERS]
    is_c = "{" in head and sources.C_ARRAY.search(_COMMENT.sub(blank, head))
    for name, mark, parse in _DECLARED:
        if re.search(f"(?im){mark}", head) if mark else is_c:
            reading.format = name
            return parse(text, path, reading, most)
    if _HDL.search(head):
        raise InputError(
            f"{path} is Verilog or VHDL source, whose logic is not worked out. Export the values "
            "as plain numbers, one on each line, or as the words of a $readmemh file."
        )
    if reading.keys.radix not in (None, 10):
        return {"": parse_words(text, path, reading, most=most, vector=vector)}
    return parse_tables(text, path, reading, most=most, vector=vector)
