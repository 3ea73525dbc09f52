"""Text that instruments and debuggers save: REW, Vivado's ILA, Rigol scopes and Code Composer."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .cells import places, to_numbers
from .grid import Grid, check_count, check_length, column
from .reading import KeysNeeded, Reading, listed
from .table import parse_tables
from .text import quote
from .words import RADIXES, declared_words, parse_words

_ILA_COUNTERS = ("sample in buffer", "sample in window", "trigger", "gap")


def _after(text: str, end: int) -> str:
    """The text from `end`. Earlier lines stay as empty ones, so that lines keep their numbers."""
    return "\n" * text.count("\n", 0, end) + text[end:]


def _table(text: str, path: Path, reading: Reading, most: int) -> Grid:
    return next(iter(parse_tables(text, path, reading, most=most, vector=True).values()))


def _rate(interval: str, path: Path) -> float:
    seconds = float(to_numbers([interval], lambda _: f"{path}, the sample interval")[0].real)
    if not 1e-18 < seconds < 1e18:
        raise InputError(f"{path}: the sample interval is {seconds:g} seconds. Export it again.")
    return float(f"{1 / seconds:.9g}")


def parse_rew(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """An impulse response under a header of lines such as `512 // Response length`."""
    mark = re.search(r"(?im)^.{0,4}Data start.*", text)
    header = list(re.finditer(r"(?m)^\W??([-+.,\dEe]++)[ \t]*+//(.*)", text[:4096]))
    end = mark.end() if mark else max((line.end() for line in header), default=0)
    facts = {line[2].lower(): line[1] for line in header if line.end() <= end}
    grid = _table(_after(text, end), path, reading, most)
    reading.left_out.append(f"{len(facts)} header values")
    for name, value in facts.items():
        if "length" in name and re.fullmatch("[0-9]{1,9}", value):
            check_length(grid.values.size, value, path)
        elif re.search(r"interval|(a|per) sample", name):
            grid = replace(grid, sample_rate=_rate(value, path))
    return {"": grid}


def parse_rigol(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """Rows of a count and volts, under two header rows that end with the start and the step."""
    names, units, _ = (re.split(r"[,;\t]", x.strip(",;\t ").lower()) for x in text.split("\n", 2))
    grid = _table(_after(text, text.index("\n", text.index("\n") + 1)), path, reading, most)
    if grid.values.shape[1] != len(names) - 2:
        raise InputError(f"{path}: the rows do not match the header. Export the capture again.")
    return {"": replace(grid, names=("index", *names[1:-2]), sample_rate=_rate(units[-1], path))}


def parse_ccs(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """A memory dump. Its first line is 1651, a format, an address, a page and a length."""
    body = _after(text, text.index("\n", text.index("1651")))
    reading.left_out.append("the header line")
    if reading.keys.radix not in (None, 10):
        return {"": parse_words(body, path, reading, most=most, vector=True)}
    return {"": _table(body, path, reading, most)}


def parse_ila(text: str, path: Path, reading: Reading, most: int) -> dict[str, Grid]:
    """The probes that `select` names, or else the only bus, each in the radix of its column."""
    start = re.search(r'(?i)\bSample in (?:Buffer|Window)\b[ "]*+([,;\t])', text)
    assert start
    check_count(text.count("\n"), most, path)
    numbered = enumerate(
        _after(text, text.rfind("\n", 0, start.start()) + 1).lower().split("\n"), 1
    )
    rows = {
        k: [cell.strip(' "') for cell in line.rstrip(",;\t ").split(start[1])]
        for k, line in numbered
        if line.strip(',;\t "')
    }
    names, radixes = rows.pop(min(rows)), []
    if odd := [k for k, row in rows.items() if len(row) != len(names)]:
        raise InputError(f"{path}, line {odd[0]}: the row does not match the header. Export again.")
    if rows and any(cell.endswith("unsigned") for cell in rows[min(rows)]):
        radixes = [cell.removeprefix("radix - ") for cell in rows.pop(min(rows))]
    probes = [k for k, name in enumerate(names) if name not in _ILA_COUNTERS]
    if not rows or not probes:
        raise InputError(f"{path} holds no samples of a probe. Export the capture again.")
    chosen = list(iter(lambda: reading.choose(names, "column", path), None))
    buses = [k for k in probes if ":" in names[k]] or probes
    if not chosen and len(buses) > 1:
        raise KeysNeeded(
            f"{path} has several probes ({listed([names[k] for k in buses])}). For the first,",
            select=names[buses[0]],
        )
    columns, lines = [], list(rows)
    for k in chosen or buses:
        if not (radix := RADIXES.get(radixes[k][:3]) if radixes else reading.keys.radix):
            raise KeysNeeded(f"{path} gives {quote(names[k])} no known radix. For HEX,", radix=16)
        bus = re.search(r"\[(\d{1,4}):(\d{1,4})\]$", names[k])
        width = abs(int(bus[1]) - int(bus[2])) + 1 if bus else 2
        cells = [row[k] for row in rows.values()]
        reading.details.append(f"probe {quote(names[k])}")
        declared = None if radix == 10 else width
        columns.append(declared_words(cells, radix, declared, places(path, lines), reading))
    reading.left_out += [quote(x) for k, x in enumerate(names) if k not in (chosen or buses)]
    grid = column(columns[0], lines, path)
    channels = tuple(f"channel_{k + 1}" for k in range(len(columns)))
    return {"": replace(grid, values=np.stack(columns, axis=1), names=channels)}
