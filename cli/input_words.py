"""Turns a recording's samples into the words of a core's input port."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..models.core.formats import Format
from ..models.core.integers import Interval, exact
from ..models.core.rounding import confine, round_shift
from ..models.runtime.errors import InputError
from .files.raw import RawSamples
from .files.reading import Reading
from .files.signals import Recording


class InputWords:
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
        if audio and not port.signed and port.encoding != "pdm":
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
        if port.encoding == "pdm" and (audio or self.full_scale):
            raise InputError(
                f"{source} holds samples, but the core takes the bits of a sigma-delta modulator. "
                "Give those as 0 and 1, in a .npy or .txt file."
            )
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
