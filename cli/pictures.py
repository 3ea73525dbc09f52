"""Passes a user's picture through a core: its size, its depth, its colours and its scale."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..models.core.datapath import Datapath
from ..models.core.design import Design
from ..models.core.formats import Format
from ..models.core.integers import Interval, exact, peak
from ..models.core.raster import Raster
from ..models.runtime.errors import InputError
from ..models.runtime.progress import track
from .files.frames import read_frames, write_frames
from .files.images import (
    MAX_IMAGE_BITS,
    MAX_IMAGE_PIXELS,
    Picture,
    is_image,
    read_image,
    write_image,
)

Run = Callable[[np.ndarray], np.ndarray]
_TABLES = (".npy", ".csv", ".tsv", ".txt")


def run_picture(
    design: Design, datapath: Datapath, source: Path, output: Path, run: Run
) -> dict[str, Any]:
    """Read `source`, give its planes to `run` as beats, write `output`, and say what was done.

    Arrays hold the core's own integers, and pictures their real values.
    """
    if not is_image(output) and output.suffix.lower() not in _TABLES:
        raise InputError(f"{output}: name a picture such as a .png file, or a .npy or .csv file.")
    if is_image(output) and datapath.output.complex and not design.inverse:
        raise InputError(f"{output} cannot hold the core's complex output. Write a .npy file.")
    notes: list[str] = []
    forward = datapath is design.forward
    picture = read_image(source) if is_image(source) else None
    if picture is None:
        planes = _checked(read_frames(source), datapath.input, source)
    elif forward:
        planes = _from_picture(picture, datapath.input, notes)
    else:
        raise InputError(
            f"{source} is a picture, which cannot hold subbands exactly. Run the forward core with "
            "-o subbands.npy, and give that file to the inverse."
        )
    if datapath.input.framing and datapath.input.framing.lines:
        result = _by_frames(design, datapath, planes, source, run)
    elif design.block or not is_image(output):
        result = _by_lines(design, datapath, planes, run)
        notes.append(f"{design.name} takes signals, so each line was one; columns were not mixed.")
    else:
        result = _both_ways(design, datapath, planes, run)
        notes.append(f"{design.name} takes signals, so it ran along the lines and then down them.")

    port = datapath.output
    if is_image(output):
        bits = picture.bits if picture else _likely_depth(planes if forward else result, design)
        if forward and (design.inverse or design.strips[1] > 1):
            pixels = _subband_view(result, design, bits)
            notes.append("This shows the coefficients' sizes. Only a .npy output can be undone.")
        else:
            pixels = _to_picture(result, design, port, bits, notes)
        alpha = picture.alpha if picture else None
        if alpha is not None and alpha.shape != pixels.shape[1:]:
            alpha = None
            notes.append("The picture changed its size, so its transparency was left out.")
        write_image(output, Picture(np.moveaxis(pixels, 0, 2), bits, alpha))
    else:
        if port.complex and peak(result) > 1 << 53:
            raise InputError(f"{output} cannot hold such large complex numbers. Lower output_bits.")
        write_frames(output, result.astype(float) @ [1, 1j] if port.complex else result[..., 0])
        if port.fraction_bits:
            notes.append(f"A real value is the integer times 2^{-port.fraction_bits}.")
    count, height, width = result.shape[:3]
    return {"width": width, "height": height, "planes": count, "notes": notes}


def _checked(planes: np.ndarray, port: Format, source: Path) -> np.ndarray:
    """An array's values as [plane, row, column, part], if they are integers of the port's word."""
    if np.iscomplexobj(planes) and not port.complex:
        raise InputError(f"{source} is complex, and the core's input is not.")
    parts = np.stack([planes.real, planes.imag], axis=-1) if port.complex else planes[..., None]
    x = exact(parts, f"The values in {source}")
    if len(outside := np.argwhere((x < port.range.low) | (x > port.range.high))):
        _, row, column, _ = place = outside[0]
        raise InputError(
            f"{source}, row {row + 1}, column {column + 1} is {x[tuple(place)]}, but the core "
            f"takes {port.range.low} to {port.range.high}. Scale the values, or raise input_bits."
        )
    return x


def _depth(port: Format, bits: int) -> tuple[int, int]:
    """How pixels of `bits` enter a port: the low bits that are dropped, then what is taken off."""
    dropped = max(bits - port.bits, 0)
    return dropped, -port.range.low if port.signed and bits >= port.bits else 0


def _likely_depth(pixels: np.ndarray, design: Design) -> int:
    """An array declares no depth. Edited subbands of an 8-bit picture may overshoot a little."""
    return 8 if design.forward.input.bits <= 8 or peak(pixels) < 512 else MAX_IMAGE_BITS


def _from_picture(picture: Picture, port: Format, notes: list[str]) -> np.ndarray:
    dropped, level = _depth(port, picture.bits)
    if dropped:
        notes.append(f"The {picture.bits}-bit picture was cut to the core's {port.bits} bits.")
    if level:
        notes.append(
            f"The core's input is signed, so {level} was taken off each pixel. "
            "Set input_signed = false to send pixels as they are."
        )
    x = (np.moveaxis(picture.pixels, 2, 0).astype(np.int64) >> dropped) - level
    return np.stack([x, np.zeros_like(x)][: 1 + port.complex], axis=-1)


def _by_frames(
    design: Design, datapath: Datapath, planes: np.ndarray, source: Path, run: Run
) -> np.ndarray:
    strips = design.strips if datapath is design.forward else design.strips[::-1]
    takes, gives = map(Raster.of, (datapath.input.framing, datapath.output.framing), strips)
    height, width = planes.shape[1:3]
    if (width, height) != (takes.width, takes.height):
        cure = f"Crop or resize it, or set width = {width} and height = {height} in the spec."
        if takes.width * takes.height < gives.width * gives.height:
            cure = (
                f"Those are the lattice's points in a grid of {gives.width}x{gives.height}; a "
                'design with direction = "decimate" makes them from a full picture.'
            )
        raise InputError(
            f"{source} is {width} pixels wide and {height} high, but {design.name} takes "
            f"{takes.width}x{takes.height}. {cure}"
        )
    results = []
    for plane in track(planes, "Running"):
        beats = np.stack([takes.stream(part) for part in np.moveaxis(plane, 2, 0)], axis=1)
        results.append(np.stack([gives.pictures(lane)[0] for lane in run(beats).T], axis=-1))
    return np.stack(results)


def _by_lines(design: Design, datapath: Datapath, planes: np.ndarray, run: Run) -> np.ndarray:
    """Each line from rest, with enough zeros after it that the next one does not feel it."""
    port, parts = datapath.input, 1 + datapath.output.complex
    if datapath.channels > 1:
        raise InputError(f"{design.name} interleaves channels. Pictures need channels = 1.")
    count, height = planes.shape[:2]
    lines = planes.reshape(count * height, -1)
    beats = math.ceil(lines.shape[1] / port.lanes)
    if design.block:
        beats = math.ceil(beats / datapath.period) * datapath.period
    kept = math.ceil(beats * datapath.rate) * datapath.output.lanes // parts
    if not design.block:
        kept = math.ceil(planes.shape[2] * datapath.cascade.rate)
    if height * kept > MAX_IMAGE_PIXELS:
        raise InputError(f"The result would have more than {MAX_IMAGE_PIXELS:,} pixels.")
    beats = math.ceil((beats + datapath.memory) / datapath.period) * datapath.period
    lines = np.pad(lines, ((0, 0), (0, beats * port.lanes - lines.shape[1])))
    return run(lines.reshape(-1, port.lanes)).reshape(count, height, -1, parts)[:, :, :kept]


def _both_ways(design: Design, datapath: Datapath, planes: np.ndarray, run: Run) -> np.ndarray:
    """A filter along both axes, with its delay taken out and the edges repeated."""
    rate, port = datapath.cascade.rate, datapath.input
    delay = design.model.response.group_delay * rate if design.model.response else 0
    margin = math.ceil((datapath.cascade.memory + 1) / rate.denominator) * rate.denominator
    start = int(margin * rate) + round(delay)

    def along(x: np.ndarray) -> np.ndarray:
        wide = np.pad(x, ((0, 0), (0, 0), (margin, margin), (0, 0)), mode="edge")
        y = _by_lines(design, datapath, wide, run)
        return y[:, :, start : start + math.ceil(x.shape[2] * rate)].swapaxes(1, 2)

    between = np.rint(_real(along(planes), datapath.output))
    return along(exact(np.clip(between, *port.range))[..., None])


def _real(result: np.ndarray, port: Format) -> np.ndarray:
    gain = port.gains[0] if port.gains else 1.0
    return np.ldexp(result[..., 0].astype(float), -port.fraction_bits) / gain


def _to_picture(
    result: np.ndarray, design: Design, port: Format, bits: int, notes: list[str]
) -> np.ndarray:
    """The real values as pixels, so that a filter of unit gain keeps the brightness."""
    dropped, level = _depth(design.forward.input, bits)
    pixels = np.rint(np.ldexp(_real(result, port) + level, dropped))
    word = Interval.of_word(bits, signed=False)
    if clipped := np.count_nonzero((pixels < word.low) | (pixels > word.high)):
        notes.append(f"{clipped} values were clipped. A .npy output keeps them exact.")
        gain = design.summary.metrics.get("dc_gain", 1) / max(design.forward.cascade.rate, 1)
        if gain >= 1.9 and not port.fraction_bits:
            shift = round(math.log2(gain))
            notes.append(
                f"The gain is {gain:g}; fraction_bits = {shift} in the spec scales it down."
            )
    return np.clip(pixels, *word).astype(np.int64)


def _subband_view(result: np.ndarray, design: Design, bits: int) -> np.ndarray:
    """Each subband as a tile, with magnitudes on a scale that shows the small ones."""
    if design.strips[1] > 1:
        down = across = design.strips[1]
    else:
        down, across = 1, design.block[1] // result.shape[3] if design.block else 1
    magnitude = np.sqrt(np.linalg.norm(result.astype(float), axis=-1))
    count, height, width = magnitude.shape
    tiles = magnitude.reshape(count, -1, down, width // across, across).transpose(0, 2, 1, 4, 3)
    view = tiles.reshape(count, height, width) / (magnitude.max() or 1)
    return np.rint(view * (2**bits - 1)).astype(np.int64)
