"""`shiftbank synth`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import console, fpga

if TYPE_CHECKING:
    from ...boards.catalog import Board
    from ...boards.usage import Usage
    from ...models.core.devices import Device


@click.command()
@console.target_argument
@click.option(
    "--family",
    type=click.Choice(["ice40", "ecp5", "gowin", "xc7"], case_sensitive=False),
    help="The FPGA family: that of --board or --device, or else ice40. xc7 is area only.",
)
@click.option(
    "--device",
    metavar="NAME",
    help="Such as hx8k (default), up5k; 25k (default), 85k, 85k-8; gw1n-9 (default), gw2a-18.",
)
@click.option("--board", metavar="NAME", help="Take the device and the clock from this board.")
@click.option(
    "--clock",
    type=click.FloatRange(0.001, 10_000),
    metavar="MHZ",
    help="The clock to give the margin to. Missing it is a failure.",
)
@fpga.inverse_option
@fpga.seed_option
@console.json_option
def command(
    target: Path,
    family: str | None,
    device: str | None,
    board: str | None,
    clock: float | None,
    inverse: bool,
    seed: int,
    as_json: bool,
) -> None:
    """Place and route the core in DIR on its own, for its area and speed.

    DIR is a folder that `generate` wrote, or a spec. The device and the clock are the spec's,
    unless they are given here. A spec that misses its clock gets up to 6 placements, with other
    seeds and tighter plans. For AMD's 7 series (--family xc7) the core is only synthesised, so
    there is an area and no speed.
    """
    from ...boards.catalog import find_board, typical_board
    from ...boards.synthesis import synthesize
    from ...models.core.devices import DEVICES, FAMILIES, XC7, find_device, named_device
    from ...models.runtime.errors import InputError, TimingError
    from ..closure import close_timing
    from ..folder import Folder, open_folder

    if clock and math.isnan(clock):
        raise InputError("--clock is not a number. Give the frequency in MHz.")
    if family == XC7.family and (clock or board or device):
        option = "--clock" if clock else "--board" if board else "--device"
        raise InputError(f"--family xc7 gives only the area: nothing is placed. Remove {option}.")
    folder = open_folder(target)
    name = fpga.core_name(folder.design, inverse)
    planned = folder.design.cores[name]
    if planned.device and not (board or device or family):
        device, clock = named_device(planned.device).name, clock or planned.clock_mhz
    elif planned.device and family != XC7.family:
        clock = clock or planned.clock_mhz
    chosen = find_board(board) if board else None
    if chosen:
        if device or family not in (None, chosen.family):
            raise InputError("--board sets the family and the device. Remove those options.")
        if chosen.device is None:
            raise InputError(f"synth does not know the {chosen.part}. Use `shiftbank build`.")
        chip = chosen.device
    else:
        named = (known.family for known in DEVICES if known.name == (device or "").lower())
        chip = find_device(family or next(named, "ice40"), device)
        chosen = typical_board(chip, planned.device)
    logs = folder.path / "synth" / f"{name}-{chip.name}"

    def place(folder: Folder, seed: int) -> "Usage":
        usage = synthesize(
            folder.verilog(name),
            name,
            chip.family,
            logs,
            seed=seed,
            device=chip.name,
            datapath=folder.design.cores[name],
        )
        result = _result(name, chip, usage, seed, clock, chosen)
        place_name = "xc7 (area only, not placed)" if chip is XC7 else f"{chip.family} {chip.name}"
        folder.record("synth", f"{name}, {place_name}", result)
        if clock and usage.fmax_mhz and usage.fmax_mhz < clock:
            raise TimingError(
                f"Timing is missed: {name} on {FAMILIES[chip.family]} {chip.name} reaches "
                f"{usage.fmax_mhz:.1f} MHz, not {clock:g}. The critical path is in "
                f"{logs / 'nextpnr.log'}.",
                usage.fmax_mhz,
                clock,
            )
        return usage

    usage, seed, notes = close_timing(target, folder, name, chip, seed, place)
    result = _result(name, chip, usage, seed, clock, chosen)
    if chip is XC7:
        lines = [f"{name} on AMD 7 series, area only:", *fpga.area(usage)]
        if folder.design.cores[name].target != "lut6":
            lines.append('The core is not tuned for it. Set target = "lut6" under [hardware].')
        following: list[str | Path] = ["verify", folder.path, "--netlist", "--family", "xc7"]
        console.finish(result, lines, following, as_json=as_json)
        return
    title = f"{name} on {FAMILIES[chip.family]} {chip.name}:"
    lines = [title, *fpga.figures(usage, chip, result["clock_mhz"], result["board"]), *notes]
    build: list[str | Path] = ["build", folder.path, "--board", chosen.source] if chosen else []
    if chosen and clock and abs(chosen.clock_hz / clock / 1e6 - 1) > 0.01:
        build += ["--clock", f"{clock:g}"]
    following = build + ["--inverse"] * inverse if build else ["boards"]
    console.finish(result, lines, following, as_json=as_json)


def _result(
    name: str, chip: "Device", usage: "Usage", seed: int, clock: float | None, board: "Board | None"
) -> dict[str, Any]:
    """Without a `clock`, the margin is that to the board's. What is not placed has no seed."""
    board = None if clock else board
    result = {"core": name, "family": chip.family} | ({"seed": seed} if chip.place else {})
    margin = fpga.margin(usage, board.clock_hz / 1e6 if board else clock)
    return result | asdict(usage) | margin | {"board": board and board.name}
