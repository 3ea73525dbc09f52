"""Passes a user's recording through a core: its scale, its channels and its sample rate."""

import math
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ..models.core.datapath import Datapath
from ..models.core.design import Design
from ..models.core.formats import Format
from ..models.core.integers import Interval, exact, peak
from ..models.core.rounding import confine, round_shift
from ..models.runtime.errors import InputError
from ..models.runtime.progress import track
from .files.signals import Recording, read_signal, write_signal

_MAX_OUTPUT_VALUES = 1 << 28


def run_recording(
    design: Design,
    datapath: Datapath,
    source: Path,
    output: Path,
    run: Callable[[np.ndarray], np.ndarray],
    *,
    flush: bool,
    rate: float | None,
) -> dict[str, Any]:
    """Read `source`, give it to `run` as beats, write `output`, and say what was done."""
    if output.suffix.lower() not in (".wav", ".npy", ".csv", ".tsv", ".txt"):
        raise InputError(f"{output}: the name must end in .wav, .npy, .csv, .tsv or .txt.")
    recording = read_signal(source)
    notes: list[str] = []
    port_in, port_out, channels = datapath.input, datapath.output, datapath.channels
    forward = datapath is design.forward
    # A unit is the lanes of a filter's sample, or of a transform's block.
    units = design.block or (1 + design.forward.input.complex, 1 + design.forward.output.complex)
    unit_in, unit_out = units if forward else units[::-1]
    is_audio = source.suffix.lower() == ".wav" or recording.bits is not None
    lanes = _lanes(recording, port_in, is_audio, source, notes)
    signals = _channels(lanes, unit_in, 1 + port_in.complex, rows=bool(design.block))
    if len(signals) % channels:
        raise InputError(
            f"{source} has {len(signals)} channels, but {design.name} interleaves "
            f"{channels}. Give a file with that many, or change `channels` in the spec."
        )

    ratio = datapath.rate * port_out.lanes / port_in.lanes
    if signals.size * ratio > _MAX_OUTPUT_VALUES:
        raise InputError(
            f"{source} would give more than {_MAX_OUTPUT_VALUES:,} values. Cut it into parts."
        )
    tail = datapath.cascade.memory * datapath.cascade.inputs if flush else 0
    count = signals.shape[1] + -(-tail // unit_in)
    wanted = math.ceil(count * ratio * unit_in / unit_out)
    results = []
    for start in track(range(0, len(signals), channels), "Running"):
        size, whole = count * unit_in, datapath.single.period * port_in.lanes
        group = [_padded(x.ravel(), size, whole) for x in signals[start : start + channels]]
        beats = np.stack([x.reshape(-1, port_in.lanes) for x in group], axis=1)
        y = run(beats.reshape(-1, port_in.lanes))
        turns = (y[k::channels].ravel() for k in range(channels))
        results += [x[: wanted * unit_out].reshape(-1, unit_out) for x in turns]

    # Blocks come out as rows. An inverse's blocks are a signal again.
    width = unit_out if design.block and forward else 1 + port_out.complex
    table = np.concatenate([y.reshape(-1, width) for y in results], axis=1)
    rate = rate or recording.sample_rate
    frames_in = Fraction(unit_in, 1 + port_in.complex if forward else unit_in)
    new_rate = rate and float(Fraction(rate) * ratio * unit_in / width / frames_in)
    if output.suffix.lower() == ".wav":
        result = _audio(table, design, datapath, recording.bits, new_rate, output, notes)
    else:
        exact_as_complex = port_out.complex and output.suffix == ".npy" and peak(table) <= 1 << 53
        if exact_as_complex:
            table = table[:, 0::2].astype(float) + 1j * table[:, 1::2].astype(float)
        result = Recording(table, None, new_rate)
        if port_out.fraction_bits or port_out.gains:
            over = ", over its lane's gain in the report" if port_out.gains else ""
            notes.append(f"A real value is the integer times 2^{-port_out.fraction_bits}{over}.")
    write_signal(output, result)
    shape = {"frames": len(table), "columns": result.samples.shape[1]}
    return shape | {"sample_rate": new_rate, "notes": notes}


def _lanes(
    recording: Recording, port: Format, is_audio: bool, source: Path, notes: list[str]
) -> np.ndarray:
    """The samples as integers of the port's word; a complex core gets two columns a channel."""
    x = recording.samples
    if np.iscomplexobj(x) and not port.complex:
        raise InputError(f"{source} is complex, and the core is not. Set complex_input = true.")
    if np.iscomplexobj(x):
        x = np.stack([x.real, x.imag], axis=-1).reshape(len(x), -1)
    elif port.complex and x.shape[1] % 2:
        x = np.stack([x, np.zeros_like(x)], axis=-1).reshape(len(x), -1)
    elif port.complex:
        notes.append("Each pair of input columns was read as a real and an imaginary part.")

    fractions = x.dtype.kind == "f" and (is_audio or bool(np.any(x != np.rint(x))))
    if is_audio and not port.signed:
        raise InputError(
            f"{source} is audio, which is signed. Set input_signed = true in the spec."
        )
    if fractions:
        if not is_audio and (x.max() > 1 or x.min() < -port.signed):
            raise InputError(
                f"{source} has fractions and reaches {np.abs(x).max():g}. Give integers, or "
                f"values from {-port.signed} to 1, which are scaled to the input word."
            )
        scale = port.bits - port.signed
        notes.append(f"The input was multiplied by 2^{scale} and rounded.")
        if clipped := np.count_nonzero(np.abs(x) > 1):
            notes.append(f"{clipped} input samples past full scale were clipped.")
        return confine(
            exact(np.rint(np.ldexp(np.clip(x, -1, 1).astype(float), scale))), port.range, "saturate"
        )
    x = exact(x)
    if recording.bits and recording.bits != port.bits:
        notes.append(f"The {recording.bits}-bit input was scaled to the core's {port.bits} bits.")
        return confine(
            round_shift(x, recording.bits - port.bits, "half_even"), port.range, "saturate"
        )
    outside = np.argwhere((x < port.range.low) | (x > port.range.high))
    if len(outside):
        row, column = outside[0]
        raise InputError(
            f"{source}, sample {row + 1} of column {column + 1} is {x[row, column]}, but the core "
            f"takes {port.range.low} to {port.range.high}. Scale the samples, or raise input_bits."
        )
    return x


def _channels(lanes: np.ndarray, unit: int, sample: int, *, rows: bool) -> np.ndarray:
    """The table as [channel, unit, lane]. Its rows are blocks where their length allows that."""
    width = unit if rows and lanes.shape[1] % unit == 0 else sample
    split = lanes.reshape(len(lanes), -1, width).transpose(1, 0, 2)
    return np.stack([_padded(x.ravel(), x.size, unit).reshape(-1, unit) for x in split])


def _padded(x: np.ndarray, least: int, multiple: int) -> np.ndarray:
    return np.concatenate([x, np.zeros(-(-least // multiple) * multiple - len(x), x.dtype)])


def _audio(
    table: np.ndarray,
    design: Design,
    datapath: Datapath,
    bits: int | None,
    rate: float | None,
    output: Path,
    notes: list[str],
) -> Recording:
    """The real values at the input's depth, so that a filter of unit gain keeps the loudness."""
    if rate is None:
        raise InputError(f"{output} needs a sample rate. Give the input's with --rate.")
    samples = design.forward.input
    bits = bits or min(max(samples.lane_bits, 16), 32)
    headroom = _undeclared_scale(design) if datapath is design.forward else 0
    if headroom:
        notes.append(f"The design's gain is about 2^{headroom}, which was divided out.")
    shift = datapath.output.fraction_bits + headroom + samples.bits - bits
    if gains := datapath.output.gains:
        notes.append("The gains in the report were divided out.")
        undo = [round(Fraction(1 << 40) / Fraction(gain)) for gain in gains]
        table, shift = table.astype(object) * np.resize(undo, table.shape[1]), shift + 40
    y, word = round_shift(table, shift, "half_even"), Interval.of_word(bits, signed=True)
    if clipped := np.count_nonzero((y < word.low) | (y > word.high)):
        notes.append(f"{clipped} output samples were clipped. A .npy output keeps them exact.")
    return Recording(exact(confine(y, word, "saturate")), bits, rate)


def _undeclared_scale(design: Design) -> int:
    """The power of two by which integer coefficients with no binary point scale the signal."""
    gain = design.model.response.gain if design.model.response else 1.0
    return round(math.log2(gain)) if gain >= 1.9 else 0
