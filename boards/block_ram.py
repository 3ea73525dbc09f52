"""Two things that Yosys 0.71 gets wrong, or leaves undone, when it maps a memory to block RAM."""

import json
from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Any

from ..models.core.datapath import Datapath
from ..models.cost.constraints import DesignConstraints

Cell = dict[str, Any]
# A wire's number, or the constant "0" or "1".
Net = int | str
_MOST_SOURCES = 8


def ice40_steps(command: str) -> tuple[list[str], str]:
    """What to run ahead of a `synth_ice40` command, and the option that it then needs.

    Yosys reorders each 16-bit word of a block's contents by exclusive-or, so the undefined bits of
    a partly used word spoil the defined ones. They are set to zero before that.
    """
    return [
        f"{command} -run :map_ram",
        "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge",
        "setundef -zero -params t:$__ICE40_RAM4K_",
    ], "-run map_ram:"


def use_output_registers(netlist: Path, datapath: Datapath | None) -> None:
    """Move the registers after an ECP5's block RAMs into them, if the core's clock needs that.

    Without its own output register a block takes 5.8 ns to give its data, and Yosys never infers
    that register. Only plain ones move, which share the read port's clock and enable.
    """
    if not (datapath and DesignConstraints.of(datapath).fabric.output_registers):
        return
    tree = json.loads(netlist.read_text())
    for module in tree["modules"].values():
        cells, readers = module["cells"], defaultdict(list)
        for name, cell in cells.items():
            for pin, bits in cell["connections"].items():
                for bit in bits if cell["port_directions"].get(pin) != "output" else ():
                    readers[bit].append((name, pin))
        for port in module["ports"].values():
            for bit in port["bits"]:
                readers[bit].append(("", ""))
        logic = _Logic(cells)
        for ram in [cell for cell in cells.values() if cell["type"] == "DP16KD"]:
            # At 36 bits, port B's clock reads both halves.
            wide = int(ram["parameters"]["DATA_WIDTH_B"], 2) == 36
            for halves in ("AB",) if wide else ("A", "B"):
                _absorb(ram, halves, cells, readers, logic)
    netlist.write_text(json.dumps(tree))


def _absorb(
    ram: Cell,
    halves: str,
    cells: dict[str, Cell],
    readers: dict[Net, list[tuple[str, str]]],
    logic: "_Logic",
) -> None:
    pins, port = ram["connections"], halves[-1]
    data = [pin for pin in pins if pin[:2] == "DO" and pin[2] in halves and pins[pin]]
    used = {pin: found for pin in data if (found := readers[pins[pin][0]])}

    def is_plain(name: str, pin: str) -> bool:
        if pin != "DI" or cells[name]["type"] != "TRELLIS_FF":
            return False
        own, settings = cells[name]["connections"], cells[name]["parameters"]
        mux = settings["CEMUX"].strip()
        enable = own["CE"][0] if mux in ("CE", "INV") else mux
        kind = settings["CLKMUX"], settings["LSRMUX"], settings["REGSET"], own["LSR"]
        fits = own["CLK"] == pins[f"CLK{port}"] and kind == ("CLK", "LSR", "RESET", ["0"])
        return fits and logic.equal(enable, pins[f"CE{port}"][0], inverted=mux == "INV")

    plain = ram["parameters"][f"CLK{port}MUX"] == f"CLK{port}" and pins[f"RST{port}"] == ["0"]
    if used and plain and all(len(x) == 1 and is_plain(*x[0]) for x in used.values()):
        for pin, ((name, _),) in used.items():
            pins[pin] = cells.pop(name)["connections"]["Q"]
        for half in halves:
            ram["parameters"][f"REGMODE_{half}"], pins[f"OCE{half}"] = "OUTREG", pins[f"CE{port}"]


class _Logic:
    """A netlist's look-up tables. Yosys may build one enable twice, or once each way up."""

    def __init__(self, cells: dict[str, Cell]) -> None:
        self._tables = {
            pins["Z"][0]: (int(cell["parameters"]["INIT"], 2), [pins[pin][0] for pin in "ABCD"])
            for cell in cells.values()
            if cell["type"] == "LUT4" and (pins := cell["connections"])
        }

    def equal(self, a: Net, b: Net, *, inverted: bool) -> bool:
        """Whether `a`, or its inverse, is sure to be `b`."""
        if a == b:
            return not inverted
        sources = list((self._sources(a) | self._sources(b)) - {"0", "1"})
        if len(sources) > _MOST_SOURCES:
            return False
        cases = (
            dict(zip(sources, bits, strict=True)) | {"0": 0, "1": 1}
            for bits in product((0, 1), repeat=len(sources))
        )
        return all(self._level(a, case) ^ self._level(b, case) == inverted for case in cases)

    def _sources(self, net: Net) -> set[Net]:
        if net not in self._tables:
            return {net}
        return {source for x in self._tables[net][1] for source in self._sources(x)}

    def _level(self, net: Net, levels: dict[Net, int]) -> int:
        if net not in self._tables:
            return levels[net]
        table, inputs = self._tables[net]
        return table >> sum(self._level(x, levels) << k for k, x in enumerate(inputs)) & 1
