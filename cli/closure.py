# amaranth: UnusedElaboratable=no
"""Timing closure: when a spec's core misses its clock, other seeds and tighter plans are tried."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from ..boards.advice import faster
from ..hdl import Core
from ..models.core.datapath import Datapath
from ..models.core.devices import Device
from ..models.core.hardware import target_of
from ..models.report.text import counted
from ..models.runtime.errors import TimingError, ToolError
from . import console
from .folder import Folder, write_folder

T = TypeVar("T")

MOST_PLACEMENTS = 6
# Another seed often makes up for the first share of the clock, and hardly ever for the second.
_NEAR, _FAR = 0.04, 0.15
_MARGIN_STEPS = (0.05, 0.15, 0.3)


class Closed(NamedTuple, Generic[T]):
    """What the placement that met the clock gave, its seed, and what to tell the user."""

    result: T
    seed: int
    notes: list[str]


def close_timing(
    target: Path,
    folder: Folder,
    name: str,
    chip: Device | None,
    seed: int,
    place: Callable[[Folder, int], T],
) -> Closed[T]:
    """`place` the core `name` of `folder`, which was opened from `target`.

    Only a spec is planned anew, into its folder: the RTL in a folder that is named stays as it is.
    If no placement meets the clock, the folder is left as the spec gives it.
    """
    is_spec = not target.is_dir() and target.suffix.lower() != ".json"
    now, first_seed, misses = folder, seed, list[TimingError]()
    try:
        while True:
            try:
                result = place(now, seed)
                return Closed(result, seed, _notes(folder, now, name, seed, len(misses)))
            except TimingError as error:
                misses.append(error)
                miss = error.needed / error.reached - 1
                if not is_spec or len(misses) == MOST_PLACEMENTS:
                    break
                reseeds = miss < _NEAR and seed == first_seed
                if chip and not reseeds and (core := _tighter(now.design.cores[name], chip, error)):
                    now, seed = _written(now, name, core), first_seed
                elif miss < _FAR:
                    seed = seed % (2**31 - 1) + 1
                else:
                    break
                console.note(f"Missed {error.needed:g} MHz with {error.reached:.1f}; trying again.")
    except BaseException:
        _restore(folder, now)
        raise
    _restore(folder, now)
    best = max(misses, key=lambda error: error.reached)
    if not is_spec:
        cure = "Name the spec in place of the folder to have it planned for this clock."
        raise ToolError(f"{best} {cure} Another --seed may do too.")
    tried = f"That is the best of {counted(len(misses), 'placement')}."
    cure = faster(folder.design.cores[name], chip, best.reached, best.needed)
    raise ToolError(f"{best} {tried} {cure}")


def _tighter(datapath: Datapath, chip: Device, error: TimingError) -> Datapath | None:
    """The same core, planned for this device and clock so that its estimate is faster."""
    planned = replace(datapath, device=chip.name, clock_mhz=error.needed, target=target_of(chip))
    margin = datapath.clock_margin + error.needed / error.reached - 1
    margins = [min(round(margin + step, 2), 1.0) for step in _MARGIN_STEPS]
    if datapath != planned:
        # It was not planned for these at all, so no estimate of it can be compared.
        return planned
    before = Core(datapath).mhz or 0
    plans = (replace(planned, clock_margin=margin) for margin in dict.fromkeys(margins))
    return next((plan for plan in plans if (Core(plan).mhz or 0) > 1.02 * before), None)


def _written(folder: Folder, name: str, datapath: Datapath) -> Folder:
    design = folder.design
    is_forward = name == design.name
    design = replace(design, forward=datapath) if is_forward else replace(design, inverse=datapath)
    write_folder(design, folder.path)
    return Folder(folder.path, design)


def _restore(folder: Folder, now: Folder) -> None:
    if now is not folder:
        write_folder(folder.design, folder.path)


def _notes(first: Folder, last: Folder, name: str, seed: int, misses: int) -> list[str]:
    if not misses:
        return []
    before, after = first.design.cores[name], last.design.cores[name]
    notes = [f"Met in placement {misses + 1} of at most {MOST_PLACEMENTS}, with --seed {seed}."]
    if after != before:
        keys = ("device", "clock_mhz", "clock_margin")
        changed = {key: x for key in keys if (x := getattr(after, key)) != getattr(before, key)}
        listed = ", ".join(
            f'{key} = "{x}"' if isinstance(x, str) else f"{key} = {x:g}"
            for key, x in changed.items()
        )
        notes += [
            f"The core in {last.path} was planned anew, with {listed}. Its design.json keeps that."
        ]
    return notes
