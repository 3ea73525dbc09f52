"""Passes a user's recording through a core, a block at a time: its scale, channels and rate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..models.core.datapath import Datapath
from ..models.core.design import Design
from ..models.core.integers import peak
from ..models.runtime.errors import InputError
from ..models.runtime.progress import track
from .files.raw import RawFormat, RawSamples, is_sigmf, write_raw
from .files.reading import Reading
from .files.signals import RAW_SUFFIXES, SUFFIXES, Recording, open_signal, write_signal
from .input_words import InputWords
from .output_scale import Scaler

BLOCK_VALUES = 1 << 18
"""About how many values are in memory at once, on the wider side of the core."""
_MAX_HELD_VALUES = 1 << 28
_MAX_HARDWARE_VALUES = 1 << 26

Stream = Callable[[], Callable[[np.ndarray, Fraction], np.ndarray]]
"""Starts from reset. The result takes each block of beats, and the share that is not padding."""


def run_recording(
    design: Design,
    datapath: Datapath,
    source: Path,
    output: Path,
    stream: Stream,
    reading: Reading,
    *,
    at_once: bool,
    flush: bool,
    rate: float | None,
    full_scale: float | None,
    output_format: str | None,
) -> dict[str, Any]:
    """Read `source`, pass it through `stream`, write `output`, and say what was done.

    Hardware keeps no state from one run to the next, and so takes the whole signal `at_once`.
    """
    suffix = output.suffix.lower()
    named = output_format or (suffix[1:] if RawFormat.find(suffix[1:]) else None)
    raw = suffix not in SUFFIXES
    if raw and not (named or is_sigmf(output) or suffix in RAW_SUFFIXES):
        raise InputError(
            f"{output}: the name must end in .wav, .npy, .csv, .tsv, .txt, .sigmf-data, or a raw "
            "format such as .cs16."
        )
    if output_format and not raw:
        raise InputError(f"{output} has a format of its own. Leave out --output-format.")
    signal = InputWords(open_signal(source, reading), datapath.input, source, full_scale)
    notes = [signal.summary(reading), *signal.notes]
    made_for = design.model.sample_rate if datapath is design.forward else None
    rate = rate or signal.recording.sample_rate or made_for
    if rate and made_for and not math.isclose(rate, made_for, rel_tol=1e-4):
        notes.append(
            f"The input is at {rate:.9g} Hz, but the design is for {made_for:.9g} Hz. Its bands "
            "and its output rate move in proportion."
        )
    plan = _Plan(design, datapath, signal, flush, notes)
    new_rate = rate and float(Fraction(rate) * plan.rows_a_frame)
    wide = suffix == ".npy" and datapath.output.bits > 53
    if (suffix == ".wav" or wide) and plan.rows * plan.columns > _MAX_HELD_VALUES:
        raise InputError(
            f"{source} would give more than {_MAX_HELD_VALUES:,} values. Cut it into parts, or "
            "write raw samples or SigMF."
        )

    if at_once and signal.frames * signal.columns > _MAX_HARDWARE_VALUES:
        raise InputError(
            f"{source} has more than the {_MAX_HARDWARE_VALUES:,} values that the RTL or a board "
            "takes in one run. Cut it shorter, or use --on model."
        )

    tables, columns = plan.tables(stream, at_once=at_once), plan.columns
    scaler = Scaler(design, datapath)
    if raw:
        form = _raw_format(named or reading.keys.format, bool(named), signal, plan, output)
        blocks = (scaler.scaled(table, form.bits) for table in tables)
        frequency = signal.recording.frequency if isinstance(signal.recording, RawSamples) else None
        write_raw(output, blocks, form, new_rate, frequency)
        notes += [f"The output is {form.name}.", *scaler.notes()]
    elif suffix == ".wav":
        if new_rate is None:
            raise InputError(f"{output} needs a sample rate. Give the input's with --rate.")
        bits = signal.recording.bits or min(max(design.forward.input.lane_bits, 16), 32)
        blocks = (scaler.scaled(table, bits) for table in tables)
        write_signal(output, Recording(next(blocks), bits, new_rate), blocks)
        notes += scaler.notes()
    else:
        # Whether words this wide fit a NumPy type is known only once all have been seen.
        first = np.concatenate(list(tables)) if wide else next(tables)
        if plan.complex and suffix == ".npy" and peak(first) <= 1 << 53:
            tables = (
                x[:, 0::2].astype(float) + 1j * x[:, 1::2].astype(float)
                for x in chain([first], tables)
            )
            first, columns = next(tables), columns // 2
        write_signal(output, Recording(first, None, new_rate), tables)
        if (port := datapath.output).fraction_bits or port.gains:
            over = ", over its lane's gain in the report" if port.gains else ""
            notes.append(f"A real value is the integer times 2^{-port.fraction_bits}{over}.")
    if signal.clipped:
        notes.append(f"{signal.clipped} input samples past full scale were clipped.")
    shape = {"frames": plan.rows, "columns": columns, "sample_rate": new_rate}
    return shape | {"clipped": scaler.clipped, "notes": notes}


class _Plan:
    """How a recording's columns become streams of beats, and the beats the rows of a table."""

    def __init__(
        self, design: Design, datapath: Datapath, signal: InputWords, flush: bool, notes: list[str]
    ) -> None:
        self._datapath, self._signal = datapath, signal
        port_in, port_out, forward = datapath.input, datapath.output, datapath is design.forward
        # A unit is the lanes of a filter's sample, or of a transform's block.
        units = design.block or (
            1 + design.forward.input.complex,
            1 + design.forward.output.complex,
        )
        self._unit, unit_out = units if forward else units[::-1]
        # The columns of one signal. Rows are blocks where their length allows that.
        by_rows = design.block and signal.columns % self._unit == 0
        self._width = self._unit if by_rows else 1 + port_in.complex
        self._signals = signal.columns // self._width
        if self._signals % datapath.channels:
            raise InputError(
                f"{signal.source} has {self._signals} channels, but {design.name} interleaves "
                f"{datapath.channels}. Give a file with that many, or change `channels`."
            )
        if self._width < self._unit:
            samples = self._unit // self._width
            notes.append(f"Each {samples} successive samples of a channel were one block.")
        self.complex = port_out.complex
        if signal.paired and not port_in.complex:
            if design.block or port_out.complex:
                raise InputError(f"{signal.source} is complex, and the core's input is not.")
            notes.append("The core is real, so I and Q each ran through it as a channel.")
            self.complex = True

        self._ratio = datapath.rate * port_out.lanes / port_in.lanes
        tail = datapath.cascade.memory * datapath.cascade.inputs if flush else 0
        count = -(-signal.frames * self._width // self._unit) + -(-tail // self._unit)
        self._size = count * self._unit
        # Blocks come out as rows. An inverse's blocks are a signal again.
        self._row = unit_out if design.block and forward else 1 + port_out.complex
        self.rows = math.ceil(self._size * self._ratio / unit_out) * unit_out // self._row
        self.columns = self._row * self._signals
        frame = 1 + port_in.complex if forward else self._unit
        self.rows_a_frame = self._ratio * frame / self._row

    def tables(self, stream: Stream, *, at_once: bool) -> Iterator[np.ndarray]:
        """The output's rows, a block at a time."""
        datapath, lanes, channels = (
            self._datapath,
            self._datapath.input.lanes,
            self._datapath.channels,
        )
        whole = math.lcm(
            datapath.single.period * lanes, self._unit, (self._row / self._ratio).numerator
        )
        growth = max(float(datapath.peak_rate), float(self._ratio), 1.0)
        wanted = self._size if at_once else BLOCK_VALUES / (self._signals * growth)
        # Running the history again takes at most a fifth of the time.
        step = math.ceil(max(wanted, 4 * datapath.single.memory * lanes) / whole) * whole
        streams = [stream() for _ in range(self._signals // channels)]
        left = self.rows
        for start in track(range(0, self._size, step), "Running"):
            filled = min(step, self._size - start)
            frames = self._signal.read(start // self._width, (start + step) // self._width)
            x = np.zeros(
                (math.ceil(filled / whole) * whole // self._width, frames.shape[1]), frames.dtype
            )
            # Silence in PDM is 0 and 1 in turn.
            x[1::2] = datapath.input.encoding == "pdm"
            x[: len(frames)] = frames
            signals = (
                x.reshape(len(x), -1, self._width).swapaxes(0, 1).reshape(self._signals, -1, lanes)
            )
            results: list[np.ndarray] = []
            for run, group in zip(streams, np.split(signals, len(streams)), strict=True):
                beats = group.swapaxes(0, 1).reshape(-1, lanes)
                y = run(beats, Fraction(filled * channels, beats.size))
                results += [y[k::channels].reshape(-1, self._row)[:left] for k in range(channels)]
            left -= len(results[0])
            yield np.concatenate(results, axis=1)


def _raw_format(
    name: str | None, exactly: bool, signal: InputWords, plan: _Plan, output: Path
) -> RawFormat:
    """The format that was asked for, or else the input's, real or complex as the output is."""
    if name:
        form = RawFormat.named(name, output)
    elif isinstance(signal.recording, RawSamples):
        form = signal.recording.format
    elif is_sigmf(output):
        form = RawFormat.named("cf32", output)
    else:
        raise InputError(f"{output} needs a sample format. Add one, as in --output-format cs16.")
    if not exactly:
        return replace(form, complex=plan.complex)
    if form.complex != plan.complex and not (form.complex and plan.columns == 2):
        other = replace(form, complex=plan.complex).name
        raise InputError(
            f"{output}: the output is {'complex' if plan.complex else 'real'}, and {form.name} is "
            f"not. Use --output-format {other}."
        )
    return form
