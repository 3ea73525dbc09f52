"""Recordings in WAV, SigMF, raw, NumPy, MATLAB and text files."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .atomic import replacing
from .cells import check_finite
from .formats import parse_arrays
from .grid import Grid, only_array
from .raw import RawSamples, is_raw, open_raw
from .reading import KeysNeeded, Reading
from .text import is_binary, read_bytes
from .wav import decode_wav, encode_wav, is_wav
from .words import arranged

MAX_SIGNAL_BYTES = 256 << 20
MAX_SIGNAL_SAMPLES = 1 << 26
MAX_TEXT_SAMPLES = 1 << 23

_COMPRESSED_AUDIO = (b"fLaC", b"OggS", b"ID3\x02", b"ID3\x03", b"ID3\x04", b"FORM\0")
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}
SUFFIXES = (".wav", ".npy", *_DELIMITERS)
RAW_SUFFIXES = (".bin", ".raw", ".iq")
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_TIME = re.compile(
    r"(?=.)(?:t|time|timestamp|x-axis)?"
    rf"(?:[ _/]*(?:in )?[\[(]?(?P<unit>{'|'.join(_SECONDS)})s?[\])]?)?"
)
_TRIGGER = re.compile(r"trig(ger)?(\W.*|_.*)?|marker")
_CHANNEL = re.compile(r"ch(an(nel)?)?[ _]?\w|left|l|i|re(al)?")
_FEWEST_ROWS_OF_AN_INDEX = 4
_ROWS_A_WRITE = 1 << 16


@dataclass(frozen=True)
class Recording:
    """Samples as frames by channels: exact integers (objects past 64 bits), floats or complex."""

    samples: np.ndarray
    bits: int | None = None  # The depth that the file declares for integer PCM.
    sample_rate: float | None = None


def open_signal(path: Path, reading: Reading) -> Recording | RawSamples:
    """The recording in a file. Raw samples, which may be of any length, stay on the disk."""
    with reading.advising(path):
        if is_raw(path, reading.keys.format):
            return open_raw(path, reading)
        data, bits = read_bytes(path, MAX_SIGNAL_BYTES), None
        if is_wav(data):
            samples, bits, rate = decode_wav(data, path, reading)
            check_finite(samples, lambda k: f"{path}, frame {k // samples.shape[1] + 1}")
            grid = Grid(path, samples, sample_rate=float(rate))
            grid = grid.only(chosen, reading) if (chosen := grid.selected(reading)) else grid
            bits = bits and (reading.keys.bits or bits)
        elif path.suffix.lower() == ".wav" or data.startswith(_COMPRESSED_AUDIO):
            raise InputError(
                f"{path} is not a WAV file. Convert it to one, as in `ffmpeg -i INPUT out.wav`."
            )
        else:
            grid = _channels(data, path, reading)
        samples = arranged(grid, reading).values
    if samples.size > MAX_SIGNAL_SAMPLES:
        raise _too_long(path, samples.size)
    return Recording(samples, bits, grid.sample_rate)


def read_signal(path: Path, reading: Reading | None = None) -> Recording:
    """The whole recording in a file; docs/files.md lists the formats."""
    raw = open_signal(path, reading or Reading(name="signal"))
    if isinstance(raw, Recording):
        return raw
    if raw.frames * raw.columns > MAX_SIGNAL_SAMPLES:
        raise _too_long(path, raw.frames * raw.columns)
    x = raw.read(0, raw.frames)
    return Recording(
        x[:, 0::2] + 1j * x[:, 1::2] if raw.format.complex else x, raw.bits, raw.sample_rate
    )


def _too_long(path: Path, size: int) -> InputError:
    return InputError(
        f"{path} holds {size:,} samples, but the limit is {MAX_SIGNAL_SAMPLES:,}. "
        "Cut it into parts."
    )


def _channels(data: bytes, path: Path, reading: Reading) -> Grid:
    """The columns of samples in an array or a table, less its times, counters and triggers."""
    suffix = path.suffix.lower()
    # Quiet unsigned samples hold no control characters.
    unsigned = suffix in RAW_SUFFIXES and sum(byte > 127 for byte in data[:256]) > 64
    if suffix not in (".mat", ".npy", ".npz") and (is_binary(data) or unsigned):
        raise KeysNeeded(
            f"{path} is binary, and does not say what its samples are. For I and Q of 16 bits "
            "(others are cs8, cu8, cf32, s16, f32 and so on),",
            format="cs16",
        )
    arrays = parse_arrays(
        data, path, reading, limit=MAX_SIGNAL_BYTES, most=MAX_TEXT_SAMPLES, vector=True
    )
    grid = only_array(arrays, path, reading)
    if (
        "fs" in arrays
        and arrays["fs"] is not grid
        and 0 < (fs := arrays["fs"].values.flat[0].real) < 1e18
    ):
        grid = replace(grid, sample_rate=float(fs))
    if not grid.names and grid.values.shape[1] > 1 and (grid.labels or len(grid.values) == 1):
        grid = grid.transposed()
    if chosen := [] if reading.keys.sets else grid.selected(reading):
        with suppress(InputError):  # Uneven times give no rate, but the user did not ask for them.
            grid = replace(grid, sample_rate=_without_times(grid, Reading()).sample_rate)
        return grid.only(chosen, reading).with_parts_joined()
    if len(grid.values) > 1:
        grid = _without_times(grid.without_named_index(reading), reading)
    for column, name in reversed(list(enumerate(grid.names))):
        if _TRIGGER.fullmatch(name) and len(grid.names) > 1:
            grid = grid.without(column, reading)
    if grid.lines is not None and (doubt := _doubt(grid)):
        raise KeysNeeded(f"{grid.place(0)}: {doubt}", select=grid.names[1] if grid.names else 1)
    return grid.with_parts_joined()


def _doubt(grid: Grid) -> str | None:
    """Why the columns might not be one channel each."""
    rows, columns = grid.values.shape
    if columns < 2 or rows < _FEWEST_ROWS_OF_AN_INDEX or grid.values.dtype == object:
        return None
    if not (grid.names and _CHANNEL.fullmatch(grid.names[0])) and _is_ramp(grid.values[:, 0]):
        return (
            "the first column rises evenly, so it may be a time, an index or a channel. Select "
            "each column that is a channel; for the second alone,"
        )
    if grid.commas_in_doubt and not grid.names:
        first, second = grid.values.real.T
        if first.min() < 0 <= second.min():
            return (
                "the commas may be decimal ones or separate two channels. Write decimal points, "
                "or select each column that is a channel; for the second alone,"
            )
    return None


def _is_ramp(values: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(values.real.astype(float))
        return bool((np.abs(steps - steps.mean()) < 0.1 * steps.mean()).all())


def _without_times(grid: Grid, reading: Reading) -> Grid:
    """The grid less a column of times, with the sample rate if the header gives their unit."""
    for column, name in enumerate(grid.names):
        if (time := _TIME.fullmatch(name)) and len(grid.names) > 1 and grid.values.dtype != object:
            times = grid.values[:, column].real.astype(float)
            with np.errstate(all="ignore"):
                steps = np.diff(times)
                usual = np.median(steps)
                # Times are printed with few digits, so only a lost or doubled row can be told.
                uneven = ~(np.abs(steps - usual) < 0.75 * usual)
                rate = len(steps) / (times[-1] - times[0]) / _SECONDS.get(time["unit"], np.nan)
            if uneven.any() and name in ("s", "ss", "ts"):  # Such a name may be a signal's.
                continue
            if uneven.any():
                raise InputError(
                    f"{grid.place(int(np.argmax(uneven)) + 1)}: the times in '{name}' are not "
                    "evenly spaced. Fill in the missing rows, or remove the column."
                )
            known = float(f"{rate:.9g}") if np.isfinite(rate) else grid.sample_rate
            return replace(grid.without(column, reading), sample_rate=known)
    return grid


def write_signal(path: Path, recording: Recording, more: Iterable[np.ndarray] = ()) -> None:
    """Write the samples exactly, and then `more` of their type, in the format of the suffix."""
    suffix = path.suffix.lower()
    first = recording.samples.reshape(len(recording.samples), -1)
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: the name must end in {', '.join(SUFFIXES)}.")
    with replacing(path) as temporary, temporary.open("wb") as file:
        if suffix == ".wav":
            whole = np.concatenate([first, *more])
            file.write(encode_wav(whole, recording.bits, recording.sample_rate, path))
        elif suffix == ".npy":
            first = _machine_integers(first, path) if first.dtype == object else first
            np.save(file, np.ascontiguousarray(first[:, 0] if first.shape[1] == 1 else first))
            frames = len(first)
            for block in more:
                file.write(block.astype(first.dtype).tobytes())
                frames += len(block)
            # NumPy leaves room in the header for the first axis to grow.
            header = np.lib.format.header_data_from_array_1_0(first[:0])
            file.seek(0)
            shape = (frames, *first.shape[1:] * (first.shape[1] > 1))
            np.lib.format.write_array_header_1_0(file, header | {"shape": shape})
        else:
            delimiter = _DELIMITERS[suffix]
            if _needs_header(first, path, delimiter):
                names = (f"channel_{k + 1}" for k in range(first.shape[1]))
                file.write(f"# {delimiter.join(names)}\n".encode())
            for block in chain([first], more):
                for start in range(0, len(block), _ROWS_A_WRITE):
                    rows = block[start : start + _ROWS_A_WRITE].tolist()
                    lines = (delimiter.join(map(str, row)) + "\n" for row in rows)
                    file.write("".join(lines).encode())


def _needs_header(samples: np.ndarray, path: Path, delimiter: str) -> bool:
    """Whether the bare numbers would be read back as something else."""
    rows, columns = samples.shape
    if rows < 2 or columns < 2:
        return rows == 1 and columns > 1
    pairs = delimiter == "," and columns == 2 and samples.dtype.kind in "iuO"
    if pairs and not samples[:, 0].any():
        return True
    return bool(_doubt(Grid(path, samples, commas_in_doubt=pairs)))


def _machine_integers(samples: np.ndarray, path: Path) -> np.ndarray:
    for dtype in (np.int64, np.uint64):
        limits = np.iinfo(dtype)
        if limits.min <= samples.min(initial=0) and samples.max(initial=0) <= limits.max:
            return samples.astype(dtype)
    raise InputError(
        f"{path}: a .npy file cannot hold integers of more than 64 bits. "
        "Write a .csv file instead, or lower output_bits."
    )
