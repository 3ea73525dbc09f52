"""The golden model: a cascade together with what its lanes mean."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from .cascade import Cascade
from .formats import Framing, is_video
from .hardware import Hardware
from .raster import Raster
from .response import Response, as_taps, picture_response, signal_response
from .samples import run_on_samples
from .summary import Summary


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A design in exact integer arithmetic, for any word length. Call it on samples.

    Attributes
    ----------
    cascade : the arithmetic.
    fraction_bits : an output's real value is its integer times `2**-fraction_bits`.
    gains : where output lanes differ in gain, that of each.
    block : the lanes of a beat are a block of one signal, as in a transform or a bank.
    inverse_cascade : the cascade that gives the input back, `delay` blocks late, if there is one.
    strips : on each video port, the rows that are sent together, column by column.
    input_fraction_bits, input_gains : the scale of the subbands that an inverse takes.
    input_signs : which input lanes are signed, in place of the hardware's `input_signed`.
    hardware : the `[hardware]` keys that it was designed for, which its cores take by default.
    refit : gives the model that keeps this one's promises on other hardware, where that differs.
    """

    cascade: Cascade
    summary: Summary = field(
        default_factory=lambda: Summary("cascade", "A cascade of stages"), compare=False
    )
    fraction_bits: int = 0
    gains: tuple[float, ...] | None = None
    complex_input: bool = False
    complex_output: bool = False
    block: bool = False
    input_framing: Framing | None = None
    output_framing: Framing | None = None
    inverse_cascade: Cascade | None = None
    delay: int = 0
    strips: tuple[int, int] = (1, 1)
    input_fraction_bits: int = 0
    input_gains: tuple[float, ...] | None = None
    input_signs: tuple[bool, ...] | None = None
    hardware: Mapping[str, Any] = field(default_factory=dict, compare=False)
    refit: Callable[[Hardware], "Model"] | None = field(default=None, compare=False)

    def __call__(self, samples: ArrayLike) -> np.ndarray:
        """The bit-true output. A flat signal gives a flat result, and rows of blocks give rows.

        A video design takes a picture, or several along a first axis. Its `planes`, if it has
        more than one, lie along the last.
        """
        if not is_video(self.input_framing):
            return self._on_samples(samples)
        framings = self.input_framing, self.output_framing
        source, sink = map(Raster.of, framings, self.strips, self.planes)
        x = samples if isinstance(samples, np.ndarray) else np.array(samples, dtype=object)
        if x.shape[-len(source.shape) :] != source.shape:
            cure = ". Crop it, or put colour planes along the first axis."
            if source.planes > 1:
                cure = f" pixels of {source.planes} planes. Give the shape {source.shape}."
            raise InputError(
                f"The picture has the shape {x.shape}, but the design takes {source.height} rows "
                f"of {source.width}{cure}"
            )
        y = sink.pictures(self._on_samples(source.stream(x)))
        return y.reshape(*x.shape[: -len(source.shape)], *sink.shape)

    @property
    def planes(self) -> tuple[int, int]:
        """Those of a pixel on each video port. A cascade takes and gives one pixel a beat."""
        lanes = self.cascade.inputs, self.cascade.outputs
        planes = lanes[0] // (1 + self.complex_input), lanes[1] // (1 + self.complex_output)
        return planes if is_video(self.input_framing) else (1, 1)

    @property
    def keeps_full_scale(self) -> bool:
        """Whether `output_bits` gives the output the input's full scale, as after a scaler."""
        last = self.summary.sections[-1].summary if self.summary.sections else self.summary
        return last.equation is not None and last.equation.form == "resize"

    def _on_samples(self, samples: ArrayLike) -> np.ndarray:
        return run_on_samples(
            self.run,
            samples,
            self.cascade.inputs,
            complex_input=self.complex_input,
            complex_output=self.complex_output,
        )

    def run(self, beats: ArrayLike) -> np.ndarray:
        """The same on integer lanes, a row a beat, which is exact at any width."""
        return self.cascade.run(beats)

    @property
    def coefficients(self) -> list[Any]:
        """The integers that the hardware applies."""
        return self.summary.coefficients

    @property
    def metrics(self) -> dict[str, Any]:
        """Figures of the quantised design."""
        return self.summary.metrics

    @property
    def on_pixels(self) -> bool:
        """Whether it only mixes the planes of each pixel, and so has no frequency response."""
        return is_video(self.input_framing) and self.cascade.period == self.summary.dimensions == 1

    @cached_property
    def response(self) -> Response | None:
        """The impulse responses, gain and group delay; None where no one filter describes it."""
        summary, cascade, equation = self.summary, self.cascade, self.summary.equation
        if (stated := as_taps(summary.responses, summary.dimensions + 1)) is not None:
            return Response(stated, equation.up if equation else 1)
        scales = 2.0**-self.fraction_bits / np.array(self.gains or [1.0] * cascade.outputs)
        if is_video(self.input_framing):
            shape = np.shape(summary.coefficients) if equation else None
            return picture_response(cascade, scales[0], shape)
        parts = 1 + self.complex_input, 1 + self.complex_output
        block = self.block or (cascade.inputs, cascade.outputs) != parts
        # Taps at the end that are zero leave no trace in the cascade.
        length = len(summary.coefficients) if equation and not block else 1
        length = len(summary.ideal[0]) if block and summary.ideal else length
        return signal_response(cascade, scales, parts, block=block, length=length)

    @property
    def sample_rate(self) -> float | None:
        """That of the input in hertz, if it is known."""
        summary = self.summary
        up = summary.equation.up if summary.equation else self.cascade.rate.numerator
        return summary.sample_rate and summary.sample_rate / up

    def fitted(self, keys: Mapping[str, Any]) -> tuple["Model", Hardware]:
        """The hardware that these `[hardware]` keys and its own describe, and the model for it."""
        hardware = Hardware.of({**self.hardware, **keys})
        return self.refit(hardware) if self.refit else self, hardware

    def inverse(self) -> "Model":
        """The model that turns this one's output back into its input, `delay` blocks late."""
        if self.inverse_cascade is None:
            raise InputError(f"This {self.summary.kind} design has no inverse.")
        return Model(
            cascade=self.inverse_cascade,
            summary=replace(
                self.summary,
                title=f"Inverse of: {self.summary.title}",
                ideal=[],
                equation=None,
                sections=(),
            ),
            complex_input=self.complex_output,
            complex_output=self.complex_input,
            block=self.block,
            input_framing=self.output_framing,
            output_framing=self.input_framing,
            strips=self.strips[::-1],
            input_fraction_bits=self.fraction_bits,
            input_gains=self.gains,
        )

    def _repr_html_(self) -> str:
        from ..report.page import cell

        return cell(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary.title}>"
