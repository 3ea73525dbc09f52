# amaranth: UnusedElaboratable=no
"""What to change when a core does not fit or is too slow: what the estimates say is enough."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from ..hdl import Core
from ..models.core.datapath import Datapath
from ..models.core.devices import DEVICES, Device, named_device
from ..models.core.formats import is_video
from ..models.core.hardware import MAX_CLOCKS_PER_SAMPLE
from ..models.cost.cells import Cost
from ..models.runtime.errors import InputError
from ..models.runtime.progress import task
from ..models.wordlength.pixel_rate import takes_several_pixels
from ..models.wordlength.unfolding import can_unfold
from .catalog import boards
from .usage import SURE_FILL

# Another family may take more cells for the same logic.
_OTHER_FAMILY = 2
# A line shorter than the shallowest RAM block saves no more of them.
_LEAST_WIDTH = 256
_LEAST_BITS = 8


@dataclass(frozen=True)
class Change:
    """A key of the spec with a new value."""

    table: str
    key: str
    value: int | str

    def __str__(self) -> str:
        value = f'"{self.value}"' if isinstance(self.value, str) else self.value
        return f"{self.key} = {value} under [{self.table}]"


def cure(datapath: Datapath | None, need: Cost, chip: Device | None, *, board: bool) -> str:
    """The advice for a core that takes `need` of `chip`, in that chip's own cells and blocks."""
    if chip is None:
        return "Choose a larger board from `shiftbank boards`."
    with task("Looking for what would fit"):
        found = list(changes(datapath, need, chip)) if datapath else []
    sentences = [f"By the estimate it fits with {', or '.join(map(str, found))}."] * bool(found)
    known = {b.device: f"--board {b.name}" for b in reversed(boards()) if b.device} if board else {}
    options = known or {
        device: f"--family {device.family} --device {device.name}" for device in DEVICES
    }
    if larger := [device for device in options if _holds(device, need, chip)]:
        least = min(larger, key=lambda device: (device.family != chip.family, device.cells))
        sentences.append(f"As it is, it fits {options[least]}.")
    return " ".join(sentences) or "No known device holds it. Split the design, or make it shorter."


def faster(datapath: Datapath, chip: Device | None, reached: float, needed: float) -> str:
    """The ways out for a core that reaches only so many MHz on `chip`, however it is planned."""
    ways = []
    wider = all(map(can_unfold, datapath.cascade.stages)) and not datapath.input.framing
    if datapath.clocks == 1 and (wider or takes_several_pixels(datapath)):
        factor = 1 << int(needed // reached).bit_length()
        samples = datapath.input.lanes // (1 + datapath.input.complex) // datapath.input.planes
        ways.append(
            f"take samples_per_clock = {samples * factor} at {needed / factor:g} MHz, for the same "
            "throughput"
        )
    if chip and (device := _faster_device(datapath, chip, reached, needed)):
        ways.append(f'use a faster device, such as device = "{device.name}"')
    return f"Lower the clock{''.join(f', or {way}' for way in ways)}."


def _faster_device(
    datapath: Datapath, chip: Device, reached: float, needed: float
) -> Device | None:
    """The slowest grade of the same family that is enough, or else the fastest ECP5."""
    # Other grades of the same part come first, and then the smallest parts.
    part = chip.name.partition("-")[0]
    larger = sorted(
        (x for x in DEVICES if x.cells >= chip.cells),
        key=lambda x: (x.name.rpartition("-")[0] != part, x.cells),
    )
    enough = [
        device
        for device in larger
        if device.family == chip.family and reached * chip.slowness / device.slowness >= needed
    ]
    if enough or chip.family == "ecp5":
        return max(enough, key=lambda device: device.slowness, default=None)
    fastest = min((x for x in larger if x.family == "ecp5"), key=lambda device: device.slowness)
    mhz = Core(replace(datapath, device=fastest.name, clock_mhz=needed)).mhz
    return fastest if mhz and mhz >= needed else None


def shortfalls(datapath: Datapath, need: Cost, mhz: float | None) -> list[str]:
    """Warnings for a core whose estimate does not fit its device, or misses its clock there."""
    if datapath.device is None:
        return []
    chip, clock, found = named_device(datapath.device), datapath.clock_mhz, []
    if need.cells > chip.cells or need.blocks > chip.ram:
        found.append(
            f"does not fit: by the estimate it needs {need.cells:,} cells and {need.blocks} RAM "
            f"blocks, and the {chip.name} has {chip.cells:,} and {chip.ram}. "
            + cure(datapath, need, chip, board=False)
        )
    if clock and mhz and mhz < clock:
        found.append(
            f"misses its clock: no plan reaches {clock:g} MHz on the {chip.name}, and this one, "
            f"the best, is estimated at {mhz:.0f}. {faster(datapath, chip, mhz, clock)}"
        )
    return found


def _holds(device: Device, need: Cost, chip: Device) -> bool:
    """An iCE40's blocks have 4 kbit and the others' 18, so one of those may take five of these."""
    cells = need.cells * (1 if device.family == chip.family else _OTHER_FAMILY)
    blocks = need.blocks * (5 if device.family == "ice40" != chip.family else 1)
    return device.die != chip.die and cells <= SURE_FILL * device.cells and blocks <= device.ram


def changes(datapath: Datapath, need: Cost, chip: Device) -> Iterator[Change]:
    """For each key, the mildest value that fits. Estimates are scaled to what was placed."""
    before = Core(datapath).cost

    def fits(other: Datapath) -> bool:
        try:
            after = Core(other).cost
        except InputError:
            return False
        blocks = after.blocks * (
            Fraction(need.blocks, before.blocks) if need.blocks and before.blocks else 1
        )
        return (
            need.cells * after.cells <= SURE_FILL * chip.cells * before.cells and blocks <= chip.ram
        )

    crowded = need.cells > SURE_FILL * chip.cells
    for ladder in (_slower, _fewer_channels, _narrower, *[_fewer_adders] * crowded):
        steps = list(ladder(datapath))
        # Planning a core takes seconds, so the ladder is bisected, if its last step is enough.
        if steps and fits(steps[-1][1]):
            yield steps[bisect_left(steps, True, hi=len(steps) - 1, key=lambda x: fits(x[1]))][0]
    framing = datapath.input.framing
    if framing and is_video(framing) and not crowded and need.blocks > chip.ram:
        # Line buffers are in proportion to the width, and fill whole blocks at a power of two.
        width = 1 << max(framing.line * chip.ram // need.blocks, 1).bit_length() - 1
        if width >= _LEAST_WIDTH and framing == datapath.output.framing:
            yield Change("design", "width", width)


Ladder = Iterator[tuple[Change, Datapath]]


def _slower(datapath: Datapath) -> Ladder:
    source, sink, cascade = datapath.input, datapath.output, datapath.cascade
    samples = source.lanes // (1 + source.complex)
    if source.lanes > cascade.inputs:
        factor = source.lanes // cascade.inputs
        for part in (
            n
            for n in range(2, factor + 1)
            if not factor % n and not sink.lanes // cascade.outputs % n
        ):
            i, o = (replace(p, lanes=p.lanes // part, gains=None) for p in (source, sink))
            yield (
                Change("hardware", "samples_per_clock", samples // part),
                replace(datapath, input=i, output=o),
            )
    elif source.lanes == cascade.inputs and not is_video(source.framing):
        clocks = math.ceil(datapath.clocks / samples)
        while (clocks := 2 * clocks) <= min(
            4 * (cascade.memory + 1) * cascade.outputs, MAX_CLOCKS_PER_SAMPLE
        ):
            yield (
                Change("hardware", "clocks_per_sample", clocks),
                replace(datapath, clocks_per_beat=clocks * samples),
            )


def _fewer_channels(datapath: Datapath) -> Ladder:
    channels = datapath.channels
    while channels := channels // 2:
        fewer = replace(datapath, channels=channels) if channels > 1 else datapath.single
        yield Change("hardware", "channels", channels), fewer


def _narrower(datapath: Datapath) -> Ladder:
    for bits in range((datapath.input.bits - 1) // 4 * 4, _LEAST_BITS - 1, -4):
        yield (
            Change("hardware", "input_bits", bits),
            replace(datapath, input=replace(datapath.input, bits=bits)),
        )


def _fewer_adders(datapath: Datapath) -> Ladder:
    if datapath.optimize != "adders":
        yield Change("hardware", "optimize", "adders"), replace(datapath, optimize="adders")
