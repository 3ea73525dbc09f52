"""One split of a rate converter made into a chain: its words, its cost, and its figures."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.hardware import OutputKeys
from ...core.model import Model
from ...cost.cells import Cost
from ..chain.chain import chain
from ..fir.from_taps import from_taps, rate_text
from ..fir.parameters import MaskKeys
from .cic import cic
from .conversion import Conversion, RateStep
from .splitting import Split, clock_of, stage_cost
from .stage_design import Taps, design_stages, real_filter
from .tones import RateFilter, follow

NOISE_SHARE = 0.75
"""The power that all roundings between stages may add, as a share of the output's own."""
# The shares of the ripples that stages are designed to, until the whole meets the spec.
_MARGINS = (1, 0.8, 0.55)
# Test tones for each width of the transition band, which holds about eight ripples of a stopband.
_DENSITY = 96


@dataclass(frozen=True, eq=False)
class Converter:
    """`steps` and their `taps`, in the order in which the signal meets them.

    `figures` are measured end to end, on the integer taps.
    """

    job: Conversion
    steps: Split
    taps: tuple[Taps | None, ...]
    figures: dict[str, float]

    @staticmethod
    def design(job: Conversion, split: Split) -> "Converter | None":
        """The converter of this split, if one is found that meets the spec."""
        order = slice(None, None, -1 if job.rising else 1)
        for margin in _MARGINS:
            if (taps := design_stages(job, split, margin)) is None:
                return None
            filters = [real_filter(job, *pair) for pair in zip(split, taps, strict=True)][order]
            figures = measured(job, filters)
            if meets(job, figures):
                return Converter(job, split[order], tuple(taps[order]), figures)
        return None

    @property
    def length(self) -> int:
        return sum(len(taps.whole) for taps in self.taps if taps)

    def words(self) -> tuple[list[int | None], float]:
        """The fraction bits after each stage but the last, and the noise that rounding to them
        adds, as a share of the output's own. None stands for a result that is short enough.
        """
        job = self.job
        filters = [real_filter(job, *pair) for pair in zip(self.steps, self.taps, strict=True)]
        output, exact, left = job.output_scale - job.input_scale, 0, NOISE_SHARE
        words: list[int | None] = []
        for k, (step, taps) in enumerate(zip(self.steps[:-1], self.taps, strict=False)):
            exact += taps.fraction_bits if taps else self._stage(step, None).fraction_bits
            later = filters[k + 1 :]
            nyquist = float(later[0].input_rate) / 2
            tones = np.linspace(0, nyquist, _tones(job, nyquist / 8))
            gain = float(np.mean(np.hypot(*follow(later, tones, job.stopband, 0)) ** 2))
            # Pruning adds less than a third of the power of the rounding that follows it.
            gain *= 4 / 3 if step.order and not job.rising else 1
            bits = output + math.ceil(math.log2(gain * len(later) / left) / 2)
            words.append(bits if bits < exact else None)
            left -= gain * 4.0 ** (output - bits) * (bits < exact)
            exact = min(exact, bits)
        return words, NOISE_SHARE - left

    def model(self, hardware: dict[str, Any], output: dict[str, Any]) -> Model:
        """The chain for that input word, whose last stage is rounded as `output` says."""
        job, items = self.job, list[Model | OutputKeys]()
        words, noise = self.words()
        for step, taps, bits in zip(self.steps, self.taps, [*words, None], strict=True):
            items.append(self._stage(step, taps))
            if bits is not None:
                word: dict[str, Any] = {"output_fraction_bits": bits, "rounding": "half_up"}
                if step.order and len(items) == 1 and job.word.signed:
                    # It never passes full scale, and clipping its very last step saves a bit.
                    word["output_bits"] = job.input_scale + bits + 1
                items.append(OutputKeys.of(word))
        items += [OutputKeys.of(output)] * bool(output)
        model = chain(*items, sample_rate=float(job.input_rate), hardware=hardware)
        metrics = self.figures | {"rounding_noise_db": 10 * math.log10(1 + noise)}
        return replace(model, summary=replace(model.summary, metrics=metrics | model.metrics))

    def cost(self, model: Model) -> Cost:
        """The estimate for the stages of `model`, with their true taps and words."""
        job, clock = self.job, clock_of(self.job, self.steps)
        words = [job.word, *(section.output.range for section in model.summary.sections)]
        parts = zip(self.steps, self.taps, words, strict=False)
        costs = (
            stage_cost(job, step, taps and taps.whole, word, clock) for step, taps, word in parts
        )
        return sum(costs, Cost())

    def _stage(self, step: RateStep, taps: Taps | None) -> Model:
        rates = step.filter(self.job)
        up, down = (rates.output_rate / rates.input_rate).as_integer_ratio()
        keys: dict[str, Any] = {"interpolate": up, "decimate": down}
        keys["complex_input"] = self.job.lanes == 2
        if taps is None:
            # Its gain is made up for with its droop.
            return replace(cic(step.order, **keys), gains=None)
        model = from_taps(taps.whole, MaskKeys.of(keys), taps.fraction_bits)
        name = "FIR" if not step.nyquist else "Half-band" if step.ratio == 2 else "Mth-band"
        summary = replace(
            model.summary,
            kind="mth_band" if step.nyquist else "fir",
            title=f"{name} filter of {len(taps.whole)} taps{rate_text(up, down)}",
            ideal=[taps.ideal.tolist()],
        )
        return replace(model, summary=summary)


def measured(job: Conversion, filters: list[RateFilter]) -> dict[str, float]:
    """The passband's ripple, and the worst sums of a tone's aliases and images."""
    nyquist, floor = float(job.input_rate) / 2, job.stopband_ripple * 1e-3
    passing = np.linspace(0, job.passband, _tones(job, job.passband))
    wanted, images = follow(filters, passing, job.stopband, floor)
    others = np.linspace(job.passband, nyquist, _tones(job, nyquist))
    others = np.append(others, min(job.stopband, nyquist))
    worst = max(follow(filters, others, job.stopband, floor)[1].max(), images.max(), 1e-16)
    ripple = float(np.abs(wanted - 1).max())
    figures = {
        "passband_ripple": ripple,
        "passband_ripple_db": 20 * math.log10((1 + ripple) / max(1 - ripple, 1e-9)),
        "stopband_ripple": float(worst),
        "stopband_ripple_db": -20 * math.log10(worst),
    }
    if any(each.up > 1 for each in filters):
        figures["image_sum_db"] = -20 * math.log10(max(images.max(), 1e-16))
    return figures


def meets(job: Conversion, figures: dict[str, float]) -> bool:
    # The margin covers what lies between the tones.
    passes = figures["passband_ripple"] <= 0.995 * job.passband_ripple
    return passes and figures["stopband_ripple"] <= 0.99 * job.stopband_ripple


def _tones(job: Conversion, span: float) -> int:
    return min(math.ceil(_DENSITY * span / (job.stopband - job.passband)) + 256, 1 << 22)
