"""Passes a user's recording through a core, a block at a time: its scale, channels and rate."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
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
from .files.raw import RawFormat, RawSamples, is_sigmf, write_raw
from .files.reading import Reading
from .files.signals import RAW_SUFFIXES, SUFFIXES, Recording, open_signal, write_signal

BLOCK_VALUES = 1 << 18
"""About how many values are in memory at once, on the wider side of the core."""
_MAX_HELD_VALUES = 1 << 28

Run = Callable[[np.ndarray, int, Fraction], np.ndarray]
"""From reset, the output for some beats. Those from the first number to the second are new."""


def run_recording(
    design: Design,
    datapath: Datapath,
    source: Path,
    output: Path,
    run: Run,
    reading: Reading,
    *,
    flush: bool,
    rate: float | None,
    full_scale: float | None,
    output_format: str | None,
) -> dict[str, Any]:
    """Read `source`, give it to `run` as beats, write `output`, and say what was done."""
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
    signal = _Input(open_signal(source, reading), datapath.input, source, full_scale)
    notes = [signal.summary(reading), *signal.notes]
    rate = rate or signal.recording.sample_rate
    plan = _Plan(design, datapath, signal, flush, notes)
    new_rate = rate and float(Fraction(rate) * plan.rows_a_frame)
    wide = suffix == ".npy" and datapath.output.bits > 53
    if (suffix == ".wav" or wide) and plan.rows * plan.columns > _MAX_HELD_VALUES:
        raise InputError(
            f"{source} would give more than {_MAX_HELD_VALUES:,} values. Cut it into parts, or "
            "write raw samples or SigMF."
        )

    tables, columns = plan.tables(run), plan.columns
    scaler = _Scaler(design, datapath)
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


def run_in_blocks(datapath: Datapath, run: Run) -> Callable[[np.ndarray, Fraction], np.ndarray]:
    """A function from successive blocks of one stream, each of whole periods, to their outputs.

    No stage remembers more than `memory` beats, so a run from reset that starts that much earlier
    gives what the whole run would. The function also takes how many beats are not padding.
    """
    kept = math.ceil(datapath.memory / datapath.period) * datapath.period
    past = np.zeros((0, datapath.input.lanes), np.int64)

    def step(block: np.ndarray, filled: Fraction) -> np.ndarray:
        nonlocal past
        old, beats = len(past), np.concatenate([past, block])
        past = beats[max(len(beats) - kept, 0) :].copy()
        return run(beats, old, old + filled)[int(old * datapath.rate) :]

    return step


class _Input:
    """A recording as integers of a port's word. A complex core gets two columns a channel."""

    def __init__(
        self,
        recording: Recording | RawSamples,
        port: Format,
        source: Path,
        full_scale: float | None,
    ) -> None:
        self.recording, self.port, self.source = recording, port, source
        self.notes: list[str] = []
        self.clipped = 0
        # The value that stands for full scale, if the samples are not the core's integers.
        self.full_scale = full_scale
        audio = (
            isinstance(recording, RawSamples)
            or bool(recording.bits)
            or source.suffix.lower() == ".wav"
        )
        if audio and not port.signed:
            raise InputError(
                f"{source} is audio or I/Q, which is signed. Set input_signed = true in the spec."
            )
        if isinstance(recording, RawSamples):
            self.frames, columns, self.paired = (
                recording.frames,
                recording.columns,
                recording.format.complex,
            )
        else:
            x = recording.samples
            if (paired := np.iscomplexobj(x)) and not port.complex:
                raise InputError(
                    f"{source} is complex, and the core is not. Set complex_input = true."
                )
            x = np.stack([x.real, x.imag], axis=-1).reshape(len(x), -1) if paired else x
            self.recording = replace(recording, samples=x)
            (self.frames, columns), self.paired = x.shape, paired
            if not (audio or full_scale):
                self._judge_scale(x)
        self.full_scale = self.full_scale or (1.0 if audio and not recording.bits else None)
        self.channels = columns // (1 + self.paired)
        self._widened = port.complex and columns % 2 == 1
        self.columns = columns * (1 + self._widened)
        if port.complex and not (self.paired or self._widened):
            self.notes.append(
                "Each pair of input columns was read as a real and an imaginary part."
            )
        if self.full_scale:
            over = f" / {self.full_scale:g}" * (self.full_scale != 1)
            self.notes.append(
                f"The input was multiplied by 2^{port.bits - port.signed}{over} and rounded."
            )
        elif recording.bits and recording.bits != port.bits:
            self.notes.append(
                f"The {recording.bits}-bit input was scaled to the core's {port.bits} bits."
            )

    def _judge_scale(self, x: np.ndarray) -> None:
        within = x.max() <= 1 and x.min() >= -self.port.signed
        if x.dtype.kind == "f" and np.any(x != np.rint(x)):
            if not within:
                raise InputError(
                    f"{self.source} has fractions and reaches {np.abs(x).max():g}. Give integers, "
                    f"or values from {-self.port.signed} to 1, or add --full-scale with the value "
                    "that fills the input word."
                )
            self.full_scale = 1.0
        elif within and x.any() and self.port.bits > 2:
            self.notes.append(
                "The samples are whole numbers, so they were taken as integers. If 1 is full "
                "scale, add --full-scale 1."
            )

    def summary(self, reading: Reading) -> str:
        bits, rate = self.recording.bits, self.recording.sample_rate
        kind = f"{bits}-bit" if bits else "fractional" if self.full_scale else "integer"
        channels = f"{self.channels} {'complex ' * self.paired}channel{'s' * (self.channels > 1)}"
        reading.details.append(
            f"{channels} of {self.frames:,} {kind} samples" + (f" at {rate:.9g} Hz" if rate else "")
        )
        return reading.summary(self.source)

    def read(self, start: int, stop: int) -> np.ndarray:
        recording, port = self.recording, self.port
        raw = isinstance(recording, RawSamples)
        x = (
            recording.read(start, stop)
            if isinstance(recording, RawSamples)
            else recording.samples[start:stop]
        )
        if self.full_scale:
            with np.errstate(over="ignore"):
                x = x.astype(float) / self.full_scale
            self.clipped += int(np.count_nonzero((x > 1) | (x < -port.signed)))
            words = np.rint(np.ldexp(np.clip(x, -1, 1), port.bits - port.signed))
            x = confine(exact(words), port.range, "saturate")
        else:
            x, word = (
                exact(x),
                Interval.of_word(recording.bits, True) if recording.bits else port.range,
            )
            if len(outside := np.argwhere((x < word.low) | (x > word.high))):
                row, column = outside[0]
                limit = f"--bits {recording.bits} allows" if raw else "the core takes"
                raise InputError(
                    f"{self.source}, sample {start + row + 1} of column {column + 1} is "
                    f"{x[row, column]}, but {limit} {word.low} to {word.high}. Scale the samples, "
                    f"or raise {'--bits' if raw else 'input_bits'}."
                )
            if recording.bits and recording.bits != port.bits:
                x = confine(
                    round_shift(x, recording.bits - port.bits, "half_even"), port.range, "saturate"
                )
        return (
            np.stack([x, np.zeros_like(x)], axis=-1).reshape(-1, self.columns)
            if self._widened
            else x
        )


class _Plan:
    """How a recording's columns become streams of beats, and the beats the rows of a table."""

    def __init__(
        self, design: Design, datapath: Datapath, signal: _Input, flush: bool, notes: list[str]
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

    def tables(self, run: Run) -> Iterator[np.ndarray]:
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
        wanted = BLOCK_VALUES / (self._signals * growth)
        # Running the history again takes at most a fifth of the time.
        step = math.ceil(max(wanted, 4 * datapath.single.memory * lanes) / whole) * whole
        streams = [run_in_blocks(datapath, run) for _ in range(self._signals // channels)]
        left = self.rows
        for start in track(range(0, self._size, step), "Running"):
            filled = min(step, self._size - start)
            frames = self._signal.read(start // self._width, (start + step) // self._width)
            x = np.zeros(
                (math.ceil(filled / whole) * whole // self._width, frames.shape[1]), frames.dtype
            )
            x[: len(frames)] = frames
            signals = (
                x.reshape(len(x), -1, self._width).swapaxes(0, 1).reshape(self._signals, -1, lanes)
            )
            results: list[np.ndarray] = []
            for stream, group in zip(streams, np.split(signals, len(streams)), strict=True):
                y = stream(
                    group.swapaxes(0, 1).reshape(-1, lanes), Fraction(filled * channels, lanes)
                )
                results += [y[k::channels].reshape(-1, self._row)[:left] for k in range(channels)]
            left -= len(results[0])
            yield np.concatenate(results, axis=1)


def _raw_format(
    name: str | None, exactly: bool, signal: _Input, plan: _Plan, output: Path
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


class _Scaler:
    """Gives real values at the input's scale, so that a filter of unit gain keeps the level."""

    def __init__(self, design: Design, datapath: Datapath) -> None:
        self._port, self._input = datapath.output, design.forward.input
        gain = design.model.response.gain if design.model.response else 1.0
        self._headroom = undeclared_scale(design, gain) if datapath is design.forward else 0
        self.clipped = 0

    def scaled(self, table: np.ndarray, bits: int | None) -> np.ndarray:
        """As integers of `bits` bits, or without that as floats whose full scale is 1."""
        shift, gains = (
            self._port.fraction_bits + self._headroom + self._input.bits,
            self._port.gains,
        )
        if bits is None:
            return np.ldexp(table.astype(float), 1 - shift) / np.resize(
                gains or 1.0, table.shape[1]
            )
        if gains:
            undo = [round(Fraction(1 << 40) / Fraction(gain)) for gain in gains]
            table, shift = table.astype(object) * np.resize(undo, table.shape[1]), shift + 40
        y, word = round_shift(table, shift - bits, "half_even"), Interval.of_word(bits, signed=True)
        self.clipped += int(np.count_nonzero((y < word.low) | (y > word.high)))
        return exact(confine(y, word, "saturate"))

    def notes(self) -> Iterable[str]:
        if self._headroom:
            yield f"The design's gain is about 2^{self._headroom}, which was divided out."
        if self._port.gains:
            yield "The gains in the report were divided out."
        if self.clipped:
            yield f"{self.clipped} output samples were clipped. A .npy output keeps them exact."


def undeclared_scale(design: Design, gain: float) -> int:
    """The power of two by which integer coefficients with no binary point scale the signal.

    An output word with no room for it has been given the input's scale, and is left at that.
    """
    source, sink = design.forward.input, design.forward.output
    room = max(sink.bits - sink.fraction_bits - source.bits, 0)
    return min(round(math.log2(gain)), room) if gain >= 1.9 else 0
