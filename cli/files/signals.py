"""Recordings in WAV, NumPy, MATLAB and text files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...models.runtime.errors import InputError
from .arrays import parse_binary
from .atomic import replacing
from .cells import check_finite
from .grid import Grid, counts, only_array
from .table import parse_tables
from .text import decode, read_bytes
from .wav import decode_wav, encode_wav, is_wav

MAX_SIGNAL_BYTES = 256 << 20
MAX_SIGNAL_SAMPLES = 1 << 26
MAX_TEXT_SAMPLES = 1 << 23

_COMPRESSED_AUDIO = (b"fLaC", b"OggS", b"ID3\x02", b"ID3\x03", b"ID3\x04", b"FORM\0")
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " ", ".dat": " "}
_TIME = re.compile(r"(?:t|time|timestamp)(?:[ _/]*[\[(]?(?P<unit>s|sec|ms|us|µs|ns)[\])]?)?")
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_FEWEST_ROWS_OF_AN_INDEX = 4
_ROWS_A_WRITE = 1 << 16


@dataclass(frozen=True)
class Recording:
    """Samples as frames by channels: exact integers (objects past 64 bits), floats or complex."""

    samples: np.ndarray
    bits: int | None = None  # The depth that the file declares for integer PCM.
    sample_rate: float | None = None


def read_signal(path: Path) -> Recording:
    """The recording in a file; docs/files.md lists the formats."""
    data = read_bytes(path, MAX_SIGNAL_BYTES)
    if is_wav(data):
        samples, bits, rate = decode_wav(data, path)
        channels = samples.shape[1]
        check_finite(samples, lambda k: f"{path}, frame {k // channels + 1}")
        recording = Recording(samples, bits, float(rate))
    elif path.suffix.lower() == ".wav" or data.startswith(_COMPRESSED_AUDIO):
        raise InputError(
            f"{path} is not a WAV file. Convert it to one, as in `ffmpeg -i INPUT out.wav`."
        )
    elif arrays := parse_binary(data, path, limit=MAX_SIGNAL_BYTES):
        recording = _from_arrays(arrays, path)
    else:
        arrays = parse_tables(decode(data, path), path, most=MAX_TEXT_SAMPLES, vector=True)
        recording = _from_arrays(arrays, path)
    if recording.samples.size > MAX_SIGNAL_SAMPLES:
        raise InputError(
            f"{path} holds {recording.samples.size:,} samples, but the limit is "
            f"{MAX_SIGNAL_SAMPLES:,}. Cut it into parts."
        )
    return recording


def _from_arrays(arrays: dict[str, Grid], path: Path) -> Recording:
    grid = only_array(arrays, path)
    rate = None
    if "fs" in arrays and arrays["fs"] is not grid and 0 < arrays["fs"].values.item().real < 1e18:
        rate = float(arrays["fs"].values.item().real)
    if grid.labels and not grid.names and grid.values.shape[1] > 1:
        grid = grid.transposed()
    if grid.lines is not None and not grid.names and (doubt := _doubt(grid)):
        raise InputError(f"{grid.place(0)}: {doubt}")
    if len(grid.values) > 1:
        grid, rate_of_times = _without_times(grid.without_named_index())
        rate = rate_of_times or rate
    samples = grid.with_parts_joined().values
    if len(samples) == 1 and not grid.names:
        samples = samples.T
    return Recording(samples, None, rate)


def _doubt(grid: Grid) -> str | None:
    """Why columns without names might not be one channel each."""
    rows, columns = grid.values.shape
    if columns > 1 and rows >= _FEWEST_ROWS_OF_AN_INDEX and counts(grid.values[:, 0]):
        return (
            "the first column counts the rows, so it may be an index or a channel. Add a header "
            "row that names the columns, with 'index' for an index."
        )
    if grid.commas_in_doubt and rows >= _FEWEST_ROWS_OF_AN_INDEX:
        first, second = grid.values.real.T
        if first.min() < 0 <= second.min():
            return (
                "the commas may be decimal ones or separate two channels. Write decimal points, "
                "or add a header row that names both channels."
            )
    return None


def _without_times(grid: Grid) -> tuple[Grid, float | None]:
    """The grid less a column of times, and the sample rate if the header gives their unit."""
    for column, name in enumerate(grid.names):
        if (time := _TIME.fullmatch(name)) and len(grid.names) > 1 and grid.values.dtype != object:
            times = grid.values[:, column].real.astype(float)
            with np.errstate(all="ignore"):
                steps = np.diff(times)
                usual = np.median(steps)
                # Times are printed with few digits, so only a lost or doubled row can be told.
                uneven = ~(np.abs(steps - usual) < 0.75 * usual)
                rate = len(steps) / (times[-1] - times[0]) / _SECONDS.get(time["unit"], np.nan)
            if uneven.any():
                raise InputError(
                    f"{grid.place(int(np.argmax(uneven)) + 1)}: the times in '{name}' are not "
                    "evenly spaced. Fill in the missing rows, or remove the column."
                )
            return grid.without(column), float(f"{rate:.9g}") if np.isfinite(rate) else None
    return grid, None


def write_signal(path: Path, recording: Recording) -> None:
    """Write the samples exactly, in the format that the suffix names."""
    suffix = path.suffix.lower()
    samples = recording.samples
    samples = samples.reshape(-1, 1) if samples.ndim == 1 else samples
    if suffix not in (".wav", ".npy", *_DELIMITERS):
        raise InputError(f"{path}: the name must end in .wav, .npy, {', '.join(_DELIMITERS)}.")
    with replacing(path) as temporary, temporary.open("wb") as file:
        if suffix == ".wav":
            file.write(encode_wav(samples, recording.bits, recording.sample_rate, path))
        elif suffix == ".npy":
            array = _machine_integers(samples, path) if samples.dtype == object else samples
            np.save(file, array[:, 0] if array.shape[1] == 1 else array, allow_pickle=False)
        else:
            delimiter = _DELIMITERS[suffix]
            if _needs_header(samples, path, delimiter):
                names = (f"channel_{k + 1}" for k in range(samples.shape[1]))
                file.write(f"# {delimiter.join(names)}\n".encode())
            for start in range(0, len(samples), _ROWS_A_WRITE):
                rows = samples[start : start + _ROWS_A_WRITE].tolist()
                file.write("".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode())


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
