"""Hilbert transformers and differentiators: antisymmetric filters that are designed to a mask."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...core.limits import MAX_TAPS
from ...core.model import Model
from ...core.summary import Band
from ...runtime.errors import InputError
from ...search import Problem
from .constraints import Constraints
from .gain_sweep import GainRange, Gains, Quantized
from .mask import Edges, Fit, Mask, edges_of, nyquist_of
from .mask_design import Candidates, design_taps, figures, with_gain
from .minimax import EXACT_VARIABLES, minimax
from .shape_keys import ShapeKeys

MAX_DIFFERENTIATOR_TAPS = 2 * EXACT_VARIABLES
# Stands for DC, where a differentiator's relative error is 0 / 0.
_NEAR_DC = 1e-5
_STEPS = 32


@dataclass(frozen=True)
class Antisymmetric(Constraints):
    """Taps whose response is +j times a sum of sines. With `m = 2`, every other one is zero."""

    @cached_property
    def places(self) -> np.ndarray:
        places = np.arange(self.taps // 2)
        return places[(self.taps // 2 - places) % self.m != 0] if self.m else places

    @cached_property
    def equations(self) -> tuple[list[list[int]], list[int]]:
        return [], []

    def expand(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        h = super().expand(values)
        h[self.taps - 1 - self.places] *= -1
        return h

    def problem(self, mask: Mask, frequencies: np.ndarray) -> Problem:
        assert isinstance(mask, QuadratureMask)
        sines = 2 * np.sin(np.pi * np.outer(frequencies, self.distances))
        response = sines / mask.scale(frequencies)[:, None]
        return replace(super().problem(mask, frequencies), response=response)


@dataclass(frozen=True)
class QuadratureMask(Mask):
    """A passband, and perhaps a stopband above it. With `sloped`, magnitudes are relative to the
    frequency in radians, and past the passband to that of its edge.
    """

    sloped: bool = False

    @property
    def transition(self) -> float:
        """Without a stopband, the response changes sign between an edge and its mirror image."""
        if len(self.bands) > 1:
            return super().transition
        band = self.bands[0]
        return 2 * (max(1 - band.stop, 0.05) if self.sloped else band.start)

    def scale(self, frequencies: np.ndarray) -> np.ndarray:
        if not self.sloped:
            return np.ones(len(frequencies))
        return np.pi * frequencies.clip(_NEAR_DC, self.bands[0].stop)

    def within(self, ripple: float) -> "QuadratureMask":
        return replace(self, bands=super().within(ripple).bands)

    def narrowed(self, share: float) -> "QuadratureMask":
        """An open end holds a zero of the response, and so cannot be closed."""
        return self

    def response(self, taps: Sequence[float] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        frequencies, magnitude = super().response(taps)
        return frequencies, magnitude / self.scale(frequencies)


class _AnalyticGains(Gains):
    """The gain is the tap of I, and must fit the word too. Q's largest tap is over half of it."""

    def trials(self, step: int, least: float, most: float, ranges: int) -> list[list[GainRange]]:
        return super().trials(step, least / 2, most / 2, ranges)


def hilbert(keys: ShapeKeys) -> Model:
    """The response is -j at positive frequencies, so a cosine becomes a sine."""
    even = keys.taps is not None and keys.taps % 2 == 0
    mask = QuadratureMask((_hilbert_band(keys, even),))
    candidates = Candidates(
        Antisymmetric(0, None if even else 2),
        (range(3 - even, MAX_TAPS + 1, 2),),
        (_AnalyticGains if keys.analytic else Gains)(unit=keys.unit_gain, discrete=keys.analytic),
        _hilbert_minimax,
    )
    found = design_taps(candidates, mask, keys.taps, keys)
    gain, ideal = found.fit.gain, -_cut(found)
    taps: list[complex] = [-c for c in found.taps]
    bands = mask.bands
    if keys.analytic:
        # The low bits that were zero in every tap of Q may not be in the tap of I.
        more = Fraction(gain).denominator
        gain, centre = gain * more, np.arange(len(taps)) == len(taps) // 2
        taps = (gain * centre + 1j * more * np.array(taps)).tolist()
        ideal = centre + 1j * ideal
        (band,) = bands
        bands = (Band(-band.stop, -band.start, 0.0, band.ripple), replace(band, gain=2.0))
        keys = replace(keys, complex_input=False)
    name = "Analytic signal filter" if keys.analytic else "Hilbert transformer"
    model = with_gain("fir", name, taps, ideal, gain, None, keys)

    def measured(h: Sequence[float] | np.ndarray, fit: Fit) -> dict[str, float]:
        frequencies, magnitude = mask.response(h)
        level = magnitude[np.isfinite(mask.at(frequencies)[1])] / fit.gain
        image = (np.abs(1 - level) / (1 + level)).max(initial=1e-16)
        ripples = {name: value for name, value in figures(fit).items() if "passband" in name}
        return {"image_rejection_db": -20 * math.log10(image)} | ripples

    before = measured(found.ideal, mask.fit(found.ideal, 1))
    return _reported(model, found, mask, bands, measured(found.taps, found.fit), before)


def differentiator(keys: ShapeKeys) -> Model:
    """The response is j times the frequency in radians a sample, so a rising input is positive."""
    mask = QuadratureMask(_differentiator_bands(keys), sloped=True)
    band, up = mask.bands[0], keys.interpolate
    even = band.stop == 1 if keys.taps is None else keys.taps % 2 == 0
    lengths = range(3 - even, MAX_DIFFERENTIATOR_TAPS + 1, 2)
    candidates = Candidates(Antisymmetric(0), (lengths,), Gains(up, keys.unit_gain))
    found = design_taps(candidates, mask, keys.taps, keys)
    model = with_gain("fir", "Differentiator", found.taps, _cut(found), found.fit.gain, None, keys)

    def measured(fit: Fit) -> dict[str, float]:
        stopping = {name: value for name, value in figures(fit).items() if "stopband" in name}
        return {"relative_error": fit.passband} | (stopping if mask.bands[1:] else {})

    before = measured(mask.fit(found.ideal, 1))
    return _reported(model, found, mask, _staircase(mask, up), measured(found.fit), before)


def _staircase(mask: Mask, up: int) -> tuple[Band, ...]:
    """A `Band` is level, so a differentiator's slope is shown as steps that each enclose it."""
    (band, *stopbands), slope = mask.bands, up * math.pi
    steps = [
        Band(a, b, slope * (a + b) / 2, band.ripple and slope * ((b - a) / 2 + b * band.ripple))
        for a, b in pairwise(np.linspace(0, band.stop, _STEPS + 1)[1:].tolist())
    ]
    top = slope * band.stop
    return *steps, *(replace(b, ripple=b.ripple and b.ripple * top) for b in stopbands)


def _hilbert_band(keys: ShapeKeys, even: bool) -> Band:
    """Widened to mirror about half of Nyquist, which zeroes every other tap; or to Nyquist."""
    if keys.interpolate > 1:
        raise InputError(
            "A Hilbert transformer has no stopband, so it would pass the images of interpolate. "
            "Remove interpolate, and put an interpolator after it in a chain."
        )
    if keys.analytic and keys.complex_input:
        raise InputError("analytic makes I and Q from a real input. Remove complex_input.")
    if keys.analytic and even:
        raise InputError(
            f"taps is {keys.taps}, but I must be late by a whole number of samples, which takes an "
            f"odd length. The nearest that works is {min((keys.taps or 0) + 1, MAX_TAPS - 1)}."
        )
    ripple, decibels = keys.ripples[0], keys.image_rejection_db
    if decibels is not None:
        if ripple is not None:
            raise InputError("image_rejection_db and the ripple say the same thing. Remove one.")
        if not 6 <= abs(decibels) <= 160:
            raise InputError(f"image_rejection_db is {decibels:g}. Give a value from 6 to 160 dB.")
        ripple = 2 / (1 + 10 ** (abs(decibels) / 20))
    _require_length(keys, ripple)
    edges = _edges("passband", keys.passband, keys) or [_default_gap(keys)]
    gap = edges[0] if even or len(edges) == 1 else min(edges[0], 1 - edges[1])
    if not 0 < gap < (1 if even else 0.5):
        nyquist = nyquist_of(keys.sample_rate, 1)
        raise InputError(
            "A Hilbert transformer is zero at DC, and with an odd length at Nyquist, so passband "
            f"must lie between them, as [{0.05 * nyquist:g}, {0.95 * nyquist:g}] does. A single "
            "edge is the lower one."
        )
    return Band(gap, 1.0 if even else 1 - gap, 1.0, ripple)


def _differentiator_bands(keys: ShapeKeys) -> tuple[Band, ...]:
    (ripple, stopband_ripple), taps = keys.ripples, keys.taps
    _require_length(keys, ripple)
    if taps and taps > MAX_DIFFERENTIATOR_TAPS:
        raise InputError(
            f"taps is {taps}, and a differentiator's limit is {MAX_DIFFERENTIATOR_TAPS}. For a "
            "narrow band, put a decimator before it in a chain."
        )
    passing, stopping = (_edges(key, getattr(keys, key), keys) for key in ("passband", "stopband"))
    *low, edge = passing or [1 - _default_gap(keys) * ((taps or 0) % 2)]
    if any(low) or edge <= _NEAR_DC:
        raise InputError("A differentiator's passband starts at DC. Give its upper edge alone.")
    if edge == 1 and taps and taps % 2:
        raise InputError(
            f"taps is {taps}, but a differentiator of odd length is zero at Nyquist, which is in "
            f"the passband. The nearest length that works is {taps + 1}; or lower passband."
        )
    band = Band(_NEAR_DC, edge, 1.0, ripple)
    if not stopping:
        if stopband_ripple or keys.interpolate > 1:
            key = "A stopband ripple" if stopband_ripple else "interpolate"
            raise InputError(f"{key} needs a stopband. Give its edge as stopband.")
        return (band,)
    if not passing or stopping[1:] not in ([], [1]) or stopping[0] <= edge:
        raise InputError(
            "A differentiator's stopband runs from above its passband to Nyquist. Give one edge "
            "for each, and the higher as stopband."
        )
    if (ripple is None) != (stopband_ripple is None):
        raise InputError("Give both passband_ripple and stopband_ripple, or taps and neither.")
    return band, Band(stopping[0], 1.0, 0.0, stopband_ripple)


def _require_length(keys: ShapeKeys, ripple: float | None) -> None:
    if keys.taps is None and (keys.passband is None or ripple is None):
        raise InputError(
            f'shape = "{keys.shape}" needs taps, such as 31; or passband and passband_ripple, '
            "from which the length is found."
        )


def _default_gap(keys: ShapeKeys) -> float:
    """From a zero of the response to the passband, so that the ripple is about 0.003."""
    return min(3 / ((keys.taps or 2) - 1), 0.25)


def _edges(key: str, edges: Edges | None, keys: ShapeKeys) -> list[float]:
    """None, one or two, as fractions of Nyquist."""
    if edges is None:
        return []
    nyquist = nyquist_of(keys.sample_rate, keys.interpolate)
    found = (edges_of(key, edges, nyquist).ravel() / nyquist).tolist()
    if len(found) > 2:
        raise InputError(f'With shape = "{keys.shape}", give {key} as one edge or one pair.')
    return list(found)


def _hilbert_minimax(constraints: Constraints, mask: Mask) -> np.ndarray:
    """A long one is a half-band filter, moved by half of Nyquist and less its centre tap.

    One of even length is the taps that are not zero in one of odd length and half the gap.
    """
    if len(constraints.places) <= EXACT_VARIABLES:
        return minimax(constraints, mask)
    stride = 1 if constraints.m else 2
    taps, gap = stride * (constraints.taps - 1) + 1, mask.bands[0].start / stride
    half_band = minimax(Constraints(taps, 2), Mask((Band(0, 0.5 - gap, 1), Band(0.5 + gap, 1, 0))))
    moved = 2 * half_band * np.sin(np.pi / 2 * (taps // 2 - np.arange(taps)))
    return constraints.expand(moved[::stride][constraints.places])


def _cut(found: Quantized) -> np.ndarray:
    """The real design at the length of the integers."""
    more = (len(found.taps) - len(found.ideal)) // 2
    return np.pad(found.ideal, more) if more >= 0 else found.ideal[-more:more]


def _reported(
    model: Model,
    found: Quantized,
    mask: Mask,
    bands: tuple[Band, ...],
    after: dict[str, float],
    before: dict[str, float],
) -> Model:
    unit = (model.summary.sample_rate or 2) / 2
    band = mask.bands[0]
    edges = [0.0 if band.start == _NEAR_DC else unit * band.start, unit * band.stop]
    metrics = model.metrics | {"passband": edges}
    metrics |= after | {f"ideal_{name}": value for name, value in before.items()}
    met = found.fit.error <= 1 if mask.bounded else None
    return replace(model, summary=replace(model.summary, metrics=metrics, mask=bands, met=met))
