"""`shiftbank boards`."""

from typing import Any

import click

from .. import console


@click.command()
@console.json_option
def command(as_json: bool) -> None:
    """List the boards that `build` knows, with device and capacity."""
    from ...boards.catalog import ALIASES, boards
    from ...boards.errata import UART_NEEDS

    found: dict[str, dict[str, Any]] = {}
    rows: list[tuple[str, ...]] = [
        ("Board", "Family", "Device", "Cells", "RAM", "DSP", "MHz", "UART", "Loads")
    ]
    notes: dict[str, str] = {}
    for board in boards():
        assert board.device is not None
        size = {key: getattr(board.device, key) for key in ("cells", "ram", "dsp")}
        known = board.programming
        loads = [memory for memory in ("sram", "flash") if memory in (known.own, *known.loader)]
        clock = board.clock_hz / 1e6
        found[board.name] = {"family": board.family, "device": board.part} | size
        found[board.name] |= {"clock_mhz": clock, "uart": board.has_uart, "loads": loads}
        if board.name in UART_NEEDS:
            notes[board.name] = f"The UART of {board.name} needs {UART_NEEDS[board.name]}."
        if known.since:
            notes[board.name] = f"{board.name} needs openFPGALoader {known.since}.0 or later."
        numbers = [*map(str, size.values()), f"{clock:g}"]
        uart = "yes" if board.has_uart else "-"
        rows.append((board.name, board.family, board.part, *numbers, uart, ", ".join(loads) or "-"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            f"{text:{side}{width}}"
            for text, side, width in zip(row, "<<<>>>><<", widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    short = ", ".join(f"{alias} is {name}" for alias, name in ALIASES.items())
    lines += ["", f"RAM and DSP are in blocks. {short}. FILE.py:CLASS names your own platform."]
    lines += notes.values()
    console.finish({"boards": found, "aliases": ALIASES, "notes": notes}, lines, as_json=as_json)
