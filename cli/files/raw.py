"""Raw samples, bare or with SigMF metadata. They are read and written a block at a time."""

import json
import re
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...models.core.hardware import MAX_CHANNELS
from ...models.runtime.errors import InputError
from .atomic import replacing
from .cells import check_finite
from .reading import Reading
from .text import quote, read_bytes, read_text

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_SELF_DESCRIBING = (".wav", ".npy", ".npz", ".mat", ".csv", ".tsv", ".txt")
_NAME = re.compile(r"([cr]?)(?:([siu])(8|16|32)|(f)(32|64))(?:_?([lb])e)?")
_ALIASES = {"cfile": "cf32", "fc32": "cf32", "sc16": "cs16", "sc8": "cs8"}


@dataclass(frozen=True)
class RawFormat:
    """A sample: one value, or I and then Q. Unsigned integers have their zero at mid-scale."""

    dtype: np.dtype
    complex: bool

    @staticmethod
    def find(name: str) -> "RawFormat | None":
        """The format that SDR tools call `cs16`, or SigMF `ci16_le`."""
        if not (found := _NAME.fullmatch(_ALIASES.get(name.lower(), name.lower()))):
            return None
        kind, bits = (found[2] or found[4]).replace("s", "i"), int(found[3] or found[5])
        order = ">" if found[6] == "b" else "<"
        return RawFormat(np.dtype(f"{order}{kind}{bits // 8}"), found[1] == "c")

    @staticmethod
    def named(name: str, where: Path) -> "RawFormat":
        if not (found := RawFormat.find(name)):
            raise InputError(
                f"{where}: {quote(name)} is no sample format. Give cs8, cu8, cs16, cs32, cf32 or "
                "cf64; without the c for real samples, and with _be for big-endian ones."
            )
        return found

    @property
    def name(self) -> str:
        order = {"<": "_le", ">": "_be", "|": ""}[self.dtype.str[0]]
        return f"{'c' if self.complex else 'r'}{self.dtype.kind}{8 * self.dtype.itemsize}{order}"

    @property
    def bits(self) -> int | None:
        return None if self.dtype.kind == "f" else 8 * self.dtype.itemsize


@dataclass(frozen=True)
class RawSamples:
    """Frames of `channels` samples from byte `offset`. `chosen` are the channels to read."""

    path: Path
    format: RawFormat
    offset: int
    frames: int
    channels: int
    chosen: tuple[int, ...]
    bits: int | None
    sample_rate: float | None
    frequency: float | None

    @property
    def columns(self) -> int:
        return len(self.chosen) * (1 + self.format.complex)

    def read(self, start: int, stop: int) -> np.ndarray:
        """These frames as signed integers or floats, with a column each for I and Q."""
        dtype, parts = self.format.dtype, 1 + self.format.complex
        row, frames = self.channels * parts, max(min(stop, self.frames) - start, 0)
        x = (
            np.fromfile(
                self.path, dtype, frames * row, offset=self.offset + start * row * dtype.itemsize
            )
            if frames
            else np.zeros(0, dtype)
        )
        if x.size != frames * row:
            raise InputError(f"{self.path} shrank while it was read. Run the command again.")
        x = x.reshape(-1, self.channels, parts)[:, self.chosen].reshape(-1, self.columns)
        if not self.bits:
            check_finite(x, lambda k: f"{self.path}, frame {start + k // self.columns + 1}")
            return x.astype(float)
        return x.astype(np.int64) - ((dtype.kind == "u") << self.bits - 1)


class _Fields(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: f"core:{name}", allow_inf_nan=False)


class _Global(_Fields):
    datatype: str
    sample_rate: float | None = Field(None, gt=0, lt=1e18)
    num_channels: int = Field(1, ge=1, le=MAX_CHANNELS)
    dataset: str | None = Field(None, pattern=r"^[^/\\\x00]+$")
    trailing_bytes: int = Field(0, ge=0)


class _Capture(_Fields):
    frequency: float | None = None
    header_bytes: int = Field(0, ge=0)


class _Metadata(BaseModel):
    core: _Global = Field(alias="global")
    captures: list[_Capture] = []


def is_sigmf(path: Path) -> bool:
    return path.suffix.lower() in (_META, _DATA)


def sigmf_pair(path: Path) -> list[Path]:
    """The metadata and the samples that go with either, with suffixes in the same case."""
    return [path.with_suffix(x.upper() if path.suffix.isupper() else x) for x in (_META, _DATA)]


def is_raw(path: Path, name: str | None) -> bool:
    """Whether a file holds raw samples, by its suffix or because the user gave a format."""
    given = name and path.suffix.lower() not in _SELF_DESCRIBING
    return bool(is_sigmf(path) or given or RawFormat.find(path.suffix[1:]))


def _metadata(path: Path) -> tuple[_Metadata, Path]:
    """What the metadata of a SigMF recording say, and the file of its samples."""
    text = read_text(path := sigmf_pair(path)[0])
    try:
        metadata = _Metadata.model_validate_json(text)
    except ValidationError as error:
        problem = error.errors()[0]
        where = "".join(f", {part}" for part in problem["loc"])
        raise InputError(f"{path}{where}: {problem['msg']}. Correct the SigMF metadata.") from None
    return metadata, path.parent / (metadata.core.dataset or sigmf_pair(path)[1].name)


def files_of(path: Path) -> list[Path]:
    """The files that make up a recording: a SigMF one has two."""
    return [sigmf_pair(path)[0], _metadata(path)[1]] if is_sigmf(path) else [path]


def open_raw(path: Path, reading: Reading) -> RawSamples:
    if is_sigmf(path):
        metadata, data = _metadata(path)
        core, captures = metadata.core, metadata.captures
    else:
        core = _Global.model_validate({"core:datatype": reading.keys.format or path.suffix[1:]})
        data, captures = path, []
    form, keys = RawFormat.named(core.datatype, path), reading.keys
    reading.format = f"{'SigMF' if is_sigmf(path) else 'raw'} {form.name}"
    if keys.given.keys() & {"radix", "sets", "reverse"} or (keys.bits or 0) > (form.bits or 0):
        raise InputError(
            f"{path} holds raw samples, which take only select, format and fewer bits."
        )
    if any(capture.header_bytes for capture in captures[1:]):
        raise InputError(f"{path} has headers between its captures. Save each capture by itself.")
    if len(captures) > 1:
        reading.warnings.append(f"Its {len(captures)} captures ran as one signal.")
    if not data.is_file():
        read_bytes(data, 0)  # It says what is wrong.
    offset = captures[0].header_bytes if captures else 0
    size = data.stat().st_size - offset - core.trailing_bytes
    frames, spare = divmod(size, form.dtype.itemsize * (1 + form.complex) * core.num_channels)
    if frames < 1:
        raise InputError(f"{path} holds no whole sample of {form.name}. Record it again.")
    if spare:
        reading.warnings.append(f"It ends {spare} bytes into a sample; check its format.")
    names = [""] * core.num_channels
    chosen = tuple(iter(lambda: reading.choose(names, "channel", path), None))
    reading.details += [f"channel {k}" for k in chosen]
    frequency = captures[0].frequency if captures else None
    return RawSamples(
        data,
        form,
        offset,
        frames,
        len(names),
        chosen or tuple(range(len(names))),
        keys.bits or form.bits,
        core.sample_rate,
        frequency,
    )


def write_raw(
    path: Path,
    blocks: Iterable[np.ndarray],
    form: RawFormat,
    rate: float | None,
    frequency: float | None,
) -> None:
    """Write blocks like those that `RawSamples.read` gives; for SigMF, the metadata too."""
    with ExitStack() as stack:
        data = stack.enter_context(replacing(sigmf_pair(path)[1] if is_sigmf(path) else path))
        with data.open("wb") as file:
            for block in blocks:
                zero = 1 << 8 * form.dtype.itemsize - 1 if form.dtype.kind == "u" else 0
                file.write((block + zero).astype(form.dtype).tobytes())
        if is_sigmf(path):
            channels = block.shape[1] // (1 + form.complex)
            core = {
                "datatype": form.name,
                "version": "1.0.0",
                "sample_rate": rate,
                "num_channels": channels,
            }
            known, capture = (
                {f"core:{key}": value for key, value in fields.items() if value is not None}
                for fields in (core, {"sample_start": 0, "frequency": frequency})
            )
            text = json.dumps({"global": known, "captures": [capture], "annotations": []}, indent=1)
            stack.enter_context(replacing(sigmf_pair(path)[0])).write_text(text + "\n")
