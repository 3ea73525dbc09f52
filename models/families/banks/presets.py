"""Finished designs by name. `benchmarks/presets.py` finds them and writes `presets.json`."""

import json
from dataclasses import astuple
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ...core.stages import Delay, Permute
from ...runtime.errors import InputError, check_choice
from .bank import Bank, assemble
from .circuit import Circuit, OverlapMark, Scaling, Step
from .ideal import IdealBank
from .objective import autocorrelation
from .sizes import genlot_structure, lattice_structure

_OPS: dict[str, Any] = {
    op.__name__.lower(): op for op in (Step, Scaling, OverlapMark, Permute, Delay)
}


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    return dict(json.loads((files(__package__) / "presets.json").read_text("utf-8")))


def load(kind: str, name: str) -> tuple[Bank, dict[str, Any]]:
    """A preset, and the keywords with which it was found."""
    if name not in catalogue():
        names = [key for key, entry in catalogue().items() if entry["kind"] == kind]
        check_choice("preset", name, names)
    entry = catalogue()[name]
    if entry["kind"] != kind:
        raise InputError(f'The preset {name!r} is of kind "{entry["kind"]}". Use that kind.')
    command = entry["command"]
    size = command["channels"], command["length"]
    ideal = IdealBank(
        kind,
        genlot_structure(*size, command["fast"])
        if kind == "genlot"
        else lattice_structure(command["family"], *size, command.get("prototypes")),
        np.array(entry["matrices"]),
        np.array(entry.get("realizable", entry["matrices"])),
        command["objective"],
        autocorrelation(command["length"], None, None),
    )
    ops = tuple(
        _OPS[tag](*(tuple(x) if isinstance(x, list) else x for x in fields))
        for tag, *fields in entry["ops"]
    )
    circuit = Circuit(command["channels"], ops, tuple(entry["values"]))
    return assemble(ideal, circuit, command["max_adders"]), command


def record(bank: Bank, command: dict[str, Any]) -> dict[str, Any]:
    """What `load` needs of a bank that `command` gave."""
    ideal, circuit = bank._ideal, bank._circuit
    entry = {"kind": ideal.kind, "command": command, "matrices": ideal.matrices.round(13).tolist()}
    if ideal.structure.realizable() != ideal.structure:
        entry["realizable"] = ideal.realizable.round(13).tolist()
    ops = [
        [type(op).__name__.lower(), *(op if isinstance(op, tuple) else astuple(op))]
        for op in circuit.ops
    ]
    return entry | {"ops": ops, "values": circuit.values}
